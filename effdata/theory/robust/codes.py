"""The encoder of least error, and its rival that whitens.

Each encoder comes in its canonical form: a row for each mode in use, with response variances that sum to the
number of cells. Any orthogonal mixture of those rows over the cells is as good; `choice` picks one.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh

from effdata.core.types import Array
from effdata.theory.linear.infomax import tied_modes
from effdata.theory.linear.signal import Signal
from effdata.theory.robust.errors import (
    ErrorSplit,
    allocate_power,
    recoverable_variance,
    split_error,
    strongest_modes,
)


@dataclass(frozen=True)
class Modes:
    """Uncorrelated readings of the observed signal, each telling of a separate part of the original."""

    recoverable: Array  # ψ of each mode, largest first
    filters: Array  # modes × inputs; each row has a response variance of 1
    variance: float  # of the original signal, summed over inputs

    def least_error(self, n_cells: int, output_snr_ratio: float) -> ErrorSplit:
        return split_error(self.recoverable, self.variance, n_cells, output_snr_ratio)

    def power(self, n_cells: int, output_snr_ratio: float) -> Array:
        """The response variance of each mode in use."""
        power = allocate_power(self.recoverable, n_cells, output_snr_ratio)
        return power[power > 0]

    def encoder(self, n_cells: int, output_snr_ratio: float) -> Array:
        """The weights of least error (Doi and Lewicki 2014, eq. 7, without P)."""
        power = self.power(n_cells, output_snr_ratio)
        return np.sqrt(power[:, None]) * self.filters[: len(power)]

    def nearest_to(self, weights: Array) -> "Modes":
        """These modes, with any tie for the last places settled in favour of `weights`."""
        return replace(self, filters=_favour(weights, self.filters, self.recoverable))


def blurred_covariance(covariance: Array, blur: Array | None) -> Array:
    """The covariance of the signal as it reaches the inputs, before their noise."""
    return covariance if blur is None else blur @ covariance @ blur.T


def signal_modes(
    covariance: Array, input_noise: float, blur: Array | None = None, blurred: Signal | None = None
) -> Modes:
    """The modes for any blur, whether or not it commutes with the covariance. `input_noise` is positive.

    They are the singular vectors of ``Σx^(-1/2) H Σs``. Passing `blurred`, the decomposition of the blurred
    covariance, saves work.
    """
    variance = float(np.trace(covariance))
    if blur is None:
        signal = blurred or Signal.of(covariance)
        filters = (signal.eigenvectors / np.sqrt(signal.eigenvalues + input_noise)).T
        return Modes(recoverable_variance(signal.eigenvalues, 1.0, input_noise), filters, variance)
    with_signal = blur @ covariance
    observed = (blurred.covariance if blurred else with_signal @ blur.T) + input_noise * np.eye(len(blur))
    recoverable, vectors = eigh(with_signal @ with_signal.T, observed, check_finite=False)
    return Modes(np.maximum(recoverable[::-1], 0), vectors.T[::-1], variance)


def whitening_gains(blurred: Array, n_cells: int, input_noise: float) -> Array:
    """The gain on each mode that flattens the blurred signal's strongest `n_cells` modes (eq. 8).

    Modes without signal get no gain; the others share `n_cells` of response variance.
    """
    used = strongest_modes(blurred, n_cells)
    used = used[blurred[used] > 0]
    squared = np.zeros(len(blurred))
    squared[used] = 1 / blurred[used]
    return np.sqrt(squared * n_cells / np.sum(squared * (blurred + input_noise)))


def whitening_encoder(blurred: Signal, input_noise: float, like: Array) -> Array | None:
    """The weights that whiten the blurred signal with as many cells as `like`, which settles any tie.

    None if the signal has fewer modes than there are cells.
    """
    n_cells = len(like)
    if n_cells > np.count_nonzero(blurred.eigenvalues):
        return None
    gains = whitening_gains(blurred.eigenvalues, n_cells, input_noise)
    return gains[:n_cells, None] * _favour(like, blurred.eigenvectors.T, blurred.eigenvalues)[:n_cells]


def _favour(weights: Array, rows: Array, strengths: Array) -> Array:
    """Rotate equally strong rows that straddle the cut, so that those which `weights` use most come first."""
    tied = tied_modes(strengths, min(len(weights), int(np.count_nonzero(strengths))))
    if not tied:
        return rows
    overlap = weights @ rows[tied].T
    favoured = rows.copy()
    favoured[tied] = np.linalg.eigh(overlap.T @ overlap).eigenvectors.T[::-1] @ rows[tied]
    return favoured
