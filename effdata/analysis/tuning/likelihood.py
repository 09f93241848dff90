"""Exponents and distances from the population likelihood, for any weighting of the cells.

The model is fitted once. Each cell's influence on the fit then gives the values under other weights.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import stdtr

from effdata.analysis.population.check import Check
from effdata.analysis.population.fit import Fit
from effdata.analysis.population.observed import FEWEST_STIMULI, Estimates, Trials
from effdata.analysis.population.trials import TrialModel
from effdata.analysis.tuning.density import FLAT_PRIOR
from effdata.analysis.tuning.distance import distance_label, gap_size, jackknife_band
from effdata.analysis.tuning.replicates import Replicates
from effdata.analysis.uncertainty import Source, total_spread, with_interval
from effdata.core.results import Metric
from effdata.core.types import Array
from effdata.stats.resampling import LEVEL, Units, jackknife_spread, monte_carlo_p
from effdata.theory.tuning.mesh import Mesh

LABELS = {"density": "Cell density exponent", "width": "Width exponent", "gain": "Gain exponent"}
# Real curves lie outside any family of shapes. In simulations that moves an exponent by about this much.
SHAPE_ERROR = 0.05
FEWEST_BELLS = 5
_LEAST_INSIDE = 0.25  # of the tuned cells
_NULLS = {
    "density": "preferred values are uniform over the range (against a positive exponent)",
    "width": "widths are unrelated to preferred values (against a positive exponent)",
}


class Unfit(Exception):
    """The model says nothing of these cells. The message is a clause that says why."""


class NotBells(Unfit):
    """Too few curves are bells that peak in the range, so it is for Fisher information to test the hypotheses."""


class OtherShape(NotBells):
    """The curves have some other shape, so in no range are their highest points preferred values."""


@dataclass(frozen=True)
class Likelihood:
    observed: Trials | Estimates
    fit: Fit

    @classmethod
    def of(cls, observed: Trials | Estimates, base: Mesh) -> Likelihood:
        """Fit the powers of `base` that the cells follow, or raise `Unfit`."""
        if isinstance(observed, Trials):
            if not observed.bells:
                raise OtherShape("the curves are not bells")
            tested = observed.tested
            if len(tested) < FEWEST_STIMULI:
                raise Unfit(
                    f"it takes {FEWEST_STIMULI} different stimuli to tell a curve's place from its width"
                )
            if not base.circular and np.ptp(base.cdf(tested)) <= 0:
                raise Unfit("no tested stimuli lie in the range")
        fit = observed.fit(base)
        if isinstance(fit.model, TrialModel):
            bells, _, irregular = fit.model.expected(fit.at)[1].sum(axis=0)
            if irregular > bells:
                raise OtherShape("most tuned cells do not have bell-shaped curves")
            if fit.n_inside < _LEAST_INSIDE * (bells + irregular):
                raise NotBells("most tuned cells have no peak inside the range")
        if fit.n_inside < FEWEST_BELLS - 0.5:
            raise NotBells(f"fewer than {FEWEST_BELLS} cells clearly peak inside the tested range")
        if not fit.converged:
            raise Unfit("the population model could not be fitted to them")
        return cls(observed, fit)

    @cached_property
    def base(self) -> Mesh:
        """Over the range that the exponents describe."""
        sites = self.fit.model.sites
        return sites.prior.between(sites.low, sites.high)

    @cached_property
    def units(self) -> Units:
        return Units.of(len(self.observed.labels), self.observed.groups)

    def exponent(self, law: str, weights: Array) -> Array:
        """Under each row of `weights`, which sum to 1. NaN where it has no meaning."""
        if self.base.is_flat or law not in self.fit.model.penalties:
            return np.full(len(weights), np.nan)
        column = self.fit.column(law)
        return self.fit.estimate[column] + weights.shape[1] * weights @ self.fit.influence[:, column]

    def gaps(self, density: Mesh, weights: Array) -> Array:
        """The cells' distribution function less that of `density`, under each row of `weights`."""
        shares, influence = self.fit.cumulative
        return shares + weights.shape[1] * weights @ influence - self._cumulative(density)

    def distance(self, density: Mesh, weights: Array) -> Array:
        return gap_size(self.gaps(density, weights), self.base.circular)

    def exponent_metrics(self, sampling: Replicates) -> dict[str, Metric]:
        shifts = np.array([self.fit.shift_under(prior) for prior in sampling.priors])
        return {law: self._exponent_metric(law, shifts, sampling) for law in LABELS}

    def distance_metric(self, sampling: Replicates) -> tuple[Metric, float]:
        """The distance from the base, and the size that its error stays below at 95%."""
        jackknife, circular = sampling.jackknife(self.units), self.base.circular
        gaps = self.gaps(self.base, jackknife.weights)
        metric = Metric(float(gap_size(gaps[0], circular)), distance_label(self.base))
        if len(gaps) == 1:
            return metric, np.nan
        shifts = np.array([self._cumulative(self.base) - self._cumulative(p) for p in sampling.priors])
        sizes = jackknife_band(metric, gaps, shifts, jackknife, circular, sampling)
        ignoring = self._cumulative(self.base.uniform()) - self._cumulative(self.base)
        metric.ceiling = float(sizes.mean())
        metric.chance = float(np.hypot(gap_size(ignoring, circular), metric.ceiling))
        metric.p, metric.null = (
            monte_carlo_p(metric.value, sizes),
            "preferred values are drawn from the prior",
        )
        return metric, float(np.quantile(sizes, LEVEL))

    def check(self, sampling: Replicates) -> Check | None:
        if not (isinstance(self.fit.model, TrialModel) and isinstance(self.observed, Trials)):
            return None
        return Check.of(self.fit.model, self.fit.at, self.observed.tested, self.units, sampling.rng("check"))

    def _exponent_metric(self, law: str, shifts: Array, sampling: Replicates) -> Metric:
        jackknife = sampling.jackknife(self.units)
        values = self.exponent(law, jackknife.weights)
        if np.isnan(values[0]):
            return Metric.undefined(
                LABELS[law], FLAT_PRIOR if self.base.is_flat else f"too few cells have a {law}"
            )
        column = self.fit.column(law)
        if len(values) > 2 and (seen := jackknife_spread(values[1:]).variance) > 0:
            # A few cells or groups can agree by luck, so their scatter is not taken below the model's own.
            values = values[0] + (values - values[0]) * np.sqrt(
                max(self.fit.model_variance[column] / seen, 1)
            )
        sources = jackknife.sources(values, shifts[:, column] if len(shifts) else ())
        if isinstance(self.observed, Trials):
            sources.append(
                Source.known("doubt about shape", self.fit.penalty_variance[column] + SHAPE_ERROR**2)
            )
        metric = with_interval(Metric(float(values[0]), LABELS[law]), sources, caveat="population likelihood")
        if law not in _NULLS or np.isnan(metric.low):
            return metric
        spread = total_spread(sources)
        p = float(stdtr(spread.df, -metric.value / max(np.sqrt(spread.variance), 1e-12)))
        return replace(metric, chance=0.0, ceiling=1.0, p=p, null=_NULLS[law])

    def _cumulative(self, density: Mesh) -> Array:
        sites = self.fit.model.sites
        below = density.cdf(sites.edges[1:][sites.inside]) - density.cdf(sites.low)
        return below / below[-1]
