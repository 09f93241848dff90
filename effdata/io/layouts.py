"""Which layout a table or an array has, for each kind; and the layouts that are only a list or a matrix."""

from dataclasses import replace

import numpy as np
import xarray as xr

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.formats import ROW_NAMES, Table, is_number, read_table
from effdata.io import cells, connectivity, cubes, kinds, percell, roles, spikes, trials
from effdata.io.grid import Grid, grid_of_sheet, has_stimulus_headings
from effdata.io.job import Job
from effdata.io.options import Choice, Unsettled, either
from effdata.io.sheet import Sheet


def from_table(table: Table, job: Job) -> xr.Dataset:
    if table.frame.empty:
        raise InputError(f"{job.name} is empty: it has no rows of data.")
    table = _rows_as_cells(table, job)
    if kind := _kind_in_corner(table, job):
        return _from_corner(table, kind, job)
    _check_index_is_not_stimuli(table, job)
    _settle_kind(job.kind or kinds.kind_of_table(table, job), job)
    sheet = Sheet(table, job)
    if job.kind == "connectivity":
        return connectivity.from_sheet(sheet)
    main, axis, named = percell.MAIN[job.kind], kinds.AXIS[job.kind], set(job.options.columns)

    def has(role: str) -> bool:
        return role in named or kinds.has_role(job.kind, role, table.frame, job.options)

    if job.kind == "tuning" and (job.options.trials is not None or "time" in named):
        return spikes.from_sheet(sheet)
    if has(main) and (main in named or not named & {axis, "response"}):
        return percell.from_sheet(sheet)
    if has(axis) or "response" in named:
        if not has("response") and not roles.resembling(job.kind, "response", table.frame):
            if job.kind == "tuning" and has("onset"):
                raise InputError(f"{job.name} is a table of trials with no responses. Give it as --trials.")
            if any(map(has, set(roles.ROLES[job.kind]) - {axis, "group", "trial", "response"})):
                return _without_roles(sheet)  # it describes cells, so its columns are not cells
        return trials.from_sheet(sheet)
    if job.kind == "tuning" and has("time"):
        return spikes.from_sheet(sheet)
    return _without_roles(sheet)


def from_grid(grid: Grid, job: Job) -> xr.Dataset:
    grid = cubes.in_order(grid, job)
    _check_stimuli_are_not_rows(grid, job)
    _settle_kind(job.kind or _kind_of_grid(grid, job), job)
    if job.kind == "connectivity":
        return connectivity.from_grid(grid, job)
    axes = grid.axes[1:]
    if job.kind == "thresholds" and any(
        kinds.has_role(job.kind, "dose", [axis.name, *axis.lists], job.options) for axis in axes
    ):
        return trials.from_grid(grid, job)
    unlabelled = not any(axis.labels is not None or axis.lists for axis in grid.axes)
    if grid.values.ndim == 2 and 1 in grid.values.shape and unlabelled:
        return _from_list(grid.dense(job).ravel(), grid.name, job)
    if job.kind == "tuning":
        return trials.from_grid(grid, job)
    if grid.values.ndim == 3:
        raise InputError(
            f"{job.name} has three dimensions but no doses. Name the second dose, with its values."
        )
    return _threshold_matrix(grid, job)


def _settle_kind(kind: str, job: Job) -> None:
    job.kind = kind
    if unknown := [role for role in job.options.columns if role not in roles.ROLES[kind]]:
        raise InputError(
            f"--column: {kind} has no role {unknown[0]}. It has: {', '.join(roles.ROLES[kind])}."
        )


def _check_stimuli_are_not_rows(grid: Grid, job: Job) -> None:
    """Ask for --transpose if only the first axis has a list of stimulus values or doses."""
    if grid.directed or job.options.transpose is not None or kinds.holds_weights(grid.name, job):
        return
    if kinds.has_role("thresholds", "threshold", [grid.name], job.options):
        return
    first, *others = (kinds.stimulus_names([axis.name, *axis.lists], job) for axis in grid.axes)
    if first and not any(others):
        raise Unsettled(
            f"{job.name} has a value of {first[0]} for each row, so its cells seem to come last. "
            "Add --transpose if they do, or --no-transpose if each row is a cell.",
            [{"transpose": True}, {"transpose": False}],
        )


