"""Comparing a statistic that depends on sample size between samples of unequal size.

Each sample is scored on random subsets of one common size. The mean over subsets is a U-statistic, whose
variance the jackknife estimates; replicates share their random orders, so little Monte Carlo noise is left.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from effdata.core.types import Array
from effdata.stats.parallel import parallel_map
from effdata.stats.resampling import Spread, combined, stream

MOST_FOLDS = 30
SUBSETS_PER_VALUE = 200
_ROUNDING = 1e-9  # of the size of the terms: a smaller difference or spread is none


@dataclass(frozen=True)
class Sample:
    """Cells, and a vector-valued statistic of any subset of them."""

    statistics: Sequence[Callable[[Array], Array]]  # one; or one for each draw of added noise, to be averaged
    units: Array  # an integer per cell for its independent unit; samples that share a unit are paired
    grouped: bool  # whether units are groups of cells


class Size(NamedTuple):
    """How many cells a subset has, and from how many groups they are drawn if those hold enough."""

    cells: int
    groups: int


@dataclass(frozen=True)
class Estimate:
    """One sample's statistic at the common size."""

    simulated: Array  # independent Monte Carlo estimates of it, one to a row
    replicates: dict[int, Array]  # by the fold that was left out

    @property
    def value(self) -> Array:
        """The statistic."""
        return self.simulated.mean(axis=0)


class Contrast(NamedTuple):
    """A weighted sum of the components of several estimates."""

    value: float
    spread: Spread
    replicates: Array  # its value without each fold


def contrast(terms: Sequence[tuple[Estimate, Mapping[int, float]]]) -> Contrast:
    """The sum of each estimate's {component: weight}. Welch's variance, paired in the folds that samples share."""
    value = size = 0.0
    clusters: list[list[dict[int, float]]] = []  # of samples that share folds; each sample's shift by fold
    spreads = []
    for estimate, weights in terms:
        columns, factors = list(weights), np.array(list(weights.values()))
        simulated = estimate.simulated[:, columns] @ factors
        value, size = value + simulated.mean(), size + np.abs(estimate.value[columns] * factors).sum()
        if len(simulated) > 1:
            spreads.append(Spread(simulated.var(ddof=1) / len(simulated), len(simulated) - 1))
        without = np.array([replicate[columns] @ factors for replicate in estimate.replicates.values()])
        if len(without) < 2:
            spreads.append(Spread(math.nan, math.nan))
            continue
        shifts = dict(zip(estimate.replicates, without - without.mean(), strict=True))
        shared = [cluster for cluster in clusters if any(shifts.keys() & other.keys() for other in cluster)]
        clusters = [cluster for cluster in clusters if cluster not in shared]
        clusters.append([shifts, *itertools.chain(*shared)])
    replicates = []
    for cluster in clusters:
        variance = 0.0
        for fold in sorted(set().union(*cluster)):
            replicates.append(value + sum(shifts.get(fold, 0) for shifts in cluster))
            variance += sum(shifts.get(fold, 0) * math.sqrt(1 - 1 / len(shifts)) for shifts in cluster) ** 2
        spreads.append(Spread(variance, min(map(len, cluster)) - 1))
    spread, rounding = combined(*spreads), _ROUNDING * size
    if spread.variance <= rounding**2:
        spread = Spread(0.0, spread.df)
    return Contrast(0.0 if abs(value) <= rounding else float(value), spread, np.array(replicates))


def two_sided_p(difference: float, spread: Spread) -> float:
    """Student's test of no difference. Samples that do not vary at all cannot be tested."""
    if not spread.variance > 0:
        return 1.0 if spread.variance == 0 and difference == 0 else math.nan
    return float(2 * special.stdtr(spread.df, -abs(difference) / math.sqrt(spread.variance)))


def matched_estimates(
    samples: Sequence[Sample],
    subsets_per_fold: int,
    seed: int,
    jobs: int = 1,
    subsets: int = SUBSETS_PER_VALUE,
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
        values = _on_subsets(sample, everything, size, subsets, stream(seed, "subsets"))
        if (draws := min(len(sample.statistics), len(values))) > 1:  # subsets of one draw share its noise
            values = np.array([values[draw::draws].mean(axis=0) for draw in range(draws)])
        own = {fold: value for (owner, fold), value in replicates.items() if owner == i}
        estimates.append(Estimate(values, own))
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
        return np.array([statistic(np.flatnonzero(available)) for statistic in sample.statistics[:count]])
    group = np.unique(sample.units, return_inverse=True)[1]
    values = []
    for statistic in itertools.islice(itertools.cycle(sample.statistics), count):
        order = rng.permutation(len(group))
        order = order[available[order]]
        if sample.grouped:
            rank = rng.permutation(group.max() + 1)[group[order]]
            ranks, cells = np.unique(rank, return_counts=True)
            last = max(size.groups - 1, int(np.searchsorted(np.cumsum(cells), size.cells)))
            order = order[rank <= ranks[min(last, len(ranks) - 1)]]
        values.append(statistic(np.sort(order[: size.cells])))
    return np.array(values)
