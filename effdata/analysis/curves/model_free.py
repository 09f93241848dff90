"""Reading a tuning curve off the mean responses themselves, joined by straight lines."""

import numpy as np

from effdata.analysis.curves.families import Readings
from effdata.core.types import Array
from effdata.stats.least_squares import Means


def read_means(means: Means, fine: Array, period: float | None) -> Readings:
    """The peak is the largest mean, the baseline the smallest; half points are interpolated."""
    least, most = means.extremes
    cells = [(x[:n], y[:n]) for x, y, n in zip(means.x, means.mean, means.n_levels, strict=True)]
    preferred, below, above, censored = np.array([_read_cell(x, y, period) for x, y in cells]).T
    response = np.array([np.interp(fine, x, y, period=period) for x, y in cells])
    return Readings(preferred, below, above, most - least, least, censored, np.zeros(len(means)), response)


def _read_cell(x: Array, y: Array, period: float | None) -> tuple[float, float, float, int]:
    n = len(x)
    padded = np.pad(y, 1, mode="edge" if period is None else "wrap")
    peak = int(
        np.lexsort((padded[:-2] + padded[2:], y))[-1]
    )  # of equal means, the one with higher neighbours
    half = (y.min() + y.max()) / 2
    if period is not None:
        x, y, peak = np.r_[x - period, x, x + period], np.tile(y, 3), peak + n
    below, above = _crossing(x[peak::-1], y[peak::-1], half), _crossing(x[peak:], y[peak:], half)
    return x[peak], below, above, int(peak == len(x) - 1) - int(peak == 0)


def _crossing(x: Array, y: Array, level: float) -> float:
    """Where responses that start at their peak first fall to `level`; NaN if they never do."""
    after = np.argmax(y <= level)
    if after == 0:
        return np.nan
    return float(np.interp(level, y[[after, after - 1]], x[[after, after - 1]]))
