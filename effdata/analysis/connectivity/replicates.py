"""The metrics without each cell or group, and without each of the images or samples behind the prior.

Cells are never bootstrapped: a cell drawn twice is wholly redundant, so every resample would score low.
The jackknife counts the variance that comes from pairs of cells twice (Efron and Stein 1981), and overlap
between cells is such a term, so intervals over cells are too wide rather than too narrow.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from effdata.analysis.connectivity.budget import affordable, cell_operations, score_operations
from effdata.analysis.connectivity.hypotheses import Contest
from effdata.analysis.connectivity.measurement import LEAST_PAIRS, MOST_PAIRS, Bias
from effdata.analysis.connectivity.metrics import DEFINITIONS, INDEPENDENT_OF_WEIGHTS, Comparison
from effdata.analysis.connectivity.prepare import Cells, Problem
from effdata.analysis.robust.model import Model
from effdata.analysis.uncertainty import CORRELATION, LINEAR, MOST_FOLDS, Sampling, Source, with_interval
from effdata.core.results import Metric
from effdata.core.types import Array
from effdata.stats.parallel import parallel_map
from effdata.stats.resampling import Units

FEWEST_PRIOR_UNITS = 3  # images or samples, for a jackknife over them
NEARLY_ONE = 0.99  # a correlation's error is symmetric on Fisher's z scale, until it is nearly perfect


@dataclass(frozen=True)
class Replicates:
    """One source of uncertainty: each metric's value (columns) without each of its units (rows)."""

    units: str
    repeat: str  # what a repeat of the experiment would draw afresh
    table: pd.DataFrame

    def source(self, values: pd.Series) -> Source:
        return Source.jackknife(self.units, values.to_numpy())


def replicates(
    problem: Problem, comparison: Comparison, contest: Contest, sampling: Sampling
) -> list[Replicates]:
    found, wanted = [], min(sampling.resamples, MOST_FOLDS)
    if wanted and (units := problem.units).count > 1:
        count = affordable(wanted, 6 * cell_operations(problem.cells), least=20)
        folds = sampling.folds(units, count, "cell blocks")
        kept = [folds.without(fold) for fold in range(folds.count)]
        work = partial(_without_cells, comparison, contest)
        rows = parallel_map(work, kept, sampling.jobs, f"Leaving out {units.name}")
        table = _levelled(rows, [len(np.unique(units.codes[cells])) for cells in kept])
        repeat = f"as many {units.name} from the same population"
        found.append(Replicates(folds.name, repeat, table.drop(columns=list(INDEPENDENT_OF_WEIGHTS))))
    if wanted and problem.prior.n_units >= FEWEST_PRIOR_UNITS:
        units = Units(np.arange(problem.prior.n_units), problem.prior.units)
        count = affordable(
            wanted, 6 * score_operations(problem.cells) + 10.0 * len(problem.prior_rows) ** 3, 12
        )
        folds = sampling.folds(units, count, "prior blocks")
        counts = [(folds.codes != fold).astype(int) for fold in range(folds.count)]
        rows = parallel_map(
            partial(_reweighted, problem, contest), counts, sampling.jobs, f"Leaving out {units.name}"
        )
        table = _levelled(rows, [int(each.sum()) for each in counts])
        found.append(Replicates(folds.name, f"as many {units.name} from the same environment", table))
    return found


def noise_bias(problem: Problem, contest: Contest, jobs: int) -> Bias | None:
    """What measurement noise leaves in the metrics of cleaned weights; None if they were not cleaned."""
    if problem.measurement is None:
        return None
    pairs = affordable(MOST_PAIRS, 24 * score_operations(problem.cells), LEAST_PAIRS)
    return problem.measurement.bias(
        partial(_with_weights, problem.cells, problem.model, contest), pairs, jobs
    )


def corrected(values: dict[str, float], bias: Bias | None) -> dict[str, float]:
    if bias is None:
        return values
    values = {
        name: float(np.clip(values[name] - bias.size[name], *DEFINITIONS[name].bounds)) for name in values
    }
    return values | {"information": values["efficiency"] * values["optimal_information"]}


def measured(name: str, value: float, found: list[Replicates], bias: Bias | None, exact: bool) -> Metric:
    """A metric with its interval from all that bears on it. `exact` says that the prior needs none."""
    label, unit, bounds, why_undefined = DEFINITIONS[name]
    metric, free = Metric(value, label, unit, why_undefined=why_undefined), name in INDEPENDENT_OF_WEIGHTS
    if free and exact:
        return replace(
            metric, low=value, high=value, method="exact", interval_for="the value under the stated prior"
        )
    found = [each for each in found if name in each.table]
    sources = [each.source(each.table[name]) for each in found]
    largest = np.abs(np.concatenate([[value], *(source.replicates for source in sources)])).max()
    scale = CORRELATION if name == "pf_correlation" and largest < NEARLY_ONE and not bias else LINEAR
    noise = [bias.source(name)] if bias and sources and not free else []
    return with_interval(
        metric,
        sources + noise,
        scale=scale,
        bounds=bounds,
        target=f"the mean over {'noise-free ' if noise else ''}repeats with "
        + " and ".join(each.repeat for each in found),
        caveat="" if free else "conservative",
    )


def difference(
    first: str, second: str, values: dict[str, float], found: list[Replicates], bias: Bias | None
) -> Metric:
    """One metric less another, with the interval of that difference."""
    sources = [each.source(each.table[first] - each.table[second]) for each in found]
    noise = [bias.source(first, second)] if bias and sources else []
    return with_interval(Metric(values[first] - values[second], "Difference"), sources + noise)


def _without_cells(comparison: Comparison, contest: Contest, kept: Array) -> dict[str, float]:
    return contest.values(comparison.subset(kept))


def _with_weights(cells: Cells, model: Model, contest: Contest, weights: Array) -> dict[str, float]:
    return contest.values(Comparison.of(replace(cells, weights=weights), model, decode=True))


def _reweighted(problem: Problem, contest: Contest, counts: Array) -> dict[str, float]:
    model = problem.reweighted(counts)
    if not model.variance > 0:
        return dict.fromkeys(DEFINITIONS, math.nan)
    return contest.values(Comparison.of(problem.cells, model, decode=True))


def _levelled(rows: list[dict[str, float]], sizes: list[int]) -> pd.DataFrame:
    """Blocks can differ in size by one unit, and scores depend on size. That step is not sampling error."""
    table = pd.DataFrame(rows)
    return table - table.groupby(np.array(sizes)).transform("mean") + table.mean()