def _kind_of_grid(grid: Grid, job: Job) -> str:
    beside = [name for axis in grid.axes[1:] for name in (axis.name, *axis.lists)]
    if named := kinds.kinds_named(beside, job.options):
        return named[0]
    for kind, role in kinds.ARRAY_ROLES.items():
        if kinds.has_role(kind, role, [grid.name], job.options):
            return kind
    labels = grid.axes[1].labels
    if grid.values.ndim == 2 and roles.key(grid.axes[0].name) == "unit" and labels is not None:
        return "tuning"  # as pynapple lays out tuning curves, whatever it calls the feature
    return kinds.kind_of_matrix(grid.values, [] if labels is None or grid.values.ndim == 3 else labels, job)


def _check_index_is_not_stimuli(table: Table, job: Job) -> None:
    """Ask about a matrix whose rows are labelled 0, 45, 90 under a blank heading, as pandas saves curves."""
    names, options = list(table.frame), job.options
    if (
        names[0] != ROW_NAMES
        or len(names) < 4
        or len(table.frame) > 1000
        or not all(map(table.is_numeric, names))
    ):
        return
    if job.kind not in ("", "tuning") or (job.kind and options.transpose is not None) or options.columns:
        return
    if kinds.kinds_named(names, options) or kinds.is_stimulus_series(names[1:]):
        return
    if kinds.is_stimulus_series(table.frame[ROW_NAMES].tolist()):
        choices: list[Choice] = [{"kind": "tuning", "transpose": True}, {"kind": "connectivity"}]
        raise Unsettled(
            f"The rows of {job.name} are labelled like stimulus values, so its columns may be tuning curves.\n"
            f"Say what it holds with {either(choices)}.",
            choices,
        )


def _kind_in_corner(table: Table, job: Job) -> str | None:
    """The kind of a table whose corner, "Frequency (kHz)", names the numbers that head its other columns."""
    first, *others = table.frame
    if table.is_numeric(first) or len(others) < 3 or not all(is_number(str(name)) for name in others):
        return None
    if job.options.transpose or not all(isinstance(name, str) for name in others):
        return None
    named = [kind for kind, axis in kinds.AXIS.items() if kinds.has_role(kind, axis, [first], job.options)]
    return next((kind for kind in named if job.kind in ("", kind)), None)


def _from_corner(table: Table, kind: str, job: Job) -> xr.Dataset:
    _settle_kind(kind, job)
    sheet, axis = Sheet(table, job), kinds.AXIS[kind]
    unit, grid = sheet.unit(axis), grid_of_sheet(sheet)
    rows, levels = grid.axes
    if rows.labels is None:  # --column has made the corner's column one of the lists
        rows.labels = rows.lists.pop(job.used[axis], None)
    rows.name, levels.name, levels.unit = "", job.used[axis], unit
    return trials.from_grid(grid, job)


def _rows_as_cells(table: Table, job: Job) -> Table:
    """Turn a table that has a column per cell, and rows called preferred, width or threshold."""
    first = table.frame.columns[0]
    if table.is_numeric(first) or len(table.frame) > 50 or job.kind == "connectivity":
        return table
    if kinds.kinds_named(table.frame, job.options):
        return table
    row_names = table.frame[first].fillna("").astype(str)
    if not set(kinds.kinds_named(row_names, job.options, depth=1)) - {"connectivity"}:
        return table
    if not job.take("transpose"):
        raise Unsettled(
            f"{job.name} has a column for each cell, not a row. Add --transpose.", [{"transpose": True}]
        )
    frame = table.frame.drop(columns=first).astype(object)
    for column, signs in table.bounds.items():
        frame[column] = [
            ["", ">", "<"][sign] + str(value) for sign, value in zip(signs, frame[column], strict=True)
        ]
    turned = frame.set_axis(list(row_names)).T.reset_index(drop=True)
    if isinstance(first, str) and "cell" not in map(roles.key, turned):
        turned.insert(0, "cell", [table.heading(column) for column in frame])
    result = read_table(turned)
    return replace(result, name=table.name, record=result.record.extend(table.record))


