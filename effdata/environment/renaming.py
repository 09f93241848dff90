"""`--rename`: the names that a prior has for a recording's inputs, as glomeruli are to receptors."""

import os
from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.core.wording import listing
from effdata.environment.matching import folded, input_names, shared_names
from effdata.formats import read_table

Pairs = list[tuple[str, str]]


def renamed(recording: xr.Dataset, rename: Any) -> tuple[xr.Dataset, Record]:
    """The recording with its inputs under the prior's names. Those that `rename` does not list keep their own."""
    ours, record = input_names(recording), Record()
    if ours is None:
        raise InputError("--rename needs inputs with names, and these are only numbered. Give --input-names.")
    pairs, source = _read(rename, record)
    if not shared_names(ours, [old for old, _ in pairs]):
        if not shared_names(ours, [new for _, new in pairs]):
            raise InputError(
                f"{source} renames no input of the recording ({listing(ours)}). Its first column should have "
                f"these, and its second the prior's names for them. It has: {listing(old for old, _ in pairs)}."
            )
        pairs = [(new, old) for old, new in pairs]
        record.notes.append(
            f"{source} has the recording's names in its second column, and was read that way."
        )
    names = [_new_name(name, pairs, ours, source) for name in ours]
    changed = sum(old != new for old, new in zip(ours, names, strict=True))
    record.notes.append(
        f"{changed:,} of {len(ours):,} inputs were matched to the prior under names from {source}."
    )
    if shared := [name for name, count in Counter(names).items() if count > 1]:
        record.notes.append(
            f"Inputs that now share a name ({listing(shared)}) carry one signal, each with its own noise."
        )
    return recording.assign_coords(input=names), record


def _new_name(name: str, pairs: Pairs, ours: list[str], source: str) -> str:
    found = {new for old, new in pairs if old == name}
    found = found or {new for old, new in pairs if folded(old) == folded(name) and old not in ours}
    if len(set(map(folded, found))) > 1:
        raise InputError(
            f"{source} gives the input {name} several names ({listing(sorted(found))}). Keep one."
        )
    return min(found, default=name)


def _read(rename: Any, record: Record) -> tuple[Pairs, str]:
    """The pairs of names, and what messages call them. A header is a pair that matches nothing."""
    if isinstance(rename, Mapping | pd.Series):
        return [(str(old), str(new)) for old, new in rename.items()], "the given renaming"
    if not isinstance(rename, str | os.PathLike | pd.DataFrame):
        raise InputError("--rename takes a file or table of two columns, or a dictionary.")
    table = read_table(rename)
    record.extend(table.record)
    if table.frame.shape[1] != 2:
        raise InputError(
            f"--rename needs two columns, the recording's names and then the prior's, and {table.name} has "
            f"{table.frame.shape[1]}: {listing(map(table.heading, table.frame))}."
        )
    first, second = table.frame
    rows = pd.concat([table.labels(first), table.labels(second)], axis=1).dropna().astype(str)
    header = [(table.heading(first), table.heading(second))] if isinstance(first, str) else []
    return [*header, *rows.itertuples(index=False, name=None)], table.name
