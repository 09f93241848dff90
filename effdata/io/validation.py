"""The checks that every recording passes, whatever it came from. A second pass changes nothing."""

import numpy as np
import xarray as xr

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.types import Array
from effdata.core.wording import listing
from effdata.io import cells, roles, spellings, spreads
from effdata.io.fields.screen import in_degrees
from effdata.io.job import Job
from effdata.io.options import Unsettled
from effdata.io.periods import fold
from effdata.io.responses import merge_levels
from effdata.io.roles import AXIS, MAIN

_NUMBERS = {
    "connectivity": {"x": "cell", "y": "cell", "input_x": "input", "input_y": "input", "weights": ""},
    "tuning": dict.fromkeys(["preferred", "width", "gain", "baseline", "standard_error"], "cell")
    | {"response": "", "stimulus": ""},
    "thresholds": dict.fromkeys(["threshold", "max_count", "standard_error"], "cell")
    | {"response": "", "dose": ""},
}
_LABELS = ("group", "polarity", "censored", "tuned", "type")


def validated(recording: xr.Dataset, job: Job) -> xr.Dataset:
    """The recording as the analyses expect it. `recording` must be a copy that may be assigned to."""
    check_limit("cells", recording.sizes["cell"], job.name)
    if not recording.sizes["cell"]:
        raise InputError(f"{job.name} is empty: it has no cells with a value.")
    _check_types(recording, job)
    recording = _select(recording, job)
    _check_names(recording, "cell", job)
    if "group" in recording and (recording["group"].dtype.kind == "O" or recording["group"].isnull().any()):
        recording["group"] = "cell", cells.as_labels(recording["group"].values, missing=cells.NO_GROUP)
    if job.kind == "connectivity":
        return _connectivity(recording, job)
    job.attrs.setdefault("units", "")
    if job.kind == "tuning":
        recording = fold(recording, job)
    if job.attrs.get("unfitted") or MAIN[job.kind] not in recording:
        return _trials(recording, job)
    recording = _per_cell(recording, job)
    return _tuning(recording, job) if job.kind == "tuning" else _thresholds(recording, job)


def _check_types(recording: xr.Dataset, job: Job) -> None:
    for name, dim in (dict.fromkeys(_LABELS, "cell") | _NUMBERS[job.kind]).items():
        if name not in recording.variables:
            continue
        if dim and recording[name].ndim == 0 and dim in recording.dims:
            recording[name] = dim, np.full(recording.sizes[dim], recording[name].item())
        if dim and recording[name].dims != (dim,):
            raise InputError(
                f"{name} in {job.name} must have the one dimension {dim}, not {recording[name].dims}."
            )
        if name in _NUMBERS[job.kind] and recording[name].dtype != float:
            try:
                if recording[name].dtype.kind not in "biufUO":
                    raise TypeError
                recording[name] = recording[name].astype(float)
            except (TypeError, ValueError):
                raise InputError(f"{name} in {job.name} should hold real numbers, but does not.") from None


def _select(recording: xr.Dataset, job: Job) -> xr.Dataset:
    """Apply the conditions that no table or axis has answered for."""
    for dim, what in (
        ("cell", "cells"),
        ("input", "inputs"),
        ("stimulus", "stimulus values"),
        ("dose", "doses"),
    ):
        if dim in recording.dims and job.pending:
            along = {
                str(name): item.values for name, item in recording.variables.items() if item.dims == (dim,)
            }
            job.seen += along
            by_key = {roles.key(name): values for name, values in along.items()}
            if "cellname" in by_key and "/" not in str(job.pending.get("cell", "/")):
                by_key["cell"] = by_key["cellname"]
            kept = job.keep(what, recording.sizes[dim], lambda name, found=by_key: found.get(roles.key(name)))  # type: ignore[misc]
            recording = recording.isel({dim: kept})
    return recording


def _check_names(recording: xr.Dataset, dim: str, job: Job) -> None:
    if not recording.indexes[dim].is_unique:
        twice = listing(cells.repeated(recording[dim].values), 5)
        raise InputError(
            f"{job.name} has duplicate {dim} names: {twice}.\nRename them, or number the {dim}s instead with "
            f"--column {dim}= (nothing after the sign).",
        )


def _without(recording: xr.Dataset, dim: str, unusable: Array, why: str, job: Job) -> xr.Dataset:
    if not unusable.any():
        return recording
    if unusable.all():
        raise InputError(f"Nothing in {job.name} can be used: all of its {dim}s have {why}.")
    job.leave_out(f"{dim}s", int(unusable.sum()), why)
    return recording.isel({dim: ~unusable})


def _connectivity(recording: xr.Dataset, job: Job) -> xr.Dataset:
    check_limit("inputs", recording.sizes["input"], job.name)
    _check_names(recording, "input", job)
    if job.take("blanks") and (blank := np.isnan(recording["weights"].values)).any():
        job.note(f"{blank.sum():,} empty weights were read as absent connections.")
        recording["weights"] = recording["weights"].fillna(0)
    if not np.isfinite(recording["weights"].values).all():
        for dim, across in (("cell", 1), ("input", 0)):
            empty = np.isnan(recording["weights"].values).all(axis=across)
            recording = _without(recording, dim, empty, "only NaN for weights", job)
        if (bad := ~np.isfinite(recording["weights"].values)).any():
            row, column = np.argwhere(bad)[0]
            raise Unsettled(
                f"{job.name} has {bad.sum():,} missing (NaN) or infinite weights, the first for cell "
                f"{recording['cell'].values[row]} and input {recording['input'].values[column]}.\n"
                "Write 0 where there is no connection, or add --blanks zero if empty cells mean that.",
                [{"blanks": "zero"}],
            )
    if not recording["weights"].values.any():
        raise InputError(f"Every weight in {job.name} is zero, so there is nothing to score.")
    return _positions_in_degrees(_normalized(recording, job) if job.take("normalize") else recording, job)


