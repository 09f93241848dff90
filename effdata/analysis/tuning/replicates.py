"""The fast path of tuning statistics: each is computed for many weightings of the cells at once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from effdata.analysis.uncertainty import LINEAR, Sampling, Scale, Source, with_interval
from effdata.core.results import Metric
from effdata.core.types import Array
from effdata.environment import Prior
from effdata.stats.resampling import Spread, Units, jackknife_spread
from effdata.theory.tuning.mesh import Mesh

PRIOR_RESAMPLES = 40


@dataclass(frozen=True)
class Replicates(Sampling):
    """The resampling options, with the `prior` and its table if that may have been estimated from data."""

    prior: Prior | None = None
    mesh: Mesh | None = None

    @cached_property
    def priors(self) -> list[Mesh]:
        """Bootstrap replicates of the prior; none for an exact one."""
        drawn = self.prior_replicates(self.prior, PRIOR_RESAMPLES) if self.prior else []
        return [self._tabulated(prior) for prior in drawn]

    def redraw_prior(self, rng: np.random.Generator) -> Mesh:
        assert self.prior is not None
        return self._tabulated(self.prior.resample(rng))

    def _tabulated(self, replicate: Prior) -> Mesh:
        """The floor keeps every scored cell inside the replicate's support."""
        assert self.mesh is not None
        return self.mesh.with_density(np.maximum(replicate.pdf(self.mesh.centres), 1e-3 * self.mesh.density))

    def jackknife(self, units: Units) -> "Jackknife":
        units = self.folds(units)
        folds = np.arange(units.count if self.resamples and units.count > 1 else 0)
        weights = np.vstack([np.ones(len(units.codes)), units.codes != folds[:, None]])
        prior_units = self.prior.n_units if self.prior else 0
        return Jackknife(weights / weights.sum(axis=1, keepdims=True), units.name, prior_units)


@dataclass(frozen=True)
class Jackknife:
    """Weights of the cells, summing to 1: first in the whole sample, then with each unit left out."""

    weights: Array
    over: str
    prior_units: int

    def sources(
        self,
        values: Array,
        under_priors: Array | Sequence[float] = (),
        spread: Callable[[Array], Spread] = jackknife_spread,
    ) -> list[Source]:
        """The errors of a statistic that has `values` under the rows of weights."""
        cells = Source.jackknife(self.over, values[1:], spread)
        return [cells, Source.prior(under_priors, self.prior_units)] if len(under_priors) > 1 else [cells]

    def metric(
        self, label: str, values: Array, *, under_priors: Sequence[float] = (), scale: Scale = LINEAR
    ) -> Metric:
        return with_interval(Metric(float(values[0]), label), self.sources(values, under_priors), scale=scale)


def equal_weights(n: int) -> Array:
    return np.full((1, n), 1 / n)


def covariance(weights: Array, x: Array, y: Array) -> Array:
    """The covariance under each row of weights, whatever a row sums to."""
    x, y, total = x - x.mean(), y - y.mean(), weights.sum(axis=1)
    return ratio(weights @ (x * y) - ratio((weights @ x) * (weights @ y), total), total)


def variance(weights: Array, x: Array) -> Array:
    """As `covariance`; a spread that is only rounding error counts as none."""
    spread = covariance(weights, x, x)
    return np.where(spread > 1e-12 * np.var(x) + 1e-24 * np.mean(x**2) + 1e-28, spread, 0)


def correlation(weights: Array, x: Array, y: Array) -> Array:
    return ratio(covariance(weights, x, y), np.sqrt(variance(weights, x) * variance(weights, y)))


def ratio(numerator: Array, denominator: Array) -> Array:
    """NaN where the denominator is not positive."""
    return numerator / np.where(denominator > 0, denominator, np.nan)


def shuffles(
    units: Units, draws: int, rng: np.random.Generator, statistic: Callable[[Array], float | Array]
) -> Array:
    """`statistic` of random orders of the cells. Cells change places only within their group."""
    alone = np.bincount(units.codes)[units.codes] == 1
    block = np.where(alone, -1, units.codes)
    home, order, values = np.argsort(block), np.empty(len(block), int), np.empty(draws)
    for draw in range(draws):
        order[home] = np.argsort(block + rng.random(len(block)))
        values[draw] = statistic(order)
    return values


def widened_for_groups(null: Array, scores: Array, units: Units, rng: np.random.Generator) -> Array:
    """Draws made for independent cells, spread by the design effect of the cells' `scores` (Kish 1965).

    The design effect is itself an estimate, so each draw takes it with a sampling error of its own.
    """
    if not units.grouped or np.ptp(scores) == 0:
        return null
    deviations, n, df = scores - scores.mean(), len(scores), units.count - 1
    sizes = np.bincount(units.codes)
    between = np.sum(np.bincount(units.codes, deviations) ** 2 / (n - sizes))
    effect = between / (deviations @ deviations / (n - 1))
    return null.mean() + (null - null.mean()) * np.sqrt(effect * df / rng.chisquare(df, len(null)))
