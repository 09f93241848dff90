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
        steps = np.linspace(0, 1, _STEPS + 1)
        nodes = [low + (high - low) * steps[1:-1], prior.ppf(steps[1:-1])]
        if low > 0:
            nodes.append(np.geomspace(low, high, _STEPS + 1))
        inner = np.unique(np.concatenate(nodes))
        gap = 1e-12 * np.maximum(np.abs(inner), 1e-3 * (high - low))  # nodes apart by rounding alone
        inner = inner[(np.diff(inner, prepend=low) > gap) & (inner > low) & (inner < high - gap)]
        edges = np.concatenate([[low], inner, [high]])
        circular = prior.period is not None
        log_axis = bool(prior.log_axis) and low >= 0 and not circular
        return cls(edges, prior.pdf((edges[:-1] + edges[1:]) / 2), circular, log_axis).power(1)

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

    def power(self, exponent: float) -> Mesh:
        """The density proportional to this one's `exponent`-th power, wherever this one is positive."""
        positive = self.density > 0
        logs = exponent * np.log(self.density[positive])
        density = np.zeros_like(self.density)
        density[positive] = np.exp(logs - logs.max())
        return replace(self, density=density / (density @ np.diff(self.edges)))

    def uniform(self) -> Mesh:
        """The flat density on the same range."""
        return replace(self, density=np.full_like(self.density, 1 / self.span))

    def pdf(self, stimulus: ArrayLike) -> Array:
        return np.interp(np.asarray(stimulus, float), self.centres, self.density)

    def cdf(self, stimulus: ArrayLike) -> Array:
        return np.interp(np.asarray(stimulus, float), self.edges, self.cumulative)

    def ppf(self, quantile: ArrayLike) -> Array:
        return np.interp(np.asarray(quantile, float), self.cumulative, self.edges)

    def evenly(self, n: int) -> Array:
        """`n` stimuli from end to end, evenly spaced on the axis that the variable is drawn on."""
        if not self.log_axis:
            return np.linspace(self.low, self.high, n)
        return np.geomspace(self.low or float(self.ppf(1e-3)), self.high, n)
