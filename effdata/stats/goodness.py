"""Kolmogorov-Smirnov and Kuiper tests that stay valid for gridded values, groups and estimated models."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from effdata.core.types import Array
from effdata.stats.resampling import Units, monte_carlo_p

MOST_SIGN_FLIPPED_UNITS = 200


class Distribution(Protocol):
    """A continuous distribution, such as a prior or a frozen scipy distribution."""

    def cdf(self, x: Any, /) -> Any: ...
    def ppf(self, q: Any, /) -> Any: ...


class FitTest(NamedTuple):
    """The outcome of a goodness-of-fit test."""

    statistic: float
    p: float
    draws: Array  # the statistic under the null
    method: str


def uniform_distance(quantiles: Array, circular: bool = False) -> Array:
    """KS distance (Kuiper's if circular) of quantiles from uniform, along the last axis."""
    ordered = np.sort(quantiles, axis=-1)
    n = ordered.shape[-1]
    above = np.arange(1, n + 1) / n - ordered
    return _extent(np.concatenate([above, above - 1 / n], axis=-1), circular)


@dataclass(frozen=True)
class Support:
    """Where values can lie: on a line or, with a `period`, a circle; anywhere or only on a sorted `grid`.

    On a circle the values and the grid must lie within the one turn that the distribution covers.
    """

    period: float | None = None
    grid: Array | None = None

    def distance(self, values: Array, model: Distribution) -> float:
        """The KS or Kuiper distance of `values` from `model`."""
        return float(_extent(self.gaps(values, model, values), self.period is not None))

    def gaps(self, values: Array, model: Distribution, at: Array) -> Array:
        """Empirical minus model cumulative distribution: at each grid value, or on both sides of `at`."""
        if self.grid is not None:
            counts = np.bincount(self._nearest(values), minlength=len(self.grid))
            return np.cumsum(counts / len(values) - self.shares(model))
        ordered, expected = np.sort(values), model.cdf(at)
        below = [np.searchsorted(ordered, at, side="right"), np.searchsorted(ordered, at, side="left")]
        return np.concatenate([count / len(values) - expected for count in below])

    def shares(self, model: Distribution) -> Array:
        """The probability that a draw from `model` is nearest to each grid value."""
        assert self.grid is not None
        if self.period is None:
            return np.diff(model.cdf((self.grid[1:] + self.grid[:-1]) / 2), prepend=0.0, append=1.0)
        start = float(model.ppf(0.0))
        ring = np.concatenate([self.grid[-1:] - self.period, self.grid, self.grid[:1] + self.period])
        turns, within = np.divmod((ring[1:] + ring[:-1]) / 2 - start, self.period)
        return np.diff(turns + model.cdf(start + within))

    def sample(self, model: Distribution, n: int, rng: np.random.Generator) -> Array:
        """`n` values from `model`, as they would be recorded on this axis."""
        values = model.ppf(rng.random(n))
        return values if self.grid is None else self.grid[self._nearest(values)]

    def _nearest(self, values: Array) -> Array:
        assert self.grid is not None
        if self.period is None:
            return np.searchsorted((self.grid[1:] + self.grid[:-1]) / 2, values)
        ring = np.append(self.grid, self.grid[0] + self.period)
        turned = (values - ring[0]) % self.period + ring[0]
        return np.searchsorted((ring[1:] + ring[:-1]) / 2, turned) % len(self.grid)


def goodness_of_fit(
    values: Array,
    model: Distribution,
    *,
    draws: int,
    rng: np.random.Generator,
    axis: Support | None = None,
    groups: Array | None = None,
    resample: Callable[[np.random.Generator], Distribution] | None = None,
) -> FitTest:
    """Test whether `values` are a sample from `model`.

    The model must not have been fitted to these values. If it was estimated from other data, pass `resample`,
    which returns a bootstrap replicate of it.
    """
    axis = axis or Support()
    statistic = axis.distance(values, model)
    units = Units.of(len(values), groups)
    if units.grouped:
        units = units.merged(MOST_SIGN_FLIPPED_UNITS, rng)
        null = _sign_flipped(values, model, axis, units, draws, rng, resample)
        method = "sign flips of whole groups"
    else:
        null = _simulated(len(values), model, axis, draws, rng, resample)
        method = "simulated samples"
    extras = {"on the tested grid": axis.grid, "resampling the prior": resample}
    method = ", ".join([method, *(words for words, used in extras.items() if used is not None)])
    if units.grouped and resample is not None:
        method += "; conservative"
    return FitTest(statistic, monte_carlo_p(statistic, null), null, method)


def _extent(gaps: Array, circular: bool) -> Array:
    above, below = np.maximum(gaps.max(axis=-1), 0), np.maximum(-gaps.min(axis=-1), 0)
    return above + below if circular else np.maximum(above, below)


def _simulated(
    n: int,
    model: Distribution,
    axis: Support,
    draws: int,
    rng: np.random.Generator,
    resample: Callable[[np.random.Generator], Distribution] | None,
) -> Array:
    """The distance of fresh samples from the model."""
    circular = axis.period is not None
    if resample is None:
        if axis.grid is not None:
            shares = np.maximum(axis.shares(model), 0)
            counts = rng.multinomial(n, shares / shares.sum(), size=draws)
            return _extent(np.cumsum(counts / n - shares, axis=1), circular)
        if n * draws <= 2_000_000:
            return uniform_distance(rng.random((draws, n)), circular)
        return np.array([uniform_distance(rng.random(n), circular) for _ in range(draws)])
    samples = (axis.sample(resample(rng), n, rng) for _ in range(draws))
    return np.array([axis.distance(sample, model) for sample in samples])


def _sign_flipped(
    values: Array,
    model: Distribution,
    axis: Support,
    units: Units,
    draws: int,
    rng: np.random.Generator,
    resample: Callable[[np.random.Generator], Distribution] | None,
) -> Array:
    """The distance when each group's departure from the model is given a random sign.

    Under the null those departures are independent with mean zero, however alike the cells within a group.
    A group's departure is what leaving it out changes.
    """
    at = np.unique(values)
    whole = axis.gaps(values, model, at)
    departures = np.empty((units.count, len(whole)))
    for unit in range(units.count):
        rest = values[units.without(unit)]
        gaps = axis.gaps(rest, model, at)
        departures[unit] = whole - gaps * len(rest) / len(values)
    null = np.empty(draws)
    for draw, signs in enumerate(rng.choice([-1.0, 1.0], size=(draws, units.count))):
        gaps = signs @ departures
        if resample:
            gaps += whole - axis.gaps(values, resample(rng), at)
        null[draw] = _extent(gaps, axis.period is not None)
    return null
