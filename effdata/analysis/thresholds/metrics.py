"""The scores of a set of thresholds, for many subsets or random populations at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from effdata.analysis.thresholds.prepare import Cells
from effdata.core.results import Metric
from effdata.core.types import Array
from effdata.environment import Prior
from effdata.stats.goodness import Support, uniform_distance
from effdata.theory.thresholds.infomax import max_information
from effdata.theory.thresholds.information import information, total_spikes
from effdata.theory.thresholds.readout import Distribution, error_from_moments, partial_moments, readout_error

LABELS = {
    "efficiency": ("Efficiency", ""),
    "information": ("Information", "bits"),
    "optimal_information": ("Optimal information", "bits"),
    "readout_error": ("Readout error", "share of variance"),
    "optimal_readout_error": ("Optimal readout error", "share of variance"),
    "bits_per_spike": ("Information per spike", "bits/spike"),
    "ks": ("KS distance from the prior", ""),
    "spikes": ("Spikes per stimulus, all cells", "spikes"),
    "off_share": ("Share of OFF cells", ""),
}
NO_VARIANCE = "the prior has no finite variance, so no squared error is finite; limit it with --range"
WHY_UNDEFINED = {
    "readout_error": NO_VARIANCE,
    "optimal_readout_error": NO_VARIANCE,
    "bits_per_spike": "no stimulus of the prior drives any cell",
}
WORK = 1e7  # cells scored, over all draws, beyond which a large population gets fewer draws
BATCH = 100_000  # cells scored in one call


def as_metrics(values: dict[str, float]) -> dict[str, Metric]:
    """Point values with their labels, in the order of a result's table."""
    return {
        name: Metric(float(values[name]), *words, why_undefined=WHY_UNDEFINED.get(name, ""))
        for name, words in LABELS.items()
        if name in values
    }


def has_variance(prior: Distribution) -> bool:
    """Whether a readout error means anything under this prior."""
    return bool(np.isfinite(prior.variance))


def information_scores(quantiles: Array, on: Array, counts: Array) -> dict[str, Array]:
    """The scores that depend on the prior only through the thresholds' quantiles."""
    bits, spikes = information(quantiles, on, counts), total_spikes(quantiles, on, counts)
    return {
        "information": bits,
        "efficiency": np.minimum(bits / max_information(counts), 1.0),  # rounding can pass 1 at the optimum
        "bits_per_spike": bits / np.where(spikes > 0, spikes, np.nan),
    }


def readout_score(prior: Distribution, thresholds: Array, on: Array, counts: Array) -> Array:
    """The readout error, or NaN under a prior with no variance."""
    if not has_variance(prior):
        return np.full(thresholds.shape[:-1], np.nan)
    return readout_error(prior, thresholds, on, counts)


def ks_score(prior: Distribution, quantiles: Array, levels: Array | None) -> Array:
    """The KS distance from the prior of each row of quantiles; if there are `levels`, with both on them."""
    if levels is None:
        return uniform_distance(quantiles)
    return np.array([Support(grid=levels).distance(row, prior) for row in prior.ppf(quantiles)])


def affordable(cells: Cells, draws: int, least: int) -> int:
    """How many of `draws` a population of this size gets. Overlapping ON and OFF cells cost more."""
    reach = min(len(cells), 70 / np.median(cells.counts)) if 0 < cells.n_off < len(cells) else 0
    return min(draws, max(least, int(WORK / (len(cells) * (1 + reach / 15)))))


def scores_of_each(populations: Sequence[Cells], prior: Prior) -> dict[str, Array]:
    """The scores of populations that differ only in their thresholds."""
    thresholds, cells = np.array([each.thresholds for each in populations]), populations[0]
    spread = np.array([each.spread_beyond_bounds(prior) for each in populations])
    return information_scores(prior.cdf(thresholds), cells.on, cells.counts) | {
        "readout_error": readout_score(prior, thresholds, cells.on, cells.counts),
        "ks": ks_score(prior, prior.cdf(spread), cells.levels),
    }


@dataclass(frozen=True)
class Measures:
    """Scores of subsets of the measured cells. The prior is consulted once, whatever their number."""

    cells: Cells
    prior: Prior

    def of_all(self) -> dict[str, float]:
        """The scores of the whole recording."""
        return {name: float(rows[0]) for name, rows in self.of(np.arange(len(self.cells))[None]).items()}

    def of(self, subsets: Array) -> dict[str, Array]:
        """The scores of each row of cell indices."""
        on, counts = self.cells.on[subsets], self.cells.counts[subsets]
        scores = information_scores(self._quantiles[subsets], on, counts)
        scores["readout_error"] = self.readout(subsets)
        scores["ks"] = ks_score(self.prior, self._spread_quantiles[subsets], self.cells.levels)
        return scores

    def readout(self, subsets: Array) -> Array:
        """The readout error alone."""
        if not has_variance(self.prior):
            return np.full(len(subsets), np.nan)
        share, moment = self._moments[:, subsets]
        return error_from_moments(share, moment, self.cells.on[subsets], self.cells.counts[subsets])

    @cached_property
    def _quantiles(self) -> Array:
        return self.prior.cdf(self.cells.thresholds)

    @cached_property
    def _moments(self) -> Array:
        return np.array(partial_moments(self.prior, self.cells.thresholds))

    @cached_property
    def _spread_quantiles(self) -> Array:
        return self.prior.cdf(self.cells.spread_beyond_bounds(self.prior))