def _normalized(recording: xr.Dataset, job: Job) -> xr.Dataset:
    job.record.methods.append("Each cell's weights were scaled to unit norm.")
    peak = abs(recording["weights"]).max("input")
    peak = peak.where(peak > 0, 1)
    norm = peak * (((recording["weights"] / peak) ** 2).sum("input") ** 0.5).clip(min=1)
    return recording.assign(
        {name: recording[name] / norm for name in ("weights", "weight_error") if name in recording}
    )


def _positions_in_degrees(recording: xr.Dataset, job: Job) -> xr.Dataset:
    """Positions in another measure than visual angle, and without a scale, are set aside."""
    for name in (name for name in ("x", "y", "input_x", "input_y") if name in recording):
        unit = str(recording[name].attrs.get("units", ""))
        if unit == "deg" or not (unit or job.options.unit or job.options.um_per_degree):
            continue
        try:
            recording[name] = recording[name].dims, in_degrees(recording[name].values, unit, job)
        except InputError as error:
            job.note(f"Positions in {unit} were not used. {error}")
            recording = recording.rename({name: cells.free_name(f"{name}_{unit}", recording)})
    return recording


def _trials(recording: xr.Dataset, job: Job) -> xr.Dataset:
    axis = AXIS[job.kind]
    if "response" not in recording or axis not in recording.coords or not recording["response"].size:
        raise InputError(f"{job.name} has no trials: it needs response over cell and {axis}.")
    values, response = recording[axis].values, np.atleast_3d(recording["response"].values)
    if not np.isfinite(values).all() or np.isinf(response).any():
        raise InputError(f"{job.name} has a {axis} value or a response that is not finite. Leave it out.")
    if np.any(np.diff(values) <= 0) or recording["response"].ndim == 2:
        response, values = merge_levels(response, values, job.name)
        recording = recording.drop_dims([axis, "trial"], errors="ignore").assign_coords({axis: values})
        recording["response"] = ("cell", axis, "trial"), response
    if len(values) < 2:
        raise InputError(f"{job.name} has only one {axis} value, {values[0]:g}, and a curve needs several.")
    measured = ~np.isnan(response)
    empty = ~measured.any(axis=(1, 2))
    if job.kind == "tuning" and "preferred" not in recording:
        trials = measured.sum(axis=2)
        means = np.where(trials > 0, response.sum(axis=2, where=measured) / np.maximum(trials, 1), -np.inf)
        recording["preferred"] = "cell", values[means.argmax(axis=1)]
    job.attrs["unfitted"] = 1
    return _without(recording, "cell", empty, "no responses", job)


def _per_cell(recording: xr.Dataset, job: Job) -> xr.Dataset:
    main = MAIN[job.kind]
    if "tuned" in recording and recording["tuned"].dtype != bool:
        recording["tuned"] = "cell", spellings.truths(recording["tuned"].values, "tuned", job)
    meaning = "preferred value" if main == "preferred" else main
    for test, why in ((np.isnan, f"no {meaning}"), (np.isinf, f"an infinite {meaning}")):
        counted = recording["tuned"].values if "tuned" in recording else True
        recording = _without(recording, "cell", test(recording[main].values) & counted, why, job)
    if "censored" not in recording:
        recording["censored"] = "cell", np.zeros(recording.sizes["cell"], dtype=np.int8)
    flags = recording["censored"].values
    if flags.dtype != np.int8 or np.abs(flags).max() > 1:
        recording["censored"] = "cell", spellings.censoring(flags, recording[main].values, job)
    return recording


def _tuning(recording: xr.Dataset, job: Job) -> xr.Dataset:
    if "width" in recording:
        width = recording["width"].values
        spreads.check_widths(width, job.name)
        _blank(recording, "width", (width == 0) | np.isinf(width), "zero or infinite", job)
    if "gain" in recording:
        _blank(recording, "gain", np.isinf(recording["gain"].values), "infinite", job)
    return recording


def _blank(recording: xr.Dataset, name: str, unusable: Array, why: str, job: Job) -> None:
    if unusable.any():
        job.record.leave_out(f"{name}s", int(unusable.sum()), why)
        recording[name] = "cell", np.where(unusable, np.nan, recording[name].values)


def _thresholds(recording: xr.Dataset, job: Job) -> xr.Dataset:
    if "polarity" not in recording:
        recording["polarity"] = "cell", np.full(recording.sizes["cell"], "ON", dtype="U3")
    elif not np.isin(recording["polarity"].values.astype(str), ["ON", "OFF"]).all():
        recording["polarity"] = "cell", spellings.polarities(cells.plain(recording["polarity"].values), job)
        recording = _without(recording, "cell", recording["polarity"].values == "", "no polarity", job)
    if "max_count" in recording:
        count = recording["max_count"].values
        if np.isnan(count).all():
            return recording.drop_vars("max_count")
        if (bad := (count < 0) | np.isinf(count)).any():
            raise InputError(
                f"Spike counts must be finite and not negative, but {job.name} has {count[bad][0]:g}."
            )
        why = "no spike count above zero (to keep them, add --column max_count=)"
        recording = _without(recording, "cell", ~(count > 0), why, job)
    return recording
