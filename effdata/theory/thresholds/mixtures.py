"""What the best thresholds achieve at each share of OFF cells (Gjorgjieva et al. 2019, Fig. 2, 4, 5)."""

from collections.abc import Callable
from functools import cache

import numpy as np

from effdata.core.types import Array
from effdata.theory.thresholds.infomax import infomax_quantiles
from effdata.theory.thresholds.information import total_spikes
from effdata.theory.thresholds.placement import best_placement
from effdata.theory.thresholds.readout import Distribution


def off_counts(n_cells: int, points: int) -> Array:
    """Up to `points` numbers of OFF cells, evenly from none to all."""
    return np.unique(np.round(np.linspace(0, n_cells, points)).astype(int))


def infomax_spikes(counts: Array, n_off: int) -> float:
    """Spikes per stimulus of the whole most informative population (eq. 55, times N)."""
    return float(total_spikes(infomax_quantiles(counts, n_off), np.arange(counts.size) >= n_off, counts))


def error_by_mixture(prior: Distribution, counts: Array, rough: bool = False) -> Callable[[int], float]:
    """The least readout error as a function of the number of OFF cells; it remembers its answers."""
    return cache(lambda n_off: best_placement(prior, counts, n_off, rough).error)


def best_mixture(error: Callable[[int], float], tried: Array) -> int:
    """The number of OFF cells of least error: the best of `tried`, refined by bisection on the slope."""
    errors = [error(int(n_off)) for n_off in tried]
    best = int(np.argmin(errors))
    low, high = int(tried[max(best - 1, 0)]), int(tried[min(best + 1, len(tried) - 1)])
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if error(middle) <= error(middle + 1) else (middle + 1, high)
    return min(low, int(tried[best]), key=error)
