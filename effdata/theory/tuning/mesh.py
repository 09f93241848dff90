"""A prior tabulated on a finite range, so that its powers can be integrated and inverted."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from effdata.core.types import Array

TAIL = 1e-4  # the mass given up at an unbounded end
_STEPS = 1024


@dataclass(frozen=True)
class Mesh:
    """A normalised density, given at the centres of the intervals between `edges`."""

    edges: Array
    density: Array
    circular: bool = False
    log_axis: bool = False

    @classmethod
    def of(cls, prior: Any, cover: ArrayLike = ()) -> Mesh:
        """Tabulate anything with `low`, `high`, `period`, `log_axis`, `pdf` and `ppf`.

        An unbounded end is cut where `TAIL` of the mass is left, or further out to reach `cover`.
        """
        reach = np.concatenate([prior.ppf(np.array([TAIL, 1 - TAIL])), np.ravel(cover)])
        low = prior.low if np.isfinite(prior.low) else reach.min()
        high = prior.high if np.isfinite(prior.high) else reach.max()
        quantiles = prior.ppf(np.linspace(0, 1, _STEPS + 1)[1:-1])
        flat = cls.flat(low, high, prior.period is not None, prior.log_axis, quantiles)
        return flat.with_density(prior.pdf(flat.centres))

    @classmethod
    def flat(
        cls, low: float, high: float, circular: bool = False, log_axis: bool = False, nodes: ArrayLike = ()
    ) -> Mesh:
        """The uniform density, on edges that are fine on a linear axis, on a log axis and around `nodes`."""
        logarithmic = np.geomspace(low, high, _STEPS + 1) if low > 0 else ()
        inner = np.unique(np.concatenate([nodes, np.linspace(low, high, _STEPS + 1), logarithmic]))
        rounding = 1e-12 * np.abs(inner)
        inner = inner[(np.diff(inner, prepend=low) > rounding) & (inner > low) & (inner < high - rounding)]
        density = np.full(len(inner) + 1, 1 / (high - low))
        return cls(np.r_[low, inner, high], density, circular, bool(log_axis and low >= 0 and not circular))

    @property
    def low(self) -> float:
        return float(self.edges[0])

    @property
    def high(self) -> float:
        return float(self.edges[-1])

    @property
    def span(self) -> float:
        return self.high - self.low

    @cached_property
    def centres(self) -> Array:
        return (self.edges[:-1] + self.edges[1:]) / 2

    @cached_property
    def mass(self) -> Array:
        return self.density * np.diff(self.edges)

    @cached_property
    def cumulative(self) -> Array:
        total = np.concatenate([[0], np.cumsum(self.mass)])
        return total / total[-1]

    @cached_property
    def is_flat(self) -> bool:
        """Whether every power of the density is the same density, so that no exponent can be fitted."""
        return bool(np.ptp(np.log(self.density[self.density > 0])) < 1e-6)

    def with_density(self, heights: Array) -> Mesh:
        """The same range with a density proportional to `heights`, given at `centres`."""
        return replace(self, density=heights / (heights @ np.diff(self.edges)))

    def power(self, exponent: float) -> Mesh:
        """The density proportional to this one's `exponent`-th power, wherever this one is positive."""
        positive = self.density > 0
        logs = exponent * np.log(self.density[positive])
        heights = np.zeros_like(self.density)
        heights[positive] = np.exp(logs - logs.max())
        return self.with_density(heights)

    def between(self, low: float, high: float) -> Mesh:
        """The density over a part of the range."""
        if (low, high) == (self.low, self.high):
            return self
        part = Mesh.flat(low, high, log_axis=self.log_axis, nodes=self.edges)
        return part.with_density(self.pdf(part.centres))

    def uniform(self) -> Mesh:
        return self.with_density(np.ones_like(self.density))

    def turns(self, stimulus: ArrayLike) -> tuple[Array, Array]:
        """Whole turns of the circle (none on a line), and the stimulus brought into the range by them."""
        stimulus = np.asarray(stimulus, float)
        if not self.circular:
            return np.zeros(()), stimulus
        turns = np.floor((stimulus - self.low) / self.span)
        return turns, stimulus - turns * self.span

    def pdf(self, stimulus: ArrayLike) -> Array:
        return np.interp(self.turns(stimulus)[1], self.centres, self.density)

    def cdf(self, stimulus: ArrayLike) -> Array:
        """The mass from `low` up to each stimulus; on a circle it grows by 1 with every turn."""
        turns, within = self.turns(stimulus)
        return turns + np.interp(within, self.edges, self.cumulative)

    def ppf(self, quantile: ArrayLike) -> Array:
        return np.interp(np.asarray(quantile, float), self.cumulative, self.edges)

    def evenly(self, n: int) -> Array:
        """`n` stimuli from end to end, evenly spaced on the axis that the variable is drawn on."""
        if not self.log_axis:
            return np.linspace(self.low, self.high, n)
        return np.geomspace(self.low or float(self.ppf(1e-3)), self.high, n)
