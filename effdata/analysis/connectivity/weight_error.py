"""How much measurement noise the weights hold: as stated, from repeats, or from the inputs far from each field."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from effdata.core.checks import check_number
from effdata.core.errors import InputError
from effdata.core.types import Array
from effdata.theory.linear.signal import Signal

FAR = "the inputs far from each field"
LEAST_FAR = 25  # inputs in the far half
STANDS_OUT = 1.25  # a field raises the mean power over all inputs to this many times that of the far half
MOST_KURTOSIS = 4.0  # that of Gaussian noise is 3; scattered real connections give far more
WHITE = 0.7  # noise is as strong between neighbours and in the weakest modes as anywhere; a field's ripples are not
SILENT = 0.005  # far inputs that hold less than this share of the power show no noise
ALL_NOISE = 0.9  # as a share of the measured power


@dataclass(frozen=True)
class Errors:
    """The `variance` of the noise in each weight, and what it is known from."""

    variance: Array
    source: str

    def share(self, weights: Array) -> float:
        """The noise's power over that of the noise-free weights."""
        return float(self.variance.sum() / (np.vdot(weights, weights) - self.variance.sum()))


def errors_of(
    recording: xr.Dataset, scale: float, positions: Array | None, signal: Signal, weight_error: float | None
) -> Errors | None:
    """In the units of the weights over `scale`. None if nothing tells."""
    weights = recording["weights"].to_numpy() / scale
    if weight_error is not None:
        error, source = xr.DataArray(check_number("--weight-error", weight_error, 0)), "--weight-error"
    elif "weight_error" in recording:
        error = recording["weight_error"]
        source = f"{count} repeats" if (count := error.attrs.get("repeats")) else "the stated standard errors"
    else:
        return None if positions is None else _from_far_inputs(weights, positions, signal)
    if error.dtype.kind not in "iuf" or set(error.dims) - {"cell", "input"} or not (error >= 0).all():
        raise InputError(
            "weight_error must be a standard error, 0 or more, for every cell or every weight. Fill the gaps, "
            "or give one value for all with --weight-error."
        )
    spread = error.broadcast_like(recording["weights"]).transpose("cell", "input").to_numpy()
    with np.errstate(over="ignore"):
        variance = (spread / scale) ** 2
    if error.ndim < 2:
        variance = np.where(weights != 0, variance, 0)  # a weight of exactly 0 was set, not measured
    if not variance.sum() < ALL_NOISE * np.vdot(weights, weights):
        raise InputError(
            f"Judging by {source}, the weights are nearly all noise. Check that errors are in the units of the "
            "weights, and that repeats have the same sign and scale. --weight-error 0 scores the weights as they are."
        )
    return Errors(variance, source)


def _from_far_inputs(weights: Array, positions: Array, signal: Signal) -> Errors | None:
    """Each cell's variance on the half of the inputs farthest from its field, if that looks like noise."""
    if (count := len(positions) // 2) < LEAST_FAR:
        return None
    power, patches = weights**2, KDTree(positions).query(positions, k=5)[1]
    middles = positions[np.argmax(sum(power[:, column] for column in patches.T), axis=1)]
    farthest = np.argpartition(-cdist(middles, positions), count, axis=1)[:, :count]
    far = np.take_along_axis(weights, farthest, axis=1)
    beside = np.take_along_axis(weights, patches[farthest, 1], axis=1)
    spread = np.mean(far**2, axis=1, keepdims=True)
    variance = np.mean((far - beside) ** 2, axis=1, keepdims=True) / 2  # blind to a field's smooth tail
    weakest = np.mean(signal.project(weights)[:, -len(positions) // 3 :] ** 2)
    if min(variance.mean(), weakest) <= SILENT * power.mean():
        return Errors(np.zeros(weights.shape), FAR)
    if (
        not spread.all()
        or np.median(power.mean(axis=1, keepdims=True) / spread) < STANDS_OUT
        or np.mean(far**4 / spread**2) > MOST_KURTOSIS
        or min(variance.mean(), weakest) < WHITE * spread.mean()
        or variance.mean() > ALL_NOISE * power.mean()
    ):
        return None
    return Errors(np.broadcast_to(variance * min(weakest / variance.mean(), 1), weights.shape), FAR)
