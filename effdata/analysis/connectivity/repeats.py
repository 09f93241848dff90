"""Repeated measurements of the same weights, reduced to their mean and its standard error."""

import numpy as np
import xarray as xr


def averaged(recording: xr.Dataset) -> xr.Dataset:
    """The recording with `weights` over `repeat` replaced by their mean and its `weight_error`."""
    if "weights" not in recording or "repeat" not in recording["weights"].dims:
        return recording
    weights = recording["weights"].astype(float)
    count, size = weights.sizes["repeat"], float(np.abs(weights.where(np.isfinite(weights), 0)).max()) or 1.0
    weights = weights.where(np.isfinite(weights)) / size  # so that no square overflows
    mean = weights.mean("repeat", skipna=False)
    recording = recording.drop_dims("repeat").assign(weights=mean * size)
    if count < 2:
        return recording
    error = (((weights - mean) ** 2).sum("repeat") / (count * (count - 1))) ** 0.5
    return recording.assign(weight_error=(error * size).assign_attrs(repeats=count))
