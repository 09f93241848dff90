"""The covariance of samples that have gaps, by expectation-maximisation (Dempster, Laird and Rubin 1977).

Each gap is predicted from the rest of its sample, and the variance of that prediction's error is added back. The
estimate is thus a sum of outer products and of covariances: unlike one made pair by pair, it cannot have a negative
eigenvalue. It is the sample covariance when nothing is missing.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from effdata.core.types import Array

_STEADYING = 4  # samples of uncorrelated inputs that are counted in when gaps are predicted
_TOLERANCE = 1e-6  # of a correlation, in one step
_MOST_ROUNDS = 300
_BATCH_VALUES = 2**22


class _Batch(NamedTuple):
    """Samples with equally many gaps."""

    rows: Array
    patterns: Array  # the distinct sets of missing inputs, a row each
    pattern_of: Array  # for each of `rows`


class GappedSamples:
    """Samples × inputs with NaN for gaps. Every input needs two values."""

    def __init__(self, samples: Array) -> None:
        self._missing = ~np.isfinite(samples)
        samples = np.where(self._missing, np.nan, samples)
        spread = np.nanstd(samples, axis=0)
        self._varies = np.nanmax(samples, axis=0) > np.nanmin(samples, axis=0)
        self._scale = np.where(self._varies, spread, 1)
        self._values = np.nan_to_num((samples - np.nanmean(samples, axis=0)) / self._scale)
        self._batches = list(_batches(self._missing))
        size = samples.shape[1]
        self._start = np.vstack([np.zeros(size), np.eye(size)])
        self._start, self.converged = self._fit(np.ones(len(samples)))

    def covariance(self, counts: Array) -> Array:
        """With each sample counted `counts` times."""
        scatter = self._completed(self._fit(counts)[0], counts)[1]
        scale = self._scale * self._varies
        return scatter * np.outer(scale, scale) / max(counts.sum() - 1, 1)

    def _fit(self, counts: Array) -> tuple[Array, bool]:
        """The mean, stacked on the covariance that predicts the gaps.

        Without the steadying samples, few real ones predict each other exactly and the likelihood has no maximum.
        """

        def step(state: Array) -> Array:
            mean, scatter = self._completed(state, counts)
            return np.vstack([mean, (scatter + _STEADYING * np.eye(len(mean))) / (counts.sum() + _STEADYING)])

        return _fixed_point(step, self._start)

    def _completed(self, state: Array, counts: Array) -> tuple[Array, Array]:
        """The expected mean and sum of squared deviations of whole samples, if `state` is true."""
        mean, precision, size = state[0], np.linalg.inv(state[1:]), state.shape[1]
        deviations = np.where(self._missing, 0, self._values - mean)
        pull, errors = deviations @ precision, np.zeros(size * size)
        for rows, patterns, pattern_of in self._batches:
            pairs = patterns[:, :, None] * size + patterns[:, None, :]
            error = np.linalg.inv(precision.ravel()[pairs])
            gaps = rows[:, None], patterns[pattern_of]
            deviations[gaps] = -np.einsum("rij,rj->ri", error[pattern_of], pull[gaps])
            weighted = np.bincount(pattern_of, counts[rows])[:, None, None] * error
            errors += np.bincount(pairs.ravel(), weighted.ravel(), size * size)
        shift = counts @ deviations / counts.sum()
        deviations = (deviations - shift) * np.sqrt(counts)[:, None]
        scatter = deviations.T @ deviations + errors.reshape(size, size)
        return mean + shift, (scatter + scatter.T) / 2


def _batches(missing: Array) -> Iterator[_Batch]:
    gaps = missing.sum(axis=1)
    for count in np.unique(gaps[gaps > 0]):
        alike = np.flatnonzero(gaps == count)
        for rows in np.array_split(alike, min(len(alike), 1 + len(alike) * count**2 // _BATCH_VALUES)):
            places = np.nonzero(missing[rows])[1].reshape(len(rows), count)
            patterns, pattern_of = np.unique(places, axis=0, return_inverse=True)
            yield _Batch(rows, patterns, pattern_of.ravel())


def _fixed_point(step: Callable[[Array], Array], state: Array) -> tuple[Array, bool]:
    """Repeat `step`, with a leap after every two (SQUAREM: Varadhan and Roland 2008); and whether it settled."""
    for _ in range(_MOST_ROUNDS):
        once = step(state)
        change = once - state
        if np.abs(change).max() < _TOLERANCE:
            return once, True
        bend = step(once) - once - change
        length = float(np.linalg.norm(change)) / max(float(np.linalg.norm(bend)), 1e-300)
        while (
            length > 1.01 and np.linalg.eigvalsh((state + length * (2 * change + length * bend))[1:])[0] <= 0
        ):
            length = (length + 1) / 2
        length = length if length > 1.01 else 1.0
        state = step(state + length * (2 * change + length * bend))
    return state, False
