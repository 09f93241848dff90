"""Widths and standard errors, brought to the scale of the values that they belong to."""

import math

import numpy as np

from effdata.core.errors import InputError
from effdata.core.types import Array
from effdata.formats.units import convert
from effdata.io import roles
from effdata.io.job import Job
from effdata.io.options import LOG_BASES


def check_widths(widths: Array, where: str) -> None:
    if (widths < 0).any():
        raise InputError(
            f"{where} has {(widths < 0).sum():,} negative widths, down to {np.nanmin(widths):g}. "
            "Correct them, or leave them empty if they were not measured."
        )


def on_axis(spread: Array, name: str, unit: str, job: Job) -> Array:
    """Lengths along the stimulus axis, in its unit."""
    if job.options.log_values and not unit:
        job.note(
            f"--log-values was applied to the preferred values, but not to {name}. "
            'If those widths are on the logarithmic axis too, put "log" in their heading.'
        )
    try:
        return convert(spread, unit, job.attrs["units"])
    except InputError:
        raise InputError(
            f"{job.name} gives {name} in {unit}, but stimulus values in {job.attrs['units']}."
        ) from None


def error_on_axis(error: Array, values: Array, name: str, unit: str, job: Job) -> Array:
    """The error of a logarithm is carried over to first order: d(b^x) = b^x ln(b) dx."""
    if (base := job.options.log_values) and (not unit or roles.says_log(unit)):
        job.record.methods.append("Standard errors of logarithms were converted to first order.")
        return values * math.log(LOG_BASES[base]) * error
    return on_axis(error, name, "" if roles.says_log(unit) else unit, job)
