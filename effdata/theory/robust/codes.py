"""The encoder of least error, and its rival that whitens.

Each encoder is returned in its canonical form, one mode to a cell and each cell's response variance 1 on
average. Any orthogonal mixture of the cells is as good; `effdata.theory.robust.choice` picks one.
"""

from dataclasses import dataclass

import numpy as np

from effdata.core.types import Array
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

    recoverable: Array  # ψ of each mode
    filters: Array  # modes × inputs; each row has a response variance of 1
    variance: float  # of the original signal, summed over inputs

    def least_error(self, n_cells: int, output_snr_ratio: float) -> ErrorSplit:
        return split_error(self.recoverable, self.variance, n_cells, output_snr_ratio)

    def encoder(self, n_cells: int, output_snr_ratio: float) -> Array:
        """The weights of least error (Doi and Lewicki 2014, eq. 7, with P the identity)."""
        power = allocate_power(self.recoverable, n_cells, output_snr_ratio)
        used = strongest_modes(self.recoverable, n_cells)
        weights = np.zeros((n_cells, self.filters.shape[1]))
        weights[: len(used)] = np.sqrt(power[used, None]) * self.filters[used]
        return weights


def blurred_covariance(covariance: Array, blur: Array | None) -> Array:
    """The covariance of the signal as it reaches the inputs, before their noise."""
    return covariance if blur is None else blur @ covariance @ blur.T


def signal_modes(
    covariance: Array,
    input_noise: float,
    blur: Array | None = None,
    eigen: tuple[Array, Array] | None = None,
) -> Modes:
    """The modes for any blur, whether or not it commutes with the covariance. `input_noise` is positive.

    They are the singular vectors of ``Σx^(-1/2) H Σs``. `eigen` saves a decomposition: it holds the
    eigenvalues and eigenvectors (columns, in any order) of the blurred covariance.
    """
    values, vectors = np.linalg.eigh(blurred_covariance(covariance, blur)) if eigen is None else eigen
    values = np.maximum(values, 0)
    whitener = (vectors / np.sqrt(values + input_noise)).T
    variance = float(np.trace(covariance))
    if blur is None:
        return Modes(recoverable_variance(values, 1.0, input_noise), whitener, variance)
    with_signal = whitener @ blur @ covariance
    recoverable, rotation = np.linalg.eigh(with_signal @ with_signal.T)
    return Modes(np.maximum(recoverable, 0), rotation.T @ whitener, variance)


def whitening_gains(blurred: Array, n_cells: int, input_noise: float) -> Array:
    """The gain on each mode that flattens the blurred signal's strongest `n_cells` modes (eq. 8).

    Modes without signal get no gain; the others share `n_cells` of response variance.
    """
    used = strongest_modes(blurred, n_cells)
    used = used[blurred[used] > 0]
    squared = np.zeros(len(blurred))
    squared[used] = 1 / blurred[used]
    return np.sqrt(squared * n_cells / np.sum(squared * (blurred + input_noise)))


def whitening_encoder(eigen: tuple[Array, Array], n_cells: int, input_noise: float) -> Array | None:
    """The weights that whiten the blurred signal, or None if it has fewer modes than there are cells."""
    values, vectors = eigen
    rank = np.count_nonzero(values > values.max() * len(values) * np.finfo(float).eps)
    if n_cells > rank:
        return None
    used = strongest_modes(values, n_cells)
    return (vectors[:, used] * whitening_gains(values, n_cells, input_noise)[used]).T
