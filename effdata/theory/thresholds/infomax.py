"""The thresholds that carry most information, in closed form (Gjorgjieva et al. 2019, eq. 1-3, 41-54).

The paper adds one outermost cell at a time, and each raises 2^I by its own e^-H whatever lies inside it.
That argument never uses equal counts or the make-up of the inner cells, so it also gives the optimum for a
count per cell and the optimum around an overlapping pair.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from effdata.core.types import Array
from effdata.theory.thresholds.information import information

NOISELESS_COUNT = 700.0  # e^-700 is as good as 0, and keeps an infinite count out of 0 × ∞


def added_states(counts: ArrayLike) -> Array:
    """e^-H: what a well-placed cell adds to the number of stimulus ranges told apart, from 0 to 1."""
    return -np.expm1(-np.asarray(counts, float)) * _outer_mass(counts)


def max_information(counts: ArrayLike) -> Array:
    """Bits that the best-placed cells with these counts carry, for any ON/OFF mixture and prior."""
    return np.log1p(added_states(counts).sum(axis=-1)) / np.log(2)


def infomax_quantiles(counts: Array, n_off: int) -> Array:
    """Ascending quantiles of the best thresholds; the lowest `n_off` cells are OFF and the rest ON."""
    return _surround(np.ones(1), counts[:n_off], counts[n_off:])


def overlapping_quantiles(n_cells: int, n_off: int, count: float) -> tuple[Array, Array]:
    """Ascending quantiles, and which are ON, of the best thresholds with one ON cell below one OFF cell."""
    best = minimize_scalar(
        lambda edge: -information([edge, 1 - edge], [True, False], count),
        bounds=(0.0, 0.5),
        options={"xatol": 1e-10},
    )
    pair = 2.0**-best.fun * np.array([best.x, 1 - 2 * best.x, best.x])
    on = np.arange(n_cells) >= n_off
    on[[n_off - 1, n_off]] = True, False
    return _surround(pair, np.full(n_off - 1, count), np.full(n_cells - n_off - 1, count)), on


def _outer_mass(counts: ArrayLike) -> Array:
    """q^(q/(1-q)): the share of stimuli beyond an outermost cell's threshold, times 2^I."""
    counts = np.minimum(counts, NOISELESS_COUNT)
    return np.exp(-counts / np.expm1(counts))


def _surround(core: Array, off_counts: Array, on_counts: Array) -> Array:
    """Quantiles after adding OFF cells below and ON cells above a core of interval masses times 2^I.

    A cell takes from the interval inside it the stimuli that drive it and that it misses.
    """
    below, above = _outer_mass(off_counts), _outer_mass(on_counts)
    masses = np.concatenate([below, core, above])
    masses[1 : below.size + 1] -= np.exp(-off_counts) * below
    masses[masses.size - above.size - 1 : -1] -= np.exp(-on_counts) * above
    return np.cumsum(masses)[:-1] / masses.sum()
