"""The distribution of a scalar stimulus, and its commonest shape: a density given at knots."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.core.types import Array


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Prior(ABC):
    """A probability distribution on [low, high]. On a circle, values outside are wrapped into it."""

    label: str
    unit: str = ""
    period: float | None = None
    log_axis: bool = False
    discrete: bool = False  # whether only its `levels` ever occur
    n_units: int = 0
    record: Record = field(default_factory=Record)
    fits: xr.Dataset = field(default_factory=xr.Dataset)  # of the choices behind it, for their figure

    @property
    @abstractmethod
    def low(self) -> float: ...

    @property
    @abstractmethod
    def high(self) -> float: ...

    @property
    @abstractmethod
    def mean(self) -> float:
        """NaN if the tails are too heavy to have one."""

    @property
    @abstractmethod
    def variance(self) -> float:
        """Infinite if the tails are too heavy to have one."""

    @abstractmethod
    def pdf(self, x: ArrayLike) -> Array: ...

    @abstractmethod
    def cdf(self, x: ArrayLike) -> Array: ...

    @abstractmethod
    def sf(self, x: ArrayLike) -> Array: ...

    @abstractmethod
    def ppf(self, q: ArrayLike) -> Array: ...

    @abstractmethod
    def partial_mean(self, x: ArrayLike) -> Array:
        """The integral of s p(s) from `low` to x."""

    @abstractmethod
    def between(self, low: float, high: float) -> "Prior":
        """The prior truncated to a part of its range."""

    @property
    def levels(self) -> tuple[Array, Array] | None:
        """For a discrete prior or a histogram, its values or bin centres in order, and their probabilities."""
        return None

    def sample(self, n: int | tuple[int, ...], rng: np.random.Generator) -> Array:
        return self.ppf(rng.random(n))

    def resample(self, rng: np.random.Generator) -> "Prior":
        """The prior estimated from a bootstrap sample of its units; an exact prior is its own resample."""
        return self

    def _empty(self) -> InputError:
        return InputError(
            f"The prior {self.label} has no probability between {self.low:g} and {self.high:g}. "
            "Check --range and its units."
        )

    def __repr__(self) -> str:
        return (
            f"Prior({self.label}, from {self.low:g} to {self.high:g}{' ' + self.unit if self.unit else ''})"
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TabulatedPrior(Prior):
    """A density that runs straight from knot to knot, so that every integral has a closed form.

    `heights` need not be normalised. `redraw` gives the heights of one bootstrap sample.
    """

    knots: Array
    heights: Array
    redraw: Callable[[np.random.Generator], Array] | None = None

    def __post_init__(self) -> None:
        if not 0 < self._area < np.inf:
            raise self._empty()

    @property
    def low(self) -> float:
        return float(self.knots[0])

    @property
    def high(self) -> float:
        return float(self.knots[-1])

    @property
    def mean(self) -> float:
        return float(self._partial_means[-1])

    @cached_property
    def variance(self) -> float:
        # Simpson's rule is exact here: the integrand is a cubic between knots.
        ends = (self.knots - self.mean) ** 2 * self._density
        middles = (_midpoints(self.knots) - self.mean) ** 2 * _midpoints(self._density)
        return float(self._steps @ (ends[:-1] + 4 * middles + ends[1:]) / 6)

    def pdf(self, x: ArrayLike) -> Array:
        return np.interp(self._wrapped(x), self.knots, self._density, left=0, right=0)

    def cdf(self, x: ArrayLike) -> Array:
        piece, t = self._locate(x)
        below = self._below[piece] + t * (self._density[piece] + self._slopes[piece] * t / 2)
        return np.clip(below, 0, 1)

    def sf(self, x: ArrayLike) -> Array:
        piece, t = self._locate(x)
        rest = self._steps[piece] - t
        above = self._above[piece + 1] + rest * (self._density[piece + 1] - self._slopes[piece] * rest / 2)
        return np.clip(above, 0, 1)

    def ppf(self, q: ArrayLike) -> Array:
        q = np.asarray(q, dtype=float)
        piece = np.searchsorted(self._below[1:-1], q)
        mass, start = q - self._below[piece], self._density[piece]
        end = np.sqrt(np.maximum(start**2 + 2 * self._slopes[piece] * mass, 0))
        t = 2 * mass / np.where(start + end > 0, start + end, np.inf)
        x = np.minimum(self.knots[piece] + t, self.knots[piece + 1])
        return np.where((q >= 0) & (q <= 1), np.where(q == 1, self.high, x), np.nan)[()]

    def partial_mean(self, x: ArrayLike) -> Array:
        piece, t = self._locate(x)
        return self._partial_means[piece] + self._first_moment(piece, t)

    def between(self, low: float, high: float) -> "TabulatedPrior":
        inside = self.knots[(self.knots > low) & (self.knots < high)]
        return self.at_knots(np.concatenate([[low], inside, [high]]), None)

    def at_knots(self, knots: Array, period: float | None) -> "TabulatedPrior":
        """The same density read at other knots; a circular one repeats to fill them."""
        positions, own_knots, redraw = self._wrapped(knots), self.knots, self.redraw
        return replace(
            self,
            knots=knots,
            period=period,
            heights=np.interp(positions, own_knots, self.heights),
            redraw=None if redraw is None else lambda rng: np.interp(positions, own_knots, redraw(rng)),
        )

    def resample(self, rng: np.random.Generator) -> "TabulatedPrior":
        return self if self.redraw is None else replace(self, heights=self.redraw(rng))

    def _wrapped(self, x: ArrayLike) -> Array:
        x = np.asarray(x, dtype=float)
        if self.period is None:
            return x
        outside = np.isfinite(x) & ((x < self.low) | (x > self.high))
        turned = self.low + (np.where(outside, x, self.low) - self.low) % self.period
        return np.where(outside, np.minimum(turned, self.high), x)

    def _locate(self, x: ArrayLike) -> tuple[Array, Array]:
        """The piece that holds each x, and how far into it x lies."""
        x = np.clip(self._wrapped(x), self.low, self.high)
        piece = np.searchsorted(self.knots[1:-1], x, side="right")
        return piece, x - self.knots[piece]

    def _first_moment(self, piece: Array, t: Array) -> Array:
        start, density, slope = self.knots[piece], self._density[piece], self._slopes[piece]
        return start * t * (density + slope * t / 2) + t**2 * (density / 2 + slope * t / 3)

    @cached_property
    def _steps(self) -> Array:
        return np.diff(self.knots)

    @cached_property
    def _area(self) -> float:
        return float(self._steps @ _midpoints(self.heights))

    @cached_property
    def _density(self) -> Array:
        return self.heights / self._area

    @cached_property
    def _slopes(self) -> Array:
        return np.diff(self._density) / self._steps

    @cached_property
    def _below(self) -> Array:
        return running_total(self._steps * _midpoints(self._density))

    @cached_property
    def _above(self) -> Array:
        return running_total((self._steps * _midpoints(self._density))[::-1])[::-1]

    @cached_property
    def _partial_means(self) -> Array:
        return running_total(self._first_moment(np.arange(self._steps.size), self._steps))


def running_total(parts: Array) -> Array:
    return np.concatenate([[0.0], np.cumsum(parts)])


def _midpoints(values: Array) -> Array:
    return (values[:-1] + values[1:]) / 2
