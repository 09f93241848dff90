"""The contest among three codes: most information, least reconstruction error, and whitening.

Each may choose its scale and its mixing of the cells. The first two may also choose any plausible SNRs and any
price on squared weight, so neither wins through an assumption that the other is denied.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from effdata.analysis.connectivity.assumptions import PLAUSIBLE_DB
from effdata.analysis.connectivity.metrics import Comparison
from effdata.core.results import Metric
from effdata.core.types import Array
from effdata.theory.linear.channel import Responses, information, unexplained_share
from effdata.theory.linear.families import infomax_gains, least_error_gains, nearest_gains
from effdata.theory.linear.infomax import leading_directions
from effdata.theory.linear.procrustes import agreement
from effdata.theory.robust.errors import split_error

METRICS = {
    "infomax": "procrustes_error_infomax",
    "least-error": "procrustes_error_least_error",
    "whitening": "procrustes_error_whitening",
}
OFFSETS_DB = np.arange(-PLAUSIBLE_DB, PLAUSIBLE_DB + 1.0)
BLURRED_OFFSETS_DB = np.linspace(-PLAUSIBLE_DB, PLAUSIBLE_DB, 9)  # each of these costs a decomposition
PRICES = np.linspace(0, 1, 12)


class Setting(NamedTuple):
    input_snr: float = math.nan
    output_snr: float = math.nan
    price: float = (
        math.nan
    )  # from 0, where only response variance costs, to 1, where only squared weight does


@dataclass(frozen=True)
class Family:
    """Codes P Ω Qᵀ on shared `directions` Q, of unit length. Each row of `gains` is the Ω of one setting."""

    directions: Array
    target: Array  # the measured weights along the directions
    gains: Array
    settings: Array

    @classmethod
    def of(cls, theory: str, comparison: Comparison, before: Array, after: Array, prices: Array) -> "Family":
        """For every input SNR, output SNR and price. Under a blur, least error takes one input SNR at a time."""
        weights, model = comparison.cells.weights, comparison.model
        variances = model.signal.eigenvalues[: len(weights)]
        variances = variances[variances > 0]
        totals = len(weights) * 10 ** (after / 10)
        settings = np.stack(np.meshgrid(before, prices, after, indexing="ij"), axis=-1)[..., [0, 2, 1]]
        if theory == "least-error" and model.blur is not None:
            modes = model.at(before[0], model.output_snr).modes.nearest_to(weights)
            count = np.count_nonzero(modes.recoverable[: len(variances)])
            lengths = np.linalg.norm(modes.filters[:count], axis=1)
            directions = modes.filters[:count].T / lengths
            gains = least_error_gains(modes.recoverable[:count], lengths**2, prices, totals)
            return cls(directions, weights @ directions, gains.reshape(-1, count), settings.reshape(-1, 3))
        snrs = [variances / model.at(snr, model.output_snr).input_noise for snr in before]
        if theory == "infomax":
            gains = np.array([infomax_gains(snr, prices, totals) for snr in snrs])
        elif theory == "least-error":
            gains = np.array(
                [least_error_gains(snr**2 / (snr + 1), 1 / (snr + 1), prices, totals) for snr in snrs]
            )
        else:
            gains, settings = 1 / np.sqrt(variances * np.sum(1 / variances)), np.array(Setting())
        directions = leading_directions(model.signal, len(variances), weights)
        return cls(
            directions,
            comparison.along(directions),
            gains.reshape(-1, len(variances)),
            settings.reshape(-1, 3),
        )

    def nearest(self, weights: Array | None = None) -> tuple[float, Setting]:
        """The greatest agreement of any of these codes with the measured weights, or others, and its setting."""
        target = self.target if weights is None else weights @ self.directions
        row = nearest_gains(target, self.gains)
        return agreement(target, self.gains[row]), Setting(*self.settings[row].tolist())


@dataclass(frozen=True)
class Contest:
    """The setting at which each possible theory fits best, and how near any of them comes to shuffled weights."""

    settings: dict[str, Setting]
    shuffled: float

    @classmethod
    def of(cls, comparison: Comparison, shuffles: list[Array]) -> "Contest":
        model, settings, by_chance = comparison.model, {}, np.zeros(len(shuffles))
        for theory in METRICS:
            if theory == "whitening" and np.count_nonzero(model.signal.eigenvalues) < len(
                comparison.cells.weights
            ):
                continue
            offsets = [OFFSETS_DB]
            if theory == "least-error" and model.blur is not None:
                offsets = list(BLURRED_OFFSETS_DB[:, None])
            fits = []
            for before in offsets:
                family = Family.of(
                    theory, comparison, model.input_snr + before, model.output_snr + OFFSETS_DB, PRICES
                )
                fits.append(family.nearest())
                by_chance = np.maximum(by_chance, [family.nearest(weights)[0] for weights in shuffles])
            settings[theory] = max(fits)[1]
        return cls(settings, _distance(float(by_chance.mean()), comparison))

    def codes(self, comparison: Comparison) -> dict[str, Family]:
        """Each theory's code for these cells. Resamples keep the setting: at a best fit it matters little."""
        return {
            theory: Family.of(theory, comparison, *np.nan_to_num(setting)[:, None])
            for theory, setting in self.settings.items()
        }

    def values(self, comparison: Comparison) -> dict[str, float]:
        """Every metric of the score."""
        distances = {
            METRICS[theory]: _distance(agreement(code.target, code.gains[0]), comparison)
            for theory, code in self.codes(comparison).items()
        }
        return comparison.values() | dict.fromkeys(METRICS.values(), math.nan) | distances

    def arrays(self, comparison: Comparison, metrics: dict[str, Metric]) -> xr.Dataset:
        """The error, information and spectrum of each best fit, scaled to the measured response variance."""
        model, noise, weights = comparison.model, comparison.noise, comparison.cells.weights
        n_modes, fits = len(model.signal.eigenvalues), self.codes(comparison)
        codes = {"measured": weights} | {name: (fit.directions * fit.gains).T for name, fit in fits.items()}
        errors, bits = np.full((2, 1 + len(METRICS)), np.nan)
        gains = np.full((len(errors), n_modes), np.nan)
        for row, code in enumerate(codes.values()):
            responses = Responses.of(code, model.signal.covariance, model.link)
            shortfall = responses.variance(noise.input) / comparison.responses.variance(noise.input)
            matched = replace(noise, output=noise.output * shortfall)
            errors[row] = unexplained_share(responses, matched, model.variance)
            bits[row] = information(responses, matched)
            gains[row] = np.linalg.norm(model.signal.project(code), axis=0) / math.sqrt(shortfall)
        split = split_error(model.recoverable, model.variance, len(weights), model.output_ratio)
        settings = np.array([Setting(), *(self.settings.get(theory, Setting()) for theory in METRICS)])
        return xr.Dataset(
            {
                "rival_error": ("rival_code", errors),
                "rival_information": ("rival_code", bits),
                "rival_distance": (
                    "rival_code",
                    [np.nan, *(metrics[name].value for name in METRICS.values())],
                ),
                "rival_input_snr": ("rival_code", settings[:, 0]),
                "rival_output_snr": ("rival_code", settings[:, 1]),
                "rival_gain": (("rival_code", "rival_mode"), gains),
                "least_error_part": ("error_source", np.array(split)),
            },
            coords={
                "rival_code": ["measured", "infomax", "least error", "whitening"],
                "rival_mode": np.arange(1, n_modes + 1),
                "error_source": list(split._fields),
            },
        )


def _distance(agreed: float, comparison: Comparison) -> float:
    """The share of squared weight that a code of unit norm misses at its best scale."""
    return max(0.0, 1 - agreed**2 / comparison.responses.squared_weight)
