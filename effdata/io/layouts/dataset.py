"""A Dataset that already has effdata's variables: loaded, fitted, simulated, saved or made by hand."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from effdata.core.record import Record
from effdata.io import roles, spreads
from effdata.io.evidence import NO_EVIDENCE, Match, Strength
from effdata.io.job import Job
from effdata.io.options import KINDS
from effdata.io.parts import Part
from effdata.io.roles import AXIS, MAIN

_DIMS = ("cell", "input", "stimulus", "dose", "trial")


def match(part: Part, job: Job) -> Match | None:
    if part.dataset is None or not (found := _kinds_of(part.dataset)):
        return None
    is_recording = str(part.dataset.attrs.get("kind")) in KINDS
    if job.kind not in found:
        if not (job.stated and is_recording) or job.options.columns or job.options.layout:
            return None
        return Match(Strength.CERTAIN).but(f"it is a recording of {found[0]}, not of {job.kind}")
    if job.options.columns or job.options.variable:
        return NO_EVIDENCE
    if "kind" not in part.dataset.attrs and _has_synonyms(part.dataset, job.kind):
        return NO_EVIDENCE
    return Match(Strength.CERTAIN, f"it has the variables of {job.kind}")


def read(part: Part, job: Job) -> xr.Dataset:
    """A shallow copy with dimensions in order and labels on them; the caller's dataset is never changed."""
    dataset = part.dataset
    assert dataset is not None
    job.record = Record.of(dataset).extend(job.record)
    job.attrs = dict(dataset.attrs)
    recording = dataset.copy() if "kind" in dataset.attrs else dataset.reset_coords().copy()
    order = [dim for dim in _DIMS if dim in recording.dims]
    for name in ("weights", "response"):
        if name in recording:
            recording[name] = recording[name].transpose(*order, missing_dims="ignore")
    if MAIN[job.kind] not in recording and "trial" not in recording["response"].dims:
        recording["response"] = recording["response"].expand_dims("trial", axis=-1)
    for dim in ("cell", "input"):
        if dim in recording.dims and dim not in recording.coords:
            recording.coords[dim] = np.arange(recording.sizes[dim])
    return recording if job.kind == "connectivity" else _with_stimulus_axis(recording, job)


def _kinds_of(dataset: xr.Dataset) -> list[str]:
    """The kinds whose variables and dimensions a dataset has, by their exact names."""

    def holds(name: str, *dims: str) -> bool:
        return name in dataset.variables and set(dataset[name].dims) - {"trial"} == set(dims)

    if any(dim in dataset.variables and dataset[dim].dims != (dim,) for dim in _DIMS):
        return []
    fitted = [kind for kind in AXIS if holds(MAIN[kind], "cell") and dataset[MAIN[kind]].ndim == 1]
    wired = ["connectivity"] if holds("weights", "cell", "input") and dataset["weights"].ndim == 2 else []
    raw = [kind for kind, axis in AXIS.items() if holds("response", "cell", axis) and axis in dataset.coords]
    found = wired + fitted or raw
    stated = str(dataset.attrs.get("kind"))
    return [stated] if stated in found + raw else found


def _has_synonyms(dataset: xr.Dataset, kind: str) -> bool:
    """Whether a hand-made dataset has a variable, such as `animal`, that plays a role under another name."""
    lists = [
        name for name, values in dataset.variables.items() if values.ndim == 1 and name not in dataset.dims
    ]
    unfilled = set(roles.ROLES[kind]) - {*dataset.variables, "cell", "input", "weight", "trial", "response"}
    return any(roles.tiers(kind, role, lists) for role in unfilled - set(AXIS.values()))


def _with_stimulus_axis(recording: xr.Dataset, job: Job) -> xr.Dataset:
    names = [name for name in (MAIN[job.kind], AXIS[job.kind]) if name in recording.variables]
    unit: Any = job.attrs.get("units") or recording[names[0]].attrs.get("units", "")
    if "log_values" in job.attrs and job.take("log_values"):  # undone already
        job.options = replace(job.options, log_values=None)
    for name in names:
        if recording[name].dtype.kind in "iuf":
            values = job.stimulus_axis(recording[name].values, name, str(unit))
            if job.options.log_values:
                recording[name] = recording[name].dims, values
    return _with_spreads(recording, job) if "units" in job.attrs else recording


def _with_spreads(recording: xr.Dataset, job: Job) -> xr.Dataset:
    """Widths and standard errors on the scale of the values."""
    values = recording.get(MAIN[job.kind])
    for name in ("width", "standard_error"):
        if values is None or name not in recording or recording[name].dtype.kind not in "iuf":
            continue
        spread, unit = recording[name], str(recording[name].attrs.get("units", ""))
        if not (unit or job.options.log_values):
            continue
        if name == "width":
            recording[name] = spread.dims, spreads.on_axis(spread.values, name, unit, job)
        elif spread.dims in ((), values.dims):
            error = spread.broadcast_like(values).values
            recording[name] = values.dims, spreads.error_on_axis(error, values.values, name, unit, job)
    return recording
