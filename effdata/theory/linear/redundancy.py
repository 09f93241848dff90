"""How much of what one cell says the others say too (Doi et al. 2012, eq. 9–12).

Negative values are synergy.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from effdata.core.types import Array
from effdata.theory.linear.channel import Noise, Responses, Signal, gaussian_bits

SILENT = 1e-12  # bits below which a cell carries nothing, so that no share of it is defined


@dataclass(frozen=True)
class Shares:
    """Bits that each member of a population carries `alone`, and that are lost without it (`unique`)."""

    alone: Array
    unique: Array

    @property
    def redundancy(self) -> Array:
        """(I(k) + I(rest) − I(all)) / I(k); NaN for a member that carries nothing or has no companions."""
        if len(self.alone) < 2:
            return np.full(len(self.alone), np.nan)
        return _share(self.alone - self.unique, self.alone)


def cell_shares(responses: Responses, noise: Noise) -> Shares:
    """Every leave-one-out information from two inverses: deleting k multiplies det A by (A⁻¹)ₖₖ."""
    basis, unexplained = responses.basis, responses.noise_covariance(noise)
    cell_noise = noise.input * _diagonal(responses.overlap, basis) + noise.output
    noise_precision = _inverse_diagonal(unexplained, basis, noise.output)
    total_precision = _inverse_diagonal(responses.signal + unexplained, basis, noise.output)
    return Shares(
        alone=gaussian_bits(_diagonal(responses.signal, basis) / cell_noise),
        unique=np.log2(noise_precision / total_precision) / 2,
    )


def input_shares(signal: Signal, noise: Noise) -> Shares:
    """The same for the noisy inputs themselves."""
    vectors = signal.eigenvectors
    precision = np.einsum("ik,ik,k->i", vectors, vectors, noise.input / (signal.eigenvalues + noise.input))
    return Shares(gaussian_bits(signal.covariance.diagonal() / noise.input), -np.log2(precision) / 2)


def pair_redundancy(signal: Array, unexplained: Array, first: Array, second: Array) -> Array:
    """(I(j) + I(k) − I(j, k)) / min(I(j), I(k)) for the listed pairs, from signal and noise covariances."""

    def determinant(matrix: Array) -> Array:
        return matrix[first, first] * matrix[second, second] - matrix[first, second] ** 2

    alone = gaussian_bits(signal.diagonal() / unexplained.diagonal())
    together = np.log2(determinant(signal + unexplained) / determinant(unexplained)) / 2
    return _share(alone[first] + alone[second] - together, np.minimum(alone[first], alone[second]))


def _share(part: Array, whole: Array) -> Array:
    return np.divide(part, whole, out=np.full(len(whole), np.nan), where=whole > SILENT)


def _diagonal(matrix: Array, basis: Array | None) -> Array:
    return matrix.diagonal() if basis is None else np.sum(basis @ matrix * basis, axis=1)


def _inverse_diagonal(matrix: Array, basis: Array | None, outside: float) -> Array:
    """The diagonal of the inverse of a covariance that is `matrix` within the basis and white outside it."""
    root, _ = lapack.dtrtri(np.linalg.cholesky(matrix), lower=True)
    if basis is None:
        return np.sum(root**2, axis=0)
    return np.sum((basis @ root.T) ** 2, axis=1) + (1 - np.sum(basis**2, axis=1)) / outside
