"""What thresholds would score by chance, and what a random sample of a perfect population would.

Each simulated population keeps the recording's polarities, spike counts, groups, steps and censoring limits,
and changes only where the thresholds come from.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import rankdata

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
from effdata.environment import Prior
from effdata.stats.goodness import Axis, goodness_of_fit
from effdata.stats.resampling import Units
from effdata.theory.thresholds.placement import Placement

OPEN_END = 0.001  # where the prior has no end, the stimulus range leaves out this much of it
MOST_CEILING_DRAWS = 200  # a mean needs fewer draws than a p-value


def stimulus_range(prior: Prior) -> tuple[float, float]:
    """The range over which chance thresholds are scattered."""
    open_low = not np.isfinite(prior.low) or (prior.log_axis and prior.low <= 0)
    low = prior.ppf(np.asarray(OPEN_END)) if open_low else prior.low
    high = prior.high if np.isfinite(prior.high) else prior.ppf(np.asarray(1 - OPEN_END))
    return float(low), float(high)


def chance_model(prior: Prior) -> str:
    """The chance model in words."""
    low, high = stimulus_range(prior)
    unit, axis = f" {prior.unit}" if prior.unit else "", " on a log axis" if prior.log_axis else ""
    return f"scattering the thresholds evenly at random from {low:.4g} to {high:.4g}{unit}{axis}"


def scattered(prior: Prior, shares: Array) -> Array:
    """Thresholds that know the stimulus range and nothing of the prior's shape, from uniform `shares`."""
    low, high = stimulus_range(prior)
    return low * (high / low) ** shares if prior.log_axis else low + (high - low) * shares


@dataclass(frozen=True)
class Populations:
    """Random populations that are like the recording in everything but their thresholds."""

    cells: Cells
    prior: Prior
    sampling: Sampling

    def add_chance(self, metrics: dict[str, Metric]) -> None:
        """The chance level of each score, and the probability that chance does at least as well."""
        draws = affordable(self.cells, self.sampling.resamples, least=99)
        null = f"no better than {chance_model(self.prior)}"
        for name, values in self._simulate("Chance", self._chance_scores, draws).items():
            metrics[name] = with_chance(metrics[name], values, null, lower_is_better=name == "readout_error")

    def add_ceilings(self, metrics: dict[str, Metric], best: Placement | None) -> None:
        """The mean score of this many cells picked at random from a population built for that score."""
        draws = affordable(self.cells, min(self.sampling.resamples, MOST_CEILING_DRAWS), least=20)
        for name, values in self._simulate("Ceiling", partial(self._perfect_scores, best), draws).items():
            if np.isfinite(values).any():
                metrics[name].ceiling = float(np.nanmean(values))

    def add_ks_test(self, ks: Metric, priors: Sequence[Prior]) -> None:
        """Test whether the thresholds are a sample from the prior, as those of a large optimum are."""
        test = goodness_of_fit(
            self.cells.spread_beyond_bounds(self.prior),
            self.prior,
            draws=affordable(self.cells, self.sampling.resamples, least=99),
            rng=self.sampling.rng("ks"),
            axis=Axis(grid=self.cells.levels),
            groups=self.cells.groups,
            resample=(lambda rng: priors[int(rng.integers(len(priors)))]) if priors else None,
        )
        ks.p = test.p
        ks.null = f"the thresholds are a sample from the prior ({test.method})"
        if self.cells.censored.any():
            ks.null += "; conservative, because censored thresholds are taken to fit"

    @cached_property
    def _units(self) -> Units:
        return Units.of(len(self.cells), self.cells.groups)

    def _simulate(
        self, name: str, score: Callable[[Array], dict[str, Array]], draws: int
    ) -> dict[str, Array]:
        batches = -(-draws // max(1, BATCH // len(self.cells)))
        rows = -(-draws // batches)
        parts = self.sampling.simulate(name, lambda rng: score(self._shares(rows, rng)), batches, piece=1)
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

    def _chance_scores(self, shares: Array) -> dict[str, Array]:
        thresholds = scattered(self.prior, shares)
        return self._information(thresholds) | self._readout(thresholds)

    def _perfect_scores(self, best: Placement | None, shares: Array) -> dict[str, Array]:
        on, off_share = self.cells.on, self.cells.n_off / len(self.cells)
        quantiles = np.where(on, off_share + (1 - off_share) * shares, off_share * shares)
        scores = self._information(self.prior.ppf(quantiles))
        scores["ks"] = ks_score(self.prior, quantiles, self.cells.levels)
        if best is None:
            return scores
        thresholds = np.empty_like(shares)
        for polarity in np.unique(on):
            placed = best.thresholds[best.on == polarity]
            ranks = (np.arange(len(placed)) + 0.5) / len(placed)
            thresholds[:, on == polarity] = np.interp(shares[:, on == polarity], ranks, placed)
        return scores | self._readout(thresholds)

    def _information(self, thresholds: Array) -> dict[str, Array]:
        quantiles = self.prior.cdf(self._as_recorded(thresholds))
        return information_scores(quantiles, self.cells.on, self.cells.counts)

    def _readout(self, thresholds: Array) -> dict[str, Array]:
        recorded = self._as_recorded(thresholds)
        return {"readout_error": readout_score(self.prior, recorded, self.cells.on, self.cells.counts)}

    def _as_recorded(self, thresholds: Array) -> Array:
        """Thresholds rounded to the tested steps, and held within the limits at which cells were censored."""
        cells = self.cells
        if cells.levels is not None:
            thresholds = cells.levels[np.searchsorted((cells.levels[1:] + cells.levels[:-1]) / 2, thresholds)]
        low = cells.thresholds.min() if (cells.censored < 0).any() else -np.inf
        high = cells.thresholds.max() if (cells.censored > 0).any() else np.inf
        return np.clip(thresholds, low, high)
