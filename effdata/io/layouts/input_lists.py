"""A row per cell that lists the names of its inputs: one to a column, or all in one."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from effdata.core.wording import listing
from effdata.formats.text.cells import cell_text
from effdata.io import cells, clues, roles
from effdata.io.evidence import NO_EVIDENCE, Match, Strength
from effdata.io.job import Job
from effdata.io.parts import Part
from effdata.io.sheet import Sheet

_SLOT = re.compile(r"(\D+?)[\s_.#-]*(\d{1,3})")
_BETWEEN = r"\s*[;,|]\s*"
_STEMS = {"input", "claw", "glom", "glomerulus", "pn", "pre", "slot", "cone", "partner"}


def match(part: Part, job: Job) -> Match | None:
    if part.table is None or not (slots := _slots(sheet := part.sheet(job))):
        return None
    reason = f"each row lists its inputs ({listing(slots, 3)})"
    if len(slots) == 1:
        return Match(
            Strength.TOLD if job.options.names("input") else Strength.DEFINING, reason, refines="edges"
        )
    is_named = roles.key(str(slots[0]).rstrip("0123456789")) in _STEMS
    if not all(map(sheet.table.is_numeric, slots)):
        return Match(Strength.NAMES, reason) if is_named or job.stated else NO_EVIDENCE
    values = np.nan_to_num(sheet.table.frame[slots].to_numpy(float, na_value=np.nan))
    filled = values != 0
    is_ragged = len(values) >= 12 and (filled[:, 1:] <= filled[:, :-1]).all() and not filled.all()
    is_whole = (values == np.round(values)).all() and values.min() >= 0 and values.max() > len(slots)
    is_list = is_whole and filled[:, 0].all() and ((is_named and is_ragged) or clues.lists_numbers(values))
    if is_list and (is_named or is_ragged):
        return Match(Strength.SHAPE, reason)
    if is_whole and is_named and sheet.table.frame[slots].isna().any(axis=None):
        return Match(Strength.GUESS).but(
            "its numbers could name inputs, or be weights", {"layout": "input-lists"}
        )
    return NO_EVIDENCE


def _slots(sheet: Sheet) -> list[Hashable]:
    """Columns such as claw_1, claw_2, ..., or the one column whose cells are lists."""
    frame, series = sheet.table.frame, {}  # type: ignore[var-annotated]
    for name in sheet.job.playing("input", frame)[:1]:
        if sheet.table.is_text(name) and frame[name].dropna().astype(str).str.contains(_BETWEEN).mean() > 0.5:
            return [name]
    for name in frame:
        if found := _SLOT.fullmatch(str(name)):
            series.setdefault(roles.key(found[1]), []).append((int(found[2]), name))
    longest = [name for _, name in sorted(max(series.values(), key=len, default=[]))]
    return longest if 2 <= len(longest) <= 200 else []


def read(part: Part, job: Job) -> xr.Dataset:
    job.attrs["layout"] = "a row per cell that lists its inputs"
    sheet = part.sheet(job)
    slots = _slots(sheet)
    sheet.select("cells")
    sheet.found |= {f"slot {at}": name for at, name in enumerate(slots)}
    job.used["input"] = listing(slots, 3)
    frame = sheet.table.frame[slots].reset_index(drop=True)
    if len(slots) == 1:
        frame = frame[slots[0]].astype("string").str.split(_BETWEEN, regex=True, expand=True)
    listed = frame.astype(object).melt(ignore_index=False)["value"].dropna()
    numbers = pd.to_numeric(listed, errors="coerce")
    if (padding := (numbers == 0).to_numpy(bool)).any() and not padding[: len(frame)].any():
        job.note(
            f"{padding.sum():,} zeros after the first column were read as empty places, not as an input."
        )
        listed, numbers = listed[~padding], numbers[~padding]
    if (words := ~np.isfinite(numbers.to_numpy(float, na_value=np.nan))).any():
        listed = listed.map(cell_text)  # a column with gaps holds 7.0, and one with a word "7"
        if 0 < len(odd := listed[words & (listed != "")]) < 0.1 * len(listed):
            job.doubt(
                f"The inputs of {job.name} are numbers, except {listing(odd.unique(), 5)}, which counted as further "
                "inputs. Correct any typing mistake."
            )
    listed = listed[listed != ""] if words.any() else numbers
    names, input_of = np.unique(cells.as_labels(listed.reset_index(drop=True)), return_inverse=True)
    weights = np.zeros((len(frame), len(names)))
    np.add.at(weights, (listed.index.to_numpy(), input_of), 1)
    recording = cells.one_per_row(sheet)
    if (types := sheet.labels("type")) is not None:
        recording["type"] = "cell", cells.plain(types)
    cells.carry_columns(recording, sheet)
    job.note(
        "Each time that a row names an input counts as a weight of 1. Inputs that no row names are absent."
    )
    return recording.assign(weights=(("cell", "input"), weights), input=names)
