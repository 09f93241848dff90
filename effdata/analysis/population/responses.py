"""Every cell's mean responses on one list of stimuli, and how noisy each of them is."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import nnls

from effdata.core.types import Array
from effdata.stats.least_squares import Means, mostly_repeated

MOST_STIMULI = 96  # more are pooled with their neighbours
_PER_CURVE = 3.5  # degrees of freedom that a cell's own curve takes
_BORROWED = 6  # degrees of freedom, at least, that a cell's noise takes from the other cells


@dataclass(frozen=True)
class MeanResponses:
    """Arrays are (cell, stimulus), in units of the typical cell's range of mean responses.

    One trial's variance is ``noisiness × (law · [1, mean, mean²])``. That covers spike counts, overdispersed
    rates, and signals whose noise does not grow with them.
    """

    stimuli: Array
    mean: Array
    count: Array
    scatter: Array  # the sum of squares about each mean
    law: Array
    noisiness: Array  # (cell, 1)
    expected: Array | None = None  # the true means, as a first fit sees them

    @classmethod
    def of(cls, means: Means) -> MeanResponses:
        """With the noise that repeats show. Without enough of them, the noise is a guess until `refined`."""
        stimuli, column = _pooled_stimuli(means)
        where = np.arange(len(means))[:, None], column

        def summed(values: Array) -> Array:
            total = np.zeros((len(means), len(stimuli)))
            np.add.at(total, where, values)
            return total

        ranges = np.ptp(means.extremes, axis=0)
        unit = np.median(ranges[ranges > 0]) if ranges.any() else 1.0
        count, own = summed(means.count), means.mean / unit
        mean = summed(means.count * own) / np.maximum(count, 1)
        scatter = summed(means.scatter / unit / unit + means.count * (own - mean[where]) ** 2)
        responses = cls(stimuli, mean, count, scatter, np.array([0.01, 0, 0]), np.ones((len(means), 1)))
        return responses._with_noise(scatter, np.maximum(count - 1, 0)) if responses.repeated else responses

    def __len__(self) -> int:
        return len(self.mean)

    def repeat(self, copies: int) -> MeanResponses:
        """The same cells, several times over."""
        names = ("mean", "count", "scatter", "noisiness", "expected")
        columns = {name: getattr(self, name) for name in names}
        return replace(
            self, **{name: np.tile(x, (copies, 1)) for name, x in columns.items() if x is not None}
        )

    @property
    def shown(self) -> Array:
        return self.count > 0

    @property
    def repeated(self) -> bool:
        """Whether most stimuli were shown more than once."""
        return bool(mostly_repeated(self.count))

    @cached_property
    def baseline(self) -> Array:
        """A rough one: the lower tercile of each cell's means, (cell, 1)."""
        ordered = np.sort(np.where(self.shown, self.mean, np.inf), axis=1)
        return np.take_along_axis(ordered, (self.shown.sum(axis=1, keepdims=True) - 1) // 3, axis=1)

    @cached_property
    def variance(self) -> Array:
        """Of each mean."""
        return self.variance_at(self.level)

    @cached_property
    def signal(self) -> Array:
        """The variance of each cell's true means across the stimuli, (cell, 1)."""
        total = np.var(self.mean, axis=1, where=self.shown, keepdims=True)
        return np.maximum(total - np.mean(self.variance, axis=1, where=self.shown, keepdims=True), 0)

    def variance_at(self, mean: Array) -> Array:
        """The variance of means whose true values are `mean`."""
        return self.noisiness * (_powers(mean) @ self.law) / np.maximum(self.count, 1) + 1e-6

    def refined(self, expected: Array, smooth: Array) -> MeanResponses:
        """With the noise of the `expected` means, since weights that follow the data would bias a fit.

        Without repeats, the noise is what is left about them in the cells that are `smooth` (a chance for each).
        """
        responses, df = replace(self, expected=expected), np.maximum(self.count - 1, 0)
        if self.repeated:
            return responses._with_noise(self.scatter, df)
        free = np.maximum(1 - _PER_CURVE / self.shown.sum(axis=1, keepdims=True), 0.3)
        squares = self.scatter + smooth[:, None] * self.count * (self.mean - expected) ** 2
        return responses._with_noise(squares, df + smooth[:, None] * free * self.shown)

    def _with_noise(self, squares: Array, df: Array) -> MeanResponses:
        """With the noise estimated from sums of `squares` of single trials, and their degrees of freedom."""
        used = df > 0.01
        powers, sample = _powers(self.level), squares[used] / df[used]
        if not sample.any():
            return replace(self, law=np.zeros(3))
        floor, expected = 0.01 * sample.mean(), np.full(len(sample), sample.mean())
        for _ in range(4):  # a sample variance scatters in proportion to its mean
            weight = np.sqrt(df[used]) / expected
            law = nnls(powers[used] * weight[:, None], (sample - floor) * weight)[0] + [floor, 0, 0]
            expected = powers[used] @ law
        own_df = df.sum(axis=1, keepdims=True)
        ratio = (squares / (powers @ law)).sum(axis=1, keepdims=True) / np.maximum(own_df, 1e-9)
        between = np.var(ratio) - np.mean(2 * ratio**2 / (own_df + 2))
        borrowed = _BORROWED + 2 / max(between, 0.02)
        return replace(self, law=law, noisiness=(own_df * ratio + borrowed) / (own_df + borrowed))

    @property
    def level(self) -> Array:
        """A mean that is low by luck must not be taken for a precise one."""
        return np.maximum(self.mean, self.baseline) if self.expected is None else self.expected


def _powers(mean: Array) -> Array:
    return np.maximum(mean, 0)[..., None] ** np.arange(3)


def _pooled_stimuli(means: Means) -> tuple[Array, Array]:
    """The distinct stimuli, or the centres of narrow bins of them, and the one that each mean belongs to."""
    stimuli, column = np.unique(means.x, return_inverse=True)
    if len(stimuli) > MOST_STIMULI:
        place = np.linspace(0, 0.5, len(stimuli)) + 0.5 * (stimuli - stimuli[0]) / np.ptp(stimuli)
        bins = np.unique(np.rint(place * (MOST_STIMULI - 1)), return_inverse=True)[1]
        stimuli, column = np.bincount(bins, stimuli) / np.bincount(bins), bins[column]
    return stimuli, column.reshape(means.x.shape)
