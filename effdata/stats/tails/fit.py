"""The power law that best describes the upper tail of positive values (Clauset et al. 2009, section 3)."""

from dataclasses import dataclass

import numpy as np

from effdata.core.types import Array

MIN_TAIL = 10  # values; below this neither the exponent nor the distance means anything
RIVAL_MARGIN = 1.1  # a rival's distance is within this factor of the best one
RIVAL_SIZE = 2.0  # and its tail is at least this factor larger or smaller


@dataclass(frozen=True)
class Tail:
    """P(X ≥ x) ∝ x^−exponent for the `size` values at or above `cutoff`. The density's exponent is 1 more."""

    cutoff: float
    exponent: float
    size: int
    distance: float  # Kolmogorov-Smirnov


def fit_tail(values: Array, *, one_sided: bool = False) -> Tail | None:
    """The maximum-likelihood power law at the cut-off of least KS distance; None if no tail can be fitted.

    `one_sided` looks only at the foot of each step of the data, as the `powerlaw` package does.
    """
    cutoffs = _Cutoffs(values, one_sided)
    return cutoffs.closest(cutoffs.starts)


def rival_tail(values: Array, best: Tail) -> Tail | None:
    """The best fit with a very different tail, if it comes close enough to have won in another sample."""
    cutoffs = _Cutoffs(values)
    ratio = (len(values) - cutoffs.starts) / best.size
    different = (ratio >= RIVAL_SIZE) | (ratio <= 1 / RIVAL_SIZE)
    return cutoffs.closest(cutoffs.starts[different], within=RIVAL_MARGIN * best.distance)


def scan_cutoffs(values: Array, count: int) -> list[Tail]:
    """The fits at every possible cut-off, or at `count` of them spread evenly in log tail size."""
    cutoffs = _Cutoffs(values)
    starts = cutoffs.starts
    if len(starts) > count:
        from_top = np.geomspace(1, len(starts), count).round().astype(int)
        starts = np.unique(starts[-from_top])
    return [cutoffs.tail(start) for start in starts.tolist()]


class _Cutoffs:
    """Sorted values, and the exponent of the tail that begins at each distinct one."""

    def __init__(self, values: Array, one_sided: bool = False) -> None:
        self.values = np.sort(np.asarray(values, dtype=float))
        self.logs = np.log(self.values)
        self.first_equal = np.searchsorted(self.logs, self.logs) if one_sided else None
        sizes = np.arange(len(self.logs), 0, -1)
        # Summing the gaps, which are never negative, loses no precision in a narrow tail.
        gaps = np.diff(self.logs, append=self.logs[-1:]) * (sizes - 1)
        self.mean_excess = np.cumsum(gaps[::-1])[::-1] / sizes
        distinct = np.diff(self.logs, prepend=-np.inf) > 0
        self.starts = np.flatnonzero(distinct & (sizes >= MIN_TAIL) & (self.mean_excess > 0))

    def tail(self, start: int) -> Tail:
        size = len(self.logs) - start
        distance = self._gaps(start, np.arange(size)).max()
        return Tail(float(self.values[start]), float(1 / self.mean_excess[start]), size, float(distance))

    def closest(self, starts: Array, within: float = np.inf) -> Tail | None:
        """The exact minimum, without computing most of the distances.

        The gap at a few ranks is a lower bound on the distance. Cut-offs whose bound exceeds a distance
        already seen are dropped, and the rest are probed at more ranks until every rank is probed.
        """
        probes = 4
        while len(starts):
            bounds = self._lower_bounds(starts, probes)
            leader = self.tail(int(starts[bounds.argmin()]))
            if probes >= len(self.logs) - starts[0]:
                return leader if leader.distance <= within else None
            within = min(within, leader.distance)
            starts = starts[bounds <= within]
            probes *= 6
        return None

    def _lower_bounds(self, starts: Array, probes: int) -> Array:
        probes = min(probes, len(self.logs) - starts[0])
        shares = (np.arange(probes)[:, None] + 0.5) / probes
        blocks = np.array_split(starts, 1 + len(starts) * probes // 2**18)
        bounds = [
            self._gaps(b, (shares * (len(self.logs) - b)).astype(int)).max(axis=0) for b in blocks if len(b)
        ]
        return np.concatenate(bounds)

    def _gaps(self, start: Array | int, rank: Array) -> Array:
        """The larger gap between the fitted distribution and the two sides of the data's step at a rank."""
        size = len(self.logs) - start
        fitted = 1 - np.exp((self.logs[start] - self.logs[start + rank]) / self.mean_excess[start])
        if self.first_equal is not None:
            return np.abs(fitted - (self.first_equal[start + rank] - start) / size)
        return np.abs(fitted - (rank + 0.5) / size) + 0.5 / size
