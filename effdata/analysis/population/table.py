"""The population model of a table whose preferred values come with standard errors.

A cell's true preferred value is summed over the sites. Its width and gain scatter log-normally about the laws at
that true value, so errors in them widen the scatter and bias nothing.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import logsumexp, ndtr

from effdata.analysis.population.sites import Sites, Term, columns
from effdata.core.types import Array
from effdata.stats.penalised import Evaluation
from effdata.theory.tuning.mesh import Mesh

_LEAST_SCATTER = 0.03
_STRAY = 1e-9  # the likelihood of a value that no site explains


@dataclass(frozen=True)
class TableModel:
    sites: Sites
    placed: Array  # (cell, site): the likelihood of each cell's stated value
    logs: dict[str, Array]  # of "width" and "gain", where the table has them; NaN if unknown

    @classmethod
    def of(
        cls, sites: Sites, preferred: Array, error: Array, censored: Array, logs: dict[str, Array]
    ) -> TableModel:
        """Errors count as shares of the value if they are more alike that way, and as amounts otherwise."""
        edges, error = sites.edges, np.maximum(error, 1e-9 * np.ptp(sites.edges))
        if (
            not sites.prior.circular
            and preferred.min() > 0
            and np.log(error / preferred).std() < np.log(error).std()
        ):
            edges, error = np.log(np.maximum(edges, 1e-300)), error / preferred
            preferred = np.log(preferred)
        turns = sites.prior.span * np.arange(-1, 2) if sites.prior.circular else np.zeros(1)
        below = ndtr((edges - preferred[:, None] + turns[:, None, None]) / error[:, None]).sum(axis=0)
        placed = np.diff(below, axis=1) / np.maximum(np.diff(edges), 1e-300)
        above = (below[:, 1:] + below[:, :-1]) / 2
        placed = np.select([censored[:, None] > 0, censored[:, None] < 0], [above, 1 - above], placed)
        return cls(sites, placed / np.maximum(placed.max(axis=1, keepdims=True), 1e-300) + _STRAY, logs)

    @cached_property
    def laws(self) -> dict[str, list[Term]]:
        signs = {"width": (-1, 0.5), "gain": (1, 0.0)}
        others = {
            name: self.sites.terms(name, *signs[name], float(np.nanmean(logs)))
            for name, logs in self.logs.items()
        }
        return {"density": self.sites.density_terms} | others

    @cached_property
    def penalties(self) -> dict[str, tuple[float, float]]:
        found = {term.name: (term.centre, term.spread) for terms in self.laws.values() for term in terms}
        return found | {f"{name} scatter": (-1, 1.5) for name in self.logs}

    def under(self, prior: Mesh) -> TableModel:
        return replace(self, sites=self.sites.under(prior))

    def evaluate(self, at: Array) -> Evaluation:
        named = dict(zip(self.penalties, at, strict=True))
        designs = {name: columns(terms) for name, terms in self.laws.items()}
        laws = {
            name: designs[name] @ [named[term.name] for term in terms] for name, terms in self.laws.items()
        }
        shares = self.sites.shares(laws["density"])
        joint, deviations = np.log(self.placed * shares + 1e-300), {}
        for name, logs in self.logs.items():
            scatter = _LEAST_SCATTER + np.exp(named[f"{name} scatter"])
            z, known = np.nan_to_num((logs[:, None] - laws[name]) / scatter), np.isfinite(logs)
            joint -= z**2 / 2 + known[:, None] * np.log(scatter)
            deviations[name] = z, known, scatter
        total = logsumexp(joint, axis=1)
        posterior = np.exp(joint - total[:, None])
        scores = [(posterior - shares) @ designs["density"]]
        scores += [posterior * z / scatter @ designs[name] for name, (z, _, scatter) in deviations.items()]
        scores += [
            ((posterior * z**2).sum(axis=1) - known) * (1 - _LEAST_SCATTER / scatter)
            for z, known, scatter in deviations.values()
        ]
        return Evaluation(float(total.sum()), np.column_stack(scores), posterior)
