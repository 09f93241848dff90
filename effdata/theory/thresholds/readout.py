"""Error of the best linear readout of the spike counts (Gjorgjieva et al. 2019, eq. 83-107).

Whatever the polarities, the mean readout is a staircase with a level between each two thresholds, and a
cell whose step is w adds the noise w² P(active) / R. The best levels solve one tridiagonal system, which
holds with overlap and ties and costs time linear in the number of cells.
"""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solveh_banded

from effdata.core.types import Array
from effdata.theory.thresholds.information import active_share

EDGE = 1e-13  # a quantile this close to 0 or 1 is lost in rounding, and counts as the end of the range


class Distribution(Protocol):
    """What the threshold theory needs of a prior."""

    @property
    def mean(self) -> float: ...
    @property
    def variance(self) -> float: ...
    def pdf(self, x: Array, /) -> Array: ...
    def cdf(self, x: Array, /) -> Array: ...
    def ppf(self, q: Array, /) -> Array: ...
    def partial_mean(self, x: Array, /) -> Array: ...


class Staircase(NamedTuple):
    """The best readout of sorted cells, in standard deviations from the prior's mean."""

    levels: Array
    error: Array  # share of the prior's variance
    diagonal: Array  # of the system that the levels solve; its off-diagonal is -noise
    noise: Array


def readout_error(prior: Distribution, thresholds: ArrayLike, on: ArrayLike, counts: ArrayLike) -> Array:
    """Mean squared error of the best linear readout, as a share of the prior's variance."""
    return error_from_moments(*partial_moments(prior, np.asarray(thresholds, float)), on, counts)


def partial_moments(prior: Distribution, thresholds: Array) -> tuple[Array, Array]:
    """Probability, and first moment of the standardised stimulus, below each threshold."""
    quantiles = prior.cdf(thresholds)
    moments = (prior.partial_mean(thresholds) - prior.mean * quantiles) / np.sqrt(prior.variance)
    inside = (quantiles > EDGE) & (quantiles < 1 - EDGE)
    return np.where(inside, quantiles, np.round(quantiles)), np.where(inside, moments, 0.0)


def error_from_moments(quantiles: Array, moments: Array, on: ArrayLike, counts: ArrayLike) -> Array:
    """`readout_error` from `partial_moments`, which resampling computes once for all its subsets."""
    order = np.argsort(quantiles, axis=-1)
    cells = np.broadcast_arrays(quantiles, moments, on, counts)
    return best_staircase(*(np.take_along_axis(each, order, -1) for each in cells)).error


def best_staircase(quantiles: Array, moments: Array, on: Array, counts: Array) -> Staircase:
    """The readout of least error for cells in ascending order."""
    masses = np.maximum(np.diff(quantiles, prepend=0.0, append=1.0), 0.0)
    sums = np.where(masses > 0, np.diff(moments, prepend=0.0, append=0.0), 0.0)
    noise = active_share(quantiles, on) / counts
    diagonal = masses.copy()
    diagonal[..., 1:] += noise
    diagonal[..., :-1] += noise
    diagonal = diagonal * (1 + 1e-15) + 1e-300  # levels that no stimulus reaches would be singular
    levels = solve_chain(diagonal, -noise, sums)
    spread = (levels * (masses * levels - 2 * sums)).sum(axis=-1)
    error = 1 + spread + (noise * np.diff(levels) ** 2).sum(axis=-1)
    return Staircase(levels, np.clip(error, 0.0, 1.0), diagonal, noise)


def solve_chain(diagonal: Array, coupling: Array, right_side: Array) -> Array:
    """Solve positive definite tridiagonal systems, one for each leading index, in a single call."""
    band = np.zeros((2, *diagonal.shape))
    band[0], band[1, ..., :-1] = diagonal, coupling
    solution = solveh_banded(band.reshape(2, -1), right_side.ravel(), lower=True, check_finite=False)
    return solution.reshape(diagonal.shape)
