"""The bootstrap, the jackknife and Monte Carlo p-values, over cells or over groups of cells."""

import math
import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from effdata.core.types import Array

LEVEL = 0.95
UNBOUNDED = (-math.inf, math.inf)


def stream(seed: int, name: str, *counters: int) -> np.random.Generator:
    """The random numbers for one purpose. Streams are independent, so no order of work changes an answer."""
    key = (zlib.crc32(name.encode()), *counters)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


@dataclass(frozen=True)
class Units:
    """The independent units of a sample: its groups if it has two or more, otherwise its cells.

    Groups are resampled whole. Their spread already holds the variation among their cells, so resampling
    cells within them as well would count it twice.
    """

    codes: Array  # the unit of each cell, 0 .. count − 1
    name: str  # "cells", "groups" or "blocks of ..."
    grouped: bool = False  # whether the units are groups, or blocks of them

    @classmethod
    def of(cls, n_cells: int, groups: Array | None = None) -> "Units":
        """Units of `n_cells` cells. Cells with no group label count as one further group."""
        if groups is not None:
            codes, labels = pd.factorize(np.asarray(groups), use_na_sentinel=False)
            if len(labels) > 1:
                return cls(codes, "groups", grouped=True)
        return cls(np.arange(n_cells), "cells")

    @cached_property
    def count(self) -> int:
        """How many units there are."""
        return int(self.codes.max(initial=-1)) + 1

    def merged(self, at_most: int, rng: np.random.Generator) -> "Units":
        """The same units in `at_most` random blocks, for a jackknife that must cost less."""
        if self.count <= at_most:
            return self
        return Units(
            (rng.permutation(self.count) % at_most)[self.codes], f"blocks of {self.name}", self.grouped
        )

    def without(self, unit: int) -> Array:
        """Indices of the cells in the jackknife sample that leaves out one unit."""
        return np.flatnonzero(self.codes != unit)

    def bootstrap_counts(self, draws: int, rng: np.random.Generator) -> Array:
        """How often each cell occurs in each bootstrap sample: draws × cells, for weighted statistics."""
        picks = rng.integers(self.count, size=(draws, self.count)) + self.count * np.arange(draws)[:, None]
        counts = np.bincount(picks.ravel(), minlength=draws * self.count).reshape(draws, self.count)
        return counts[:, self.codes]

    def bootstrap_indices(self, rng: np.random.Generator) -> Array:
        """Indices of the cells in one bootstrap sample."""
        return np.repeat(np.arange(len(self.codes)), self.bootstrap_counts(1, rng)[0])


class Spread(NamedTuple):
    """The estimated variance of a statistic, and the degrees of freedom of that estimate."""

    variance: float
    df: float


def jackknife_spread(replicates: Array) -> Spread:
    """Variance from leave-one-unit-out values. NaN if there are fewer than two or one is undefined."""
    n = len(replicates)
    if n < 2 or not np.isfinite(replicates).all():
        return Spread(math.nan, math.nan)
    return Spread(float((n - 1) * np.var(replicates)), n - 1)


def skewed_spread(replicates: Array) -> Spread:
    """The jackknife's spread, widened for a statistic that few units leave skewed."""
    return for_few_units(jackknife_spread(replicates), len(replicates))


def for_few_units(spread: Spread, n_units: int) -> Spread:
    """The spread times n / (n − 2), for a skewed statistic whose plain interval is too narrow with few units."""
    return Spread(spread.variance * n_units / max(n_units - 2, 1), spread.df)


def combined(*spreads: Spread) -> Spread:
    """The spread from independent sources together, with Satterthwaite's degrees of freedom."""
    variance = sum(spread.variance for spread in spreads)
    if not variance > 0:
        return Spread(variance, min(spread.df for spread in spreads))
    share = sum((spread.variance / variance) ** 2 / spread.df for spread in spreads)
    return Spread(variance, 1 / share if share else math.inf)


def t_interval(
    value: float, spread: Spread, bounds: tuple[float, float] = UNBOUNDED, level: float = LEVEL
) -> tuple[float, float]:
    """Student's interval around `value`, cut to the values that the statistic can take."""
    half = float(special.stdtrit(spread.df, (1 + level) / 2)) * math.sqrt(spread.variance)
    low, high = np.clip([value - half, value + half], *bounds)
    return float(low), float(high)


def percentile_interval(draws: Array, n_units: int) -> tuple[float, float]:
    """Bootstrap percentiles, widened for the number of units resampled (Hesterberg 2014).

    NaN if there are fewer than two units, or if more draws are undefined than the interval leaves outside.
    """
    low, high = percentile_band(draws[:, None], n_units)
    return float(low[0]), float(high[0])


def percentile_band(draws: Array, n_units: int) -> tuple[Array, Array]:
    """`percentile_interval` for each column of `draws`."""
    finite = np.isfinite(draws)
    count, limits = finite.sum(axis=0), np.full((2, draws.shape[1]), np.nan)
    if n_units < 2:
        return limits[0], limits[1]
    tail = special.ndtr(math.sqrt(n_units / (n_units - 1)) * special.stdtrit(n_units - 1, (1 - LEVEL) / 2))
    ordered = np.sort(np.where(finite, draws, np.inf), axis=0)
    for size in np.unique(count[count >= max(2, LEVEL * len(draws))]):
        columns = count == size
        limits[:, columns] = np.quantile(ordered[:size, columns], [tail, 1 - tail], axis=0, method="weibull")
    return limits[0], limits[1]


def ratio_interval(value: float, draws: Array, n_units: int) -> tuple[float, float]:
    """Student's interval for a positive statistic, on a log scale, from the bootstrap's mean squared error.

    It reaches as far against the bootstrap's bias as with it, where percentiles would double the bias.
    NaN in the same cases as `percentile_interval`.
    """
    if math.isnan(percentile_interval(draws, n_units)[0]):
        return math.nan, math.nan
    error = float(np.nanmean(np.log(draws / value) ** 2)) * n_units / (n_units - 1)
    low, high = value * np.exp(t_interval(0, Spread(error, n_units - 1)))
    return float(low), float(high)


def monte_carlo_p(observed: float, draws: Array) -> float:
    """The chance of a null draw at least as large as `observed`: (1 + hits) / (1 + draws), never 0.

    Ties within rounding error count as hits. Negate both arguments to test for a small value.
    """
    finite = draws[np.isfinite(draws)]
    if not len(finite) or not math.isfinite(observed):
        return math.nan
    return float((1 + np.sum(finite >= observed - 1e-12 * abs(observed))) / (1 + len(finite)))


def holm(p_values: Array) -> Array:
    """P-values corrected for being a family of tests (Holm 1979). NaN stays NaN and is not counted."""
    order = np.argsort(p_values)[: np.isfinite(p_values).sum()]
    corrected = np.full(len(p_values), np.nan)
    corrected[order] = np.minimum(1, np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)))
    return corrected
