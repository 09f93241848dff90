"""A table with a row per cell: preferred values with their widths and gains, or thresholds."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from effdata.core.errors import InputError
from effdata.core.types import Array
from effdata.core.wording import listing
from effdata.io import cells, clues, roles, spreads
from effdata.io.evidence import Match, Strength
from effdata.io.job import Job
from effdata.io.options import LOG_BASES, Blank, Choice, Unsettled, column_choices, either
from effdata.io.parts import Part
from effdata.io.roles import MAIN
from effdata.io.sheet import Sheet
from effdata.io.spellings import censoring, is_polarity

_FWHM_PER_SIGMA = math.sqrt(8 * math.log(2))

# Each way to state a width: its value as a full width at half maximum, and that rule in words.
_WIDTHS: dict[str, tuple[Callable[[Array, Array], Array], str]] = {
    "width": (lambda width, _: width, ""),
    "half_width": (lambda half, _: 2 * half, "twice the half width"),
    "sigma": (lambda sigma, _: _FWHM_PER_SIGMA * sigma, "2.355 times the standard deviation of the Gaussian"),
    "q": (lambda q, preferred: preferred / q, "the preferred value over Q"),
    "octaves": (
        lambda octaves, preferred: preferred * (2 ** (octaves / 2) - 2 ** (-octaves / 2)),
        "the span of the stated octaves, centred on the preferred value on a logarithmic axis",
    ),
}


def match(part: Part, job: Job) -> Match | None:
    if part.table is None:
        return None
    main = MAIN[job.kind]
    if found := job.playing(main, part.names):
        strength = Strength.TOLD if job.options.names(main) else Strength.DEFINING
        return Match(strength, f"it has the column {found[0]}")
    likely = clues.could_play(part.table, job.kind, main, part.names)
    fixes = column_choices(main, likely if 0 < len(likely) <= 4 else [Blank("NAME")])
    return Match(Strength.GUESS).but(f"it has no column of {roles.ROLES[job.kind][main].meaning}", *fixes)


def read(part: Part, job: Job) -> xr.Dataset:
    return from_sheet(part.sheet(job))


def from_sheet(sheet: Sheet) -> xr.Dataset:
    job, main = sheet.job, MAIN[sheet.job.kind]
    job.attrs["layout"] = "a table, a row per cell"
    sheet.select()
    column = sheet.require(main)
    meaning = "preferred value" if main == "preferred" else main
    if main == "threshold" or sheet.column("tuned") is None:
        sheet.drop(np.isnan(sheet.table.numbers(column)), "cells", f"no {meaning}")
    recording = cells.one_per_row(sheet)
    values = job.stimulus_axis(sheet.table.numbers(column), job.used[main], sheet.unit(main))
    recording[main] = "cell", values
    if job.kind == "tuning":
        recording.update(_tuning_columns(sheet, values))
    else:
        recording.update(_threshold_columns(sheet))
    if sheet.column("error") is not None:
        recording["standard_error"] = "cell", _standard_error(sheet, values)
    censored = sheet.table.bounds.get(column, np.zeros(len(sheet)))
    if (flags := sheet.labels("censored")) is not None:
        censored = np.where(censored, censored, censoring(cells.plain(flags), values, job))
    recording["censored"] = "cell", censored.astype(np.int8)
    cells.carry_columns(recording, sheet)
    return recording


def _tuning_columns(sheet: Sheet, preferred: Array) -> dict[str, Any]:
    found = {
        role: ("cell", _measured(sheet, role))
        for role in ("gain", "baseline")
        if sheet.column(role) is not None
    }
    if sheet.column("tuned") is not None:
        found["tuned"] = "cell", cells.plain(sheet.labels("tuned"))
    if (role := _width_role(sheet)) is not None:
        found["width"] = "cell", _full_width(sheet, role, preferred)
    else:
        _suggest(sheet, list(_WIDTHS))
    if "gain" not in found:
        _suggest(sheet, ["gain"])
    return found


def _threshold_columns(sheet: Sheet) -> dict[str, Any]:
    job, found = sheet.job, {}
    if sheet.column("polarity") is None and "polarity" not in job.options.columns:
        spelled = [column for column in sheet.spare if is_polarity(sheet.table.frame[column])]
        typed = [column for column in spelled if {"type", "class"} & set(roles.words(column))]
        if len(typed) == 1:
            sheet.assign("polarity", typed[0])
        elif spelled:
            choices: list[Choice] = column_choices("polarity", spelled)
            raise Unsettled(
                f"{listing(spelled)} in {job.name} holds ON and OFF, but is not named as polarity.\n"
                f"Add {either(choices)}, or --column polarity= (nothing after the sign) if all cells are ON.",
                choices,
            )
        elif flags := [column for column in sheet.spare if _flags_polarity(sheet.table.frame[column])]:
            job.doubt(
                f"Every cell was taken as ON. If {flags[0]} tells ON from OFF cells, write ON and OFF in a "
                "column called polarity; if not, add --column polarity= (nothing after the sign)."
            )
    if sheet.column("polarity") is not None:
        found["polarity"] = "cell", cells.plain(sheet.table.frame[sheet.column("polarity")])
    if sheet.column("max_count") is not None:
        found["max_count"] = "cell", _measured(sheet, "max_count")
    return found


def _flags_polarity(values: pd.Series) -> bool:
    """Whether a column is like is_on, with two values whose meaning only its name gives."""
    return bool({"on", "off"} & set(roles.words(values.name))) and values.nunique() == 2


def _measured(sheet: Sheet, role: str) -> Array:
    """The numbers of a role, with NaN in place of bounds."""
    column = sheet.require(role)
    bounded = np.broadcast_to(sheet.table.bounds.get(column, 0) != 0, len(sheet))
    meaning = roles.ROLES[sheet.job.kind][role].meaning
    sheet.job.record.leave_out(meaning, bounded.sum(), "given only as a bound")
    return np.where(bounded, np.nan, sheet.table.numbers(column))


def _standard_error(sheet: Sheet, values: Array) -> Array:
    job, error, unit = sheet.job, _measured(sheet, "error"), sheet.unit("error")
    if (bad := (error < 0) | np.isinf(error)).any():
        raise InputError(
            f"Column {job.used['error']} of {job.name} holds {error[bad][0]:g}, but a standard error is finite "
            "and not negative. Correct it, or leave it empty if it is not known."
        )
    return spreads.error_on_axis(error, values, job.used["error"], unit, job)


def _width_role(sheet: Sheet) -> str | None:
    """The one way in which the table states widths; a full width outranks what would have to be converted."""
    named = [role for role in _WIDTHS if role in sheet.job.options.columns]
    if not named and sheet.column("width") is not None:
        return "width"
    found = [role for role in named or _WIDTHS if sheet.column(role) is not None]
    if len(found) > 1:
        choices: list[Choice] = [{"columns": {role: str(sheet.found[role])}} for role in found]
        raise Unsettled(
            f"{sheet.job.name} gives widths in more than one way. Keep one: {either(choices)}.", choices
        )
    return found[0] if found else None


def _full_width(sheet: Sheet, role: str, preferred: Array) -> Array:
    job, given, unit = sheet.job, _measured(sheet, role), sheet.unit(role)
    name = job.used[role]
    spreads.check_widths(given, f"Column {name} of {job.name}")
    in_octaves = unit.lower().startswith("oct") or bool(roles.resembling("tuning", "octaves", [name]))
    if role == "width" and roles.words(name)[:1] == ["q"]:
        role = "q"
    rule, in_words = _WIDTHS[role]
    with np.errstate(all="ignore"):
        width = rule(given, preferred)
        if role in ("q", "octaves"):
            width = np.where(preferred > 0, width, np.nan)
        elif in_octaves or roles.says_log(name) or roles.says_log(unit):
            width = _WIDTHS["octaves"][0](
                width * (1 if in_octaves else _octaves_per_log(sheet, name)), preferred
            )
            in_words = (
                f"{in_words or 'the stated width'}, on a logarithmic axis centred on the preferred value"
            )
        else:
            width = spreads.on_axis(width, name, unit, job)
    if in_words:
        job.record.methods.append(f"The width of each tuning curve was taken as {in_words}.")
        job.note(f"Widths were converted from {name}: each is {in_words}." + _Q_CAVEAT * (role == "q"))
    return width


_Q_CAVEAT = " That is the width at the level at which Q was measured, which need not be half maximum."


def _octaves_per_log(sheet: Sheet, name: str) -> float:
    base = sheet.job.options.log_values
    if base is None:
        raise InputError(
            f"{name} in {sheet.job.name} seems to be a width on a logarithmic axis, whose base is unknown.\n"
            "Add --log-values if the preferred values are on that axis too; or give it in octaves, and name it "
            "with --column octaves=NAME; or do without it, with --column width= (nothing after the sign)."
        )
    return math.log2(LOG_BASES[base])


def _suggest(sheet: Sheet, wanted: list[str]) -> None:
    """Point at a column that was not used, and may be what the user expects to be scored."""
    if set(wanted) & set(sheet.job.options.columns):
        return
    numeric = [column for column in sheet.spare if pd.api.types.is_numeric_dtype(sheet.table.frame[column])]
    choices = [
        {"columns": {role: str(column)}}
        for role in wanted
        for column in roles.resembling("tuning", role, numeric)
    ]
    if choices:
        meaning = roles.ROLES["tuning"][wanted[0]].meaning
        sheet.job.note(f"No column is named as {meaning}. To use one, add {either(choices)}.")
