"""What thresholds would score by chance, and what a random sample of a perfect population would.

Each simulated population keeps the recording's polarities, spike counts, groups, steps and censoring limits,
and changes only where the thresholds come from.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import rankdata

from effdata.analysis.thresholds.hypotheses import EVEN, Spaced, rivals
from effdata.analysis.thresholds.measurement import Measurement
from effdata.analysis.thresholds.metrics import (
    BATCH,
    affordable,
    information_scores,
    ks_score,
    readout_score,
)
from effdata.analysis.thresholds.prepare import Cells
from effdata.analysis.uncertainty import Sampling, with_chance
from effdata.core.results import Metric
from effdata.core.types import Array
from effdata.stats.resampling import Units
from effdata.theory.thresholds.lookup import Lookup
from effdata.theory.thresholds.placement import Placement

MOST_CEILING_DRAWS = 200  # a mean needs fewer draws than a p-value


class Chance:
    """The same cells in the same order, scattered evenly over their own span. Bounds stay as they are.

    On a positive axis the scatter is even in the stimulus or in its logarithm, whichever scores higher.
    """

    def __init__(self, measurement: Measurement) -> None:
        cells, prior = measurement.cells, measurement.prior
        order = np.argsort(cells.thresholds, kind="stable")
        self.moved, self._cells = order[cells.censored[order] == 0], cells
        if not len(self.moved):
            self.moved = order
        evidence, values = measurement.evidence[self.moved], cells.thresholds[self.moved]
        axes = [EVEN[name] for name in rivals(cells, prior, False) if name in EVEN]
        models = [Spaced(evidence.even_span(values, axis), np.array([0.0, 1.0]), axis) for axis in axes]
        evenly = np.array([self.among_bounds(one.ppf(np.linspace(0, 1, len(values)))) for one in models])
        self.model = models[
            np.argmax(information_scores(prior.cdf(evenly), cells.on, cells.counts)["efficiency"])
        ]
        self.span = low, high = self.model.ppf(np.array([0.0, 1.0])).tolist()
        unit, axis = f" {prior.unit}" if prior.unit else "", " on a log axis" if self.model.axis.log else ""
        self.words = f"scattering them evenly over their own span, {low:.4g} to {high:.4g}{unit}{axis},"

    def among_bounds(self, moved: Array) -> Array:
        """The thresholds of all cells, from those of the cells that chance moves, in ascending order."""
        thresholds = np.tile(self._cells.thresholds, (*moved.shape[:-1], 1))
        thresholds[..., self.moved] = moved
        return thresholds

    def scattered(self, shares: Array) -> Array:
        """From uniform `shares`. The span came from the outermost cells, so those of each draw lie at its ends."""
        shares = np.sort(shares[:, self.moved])
        shares -= shares[:, :1]
        return self.model.ppf(shares / np.maximum(shares[:, -1:], 1e-300))


@dataclass(frozen=True)
class Populations:
    """Random populations that are like the recording in everything but their thresholds."""

    measurement: Measurement
    table: Lookup
    sampling: Sampling

    @property
    def cells(self) -> Cells:
        return self.measurement.cells

    def add_chance(self, metrics: dict[str, Metric], chance: Chance) -> None:
        """The chance level of each score, and the probability that chance does at least as well.

        Chance is measured with the recording's errors, and then corrected by the same factor as the score.
        """
        draws = affordable(self.cells, self.sampling.resamples, least=99)
        as_measured = self._information(self.cells.thresholds) | self._readout(self.cells.thresholds)
        null = f"no better than {chance.words.rstrip(',')}"
        for name, values in self._simulate("Chance", partial(self._chance_scores, chance), draws).items():
            if as_measured[name] > 0:
                values = values * (metrics[name].value / as_measured[name])
            values = np.minimum(values, 1) if name == "efficiency" else values
            metrics[name] = with_chance(metrics[name], values, null, lower_is_better=name == "readout_error")

    def add_ceilings(self, metrics: dict[str, Metric], best: Placement | None) -> None:
        """The mean score of this many cells picked at random from a population built for that score."""
        draws = affordable(self.cells, min(self.sampling.resamples, MOST_CEILING_DRAWS), least=20)
        scores = self._simulate("Ceiling", partial(self._perfect_scores, best), draws, "Sampling the optimum")
        for name, values in scores.items():
            if np.isfinite(values).any():
                metrics[name].ceiling = float(np.nanmean(values))

    @cached_property
    def _units(self) -> Units:
        return Units.of(len(self.cells), self.cells.groups)

    def _simulate(
        self,
        name: str,
        score: Callable[[Array, np.random.Generator], dict[str, Array]],
        draws: int,
        title: str = "",
    ) -> dict[str, Array]:
        batches = -(-draws // max(1, BATCH // len(self.cells)))
        rows = -(-draws // batches)
        parts = self.sampling.simulate(
            name, lambda rng: score(self._shares(rows, rng), rng), batches, piece=1, title=title
        )
        return {key: np.concatenate([part[key] for part in parts])[:draws] for key in parts[0]}

    def _shares(self, draws: int, rng: np.random.Generator) -> Array:
        """Uniform numbers, draws × cells, as alike within groups as the measured thresholds are."""
        if not self._units.grouped or self._units.count == len(self.cells):
            return rng.random((draws, len(self.cells)))
        likeness = self._likeness(draws, rng)[:, None]
        own = rng.standard_normal((draws, len(self.cells)))
        shared = rng.standard_normal((draws, self._units.count))[:, self._units.codes]
        return ndtr(np.sqrt(1 - likeness) * own + np.sqrt(likeness) * shared)

    def _likeness(self, draws: int, rng: np.random.Generator) -> Array:
        """Correlations within groups that fit an analysis of variance of the thresholds' normal scores.

        A few groups give only a rough estimate, and a test that took it as known would reject too often.
        """
        n_cells, units = len(self.cells), self._units
        scores = np.empty(n_cells)
        for side in (self.cells.on, ~self.cells.on):
            scores[side] = ndtri((rankdata(self.cells.thresholds[side]) - 0.5) / max(side.sum(), 1))
        sizes = np.bincount(units.codes)
        means = np.bincount(units.codes, scores) / sizes
        between = sizes @ (means - scores.mean()) ** 2 / rng.chisquare(units.count - 1, draws)
        within = np.sum((scores - means[units.codes]) ** 2) / rng.chisquare(n_cells - units.count, draws)
        shared = np.maximum(between - within, 0) * (units.count - 1) / (n_cells - sizes @ sizes / n_cells)
        return shared / np.maximum(shared + within, 1e-300)

    def _chance_scores(self, chance: Chance, shares: Array, rng: np.random.Generator) -> dict[str, Array]:
        moved, errors = chance.scattered(shares), self.measurement.errors
        if errors is not None:
            moved = np.sort(self.measurement.blurred(moved, errors[chance.moved], rng))
        thresholds = chance.among_bounds(self._in_steps(moved))
        return self._information(thresholds) | self._readout(thresholds)

    def _perfect_scores(self, best: Placement | None, shares: Array, _: object) -> dict[str, Array]:
        on, off_share = self.cells.on, self.cells.n_off / len(self.cells)
        quantiles = np.where(on, off_share + (1 - off_share) * shares, off_share * shares)
        scores = self._information(self._as_scored(self.table.ppf(quantiles)))
        scores["ks"] = ks_score(self.table, quantiles, self.measurement.scored[0].levels)
        if best is None:
            return scores
        thresholds = np.empty_like(shares)
        for polarity in np.unique(on):
            placed = Spaced.like(best.thresholds[best.on == polarity])
            thresholds[:, on == polarity] = placed.ppf(shares[:, on == polarity])
        return scores | self._readout(self._as_scored(thresholds))

    def _information(self, thresholds: Array) -> dict[str, Array]:
        return information_scores(self.table.cdf(thresholds), self.cells.on, self.cells.counts)

    def _readout(self, thresholds: Array) -> dict[str, Array]:
        return {"readout_error": readout_score(self.table, thresholds, self.cells.on, self.cells.counts)}

    def _in_steps(self, thresholds: Array) -> Array:
        levels = self.cells.levels
        return (
            thresholds
            if levels is None
            else levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, thresholds)]
        )

    def _as_scored(self, thresholds: Array) -> Array:
        """Thresholds in the steps of those that are scored, and within the limits at which cells were censored."""
        cells = self.cells
        low = cells.thresholds.min() if (cells.censored < 0).any() else -np.inf
        high = cells.thresholds.max() if (cells.censored > 0).any() else np.inf
        return np.clip(thresholds if self.measurement.corrects else self._in_steps(thresholds), low, high)
