"""The reconstruction error of any linear code, and the least that a number of cells can reach."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve, cholesky, solve_triangular

from effdata.core.types import Array


class ErrorSplit(NamedTuple):
    """Where the least error comes from, each part a share of the signal's variance."""

    observation: float  # blur and input noise: what the Wiener filter itself loses
    too_few_cells: float  # recoverable modes beyond the number of cells
    output_noise: float

    @property
    def total(self) -> float:
        return self.observation + self.too_few_cells + self.output_noise


def reconstruction_error(
    weights: Array, covariance: Array, input_noise: float, output_noise: float, blur: Array | None = None
) -> float:
    """The share of signal variance that the Wiener decoder misses (Doi and Lewicki 2007, eq. 4 and 8)."""
    if weights.shape[0] > weights.shape[1]:
        weights = np.asarray(np.linalg.qr(weights, mode="r"))  # white noise is blind to rotating the cells
    responses, with_signal = _response_moments(weights, covariance, input_noise, output_noise, blur)
    explained = solve_triangular(cholesky(responses, lower=True), with_signal, lower=True)
    return float(1 - np.sum(explained**2) / np.trace(covariance))


def wiener_decoder(
    weights: Array, covariance: Array, input_noise: float, output_noise: float, blur: Array | None = None
) -> Array:
    """The inputs × cells matrix that best estimates the unblurred signal from the responses (eq. 8)."""
    responses, with_signal = _response_moments(weights, covariance, input_noise, output_noise, blur)
    return cho_solve(cho_factor(responses), with_signal).T


def _response_moments(
    weights: Array, covariance: Array, input_noise: float, output_noise: float, blur: Array | None
) -> tuple[Array, Array]:
    """The covariance of the responses, and their covariance with the signal."""
    on_signal = weights if blur is None else weights @ blur
    with_signal = on_signal @ covariance
    noise = input_noise * weights @ weights.T + output_noise * np.eye(len(weights))
    return with_signal @ on_signal.T + noise, with_signal


def recoverable_variance(variances: Array, blur_gains: Array | float, input_noise: float) -> Array:
    """ψ: the variance of each mode that survives blur and input noise. Gains are of amplitude."""
    blurred = np.square(blur_gains) * variances
    observed = blurred + input_noise
    return np.divide(variances * blurred, observed, out=np.zeros_like(observed), where=observed > 0)


def allocate_power(recoverable: Array, n_cells: int, output_snr_ratio: float) -> Array:
    """The cells' worth of response variance that each mode gets, by water-filling. It sums to `n_cells`."""
    strongest = strongest_modes(recoverable, n_cells)
    amplitudes = np.sqrt(recoverable[strongest])
    levels = (output_snr_ratio * n_cells + np.arange(1, len(amplitudes) + 1)) / np.cumsum(amplitudes)
    n_used = max(1, int(np.sum(levels * amplitudes > 1)))
    power = np.zeros(len(recoverable))
    power[strongest[:n_used]] = (levels[n_used - 1] * amplitudes[:n_used] - 1) / output_snr_ratio
    return power


def split_error(recoverable: Array, variance: float, n_cells: int, output_snr_ratio: float) -> ErrorSplit:
    """The least error (eq. 10) in its three parts. `variance` is the signal's, summed over inputs."""
    power = allocate_power(recoverable, n_cells, output_snr_ratio)
    kept = np.zeros(len(recoverable), dtype=bool)
    kept[strongest_modes(recoverable, n_cells)] = True
    return ErrorSplit(
        observation=max(0.0, float(1 - recoverable.sum() / variance)),
        too_few_cells=float(recoverable[~kept].sum() / variance),
        output_noise=float(np.sum(recoverable[kept] / (1 + output_snr_ratio * power[kept])) / variance),
    )


def strongest_modes(variances: Array, n_cells: int) -> Array:
    """The indices of the modes that `n_cells` cells can carry, strongest first."""
    return np.argsort(-variances, kind="stable")[:n_cells]
