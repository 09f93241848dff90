"""The noise, and the information that a weight matrix carries (Doi et al. 2012, eq. 1–3)."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from effdata.core.types import Array


@dataclass(frozen=True)
class Noise:
    """Variances of the white noise before (`input`) and after (`output`) the weights."""

    input: float
    output: float


@dataclass(frozen=True)
class Responses:
    """All that information depends on: `signal` is W C Wᵀ and `overlap` is W Wᵀ.

    Cells that outnumber their inputs respond in a subspace, so both matrices are then written in its
    orthonormal `basis` (cells × inputs), and nothing of size cells × cells is ever formed.
    """

    signal: Array
    overlap: Array
    basis: Array | None = None
    linked: Array | None = None  # L Lᵀ, where L is the covariance of the responses with the stimulus

    @classmethod
    def of(cls, weights: Array, covariance: Array, link: Array | None = None) -> "Responses":
        """`link`, the covariance of the inputs with the stimulus, is needed only for `unexplained_share`."""
        basis = linked = None
        if weights.shape[0] > weights.shape[1]:
            basis, weights = linalg.qr(weights, mode="economic", check_finite=False)
        driven = weights @ covariance
        if link is not None:
            linked = driven if link is covariance else weights @ link
            linked = linked @ linked.T
        signal, overlap = (np.asarray(each @ weights.T, dtype=float) for each in (driven, weights))
        return cls(signal, overlap, basis, linked)

    def subset(self, rows: Array) -> "Responses":
        """The responses of some of the cells, at a cost that does not depend on the number of inputs."""
        basis, mixing = None, None if self.basis is None else self.basis[rows]
        if mixing is not None and mixing.shape[0] > mixing.shape[1]:
            basis, mixing = linalg.qr(mixing, mode="economic", check_finite=False)

        def part(matrix: Array) -> Array:
            return matrix[rows][:, rows] if mixing is None else mixing @ matrix @ mixing.T

        linked = None if self.linked is None else part(self.linked)
        return Responses(part(self.signal), part(self.overlap), basis, linked)

    @property
    def n_cells(self) -> int:
        return len(self.signal if self.basis is None else self.basis)

    @property
    def squared_weight(self) -> float:
        return float(np.trace(self.overlap))

    def variance(self, input_noise: float) -> float:
        """Response variance summed over cells, before the output noise."""
        return float(np.trace(self.signal)) + input_noise * self.squared_weight

    def noise_covariance(self, noise: Noise) -> Array:
        return noise.input * self.overlap + noise.output * np.eye(len(self.overlap))


def power_ratio(decibels: float) -> float:
    return float(10 ** (decibels / 10))


def input_noise(covariance: Array, input_snr: float) -> float:
    """The noise variance that lies `input_snr` dB below the inputs' mean signal variance."""
    return float(covariance.diagonal().sum()) / (len(covariance) * power_ratio(input_snr))


def noise_at(responses: Responses, covariance: Array, input_snr: float, output_snr: float) -> Noise:
    """The noise that gives these responses the stated signal-to-noise ratios, in dB."""
    before = input_noise(covariance, input_snr)
    return Noise(before, responses.variance(before) / (responses.n_cells * power_ratio(output_snr)))


def information(responses: Responses, noise: Noise) -> float:
    """½ log₂ det(W C Wᵀ + K) / det K, where K is the covariance of the noise in the responses."""
    unexplained = responses.noise_covariance(noise)
    total_root = np.linalg.cholesky(responses.signal + unexplained).diagonal()
    noise_root = np.linalg.cholesky(unexplained).diagonal()
    return float(np.log2(total_root / noise_root).sum())


def unexplained_share(responses: Responses, noise: Noise, variance: float) -> float:
    """The share of the stimulus's total `variance` that the Wiener decoder misses."""
    total = linalg.cho_factor(responses.signal + responses.noise_covariance(noise), check_finite=False)
    return float(1 - np.trace(linalg.cho_solve(total, responses.linked, check_finite=False)) / variance)


def gaussian_bits(snr: Array) -> Array:
    """Information through Gaussian channels with these signal-to-noise ratios."""
    return np.log1p(snr) / (2 * np.log(2))
