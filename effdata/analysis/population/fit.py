"""A population model at its maximum, and how far each cell, or another prior, would move it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from effdata.analysis.population.sites import Sites
from effdata.core.types import Array
from effdata.stats.penalised import Evaluation, Problem
from effdata.theory.tuning.mesh import Mesh

_NEAR_TOP = 1.0  # in log likelihood


class Model(Protocol):
    """A likelihood whose extras are each cell's chance of lying at each site."""

    @property
    def sites(self) -> Sites: ...
    @property
    def penalties(self) -> dict[str, tuple[float, float]]: ...
    def evaluate(self, at: Array) -> Evaluation: ...
    def under(self, prior: Mesh) -> Model: ...


@dataclass(frozen=True)
class Fit:
    """The search stops `at` a point near the maximum, from which `estimate` takes one exact Newton step."""

    model: Model
    at: Array
    found: Evaluation
    trusted: bool = False  # take the model as true, whose curvature is steadier than the measured one

    @classmethod
    def of(cls, model: Model, start: dict[str, float], tolerance: float = 0.02) -> Fit:
        begin = np.array([start.get(name, centre) for name, (centre, _) in model.penalties.items()])
        return cls(model, *_problem(model).maximum(begin, tolerance))

    @property
    def named(self) -> dict[str, float]:
        return dict(zip(self.model.penalties, self.at.tolist(), strict=True))

    def column(self, name: str) -> int:
        return list(self.model.penalties).index(name)

    @cached_property
    def converged(self) -> bool:
        gradient = _problem(self.model).gradient(self.at, self.found)
        return bool(gradient @ self._inverse @ gradient / 2 < _NEAR_TOP)

    @cached_property
    def estimate(self) -> Array:
        return self.at + self.converged * self._inverse @ _problem(self.model).gradient(self.at, self.found)

    @cached_property
    def influence(self) -> Array:
        """How far each cell moves each parameter: (cell, parameter)."""
        return (self.found.scores - self.found.scores.mean(axis=0)) @ self._inverse

    @property
    def penalty_variance(self) -> Array:
        """The variance of each parameter that comes from what only the penalties settle."""
        return np.sum((self._inverse / _problem(self.model).spread) ** 2, axis=1)

    @property
    def model_variance(self) -> Array:
        """The variance of each parameter that would come from sampling cells, if the model were true."""
        return self._inverse.diagonal() - self.penalty_variance

    def shift_under(self, prior: Mesh) -> Array:
        """How far the parameters would move under a prior that is near the fitted one."""
        moved = self.model.under(prior).evaluate(self.at)
        return self._inverse @ (moved.scores - self.found.scores).sum(axis=0)

    @property
    def n_inside(self) -> float:
        """The expected number of bell-shaped cells that peak in the range that the exponents describe."""
        return float(self.found.extras[:, self.model.sites.inside].sum())

    @cached_property
    def cumulative(self) -> tuple[Array, Array]:
        """The share of those cells up to the end of each site, and each cell's influence on it."""
        inside = self.model.sites.inside
        own = self.found.extras[:, inside].cumsum(axis=1)
        shares = own.sum(axis=0) / self.n_inside
        moved = own - own.mean(axis=0) + self.influence @ self._derivatives[1][inside].cumsum(axis=0).T
        return shares, (moved - moved[:, -1:] * shares) / self.n_inside

    @cached_property
    def _derivatives(self) -> tuple[Array, Array]:
        return _problem(self.model).curvature(self.at, self.found)

    @cached_property
    def _inverse(self) -> Array:
        return np.linalg.inv(
            _problem(self.model).information(self.found) if self.trusted else self._derivatives[0]
        )


def _problem(model: Model) -> Problem:
    return Problem(model.evaluate, *np.array(list(model.penalties.values()), dtype=float).T)
