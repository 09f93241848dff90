"""The preferred values that a cell may have, and the laws that tie density, width and gain to the prior there."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from effdata.core.types import Array
from effdata.theory.tuning.mesh import Mesh

_BEYOND = 5  # sites past each end of the tested stimuli
_FAINTEST = 1e-6  # of the prior's peak: its logarithm is held there


class Term(NamedTuple):
    """One free coefficient of a law: its column over the sites, and the weak penalty that keeps it finite."""

    name: str
    column: Array
    centre: float
    spread: float


@dataclass(frozen=True)
class Sites:
    """Bins of preferred value. The exponents describe those from `low` to `high`, the rest have laws of their own."""

    prior: Mesh
    edges: Array
    low: float
    high: float
    offset: float | None  # on an axis spaced by ratios, the stimulus below which it turns linear

    @classmethod
    def of(cls, prior: Mesh, tested: Array, count: int, offset: float | None) -> Sites:
        """About `count` bins, finest where stimuli or the prior are dense, and some beyond the `tested` values."""
        if prior.circular:
            return cls(prior, np.linspace(prior.low, prior.high, count + 1), prior.low, prior.high, None)
        low, high = max(prior.low, tested[0]), min(prior.high, tested[-1])
        fine = np.unique(np.r_[tested, np.linspace(tested[0], tested[-1], 200), low, high])
        rank = np.interp(fine, tested, np.linspace(0, 1, len(tested)))
        mass = prior.cdf(fine) - prior.cdf(fine[0])
        place = 0.4 * rank + 0.4 * (fine - fine[0]) / np.ptp(fine) + 0.2 * mass / max(mass[-1], 1e-300)
        marks = np.interp([tested[0], low, high, tested[-1]], fine, place)
        sizes = np.maximum(np.ceil(count * np.diff(marks)), [0, count // 2, 0]).astype(int)
        steps = np.concatenate(
            [np.linspace(marks[i], marks[i + 1], size + 1) for i, size in enumerate(sizes)]
        )
        inner = np.interp(np.unique(steps), place, fine)
        reach = np.geomspace(0.03, 0.6, _BEYOND) * np.ptp(tested)
        below, above = tested[0] - reach[::-1], tested[-1] + reach
        if offset is not None:
            below = np.linspace(0, 1, _BEYOND, endpoint=False) * tested[0] if tested[0] else [-offset / 50]
            above = tested[-1] * np.geomspace(1.06, 3, _BEYOND)
        return cls(prior, np.r_[below, inner, above], low, high, offset)

    def under(self, prior: Mesh) -> Sites:
        return replace(self, prior=prior)

    def __len__(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def centres(self) -> Array:
        return (self.edges[:-1] + self.edges[1:]) / 2

    @cached_property
    def inside(self) -> Array:
        return (self.centres > self.low) & (self.centres < self.high)

    def position(self, stimulus: Array) -> Array:
        """0 at `low` and 1 at `high`, evenly on the axis that the stimuli are spaced on."""
        ends = np.array([self.low, self.high])
        if self.offset is not None:
            stimulus, ends = np.log(np.maximum(stimulus, 0) + self.offset), np.log(ends + self.offset)
        return (stimulus - ends[0]) / np.ptp(ends)

    def log_prior(self, stimulus: Array) -> Array:
        """Less its mean under the prior. Past the prior's own range it carries on along its last slope."""
        logs = self._raw_log_prior(stimulus) - self._mean_log_prior
        if self.prior.circular:
            return logs
        ends = np.array([self.prior.low, self.prior.high])
        for end, near, side in zip(ends, self.prior.ppf([0.1, 0.9]), (-1, 1), strict=True):
            pair = np.array([near, end])
            slope = np.diff(self._raw_log_prior(pair))[0] / max(np.ptp(self.position(pair)), 1e-9)
            past = np.maximum(side * (self.position(stimulus) - self.position(pair)[1]), 0)
            logs = logs + np.clip(slope * past, -2, 1)
        return logs

    def shares(self, log_density: Array) -> Array:
        """The share of cells at each site, given the log of their density."""
        return softmax(log_density + self._log_size)

    @cached_property
    def density_terms(self) -> list[Term]:
        terms = [Term("density", self._held, 0.5, 5)]
        for name, beyond, distance in self._sides:
            terms.append(Term(f"density {name}", beyond, -1, 1.5))
            if np.ptp(distance[beyond > 0]) > 0:
                terms.append(Term(f"density slope {name}", distance, -1, 4))
        return terms

    def terms(self, law: str, sign: int, exponent: float, typical: float) -> list[Term]:
        """Of log width or log gain, which is about `typical` + `sign` × `exponent` × log prior."""
        terms = [
            Term(law, sign * self._held, exponent, 5),
            Term(f"{law} scale", np.ones(len(self)), typical, 3),
        ]
        further = sign * (self.log_prior(self.centres) - self._held)
        for name, beyond, distance in self._sides:
            terms.append(Term(f"{law} {name}", beyond, 0, 0.4))
            if np.ptp(distance[beyond > 0]) > 0:
                terms.append(Term(f"{law} slope {name}", further * beyond, exponent, 0.7))
        return terms

    @cached_property
    def _sides(self) -> list[tuple[str, Array, Array]]:
        """For each end with sites beyond it: its name, 1 at those sites, and how far beyond they are."""
        place = self.position(self.centres)
        ends = ("below", self.centres < self.low, -place), ("above", self.centres > self.high, place - 1)
        return [(name, 1.0 * beyond, beyond * distance) for name, beyond, distance in ends if beyond.any()]

    @cached_property
    def _held(self) -> Array:
        """The log prior, held at its last value beyond the ends, so that cells there say nothing of a slope."""
        return self.log_prior(np.clip(self.centres, self.low, self.high))

    @cached_property
    def _log_size(self) -> Array:
        return np.log(np.diff(self.edges))

    def _raw_log_prior(self, stimulus: Array) -> Array:
        return np.log(np.maximum(self.prior.pdf(stimulus), _FAINTEST * self.prior.density.max()))

    @cached_property
    def _mean_log_prior(self) -> float:
        first, last = self.prior.cdf([self.low, self.high - 1e-9 * (self.high - self.low)])
        quantiles = np.linspace(first, last, 33)
        return float(self._raw_log_prior(self.prior.ppf(quantiles)).mean())


def columns(terms: list[Term]) -> Array:
    """The design matrix (site, term)."""
    return np.column_stack([term.column for term in terms])
