"""`--period`: a circular stimulus, folded into one period."""

import math

import numpy as np
import xarray as xr

from effdata.core.checks import check_positive
from effdata.core.errors import InputError
from effdata.core.types import Array
from effdata.formats.units import convert, is_radians
from effdata.io import clues, roles
from effdata.io.job import Job
from effdata.io.options import Unsettled


def fold(recording: xr.Dataset, job: Job) -> xr.Dataset:
    """Bring stimulus values into [0, period). Directions with a period of 180 become orientations."""
    period, had = job.take("period"), job.attrs.get("period")
    _check_not_radians(recording, job)
    if had is not None:
        had = check_positive(f"The period of {job.name}", had)
    if period is None or period == had:
        period = had
    elif had is not None and not math.isclose(had / period, round(had / period), rel_tol=1e-4):
        raise InputError(f"{job.name} has the period {had:g}, which cannot be folded to --period {period:g}.")
    period = period or _evident_period(recording, job)
    if period is None:
        return recording
    job.attrs["period"] = period
    if _in_radians(job) and period > 7:
        recording = _in_degrees(recording, job)
    unfitted = job.attrs.get("unfitted") or "preferred" not in recording
    name = "stimulus" if unfitted else "preferred"
    if name not in recording.variables:
        return recording
    values = recording[name].values
    outside = np.isfinite(values) & ((values < 0) | (values >= period))
    if not outside.any():
        return recording
    job.note(f"{outside.sum():,} {name} values outside 0 to {period:g} were folded into that period.")
    job.record.methods.append(f"Stimulus values were taken modulo {period:g}.")
    if unfitted:  # the trials of values that now coincide are joined when the trials are checked
        return recording.drop_vars("preferred", errors="ignore").assign_coords(stimulus=_wrap(values, period))
    if had != period and (curves := [dim for dim in ("stimulus", "fine_stimulus") if dim in recording.dims]):
        job.note("The response curves belong to the unfolded axis, and were not kept.")
        recording = recording.drop_dims(curves)
    return recording.assign(preferred=("cell", np.where(outside, _wrap(values, period), values)))


def _in_radians(job: Job) -> bool:
    return is_radians(str(job.attrs["units"]))


def _wrap(values: Array, period: float) -> Array:
    """Rounded, so that 202.7 folds to the very number 22.7."""
    with np.errstate(invalid="ignore"):
        return np.round(values % period, 9 - math.ceil(math.log10(period))) % period


def _in_degrees(recording: xr.Dataset, job: Job) -> xr.Dataset:
    for name in ("preferred", "width", "standard_error", "stimulus", "fine_stimulus"):
        if name in recording.variables:
            recording[name] = recording[name].dims, convert(recording[name].values, "rad", "deg")
    job.attrs["units"] = "deg"
    job.note("Radians were converted to degrees, the unit of the period.")
    return recording


def _check_not_radians(recording: xr.Dataset, job: Job) -> None:
    """Angles without a unit that never pass 2π would all lie in one corner of a circle of degrees."""
    role = "preferred" if "preferred" in recording else "stimulus"
    if job.attrs["units"] or role not in recording.variables:
        return
    values = recording[role].values
    values = np.unique(values[np.isfinite(values)])
    if len(values) < 4 or np.abs(values).max() >= 6.3:
        return
    if job.options.period is None:
        is_circle = role == "stimulus" and len(values) > 6 and clues.full_circle(values, 2 * math.pi)
        is_angle = "period" not in job.attrs and (is_circle or roles.names_an_angle(job.used.get(role, "")))
    else:
        is_angle = job.options.period >= 90
    if is_angle:
        raise Unsettled(
            f"The {role} values of {job.name} run only from {values[0]:.3g} to {values[-1]:.3g}, like angles in "
            "radians. Add --unit rad, or --unit deg or another. If they number conditions, give the angles.",
            [{"unit": "rad"}],
        )


def _evident_period(recording: xr.Dataset, job: Job) -> float | None:
    """360 for tested angles that go evenly round the circle, and 180 for orientations that go half way."""
    if "preferred" in recording:
        return None
    name, tested = job.used.get("stimulus", "the stimulus"), recording["stimulus"].values
    tested = np.rad2deg(tested) if _in_radians(job) else tested
    is_angle = roles.names_an_angle(name) or _in_radians(job)
    for period in (360.0, 180.0) if "ori" in name.lower() else (360.0,):
        if is_angle and clues.full_circle(tested, period):
            advice = " To treat them as orientations, add --period 180." if period == 360 else ""
            job.note(
                f"The values of {name} go evenly round a circle, so its period was taken as {period:g}.{advice}"
            )
            return period
    if len(tested) > 7 and job.attrs["units"] in ("", "deg") and clues.full_circle(tested, 360):
        job.note(
            f"The values of {name} were taken to lie on a line. If they are directions, add --period 360."
        )
    return None
