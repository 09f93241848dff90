"""The gains of the infomax and least-error codes over many settings, and the code nearest to a measured matrix.

Both theories spend one resource: response variance plus a `price` times squared weight. A price of 0 is the
constraint of Doi and Lewicki 2014, and the two budgets of Doi et al. 2012 always amount to some price.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from effdata.core.types import Array
from effdata.theory.linear.procrustes import polar

LEVELS = 48  # water levels between which the wanted ones are interpolated, to about 0.05 dB
MAX_STEPS = 50
Spend: TypeAlias = Callable[[Array], Array]  # water level × worth -> response variance over output noise


def infomax_gains(snr: Array, prices: Array, totals: Array) -> Array:
    """Prices × totals × modes, for modes of this `snr` and each total of response variance over output noise."""

    def spend(product: Array) -> Array:
        return (snr + 1) * 2 * (product - 1) / (snr + 2 + np.sqrt(snr**2 + 4 * (snr + 1) * product))

    return _gains(spend, snr / (snr + 1), 1 / (snr + 1), prices, totals)


def least_error_gains(recoverable: Array, weight: Array, prices: Array, totals: Array) -> Array:
    """The same for modes with this `recoverable` variance, and this squared `weight` per unit of response."""
    return _gains(lambda product: np.sqrt(product) - 1, recoverable, weight, prices, totals)


def _gains(spend: Spend, worth: Array, weight: Array, prices: Array, totals: Array) -> Array:
    """Water-filling. A price of 0 or 1 counts only variance or only weight; between, it runs through the modes."""
    relative = weight / weight.max()
    rate = 4 / relative.min()  # weight matters to no mode at the lowest price, and rules all at the highest
    exchange = np.where(prices > 0, rate**prices * 4 ** (prices - 1), 0)[:, None]
    worth = worth / np.where(prices[:, None] < 1, 1 + exchange * relative, relative)
    worth = (worth / worth.max(axis=1, keepdims=True))[:, None, :]

    def variances(log_rise: Array) -> Array:
        return np.maximum(spend((1 + np.exp(log_rise))[..., None] * worth), 0)

    rises = np.linspace(np.log(totals.min() / len(weight)), 2 * np.log(totals.max() + 1), LEVELS)
    spent = np.log(variances(rises).sum(axis=2))
    powers = variances(np.array([np.interp(np.log(totals), each, rises) for each in spent])) * relative
    return np.sqrt(powers / powers.sum(axis=2, keepdims=True))


def nearest_gains(target: Array, gains: Array) -> int:
    """The row of `gains`, all of unit norm, that agrees best with `target`.

    It fits the mixing of the cells and picks the row in turn. Neither step can lower the agreement.
    """
    if len(target) > target.shape[1]:
        target = np.asarray(np.linalg.qr(target, mode="r"))
    best = int(np.argmax(gains @ np.linalg.norm(target, axis=0)))
    for _ in range(MAX_STEPS if len(gains) > 1 else 0):
        mixing = polar(target * (gains[best] + 1e-6))  # unused modes get their best place too
        fits = gains @ np.einsum("cm,cm->m", mixing, target)
        if fits.max() <= fits[best] * (1 + 1e-7):
            break
        best = int(np.argmax(fits))
    return best
