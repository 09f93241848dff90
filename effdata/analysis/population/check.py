"""Does the fitted model describe the cells? It is simulated through their own stimuli, repeats and noise.

Real and simulated cells are summed up alike, with no fit: by the stimulus that drives a cell best, and by its
breadth, which is its mean response on a scale from its weakest (0) to its strongest (1).
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import special

from effdata.analysis.population.integral import IRREGULAR
from effdata.analysis.population.responses import MeanResponses
from effdata.analysis.population.trials import TrialModel
from effdata.core.types import Array
from effdata.stats.resampling import Units

# A large sample rejects every idealisation, so a model fails only if it misses by more than these.
SHARE_TOLERANCE = 0.03  # in the share of the cells that a stimulus drives best
BREADTH_TOLERANCE = 0.1  # as a share of the expected breadth
_MOST_BINS = 8
_FEWEST = 5  # cells in a bin, for a breadth
_SIMULATED = 10_000
_CLEAR = 4  # standard errors between a cell's weakest and strongest response


class Summary(NamedTuple):
    """One value for each bin of best stimuli."""

    seen: Array
    expected: Array
    error: Array  # of `seen`

    def gaps(self, tolerance: Array | float = 0.0) -> Array:
        """In standard errors, beyond the tolerance."""
        return (np.abs(self.seen - self.expected) - tolerance) / np.maximum(self.error, 1e-9)


@dataclass(frozen=True)
class Check:
    stimuli: Array  # the middle of each bin
    share: Summary
    breadth: Summary
    df: int
    exact: bool  # whether repeats show the noise well enough for `p`

    @classmethod
    def of(cls, model: TrialModel, at: Array, tested: Array, units: Units, rng: np.random.Generator) -> Check:
        responses = model.responses
        bins = np.array_split(tested, min(len(tested), _MOST_BINS))
        edges = [(before[-1] + after[0]) / 2 for before, after in pairwise(bins)]
        bin_of = np.searchsorted(edges, responses.stimuli)
        many = responses.repeat(-(-_SIMULATED // len(responses)))
        member, breadth = _summed_up(responses.mean, responses, bin_of)
        members, breadths = _summed_up(_simulate(model, at, many, rng), many, bin_of)
        clear, clear_there = (each.sum(axis=1, keepdims=True) for each in (member, members))
        share = _compared(member, clear, members, clear_there, units)
        broad = _compared(breadth, member, breadths, members, units)
        broad.seen[(member.sum(axis=0) < _FEWEST) | (members.sum(axis=0) < _FEWEST)] = np.nan
        middles = np.array([np.median(values) for values in bins])
        return cls(middles, share, broad, max(units.count - 1, 1), responses.repeated)

    @property
    def largest_gap(self) -> float:
        return float(np.nanmax(np.r_[self.share.gaps(), self.breadth.gaps()]))

    @property
    def p(self) -> float:
        """Of so large a gap in any bin (Bonferroni)."""
        return self._p(self.largest_gap)

    def failures(self, alpha: float) -> list[str]:
        """What the model misses, at level `alpha`, by more than the tolerance."""
        gaps = {
            "preferred values": self.share.gaps(SHARE_TOLERANCE),
            "widths": self.breadth.gaps(BREADTH_TOLERANCE * self.breadth.expected),
        }
        return [name for name, gap in gaps.items() if self._p(np.nan_to_num(gap).max()) <= alpha]

    def _p(self, gap: float) -> float:
        tests = np.isfinite(np.r_[self.share.seen, self.breadth.seen]).sum()
        return float(min(1, 2 * tests * special.stdtr(self.df, -gap)))


def _simulate(model: TrialModel, at: Array, responses: MeanResponses, rng: np.random.Generator) -> Array:
    """Mean responses of new cells, each with the stimuli, repeats, baseline and noisiness of a real one."""
    population, curves, n = model.population(at), model.shapes.curves(model.shape(at)), len(responses)
    mass = population.shares[:, None, None] * population.widths[..., None] * population.lobes
    point = rng.choice(mass.size, n, p=mass.ravel() / mass.sum())
    gain = population.gains[point // mass[0].size] * rng.gamma(
        population.evenness, 1 / population.evenness, n
    )
    kind = rng.choice(3, (n, 1), p=population.kinds)
    irregular = rng.choice(IRREGULAR, (n, 1)) * rng.standard_normal(responses.mean.shape)
    true = (kind == 0) * gain[:, None] * curves[:, point].T + (kind == 2) * irregular
    signal = np.var(true, axis=1, where=responses.shown, keepdims=True)
    true += np.min(responses.level, axis=1, where=responses.shown, initial=np.inf, keepdims=True)
    variance = model.variance(responses.variance_at(true), signal, *at[-2:])
    if responses.mean.min() < 0:
        return true + np.sqrt(variance) * rng.standard_normal(true.shape)
    true = np.maximum(true, 1e-3)  # rates are skewed, since they cannot be negative
    return rng.gamma(true**2 / variance, variance / true)


def _summed_up(mean: Array, responses: MeanResponses, bin_of: Array) -> tuple[Array, Array]:
    """(cell, bin): 1, and the cell's breadth, in the bin that drives it best. All 0 unless it responds clearly."""
    shown = np.where(responses.shown, mean, np.nan)
    low, high = np.nanmin(shown, axis=1), np.nanmax(shown, axis=1)
    noise = np.sqrt(np.mean(responses.variance_at(mean), axis=1, where=responses.shown))
    tie = 1e-9 * np.sin(np.arange(mean.size, dtype=float) ** 2).reshape(mean.shape)  # counts often tie
    best = bin_of[np.nanargmax(shown + tie, axis=1)]
    member = (best[:, None] == np.arange(bin_of.max() + 1)) & (high - low > _CLEAR * noise)[:, None]
    return member, member * ((np.nanmean(shown, axis=1) - low) / np.maximum(high - low, 1e-12))[:, None]


def _compared(values: Array, counted: Array, simulated: Array, counted_there: Array, units: Units) -> Summary:
    """Means of `values` over the `counted` cells. The error is the model's or that between units, if larger."""
    n, many = (np.maximum(each.sum(axis=0), 1) for each in (counted, counted_there))
    seen, expected = values.sum(axis=0) / n, simulated.sum(axis=0) / many
    variance = (((simulated - expected * counted_there) ** 2).sum(axis=0) + 1 / n) / many
    by_unit = np.zeros((units.count, values.shape[1]))
    np.add.at(by_unit, units.codes, values - seen * counted)
    between = (by_unit**2).sum(axis=0) / n**2 * units.count / max(units.count - 1, 1)
    return Summary(seen, expected, np.sqrt(np.maximum(variance / n, between) + variance / many))
