"""Putting a recording and a prior on the same stimulus axis."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.core.rounding import without_rounding_error
from effdata.core.types import Array
from effdata.environment import scalar_prior
from effdata.formats.units import convert

if TYPE_CHECKING:
    from effdata.environment import Prior

IN_STIMULUS_UNITS = ("preferred", "width", "threshold", "standard_error", "stimulus", "fine_stimulus", "dose")


def prior_for(
    recording: xr.Dataset,
    spec: Any,
    record: Record,
    *,
    range: tuple[float, float] | None = None,
    period: float | None = None,
) -> tuple[xr.Dataset, Prior]:
    """The recording in the prior's unit, and the prior. `range` is in the prior's unit too.

    A prior with no range of its own gets the tested range. The prior's provenance is added to `record`.
    """
    period = recording.attrs.get("period") if period is None else period
    recording, unit = _scaled(recording, 1), recording.attrs.get("units", "")
    build, refusal = partial(scalar_prior, spec, range=range), None
    try:
        prior = build(period=period, tested_range=tested_range(recording))
    except InputError as error:
        if period is None or not unit:
            raise
        try:  # the period may have been refused only for being in another unit than the prior's
            prior, refusal = build(tested_range=tested_range(recording)), error
        except InputError:
            raise error from None
    if convert(1.0, unit, prior.unit) != 1:
        record.notes.append(f"Stimulus values were converted from {unit} to the prior's {prior.unit}.")
        recording = in_unit(
            recording if period is None else recording.assign_attrs(period=period), prior.unit
        )
        prior = build(period=recording.attrs.get("period"), tested_range=tested_range(recording))
    elif refusal:
        raise refusal
    elif unit and prior.unit:
        recording = recording.assign_attrs(units=prior.unit)
    record.extend(prior.record)
    return recording, prior


def in_unit(recording: xr.Dataset, unit: str) -> xr.Dataset:
    """The recording with its stimulus values, and its period if it has one, converted to `unit`."""
    factor = convert(1.0, recording.attrs["units"], unit)
    converted = _scaled(recording, factor).assign_attrs(units=unit)
    if (period := recording.attrs.get("period")) is not None:
        converted.attrs["period"] = float(without_rounding_error(np.array([period * factor]))[0])
    return converted


def _scaled(recording: xr.Dataset, factor: float) -> xr.Dataset:
    """The recording with its stimulus values times `factor`, and free of rounding error."""
    variables = {name: recording[name].variable for name in IN_STIMULUS_UNITS if name in recording.variables}
    return recording.assign(
        {
            name: xr.Variable(each.dims, without_rounding_error(each.to_numpy() * factor), each.attrs)
            for name, each in variables.items()
            if each.dtype.kind in "fiu"
        }
    )


def tested_range(recording: xr.Dataset) -> tuple[float, float] | None:
    """The span of the stimuli shown or, where the file does not list them, of the cells' own values."""
    name = next(name for name in ("stimulus", "preferred", "threshold") if name in recording.variables)
    values = recording[name].to_numpy()
    values = values[np.isfinite(values)]
    return (float(values.min()), float(values.max())) if len(np.unique(values)) > 1 else None


def inside_prior(values: Array, prior: Prior, record: Record, what: str) -> Array:
    """Which of `values` (`what`: 'thresholds', say) lie in the prior's range; the caller handles the rest.

    Values that mostly miss the prior, or sit in its far tails, suggest wrong units or logarithms.
    """
    inside = (values >= prior.low) & (values <= prior.high)
    quantiles = prior.cdf(values)
    plausible = inside & ((quantiles > 1e-6) | np.isfinite(prior.low))
    plausible &= (quantiles < 1 - 1e-6) | np.isfinite(prior.high)
    if plausible.mean() >= 0.5:
        return inside
    message = (
        f"{np.sum(~plausible):,} of {len(values):,} {what} (from {values.min():.4g} to {values.max():.4g}) "
        f"fall outside the prior, which has 99.8% of its mass between {float(prior.ppf(0.001)):.4g} and "
        f"{float(prior.ppf(0.999)):.4g}{' ' + prior.unit if prior.unit else ''}. Are they in other units "
        "(--unit), or logarithms (--log-values)? If not, check --prior and --range."
    )
    if not plausible.any():
        raise InputError(message)
    record.notes.append(message)
    return inside
