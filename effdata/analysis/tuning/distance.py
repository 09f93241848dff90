"""The KS or Kuiper distance of preferred values from a density, with its test and its interval."""

from dataclasses import dataclass

import numpy as np

from effdata.analysis.tuning.cells import Cells
from effdata.analysis.tuning.replicates import Jackknife, Replicates
from effdata.analysis.uncertainty import POPULATION
from effdata.core.results import Metric
from effdata.core.types import Array
from effdata.stats.goodness import Distribution, Support, goodness_of_fit, uniform_distance
from effdata.stats.resampling import LEVEL
from effdata.theory.tuning.mesh import Mesh

_REFERENCE_DRAWS = 200
_MOST_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class _Binned:
    """A density as a distribution over bin numbers."""

    cumulative: Array

    def cdf(self, number: Array) -> Array:
        return np.interp(number, np.arange(len(self.cumulative)) - 0.5, self.cumulative)

    def ppf(self, quantile: Array) -> Array:
        return np.interp(quantile, self.cumulative, np.arange(len(self.cumulative)) - 0.5)


class Placed:
    """The cells' preferred values, or the numbers of their bins, ready to be set against any density."""

    def __init__(self, cells: Cells) -> None:
        self.bins = cells.bins
        if self.bins is None:
            self.values = cells.preferred
            self.axis = Support(cells.axis.span if cells.axis.circular else None)
        else:
            self.values = cells.bin_in(self.bins).astype(float)
            count = len(self.bins) - 1
            self.axis = Support(count if cells.axis.circular else None, np.arange(count, dtype=float))

    def model(self, density: Mesh) -> Distribution:
        if self.bins is None:
            return density
        return _Binned(density.cdf(self.bins) - density.cdf(self.bins[0]))

    def distance(self, density: Mesh) -> float:
        """Kolmogorov and Smirnov's, or Kuiper's on a circle."""
        return self.axis.distance(self.values, self.model(density))

    def typical_distance(self, source: Mesh, density: Mesh, draws: int, rng: np.random.Generator) -> Array:
        """Distances from `density` of as many independent cells drawn from `source`."""
        n, drawn_from, model = len(self.values), self.model(source), self.model(density)
        if self.bins is None and n * draws <= _MOST_AT_ONCE:
            quantiles = np.sort(rng.random((draws, n)))
            return uniform_distance(model.cdf(drawn_from.ppf(quantiles)), density.circular)
        samples = (self.axis.sample(drawn_from, n, rng) for _ in range(draws))
        return np.array([self.axis.distance(sample, model) for sample in samples])


def distance_name(axis: Mesh) -> str:
    return "kuiper" if axis.circular else "ks"


def distance_label(axis: Mesh) -> str:
    return f"{'Kuiper' if axis.circular else 'KS'} distance from the prior"


def prior_distance(cells: Cells, sampling: Replicates) -> tuple[Metric, float]:
    """The distance of the cells' distribution from the prior, and the size that its error stays below at 95%."""
    label = distance_label(cells.axis)
    if cells.bins is not None and len(cells.bins) < 3:
        return Metric.undefined(label, "the bounds of the censored cells overlap"), np.nan
    comparison, prior = Placed(cells), cells.axis
    metric = Metric(comparison.distance(prior), label)
    if not sampling.resamples:
        return metric, np.nan
    test = goodness_of_fit(
        comparison.values,
        comparison.model(prior),
        draws=sampling.resamples,
        rng=sampling.rng("distance"),
        axis=comparison.axis,
        groups=cells.groups,
        resample=(lambda rng: comparison.model(sampling.redraw_prior(rng))) if sampling.priors else None,
    )
    metric.p, metric.null = test.p, f"preferred values are drawn from the prior ({test.method})"
    draws, rng = min(sampling.resamples, _REFERENCE_DRAWS), sampling.rng("reference distances")
    metric.chance_draws = comparison.typical_distance(prior.uniform(), prior, draws, rng)
    metric.chance = float(metric.chance_draws.mean())
    metric.ceiling = float(comparison.typical_distance(prior, prior, draws, rng).mean())
    return metric, _add_interval(metric, cells, comparison, sampling) if cells.units.count > 1 else np.nan


def _add_interval(metric: Metric, cells: Cells, comparison: Placed, sampling: Replicates) -> float:
    jackknife = sampling.jackknife(cells.units)
    at = np.unique(np.quantile(comparison.values, np.linspace(0, 1, 400), method="nearest"))
    step = 0.0 if cells.bins is None else 0.5
    expected = np.array([comparison.model(prior).cdf(at + step) for prior in (cells.axis, *sampling.priors)])
    gaps = jackknife.weights @ (comparison.values[:, None] <= at) - expected[0]
    sizes = jackknife_band(metric, gaps, expected[0] - expected[1:], jackknife, cells.axis.circular, sampling)
    return float(np.quantile(sizes, LEVEL))


def jackknife_band(
    metric: Metric, gaps: Array, shifts: Array, jackknife: Jackknife, circular: bool, sampling: Replicates
) -> Array:
    """As `bound_distance`, from the `gaps` under each row of weights and their `shifts` under each prior."""
    df, draws, rng = len(gaps) - 2, min(sampling.resamples, 2000), sampling.rng("distance band")
    deviations = (gaps[1:] - gaps[1:].mean(axis=0)) * np.sqrt(df / (df + 1))
    errors = rng.standard_normal((draws, df + 1)) @ deviations * np.sqrt(df / rng.chisquare(df, (draws, 1)))
    metric.method = f"band of the jackknife over {jackknife.over}"
    if len(shifts):
        few = jackknife.prior_units / rng.chisquare(jackknife.prior_units - 1, (draws, 1))
        errors += shifts[np.arange(draws) % len(shifts)] * np.sqrt(few)
        metric.method += ", bootstrap of the prior"
    return bound_distance(metric, gaps[0], errors, circular)


def gap_size(gaps: Array, circular: bool) -> Array:
    """The KS or Kuiper distance, from the gaps between two distribution functions along the last axis."""
    above, below = gaps.max(axis=-1).clip(0), -gaps.min(axis=-1).clip(None, 0)
    return above + below if circular else np.maximum(above, below)


def bound_distance(metric: Metric, gaps: Array, errors: Array, circular: bool) -> Array:
    """Give a distance between two distribution functions its interval, and return the sizes of the errors.

    `errors` (draw, point) are draws of the sampling error of `gaps`. The true distance is at least the measured
    one less the largest error anywhere, and at most it plus the error at the place of the true largest gap.
    """
    sizes = gap_size(errors, circular)
    reach = np.quantile(np.abs(errors), LEVEL, axis=0)
    if circular:
        arc = np.quantile(np.abs(errors[:, gaps.argmax()] - errors[:, gaps.argmin()]), LEVEL)
        margin = max(arc, reach.max())
    else:
        margin = reach.max()
    metric.low = max(metric.value - float(np.quantile(sizes, LEVEL)), 0.0)
    metric.high = min(metric.value + float(margin), 1.0)
    metric.method += " (conservative)"
    metric.interval_for, metric.draws = POPULATION, gap_size(gaps + errors, circular)
    return sizes
