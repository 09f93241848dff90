"""The signal, blur and noise that a linear code is designed for, or scored under."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from effdata.core.types import Array
from effdata.theory.linear.channel import input_noise, power_ratio
from effdata.theory.linear.redundancy import Shares, input_shares
from effdata.theory.linear.signal import Signal
from effdata.theory.robust.codes import Modes, blurred_covariance, signal_modes
from effdata.theory.robust.errors import recoverable_variance

SINGLE_PRECISION_DB = 20


@dataclass(frozen=True)
class Model:
    """What is assumed: the stimulus covariance, the blur before the inputs, and both SNRs in dB."""

    covariance: Any  # a matrix or, without blur, `Stationary`
    blur: Array | None
    input_snr: float
    output_snr: float
    n_cells: int | None = None  # if set, no more eigenvectors than so many cells can use need be formed
    leading_only: bool = False  # nor are the weaker modes needed at all

    @cached_property
    def signal(self) -> Signal:
        """The signal as it reaches the inputs."""
        blurred = blurred_covariance(self.covariance, self.blur)
        if self.leading_only and self.n_cells:
            return Signal.leading(blurred, self.n_cells)
        return Signal.of(blurred, self.n_cells)

    @property
    def input_noise(self) -> float:
        return input_noise(self.signal.covariance, self.input_snr)

    @property
    def output_ratio(self) -> float:
        """The cells' SNR as a ratio of powers."""
        return power_ratio(self.output_snr)

    @cached_property
    def variance(self) -> float:
        """Of the stimulus, summed over inputs."""
        return float(self.covariance.diagonal().sum())

    @cached_property
    def link(self) -> Array:
        """The covariance of the inputs with the stimulus."""
        return self.covariance if self.blur is None else self.blur @ self.covariance

    def at(self, input_snr: float, output_snr: float) -> "Model":
        """The same signal, not decomposed again, at other SNRs."""
        other = replace(self, input_snr=input_snr, output_snr=output_snr)
        vars(other).update(signal=self.signal, _blurred_modes=self._blurred_modes)
        return other

    def single(self) -> "Model":
        """For shuffles: the signal in single precision, unless the noise is too weak to hide its rounding."""
        signal, other = self.signal, replace(self)
        if max(self.input_snr, 0) + max(self.output_snr, 0) <= SINGLE_PRECISION_DB:
            signal = signal.single()
        vars(other).update(signal=signal)
        return other

    @cached_property
    def _blurred_modes(self) -> dict[float, Modes]:
        return {}

    @property
    def modes(self) -> Modes:
        """Under a blur, the modes of the stimulus that survive it and the input noise."""
        if self.input_snr not in self._blurred_modes:
            modes = signal_modes(self.covariance, self.input_noise, self.blur, self.signal)
            self._blurred_modes[self.input_snr] = modes
        return self._blurred_modes[self.input_snr]

    @cached_property
    def input_shares(self) -> Shares:
        return input_shares(self.signal.covariance, self.input_noise)

    @cached_property
    def recoverable(self) -> Array:
        """The variance of each mode of the stimulus that survives blur and input noise."""
        if self.blur is None:
            return recoverable_variance(self.signal.eigenvalues, 1.0, self.input_noise)
        return self.modes.recoverable
