"""The weights and scores that would have been measured without noise.

Noise spreads power evenly over the signal's modes, which makes any wiring look more like a shuffle. Taking that
power out again removes most of the bias. What is left is measured by adding simulated noise to the result.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from effdata.analysis.connectivity.weight_error import Errors
from effdata.analysis.uncertainty import Sampling, Source
from effdata.core.types import Array
from effdata.theory.linear.signal import Signal

BAND_GROWTH = 1.2
RATIOS = 0.5, 3.0  # between successive rounds; beyond these, a ratio is itself noise
DOUBT = 1 / 3  # the standard error of a correction, as a share of it
MOST_PAIRS, LEAST_PAIRS = 8, 2

Score = Callable[[Array], dict[str, float]]


@dataclass(frozen=True)
class Bias:
    """The error that noise leaves in each score (columns) of the cleaned weights, draw by draw (rows)."""

    first: pd.DataFrame
    second: pd.DataFrame  # what a further round of noise adds

    @cached_property
    def size(self) -> pd.Series:
        """Each round of noise does less harm than the one before, so the real one did more, by the same ratio."""
        first, second = self.first.mean(), self.second.mean()
        return (first * (first / second).clip(*RATIOS)).fillna(0)

    def source(self, name: str, less: str | None = None) -> Source:
        """The scatter from noise in a score or a difference, and the doubt about the correction itself."""
        first, size = (table[name] - (table[less] if less else 0) for table in (self.first, self.size))
        variance = np.nan_to_num(first.var(ddof=0) + (DOUBT * size) ** 2)
        return Source.known("simulated measurement noise", float(variance))


@dataclass(frozen=True)
class Measurement:
    """Weights as they were measured, with noise of a known variance."""

    weights: Array
    errors: Errors
    signal: Signal

    @cached_property
    def cleaned(self) -> Array:
        return self.clean(self.weights)

    @cached_property
    def _bands(self) -> tuple[Array, Array]:
        """The first mode of each band, and the power that noise puts there in each cell."""
        n_cells, n_inputs = self.weights.shape
        starts = [0]
        while (edge := max(starts[-1] + 1, round(starts[-1] * BAND_GROWTH))) < n_inputs:
            starts.append(n_cells if starts[-1] < n_cells < edge else edge)  # codes change abruptly there
        return np.array(starts), np.add.reduceat(self.signal.project(self.errors.variance, 2), starts, 1)

    def clean(self, weights: Array) -> Array:
        """Shrink each cell's weights in each band of modes, until the band's power is that without noise.

        A cell's spectrum is taken to be the population's, as far as noise can explain the difference.
        """
        (starts, noise), on_modes = self._bands, self.signal.project(weights)
        widths, power = np.diff(starts, append=weights.shape[1]), np.add.reduceat(on_modes**2, starts, axis=1)
        own = power - noise
        total, sizes = np.maximum(own.sum(axis=0), 0), np.maximum(own.sum(axis=1), 0)
        typical = np.outer(sizes, total) / (sizes.sum() or 1)
        expected = np.sum(2 * noise * (noise + 2 * typical), axis=0) / widths
        trust = np.maximum(1 - _ratio(expected, np.sum((own - typical) ** 2, axis=0)), 0)
        left = np.maximum(typical + trust * (own - typical), 0)
        kept = _ratio(left, left + noise)
        kept *= _ratio(total, np.sum(kept * power, axis=0))
        return self.signal.expand(on_modes * np.repeat(np.sqrt(kept), widths, axis=1))

    def bias(self, score: Score, pairs: int, jobs: int) -> Bias:
        """A double bootstrap: the cleaned weights stand in for the truth, and are measured and cleaned in turn.

        Its seed is fixed, so that no point value depends on the resampling options.
        """
        start, work = pd.Series(score(self.cleaned)), partial(self._two_rounds, score)
        drawn = Sampling(jobs=jobs).simulate("Simulating noise", work, pairs, piece=1)
        once, twice = (pd.DataFrame([side[turn] for pair in drawn for side in pair]) for turn in (0, 1))
        return Bias(once - start, twice - once)

    def _two_rounds(self, score: Score, rng: np.random.Generator) -> list[tuple[dict[str, float], ...]]:
        """With one draw of noise and with its negative, between which all but the bias cancels."""
        first, second = np.sqrt(self.errors.variance) * rng.standard_normal((2, *self.weights.shape))
        once = ((sign, self.clean(self.cleaned + sign * first)) for sign in (1, -1))
        return [(score(weights), score(self.clean(weights + sign * second))) for sign, weights in once]


def _ratio(top: Array, bottom: Array) -> Array:
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)
