"""Jackknife intervals, over cells or groups and over the images or samples behind the prior.

Cells are never bootstrapped: a cell drawn twice is wholly redundant, so every resample would score low.
The jackknife counts the variance that comes from pairs of cells twice (Efron and Stein 1981), and overlap
between cells is such a term, so intervals over cells are too wide rather than too narrow.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from effdata.analysis.connectivity.effort import affordable, score_operations
from effdata.analysis.connectivity.metrics import DEFINITIONS, Comparison, point_values
from effdata.analysis.connectivity.problem import Cells, Model, Problem
from effdata.core.results import Metric
from effdata.core.types import Array
from effdata.stats.parallel import parallel_map
from effdata.stats.resampling import Units, combined, jackknife_spread, stream, t_interval

MOST_FOLDS = 200
_NEARLY_ONE = 0.99  # a correlation's error is symmetric on Fisher's z scale, until it is nearly perfect
INDEPENDENT_OF_WEIGHTS = ("input_information", "input_redundancy", "optimal_reconstruction_error")


@dataclass(frozen=True)
class Source:
    """One source of uncertainty: each metric's value (columns) without each of its units (rows)."""

    name: str
    repeat: str  # what a repeat of the experiment would draw afresh
    replicates: pd.DataFrame


def with_intervals(
    metrics: dict[str, Metric], problem: Problem, units: Units, resamples: int, seed: int, jobs: int
) -> dict[str, Metric]:
    """Give every metric its interval. One that depends on nothing sampled is marked exact."""
    found = _cell_source(problem, units, resamples, seed, jobs), _prior_source(problem, resamples, seed, jobs)
    sources = [source for source in found if source is not None]
    fixed = () if problem.prior.n_units else INDEPENDENT_OF_WEIGHTS
    return {
        name: _exact(metric) if name in fixed else _with_interval(name, metric, sources)
        for name, metric in metrics.items()
    }


def _cell_source(problem: Problem, units: Units, resamples: int, seed: int, jobs: int) -> Source | None:
    if units.count < 2:
        return None
    count = affordable(min(resamples, MOST_FOLDS), 6 * score_operations(problem.cells), least=20)
    folds = units.merged(count, stream(seed, "cell blocks"))
    kept = [folds.without(fold) for fold in range(folds.count)]
    rows = parallel_map(
        partial(_without_cells, problem.cells, problem.model), kept, jobs, f"Leaving out {units.name}"
    )
    sizes = [len(np.unique(units.codes[cells])) for cells in kept]
    replicates = _levelled(pd.DataFrame(rows), sizes).drop(columns=list(INDEPENDENT_OF_WEIGHTS))
    return Source(folds.name, f"as many {units.name} from the same population", replicates)


def _prior_source(problem: Problem, resamples: int, seed: int, jobs: int) -> Source | None:
    n_units = problem.prior.n_units
    if n_units < 3:
        return None
    name = problem.prior_units
    operations = 6 * score_operations(problem.cells) + 10.0 * len(problem.prior_rows) ** 3
    count = affordable(min(resamples, MOST_FOLDS), operations, least=12)
    folds = Units(np.arange(n_units), name).merged(count, stream(seed, "prior blocks"))
    counts = [(folds.codes != fold).astype(int) for fold in range(folds.count)]
    rows = parallel_map(partial(_reweighted, problem), counts, jobs, f"Leaving out {name}")
    replicates = _levelled(pd.DataFrame(rows), [int(kept.sum()) for kept in counts])
    return Source(folds.name, f"as many {name} from the same environment", replicates)


def _with_interval(name: str, metric: Metric, sources: list[Source]) -> Metric:
    """`metric` with the variances of all the sources that bear on it added. Its draws are theirs, in order."""
    sources = [source for source in sources if name in source.replicates]
    if not math.isfinite(metric.value) or not sources:
        return metric
    draws = [source.replicates[name].to_numpy() for source in sources]
    if name == "pf_correlation" and np.abs(np.r_[metric.value, *draws]).max() < _NEARLY_ONE:
        spread = combined(*(jackknife_spread(np.arctanh(values)) for values in draws))
        low, high = map(math.tanh, t_interval(math.atanh(metric.value), spread))
    else:
        low, high = t_interval(
            metric.value, combined(*map(jackknife_spread, draws)), DEFINITIONS[name].bounds
        )
    method = "jackknife over " + " and ".join(source.name for source in sources)
    return replace(
        metric,
        low=low,
        high=high,
        method=method + ("" if name in INDEPENDENT_OF_WEIGHTS else " (conservative)"),
        interval_for="the mean over repeats with " + " and ".join(source.repeat for source in sources),
        draws=np.concatenate(draws),
    )


def _exact(metric: Metric) -> Metric:
    return replace(
        metric,
        low=metric.value,
        high=metric.value,
        method="exact",
        interval_for="the value under the stated prior",
    )


def _without_cells(cells: Cells, model: Model, kept: Array) -> dict[str, float]:
    return point_values(Comparison.of(cells.subset(kept), model), model)


def _reweighted(problem: Problem, counts: Array) -> dict[str, float]:
    model = problem.reweighted(counts)
    if not np.trace(model.covariance) > 0:
        return dict.fromkeys(DEFINITIONS, math.nan)
    return point_values(Comparison.of(problem.cells, model), model)


def _levelled(replicates: pd.DataFrame, sizes: list[int]) -> pd.DataFrame:
    """Blocks can differ in size by one unit, and scores depend on size. That step is not sampling error."""
    return replicates - replicates.groupby(np.array(sizes)).transform("mean") + replicates.mean()
