"""How sampling error reaches a tuning statistic: through the cells, and through an estimated prior."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from effdata.core.results import Metric
from effdata.core.types import Array
from effdata.environment import Prior
from effdata.stats.resampling import (
    UNBOUNDED,
    Spread,
    Units,
    combined,
    for_few_units,
    jackknife_spread,
    stream,
    t_interval,
)
from effdata.theory.tuning.mesh import Mesh

MOST_FOLDS = 200
PRIOR_RESAMPLES = 40
POPULATION = "its value in the population that was sampled"


class Scale(NamedTuple):
    """A change of scale under which a statistic is nearly normal, and the way back."""

    to: Callable[[Array], Array]
    back: Callable[[Array], Array]


LINEAR = Scale(np.asarray, np.asarray)
CORRELATION = Scale(lambda r: np.arctanh(np.clip(r, -1 + 1e-15, 1 - 1e-15)), np.tanh)
EXPLAINED = Scale(lambda r2: -np.log(np.maximum(1 - r2, 1e-15)), lambda z: 1 - np.exp(-np.maximum(z, -700)))


@dataclass(frozen=True)
class Sampling:
    """The resampling options, and bootstrap replicates of the prior if it was estimated."""

    resamples: int = 0
    seed: int = 0
    jobs: int = 1
    priors: list[Mesh] = field(default_factory=list)
    redraw_prior: Callable[[np.random.Generator], Mesh] | None = None

    @classmethod
    def of(cls, prior: Prior, mesh: Mesh, resamples: int, seed: int, jobs: int) -> "Sampling":
        if not (resamples and prior.n_units > 1):
            return cls(resamples, seed, jobs)

        def redraw(rng: np.random.Generator) -> Mesh:
            """The floor keeps every scored cell inside the replicate's support."""
            return mesh.with_density(np.maximum(prior.resample(rng).pdf(mesh.centres), 1e-3 * mesh.density))

        priors = [redraw(stream(seed, "prior", draw)) for draw in range(min(resamples, PRIOR_RESAMPLES))]
        return cls(resamples, seed, jobs, priors, redraw)

    def rng(self, name: str, *counters: int) -> np.random.Generator:
        return stream(self.seed, name, *counters)

    def jackknife(self, units: Units) -> "Jackknife":
        units = units.merged(MOST_FOLDS, self.rng("folds"))
        folds = np.arange(units.count if self.resamples and units.count > 1 else 0)
        weights = np.vstack([np.ones(len(units.codes)), units.codes != folds[:, None]])
        return Jackknife(weights / weights.sum(axis=1, keepdims=True), units.name)


@dataclass(frozen=True)
class Jackknife:
    """Weights of the cells, summing to 1: first in the whole sample, then with each unit left out."""

    weights: Array
    over: str

    def metric(
        self,
        label: str,
        values: Array,
        *,
        under_priors: Array | list[float] | None = None,
        scale: Scale = LINEAR,
        simulation_error: float = 0.0,
        bounds: tuple[float, float] = UNBOUNDED,
        unit: str = "",
        interval_for: str = POPULATION,
    ) -> Metric:
        """A statistic with its interval, from its `values` under each row of weights."""
        metric = Metric(float(values[0]), label, unit)
        spreads = [jackknife_spread(scale.to(values[1:]))]
        if not np.isfinite([metric.value, spreads[0].variance]).all():
            return metric
        metric.method = f"jackknife over {self.over}"
        if under_priors is not None and len(under_priors) > 1:
            spreads.append(
                Spread(float(np.var(scale.to(np.array(under_priors)), ddof=1)), len(under_priors) - 1)
            )
            metric.method += ", bootstrap of the prior"
        if simulation_error:
            spreads[0] = for_few_units(spreads[0], len(values) - 1)
            spreads.append(Spread(simulation_error**2, np.inf))
            metric.method = f"linearised {metric.method}, Monte Carlo error"
        ends = t_interval(float(scale.to(values[0])), combined(*spreads), bounds)
        metric.low, metric.high = scale.back(np.array(ends)).tolist()
        metric.interval_for, metric.draws = interval_for, values[1:]
        return metric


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
