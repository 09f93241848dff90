"""Datasets that already have effdata's layout: loaded, fitted, simulated, saved or made by hand."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.formats import Contents
from effdata.io import roles
from effdata.io.job import Job
from effdata.io.kinds import AXIS
from effdata.io.options import KINDS, Unsettled, either

_MAIN = {"connectivity": "weights", "tuning": "preferred", "thresholds": "threshold"}
_DIMS = ("cell", "input", "stimulus", "dose", "trial")
_INHERITED = ("units", "period", "simulated", "prior", "range", "truth", "log_values")


def is_result(attrs: Mapping[Any, Any]) -> bool:
    return "format_version" in attrs and "analysis" in attrs


def dataset_in(contents: Contents) -> xr.Dataset | None:
    """The dataset that a NetCDF file holds."""
    if contents.format != "NetCDF" or not all(
        isinstance(item, xr.DataArray) for item in contents.items.values()
    ):
        return None
    variables = {key: item.variable for key, item in contents.items.items()}
    for item in contents.items.values():
        variables = {str(dim): item[dim].variable for dim in item.dims if dim in item.coords} | variables
    try:
        return xr.Dataset(variables, attrs=contents.attrs)
    except ValueError:  # groups of the file give one dimension different sizes
        return None


def kinds_of(dataset: xr.Dataset) -> list[str]:
    """The kinds whose variables and dimensions a dataset has, by their exact names."""

    def holds(name: str, *dims: str) -> bool:
        return name in dataset.variables and set(dataset[name].dims) - {"trial"} == set(dims)

    if any(dim in dataset.variables and dataset[dim].dims != (dim,) for dim in _DIMS):
        return []
    fitted = [kind for kind in AXIS if holds(_MAIN[kind], "cell") and dataset[_MAIN[kind]].ndim == 1]
    wired = ["connectivity"] if holds("weights", "cell", "input") and dataset["weights"].ndim == 2 else []
    raw = [kind for kind, axis in AXIS.items() if holds("response", "cell", axis) and axis in dataset.coords]
    found = wired + fitted or raw
    stated = str(dataset.attrs.get("kind"))
    return [stated] if stated in found + raw else found


def is_native(dataset: xr.Dataset, job: Job) -> bool:
    """Whether a dataset can be taken as it is. If so, the job learns its kind."""
    found = kinds_of(dataset)
    stated = str(dataset.attrs.get("kind"))
    if job.kind and stated in KINDS and job.kind not in found and found:
        if job.options.columns:
            return False
        raise InputError(f"{job.name} is a recording of {stated}, not of {job.kind}.")
    if job.options.columns or job.options.variable or not found or (job.kind and job.kind not in found):
        return False
    if not job.kind and len(found) > 1:
        choices = [{"kind": kind} for kind in found]
        raise Unsettled(
            f"{job.name} holds both {' and '.join(found)}. Choose with {either(choices)}.", choices
        )
    kind = job.kind or found[0]
    if "kind" not in dataset.attrs and _has_synonyms(dataset, kind):
        return False
    job.kind = kind
    return True


def _has_synonyms(dataset: xr.Dataset, kind: str) -> bool:
    """Whether a hand-made dataset has a variable, such as `animal`, that plays a role under another name."""
    lists = [
        name for name, values in dataset.variables.items() if values.ndim == 1 and name not in dataset.dims
    ]
    unfilled = set(roles.ROLES[kind]) - {*dataset.variables, "cell", "input", "weight", "trial", "response"}
    return any(roles.tiers(kind, role, lists) for role in unfilled - set(AXIS.values()))


def inherit(dataset: xr.Dataset, job: Job) -> None:
    """Keep the provenance of a dataset that has to be taken apart."""
    job.record.extend(Record.of(dataset))
    job.attrs |= {name: dataset.attrs[name] for name in _INHERITED if name in dataset.attrs}


def adopt(dataset: xr.Dataset, job: Job) -> xr.Dataset:
    """A shallow copy with dimensions in order and labels on them; the caller's dataset is never changed."""
    job.record = Record.of(dataset).extend(job.record)
    job.attrs = dict(dataset.attrs)
    recording = dataset.copy() if "kind" in dataset.attrs else dataset.reset_coords().copy()
    order = [dim for dim in _DIMS if dim in recording.dims]
    for name in ("weights", "response"):
        if name in recording:
            recording[name] = recording[name].transpose(*order, missing_dims="ignore")
    if _MAIN[job.kind] not in recording and "trial" not in recording["response"].dims:
        recording["response"] = recording["response"].expand_dims("trial", axis=-1)
    for dim in ("cell", "input"):
        if dim in recording.dims and dim not in recording.coords:
            recording.coords[dim] = np.arange(recording.sizes[dim])
    return recording if job.kind == "connectivity" else _with_stimulus_axis(recording, job)


def _with_stimulus_axis(recording: xr.Dataset, job: Job) -> xr.Dataset:
    names = [name for name in (_MAIN[job.kind], AXIS[job.kind]) if name in recording.variables]
    unit: Any = job.attrs.get("units") or recording[names[0]].attrs.get("units", "")
    if "log_values" in job.attrs and job.take("log_values"):  # undone already
        job.options = replace(job.options, log_values=None)
    for name in names:
        if recording[name].dtype.kind in "iuf":
            values = job.stimulus_axis(recording[name].values, name, str(unit))
            if job.options.log_values:
                recording[name] = recording[name].dims, values
    return recording
