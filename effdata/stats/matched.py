"""Comparing a statistic that depends on sample size between samples of unequal size.

Each sample is scored on random subsets of one common size. The mean over subsets is a U-statistic, whose
variance the jackknife estimates; replicates share their random orders, so little Monte Carlo noise is left.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from effdata.core.types import Array
from effdata.stats.parallel import parallel_map
from effdata.stats.resampling import Spread, combined, stream

MOST_FOLDS = 30
SUBSETS_PER_VALUE = 200


@dataclass(frozen=True)
class Sample:
    """Cells, and a vector-valued statistic of any subset of them."""

    statistic: Callable[[Array], Array]
    units: Array  # an integer per cell for its independent unit; samples that share a unit are paired
    grouped: bool  # whether units are groups of cells


class Size(NamedTuple):
    """How many cells a subset has, and from how many groups they are drawn if those hold enough."""

    cells: int
    groups: int


@dataclass(frozen=True)
class Estimate:
    """One sample's statistic at the common size."""

    value: Array
    simulation_variance: Array
    replicates: dict[int, Array]  # by the fold that was left out

    def deviations(self, column: int) -> dict[int, float]:
        """Each fold's part in the jackknife variance: their squares add up to it."""
        values = np.array([replicate[column] for replicate in self.replicates.values()])
        if len(values) < 2:
            return {-1: math.nan}
        scaled = (values - values.mean()) * math.sqrt(1 - 1 / len(values))
        return dict(zip(self.replicates, scaled, strict=True))

    def spread(self, column: int) -> Spread:
        """The variance of one component of the statistic."""
        variance = sum(part**2 for part in self.deviations(column).values())
        return Spread(variance + self.simulation_variance[column], len(self.replicates) - 1)


def difference_spread(first: Estimate, second: Estimate, column: int) -> Spread:
    """The variance of a difference: Welch's for separate samples, paired in the folds that they share."""
    if not first.replicates.keys() & second.replicates.keys():
        return combined(first.spread(column), second.spread(column))
    a, b = first.deviations(column), second.deviations(column)
    variance = sum((a.get(fold, 0) - b.get(fold, 0)) ** 2 for fold in sorted(a.keys() | b.keys()))
    variance += first.simulation_variance[column] + second.simulation_variance[column]
    return Spread(variance, min(len(a), len(b)) - 1)


def two_sided_p(difference: float, spread: Spread) -> float:
    """Student's test of no difference. Samples that do not vary at all cannot be tested."""
    if not spread.variance > 0:
        return 1.0 if spread.variance == 0 and difference == 0 else math.nan
    return float(2 * special.stdtr(spread.df, -abs(difference) / math.sqrt(spread.variance)))


def matched_estimates(
    samples: Sequence[Sample], subsets_per_fold: int, seed: int, jobs: int = 1
) -> tuple[Size, list[Estimate]]:
    """The common size, and each sample's estimate at it. With no subsets per fold, there is no jackknife."""
    folds = _folds(samples, stream(seed, "folds"))
    size = _common_size([sample.units for sample in samples])
    tasks = [(i, int(fold)) for i, of_cell in enumerate(folds) for fold in np.unique(of_cell)]
    reduced = _common_size([samples[i].units[folds[i] != fold] for i, fold in tasks])
    if not subsets_per_fold or reduced.cells < 1:
        tasks = []

    def replicate(task: tuple[int, int]) -> Array:
        i, fold = task
        rng = stream(seed, "replicate subsets")  # the same for all, so that paired samples get the same cells
        return _on_subsets(samples[i], folds[i] != fold, reduced, subsets_per_fold, rng).mean(axis=0)

    replicates = dict(zip(tasks, parallel_map(replicate, tasks, jobs, "Jackknife"), strict=True))
    estimates = []
    for i, sample in enumerate(samples):
        everything = np.ones(len(sample.units), dtype=bool)
        values = _on_subsets(sample, everything, size, SUBSETS_PER_VALUE, stream(seed, "subsets"))
        own = {fold: value for (owner, fold), value in replicates.items() if owner == i}
        estimates.append(Estimate(values.mean(axis=0), values.var(axis=0) / len(values), own))
    return size, estimates


def _common_size(units: Sequence[Array]) -> Size:
    return Size(min(map(len, units)), min(len(np.unique(each)) for each in units))


def _folds(samples: Sequence[Sample], rng: np.random.Generator) -> list[Array]:
    """The fold of each cell. Units are merged into folds only with units found in the same samples."""
    units = np.unique(np.concatenate([sample.units for sample in samples]))
    membership = np.column_stack([np.isin(units, sample.units) for sample in samples])
    strata = np.unique(membership, axis=0, return_inverse=True)[1].ravel()
    fold = np.empty(len(units), dtype=int)
    for stratum in range(strata.max() + 1):
        members = np.flatnonzero(strata == stratum)
        fold[members] = stratum * MOST_FOLDS + rng.permutation(len(members)) % MOST_FOLDS
    return [fold[np.searchsorted(units, sample.units)] for sample in samples]


def _on_subsets(sample: Sample, available: Array, size: Size, count: int, rng: np.random.Generator) -> Array:
    """The statistic on `count` random subsets of the available cells, or on all if there are no more."""
    if available.sum() == size.cells:
        return sample.statistic(np.flatnonzero(available))[None]
    group = np.unique(sample.units, return_inverse=True)[1]
    values = []
    for _ in range(count):
        order = rng.permutation(len(group))
        order = order[available[order]]
        if sample.grouped:
            rank = rng.permutation(group.max() + 1)[group[order]]
            ranks, cells = np.unique(rank, return_counts=True)
            last = max(size.groups - 1, int(np.searchsorted(np.cumsum(cells), size.cells)))
            order = order[rank <= ranks[min(last, len(ranks) - 1)]]
        values.append(sample.statistic(np.sort(order[: size.cells])))
    return np.array(values)
