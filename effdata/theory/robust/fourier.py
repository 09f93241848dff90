"""Codes for stationary signals, where every matrix is diagonal in the Fourier basis.

No inputs × inputs matrix is formed. The modes are the Hartley basis (cosine plus sine), the real form of the
Fourier basis, so that any number of cells can be kept without splitting a complex pair.
"""

from dataclasses import dataclass

import numpy as np
from scipy.fft import fftfreq, fftn

from effdata.core.types import Array
from effdata.theory.robust.codes import whitening_gains
from effdata.theory.robust.errors import allocate_power, recoverable_variance


@dataclass(frozen=True)
class StationarySignal:
    """A periodic signal and how it is observed. Arrays are flat, with an entry for each mode."""

    variances: Array
    blur_gains: Array
    input_noise: float

    @classmethod
    def at_snr(cls, variances: Array, blur_gains: Array, input_snr_ratio: float) -> "StationarySignal":
        """With the input noise that gives the blurred signal this ratio of signal to noise."""
        return cls(variances, blur_gains, float(np.mean(blur_gains**2 * variances)) / input_snr_ratio)

    @property
    def blurred(self) -> Array:
        return self.blur_gains**2 * self.variances

    @property
    def recoverable(self) -> Array:
        return recoverable_variance(self.variances, self.blur_gains, self.input_noise)

    def observed_error(self) -> float:
        """The error of taking the blurred, noisy observation as it is."""
        missed = (1 - self.blur_gains) ** 2 * self.variances + self.input_noise
        return float(missed.sum() / self.variances.sum())

    def least_error_gains(self, n_cells: int, output_snr_ratio: float) -> Array:
        """The encoder's gain on each mode, for cells whose response variance is 1."""
        power = allocate_power(self.recoverable, n_cells, output_snr_ratio)
        return np.sqrt(power / (self.blurred + self.input_noise))

    def whitening_gains(self, n_cells: int) -> Array:
        """The same for the whitening rival, which needs no more cells than inputs."""
        return whitening_gains(self.blurred, n_cells, self.input_noise)

    def decoder_gains(self, gains: Array, output_noise: float) -> Array:
        """The Wiener decoder's gain on each mode (Doi and Lewicki 2007, eq. 8)."""
        responses = gains**2 * (self.blurred + self.input_noise) + output_noise
        return gains * self.blur_gains * self.variances / responses

    def error(self, gains: Array, output_noise: float) -> float:
        """The reconstruction error of an encoder with these gains."""
        passed = self.decoder_gains(gains, output_noise) * gains * self.blur_gains
        return float(np.sum(self.variances * (1 - passed)) / self.variances.sum())

    def observe(self, signal: Array, rng: np.random.Generator) -> Array:
        """One blurred and noisy observation of a signal of any shape."""
        blurred = hartley(self.blur_gains.reshape(signal.shape) * hartley(signal))
        return blurred + rng.normal(0, np.sqrt(self.input_noise), signal.shape)

    def reconstruct(
        self, observed: Array, gains: Array, output_noise: float, rng: np.random.Generator
    ) -> Array:
        """Encode an observation, add output noise, and decode.

        White output noise is the same after any orthogonal mixing of the cells, so none is applied.
        """
        responses = gains * hartley(observed).ravel() + rng.normal(0, np.sqrt(output_noise), gains.shape)
        return hartley((self.decoder_gains(gains, output_noise) * responses).reshape(observed.shape))


def hartley(signal: Array) -> Array:
    """The orthonormal Hartley transform, which is its own inverse."""
    spectrum = fftn(signal, norm="ortho")
    return spectrum.real - spectrum.imag


def radial_frequencies(shape: tuple[int, ...]) -> Array:
    """The frequency of each mode, flat, in cycles per sample."""
    axes = np.meshgrid(*(fftfreq(size) for size in shape), indexing="ij", sparse=True)
    return np.sqrt(sum(axis**2 for axis in axes)).ravel()


def inverse_square_spectrum(frequencies: Array) -> Array:
    """``1/f²`` with nothing at zero frequency, scaled to a variance of 1 per input."""
    variances = np.divide(1, frequencies**2, out=np.zeros_like(frequencies), where=frequencies > 0)
    return variances / variances.mean()
