"""`load` and its three named forms."""

from typing import Any

import xarray as xr

from effdata.core.attrs import set_attr
from effdata.core.checks import check_choice
from effdata.core.errors import InputError
from effdata.formats import Table
from effdata.io import kinds, layouts, native, roles
from effdata.io.folders import folder_at, table_of_folder
from effdata.io.grid import Grid
from effdata.io.job import Job
from effdata.io.options import KINDS, LoadOptions, listing
from effdata.io.sources import name_of, open_source
from effdata.io.validation import validated


def load(source: Any, kind: str | None = None, **options: Any) -> xr.Dataset:
    """Read a recording, check it, and say in its attributes what was left out.

    source: a file, a folder with a file per cell, a DataFrame, Series, array, sparse matrix, dictionary of
        arrays, DataArray or Dataset. A recording that is already loaded comes back unchanged.
    kind: connectivity, tuning or thresholds; needed only where the source does not show it.

    Options, each the twin of a flag:
        columns: {role: name} for columns or arrays whose names are not known; None turns a role off.
        where: {name: value} keeps matching rows. A value may be a list, a pattern with * and ?, or a
            comparison such as ">0" or "!=HI".
        log_values: 10, "e" or 2, if the stimulus values are logarithms.
        unit: the unit of the stimulus values, where no heading gives it.
        period: of a circular stimulus, which is folded into it.
        sheet, variable: the part of a workbook, or the dotted path in a file of arrays.
        transpose: True if cells are columns; False to confirm that they are rows.
        input_names: a file or list that names the columns of a matrix of weights.
        pixel_size: in degrees, of a stack of receptive-field maps.
        trials, window: the table of trials for spike times; (start, stop) to count in, from each onset.
        encoding, separator, decimal, header: settle how a text file is written.
    """
    settings = LoadOptions.checked(options)
    _check_roles(settings)
    kind = kinds.kind_of_options(settings) if kind is None else check_choice("--kind", kind, KINDS)
    job = Job(name_of(source), settings, kind or "")
    folder = folder_at(source)
    part = open_source(source, job) if folder is None else table_of_folder(folder, job)
    if isinstance(part, Table):
        recording = layouts.from_table(part, job)
    elif isinstance(part, Grid):
        recording = layouts.from_grid(part, job)
    else:
        recording = native.adopt(part, job)
    if folder is not None:
        job.attrs["layout"] = "a folder, a file per cell"
    return _stamped(validated(recording, job), job)


def load_connectivity(source: Any, **options: Any) -> xr.Dataset:
    """`weights` (cell, input), from a matrix, an edge list or a stack of maps. Options are those of `load`."""
    return load(source, "connectivity", **options)


def load_tuning(source: Any, **options: Any) -> xr.Dataset:
    """`preferred` (cell), from a row per cell, from trials or from spike times. Options are those of `load`."""
    return load(source, "tuning", **options)


def load_thresholds(source: Any, **options: Any) -> xr.Dataset:
    """`threshold` (cell), from a list or a table; or dose-response trials. Options are those of `load`."""
    return load(source, "thresholds", **options)


def _check_roles(options: LoadOptions) -> None:
    known = dict.fromkeys(role for kind in KINDS for role in roles.ROLES[kind])
    if unknown := [role for role in options.columns if role not in known]:
        raise InputError(f"--column has no role {unknown[0]}. The roles are: {', '.join(known)}.")


def _stamped(recording: xr.Dataset, job: Job) -> xr.Dataset:
    job.check_all_honoured()
    job.record.leave_out("items", len(job.unread), f"not part of the recording ({listing(job.unread, 6)})")
    inferred = [
        f"{role}={name}"
        for role, name in job.used.items()
        if role not in job.options.columns and not roles.key(name).startswith(roles.key(role))
    ]
    if inferred:
        job.note(f"Roles were given by name: {', '.join(inferred)}. To change one, add --column ROLE=NAME.")
    if job.name.lower().startswith("simulated"):
        job.attrs["simulated"] = 1
    recording.attrs = job.attrs | {"kind": job.kind}
    if job.used:
        set_attr(recording, "columns", job.used)
    return job.record.stamp(recording)
