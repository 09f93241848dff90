"""What was learnt of each cell's true threshold, and tests of where such thresholds come from.

An exact value, a step of a ladder, a bound, a value with an error and a cell's dose-response trials are all a
likelihood over the true threshold. If thresholds come from some distribution, then the cells' posteriors under
it average to that distribution, however vague each of them is. The tests measure departures from that.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ndtr

from effdata.analysis.uncertainty import Sampling, Scale
from effdata.core.types import Array
from effdata.environment import Prior
from effdata.stats.goodness import Distribution
from effdata.stats.resampling import Units, monte_carlo_p

BINS, REACH = 20, 4.5  # of a likelihood with a normal error, and how many errors it extends each way
WAVES = 10  # cosines of the quantile: the first sees a shift, the second a change of spread
PENALTY = 3.0  # what a further cosine must add to the sum of squares in order to count
KS_POINTS = np.linspace(0, 1, 51)[1:-1]
LEAST_FLIPS = 999


@dataclass(frozen=True)
class Evidence:
    """Each cell's likelihood as steps: `heights` (cell, bin) between `edges`, which may end at infinity."""

    edges: Array
    heights: Array

    @classmethod
    def between(cls, low: Array, high: Array, errors: Array | None, axis: Scale) -> "Evidence":
        """For values known to lie from `low` to `high` once normal `errors` on `axis` were added to them."""
        sliver = 1e-13 * np.abs(np.where(low == high, low, 0)) + 1e-200  # an exact value needs some width
        exact = np.column_stack([low - sliver, high + sliver])
        if errors is None:
            return cls(exact, np.ones((len(low), 1)))
        first = axis.to(np.where(np.isfinite(low), exact[:, 0], high))[:, None]
        last = axis.to(np.where(np.isfinite(high), exact[:, 1], low))[:, None]
        spread = np.maximum(errors, 1e-200)[:, None]
        along = np.linspace(0, 1, BINS + 1)
        edges = first - REACH * spread + along * (last - first + 2 * REACH * spread)
        middles = (edges[:, 1:] + edges[:, :-1]) / 2
        with np.errstate(over="ignore"):
            below = np.where(np.isfinite(low)[:, None], (first - middles) / spread, -np.inf)
            above = np.where(np.isfinite(high)[:, None], (last - middles) / spread, np.inf)
            points = np.exp(-(below**2) / 2)
            heights = np.where(above - below < 1e-3, points, ndtr(above) - ndtr(below))
        edges = axis.back(edges)
        edges[:, 0] = np.where(np.isfinite(low), edges[:, 0], low)
        edges[:, -1] = np.where(np.isfinite(high), edges[:, -1], high)
        return cls(edges, np.maximum(heights, 1e-12))

    def __getitem__(self, cells: Array) -> "Evidence":
        return Evidence(self.edges[cells], self.heights[cells])

    def posterior(self, source: Distribution) -> tuple[Array, Array]:
        """Each bin's share of its cell's posterior under `source`, and the edges as quantiles of `source`."""
        quantiles = source.cdf(self.edges)
        weights = self.heights * (np.maximum(np.diff(quantiles), 0) + 1e-200)
        return weights / weights.sum(axis=1, keepdims=True), quantiles

    def even_span(self, values: Array, axis: Scale) -> Array:
        """The likeliest ends, on `axis`, of an even scatter. `values` are the thresholds as recorded."""
        if axis.log and values.max() > 0:  # an error can carry a small positive threshold below 0
            values = np.maximum(values, values[values > 0].min())
        edges, recorded = axis.to(self.edges), np.sort(axis.to(values))
        middle = recorded[len(recorded) // 2]
        inner = min(middle, edges[:, -1].min()), max(middle, edges[:, 0].max())
        reach = 10 * (recorded[-1] - recorded[0])
        exact = np.allclose(self.edges[:, 0], self.edges[:, -1], rtol=1e-12, atol=1e-190)
        if exact or not reach > 1e-9 * abs(middle):
            return recorded[[0, -1]]

        def misfit(low: float, high: float) -> float:
            within = (self.heights * np.diff(np.clip(edges, low, high))).sum(axis=1)
            return float(len(edges) * np.log(high - low + 1e-12 * reach) - np.log(within + 1e-300).sum())

        def moved(end: int, away: float) -> Array:
            """The ends, with one of them e^away beyond where it must reach."""
            return np.where(np.arange(2) == end, inner[end] + (2 * end - 1) * reach * np.exp(away), ends)

        ends = recorded[[0, -1]] + 0.01 * reach * np.array([-1, 1])
        for end in (1, 0, 1, 0):
            search = minimize_scalar(
                lambda away, end=end: misfit(*moved(end, away)), bounds=(-14, 0), options={"xatol": 1e-3}
            )
            ends = moved(end, search.x)
        return ends


class Test(NamedTuple):
    """Features of a quantile that average to 0, and how their standardised sums become one statistic."""

    features: Callable[[Array, Array], Iterator[Array]]  # their means over bins from one quantile to another
    statistic: Callable[[Array, Array], Array]  # of sums (..., feature), and the variances of those


def _waves(low: Array, high: Array) -> Iterator[Array]:
    """cos(kπ middle) sinc(k half width), by Chebyshev's recurrences."""
    middle, half = np.cos(np.pi * (low + high) / 2), np.cos(np.pi * (high - low) / 2)
    cosines, sines = (np.ones_like(middle), middle), (np.zeros_like(half), np.sinc((high - low) / 2))
    for k in range(1, WAVES + 1):
        yield cosines[1] * sines[1] / k
        cosines = cosines[1], 2 * middle * cosines[1] - cosines[0]
        sines = sines[1], 2 * half * sines[1] - sines[0]


def _best_order(sums: Array, variances: Array) -> Array:
    """Neyman's smooth test, with as many terms as earn their place and at least two."""
    return np.cumsum(sums**2 / (variances + 1e-12) - PENALTY, axis=-1)[..., 1:].max(axis=-1)


def _shares_below(low: Array, high: Array) -> Iterator[Array]:
    return (np.clip((at - low) / np.maximum(high - low, 1e-200), 0, 1) - at for at in KS_POINTS)


SMOOTH = Test(_waves, _best_order)
KS = Test(_shares_below, lambda sums, _: np.abs(sums).max(axis=-1))


class SignFlips:
    """Tests of one recording against any distribution, by giving each cell's or group's part a random sign."""

    def __init__(self, units: Units, sampling: Sampling) -> None:
        self._units = sampling.folds(units, name="signs")
        self._draws, self._sampling = int(np.clip(sampling.resamples, LEAST_FLIPS, 10_000)), sampling
        self._signs = sampling.rng("flips").choice([-1.0, 1.0], (self._draws, self._units.count))

    def p(
        self,
        evidence: Evidence,
        test: Test,
        source: Distribution,
        prior: Prior,
        replicates: Sequence[Prior] = (),
    ) -> float:
        """Of the thresholds coming from `source`, which moves with `prior` if that has bootstrap `replicates`."""
        weights, quantiles = evidence.posterior(source)
        features = test.features(quantiles[:, :-1], quantiles[:, 1:])
        parts = np.column_stack([np.bincount(self._units.codes, (weights * f).sum(axis=1)) for f in features])
        null, variances = self._signs @ parts, (parts**2).sum(axis=0)
        if replicates:
            shifts = len(weights) * _shifts(test, source, prior, replicates)
            rng = self._sampling.rng("shifts")
            scale = np.sqrt(prior.n_units / rng.chisquare(prior.n_units - 1, (self._draws, 1)))
            null += scale * rng.choice(shifts, self._draws)
            variances += (shifts**2).mean(axis=0)
        observed = float(test.statistic(parts.sum(axis=0), variances))
        # The observed signs and their opposites are two of all the patterns, however seldom they were drawn.
        return max(monte_carlo_p(observed, test.statistic(null, variances)), 2.0 ** (1 - self._units.count))


def _shifts(test: Test, source: Distribution, prior: Prior, replicates: Sequence[Prior]) -> Array:
    """The mean of each feature if the thresholds held the same quantiles of a replicate of the prior."""
    held = prior.cdf(source.ppf((np.arange(200) + 0.5) / 200))
    moved = source.cdf(np.array([each.ppf(held) for each in (prior, *replicates)]))
    means = np.column_stack([feature.mean(axis=1) for feature in test.features(moved, moved)])
    return means[1:] - means[0]