def _without_roles(sheet: Sheet) -> xr.Dataset:
    """A table none of whose headings is known: a bare list, a wide table, or a mistake."""
    job, table = sheet.job, sheet.table
    main, names = percell.MAIN[job.kind], list(table.frame)
    headed = any(isinstance(name, str) for name in names)
    if len(names) == 1 and not any(roles.tiers(job.kind, role, names) for role in roles.ROLES[job.kind]):
        sheet.assign(main, names[0])
        return percell.from_sheet(sheet)
    if not headed and len(names) == 2 and not table.is_numeric(names[0]) and table.is_numeric(names[1]):
        sheet.assign("cell", names[0])
        sheet.assign(main, names[1])
        return percell.from_sheet(sheet)
    if _is_wide(sheet, headed):
        by_group = job.kind == "tuning" or table.is_numeric(names[0])
        return from_grid(grid_of_sheet(sheet, ("group",) if by_group else ()), job)
    return percell.from_sheet(sheet)  # whose message asks for the column


def _is_wide(sheet: Sheet, headed: bool) -> bool:
    job, table = sheet.job, sheet.table
    names = list(table.frame)
    if not headed:
        return len(sheet) == 1 or (job.kind == "thresholds" and len(names) > 2)
    numeric = [name for name in names if table.is_numeric(name)]
    if job.kind == "tuning":
        described = [
            name for role in ("cell", "group") for tier in roles.tiers("tuning", role, names) for name in tier
        ]
        headings = [table.heading(name) for name in names[1:] if name in numeric and name not in described]
        numbered = len(headings) > 1 and kinds.numbers_in(headings) is not None
        return bool(job.options.transpose) or numbered or has_stimulus_headings(numeric)
    if set(map(roles.key, names)) == {"on", "off"}:
        return True
    groups = [name for tier in roles.tiers(job.kind, "group", names) for name in tier]
    values = [name for name in names if name not in (groups[:1] or names[:1]) and not sheet.is_text(name)]
    others = [name for name in names[1:] if name not in groups[:1]]
    has_roles = any(roles.tiers(job.kind, role, others) for role in roles.ROLES[job.kind])
    names_cells = roles.key(names[0]) in ("cell", "unit", "neuron") and not job.options.transpose
    labelled = bool(groups) or names[0] not in numeric
    return labelled and len(values) > 1 and not (has_roles or names_cells or kinds.suggestions(names))


def _from_list(values: np.ndarray, name: str, job: Job) -> xr.Dataset:
    job.attrs["layout"] = "a list of values, one per cell"
    recording = cells.identify(None, None, len(values))
    return recording.assign({percell.MAIN[job.kind]: ("cell", job.stimulus_axis(values, name, ""))})


def _threshold_matrix(grid: Grid, job: Job) -> xr.Dataset:
    """Thresholds as group × cell, such as odour × receptor; or a column of ON cells and one of OFF cells."""
    job.attrs["layout"] = "a wide table of thresholds, a row per group and a column per cell"
    if kinds.has_role(job.kind, "threshold", [grid.name], job.options):
        job.used["threshold"] = grid.name
    if grid.directed and not job.options.transpose:
        grid = grid.transposed()
    grid.axes[0].label_by("group", job)
    grid.axes[1].label_by("cell", job)
    if len(grid.axes[0].lists) == 1 and grid.axes[0].labels is None:
        grid.axes[0].labels = grid.axes[0].lists.popitem()[1]
    grid.select(0, "group", "rows", job)
    grid.select(1, "cell", "columns", job)
    groups, names = (np.arange(axis.size) if axis.labels is None else axis.labels for axis in grid.axes)
    values = job.stimulus_axis(grid.dense(job), grid.name or job.name, grid.unit)
    row, column = np.nonzero(~np.isnan(values))
    check_limit("cells", len(row), job.name)
    if set(map(roles.key, names)) == {"on", "off"}:
        job.attrs["layout"] = "a column of ON thresholds and a column of OFF thresholds"
        recording = cells.identify(None, None, len(row)).assign(polarity=("cell", names[column]))
    else:
        job.note(
            f"Every number in {job.name} was read as a threshold: {len(groups):,} groups by {len(names):,} cells."
        )
        job.record.leave_out("pairs", values.size - len(row), "no threshold in the table")
        recording = cells.pairs(cells.as_labels(groups)[row], cells.as_labels(names)[column])
    recording["threshold"] = "cell", values[row, column]
    if grid.bounds is not None:
        recording["censored"] = "cell", grid.bounds[row, column].astype(np.int8)
    job.unread += [*grid.loose, *grid.axes[0].lists, *grid.axes[1].lists]
    return recording
