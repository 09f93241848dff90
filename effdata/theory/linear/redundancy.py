"""How much of what one cell says the others say too (Doi et al. 2012, eq. 9–12).

Negative values are synergy.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import cholesky, lapack

from effdata.core.types import Array
from effdata.theory.linear.channel import Noise, Responses, gaussian_bits
from effdata.theory.linear.screen import independent_blocks

SILENT = 1e-12  # bits below which a cell carries nothing, so that no share of it is defined


@dataclass(frozen=True)
class Shares:
    """Bits that each member carries `alone`, that are lost without it (`unique`), and of all `together`."""

    alone: Array
    unique: Array
    together: float

    @property
    def population_redundancy(self) -> float:
        """Σ I(k) − I(all), in bits."""
        return float(self.alone.sum() - self.together)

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
    noise_precision, noise_bits = _invert(unexplained, basis, noise.output)
    total_precision, total_bits = _invert(responses.signal + unexplained, basis, noise.output)
    return Shares(
        alone=gaussian_bits(_diagonal(responses.signal, basis) / cell_noise),
        unique=np.log2(noise_precision / total_precision) / 2,
        together=total_bits - noise_bits,
    )


def input_shares(covariance: Any, input_noise: float) -> Shares:
    """The same for the noisy inputs themselves. No weights can pass on more than they carry together."""
    precision, bits = np.zeros(len(covariance)), 0.0
    for basis, total in independent_blocks(covariance):
        total /= input_noise
        total[np.diag_indices_from(total)] += 1
        own, own_bits = _invert(total)
        precision, bits = precision + (own if basis is None else basis.power(2) @ own), bits + own_bits
    return Shares(gaussian_bits(covariance.diagonal() / input_noise), -np.log2(precision) / 2, bits)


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


def _invert(matrix: Array, basis: Array | None = None, outside: float = 1.0) -> tuple[Array, float]:
    """The diagonal of a covariance's inverse, and ½ log₂ det `matrix`.

    The covariance is `matrix` within the basis, and white with the variance `outside` beyond it.
    """
    root = cholesky(matrix.T, lower=True, check_finite=False)
    bits = float(np.log2(root.diagonal()).sum())
    inverse, _ = lapack.dtrtri(root, lower=True, overwrite_c=True)
    if basis is None:
        return np.einsum("ik,ik->k", inverse, inverse), bits
    return np.sum((basis @ inverse.T) ** 2, axis=1) + (1 - np.sum(basis**2, axis=1)) / outside, bits
