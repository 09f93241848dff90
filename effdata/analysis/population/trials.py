"""The population model of mean responses: laws for density, width and gain, and one shape for all curves."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import softmax

from effdata.analysis.population.integral import Bells, Mixture, Weights, sum_bells
from effdata.analysis.population.responses import MeanResponses
from effdata.analysis.population.shapes import PENALTIES, Shapes
from effdata.analysis.population.sites import Sites, Term, columns
from effdata.core.types import Array
from effdata.stats.penalised import Evaluation
from effdata.theory.tuning.mesh import Mesh

_LEAST_ROUGHNESS = 0.05  # no cell follows a curve more closely than this share of its own spread
_MOST_EVEN = 200  # gains scatter by 7% at least
_NUDGE = 0.003


@dataclass(frozen=True)
class TrialModel:
    """`stretch` is the log ratio of full to local width at each site: the data choose which follows the law."""

    responses: MeanResponses
    shapes: Shapes
    stretch: Array

    @property
    def sites(self) -> Sites:
        return self.shapes.sites

    @cached_property
    def laws(self) -> dict[str, list[Term]]:
        sites, typical = self.sites, float(np.log((self.sites.high - self.sites.low) / 5))
        widths = [*sites.terms("width", -1, 0.5, typical), Term("full width", -self.stretch, 0.5, 0.5)]
        return {"density": sites.density_terms, "width": widths, "gain": sites.terms("gain", 1, 0, 0)}

    @cached_property
    def penalties(self) -> dict[str, tuple[float, float]]:
        """The centre and spread of each parameter, in the order of the scores."""
        found = {term.name: (term.centre, term.spread) for terms in self.laws.values() for term in terms}
        found |= {
            "width scatter": (-1, 0.7),
            "gain evenness": (1.5, 1),
            "untuned": (-2, 2),
            "irregular": (-4, 2),
        }
        found |= {"lobe": (0, 2), "lobe bend": (0, 2)} if self.shapes.opposite.any() else {}
        found |= {name: PENALTIES[name] for name in self.shapes.names}
        return found | {"roughness": (-2.5, 1), "noise": (0, 0.1 if self.responses.repeated else 1.5)}

    def width_law(self, at: Array) -> tuple[Array, float]:
        """The mean log local width at each site, and the scatter about it. The grid blurs that a little."""
        named = dict(zip(self.penalties, at, strict=True))
        step = np.log(self.shapes.widths[0, 1] / self.shapes.widths[0, 0])
        return self._law("width", named), float(np.hypot(np.exp(named["width scatter"]), step / 2))

    def population(self, at: Array) -> Mixture:
        named = dict(zip(self.penalties, at, strict=True))
        return Mixture(
            self.sites.shares(self._law("density", named)),
            softmax(-0.5 * self._deviations(at) ** 2, axis=1),
            softmax(self._lobe_terms @ [named.get("lobe", 0), named.get("lobe bend", 0)]),
            np.exp(np.clip(self._law("gain", named), -12, 12)),
            float(0.5 + 1 / (np.exp(-named["gain evenness"]) + 1 / _MOST_EVEN)),
            softmax([0, named["untuned"], named["irregular"]]),
        )

    def shape(self, at: Array) -> Array:
        return at[-2 - len(self.shapes.names) : -2]

    def variance(self, trial_variance: Array, signal: Array, roughness: float, noise: float) -> Array:
        """Of the means about the curve: from the trials, and from each cell's own departures from the shape."""
        return np.exp(noise) * trial_variance + (_LEAST_ROUGHNESS**2 + np.exp(2 * roughness)) * signal

    def under(self, prior: Mesh) -> TrialModel:
        return replace(self, shapes=replace(self.shapes, sites=self.sites.under(prior)))

    def expected(self, at: Array) -> tuple[Array, Array]:
        """Each cell's expected true responses given its data, and its chance of being a bell, untuned or irregular."""
        _, weights, bells, logs = self._posterior(at)
        kinds, mean = softmax(logs, axis=1), self.responses.mean
        curve = kinds[:, :1] * bells.by_centred + kinds[:, 2:] * mean
        return curve + np.average(mean - curve, axis=1, weights=weights.weight)[:, None], kinds

    def _posterior(self, at: Array) -> tuple[Mixture, Weights, Bells, Array]:
        population, curves = self.population(at), self.shapes.curves(self.shape(at))
        weights = self._weights(at[-2:])
        bells = sum_bells(weights, curves, population, self._curve_slopes(at, curves))
        logs = np.c_[bells.log_likelihood, np.zeros(len(weights.flat)), weights.irregular]
        return population, weights, bells, logs + np.log(population.kinds)

    def evaluate(self, at: Array) -> Evaluation:
        """The extras are each cell's chance of being a bell at each site."""
        population, weights, bells, logs = self._posterior(at)
        kinds = softmax(logs, axis=1)
        total = logs.max(axis=1) - np.log(kinds.max(axis=1)) + weights.flat
        scores = [
            kinds[:, :1] * self._law_scores(at, population, bells),
            kinds[:, 1:] - population.kinds[1:],
            kinds[:, :1]
            * (bells.lobes - population.lobes)
            @ self._lobe_terms[:, : 2 * self.shapes.opposite.any()],
            kinds[:, :1] * bells.shape,
            self._noise_scores(at, weights, bells, kinds),
        ]
        return Evaluation(float(total.sum()), np.hstack(scores), kinds[:, :1] * bells.grid.sum(axis=2))

    def _weights(self, noise: Array) -> Weights:
        return Weights.of(
            self.responses, self.variance(self.responses.variance, self.responses.signal, *noise)
        )

    def _law(self, name: str, named: dict[str, float]) -> Array:
        return self._designs[name] @ [named[term.name] for term in self.laws[name]]

    def _deviations(self, at: Array) -> Array:
        mean, scatter = self.width_law(at)
        return (np.log(self.shapes.widths) - mean[:, None]) / scatter

    @cached_property
    def _designs(self) -> dict[str, Array]:
        return {name: columns(terms) for name, terms in self.laws.items()}

    @property
    def _lobe_terms(self) -> Array:
        return (2 * self.shapes.opposite[:, None] - 1) ** [1, 2]

    def _curve_slopes(self, at: Array, curves: Array) -> Array:
        shape = self.shape(at)
        return np.array(
            [self.shapes.curves(shape + step) - curves for step in _NUDGE * np.eye(len(shape))]
        ) / np.float32(_NUDGE)

    def _law_scores(self, at: Array, population: Mixture, bells: Bells) -> Array:
        """Of the three laws' coefficients, the scatter of widths and the evenness of gains, given a bell."""
        named, scatter = dict(zip(self.penalties, at, strict=True)), self.width_law(at)[1]
        moments = np.stack([self._deviations(at), self._deviations(at) ** 2], axis=2)
        moments -= np.einsum("sw,swm->sm", population.widths, moments)[:, None]
        first, second = (bells.grid.transpose(1, 0, 2) @ moments.astype(np.float32)).T
        return np.c_[
            (bells.grid.sum(axis=2) - population.shares) @ self._designs["density"],
            first @ self._designs["width"] / scatter,
            bells.gain @ self._designs["gain"],
            second.sum(axis=1) * (np.exp(named["width scatter"]) / scatter) ** 2,
            bells.evenness * (population.evenness - 0.5) * (1 - (population.evenness - 0.5) / _MOST_EVEN),
        ]

    def _noise_scores(self, at: Array, weights: Weights, bells: Bells, kinds: Array) -> Array:
        scores = []
        for step in 1e-4 * np.eye(2):
            moved = self._weights(at[-2:] + step)
            bell = (moved.centred - weights.centred) * bells.by_centred
            bell += (moved.weight - weights.weight) * bells.by_weight
            change = kinds[:, 0] * bell.sum(axis=1) + kinds[:, 2] * (moved.irregular - weights.irregular)
            scores.append((change + moved.flat - weights.flat) / 1e-4)
        return np.column_stack(scores)
