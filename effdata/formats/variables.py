"""Which part of a file --sheet and --variable mean."""

from collections.abc import Collection
from typing import Any

import numpy as np
import xarray as xr

from effdata.core.errors import InputError
from effdata.core.record import Record


def is_wanted(key: str, variable: str | None) -> bool:
    """Whether a dotted path is the variable or lies inside it, in any letter case."""
    return variable is None or f"{key}.".casefold().startswith(f"{_dotted(variable)}.".casefold())


def select_variable(items: dict[str, Any], variable: str | None, name: str) -> dict[str, Any]:
    """The items at or under a dotted path. The last part of the path may be a column of a table."""
    if variable is None:
        return items
    path = _dotted(variable)
    chosen = {key: item for key, item in items.items() if f"{key}.".startswith(f"{path}.")}
    chosen = chosen or {key: item for key, item in items.items() if is_wanted(key, variable)}
    parent, _, column = path.rpartition(".")
    if not chosen and column in getattr(items.get(parent), "columns", ()):
        chosen = {path: items[parent][[column]]}
    if not chosen:
        raise InputError(f"{name} has no variable {variable}. It has: {_listed(list(items))}.")
    return chosen


def find_variable(keys: Collection[str], variable: str) -> str | None:
    """The one path that is `variable` or ends in it: exactly if possible, else in any letter case."""
    path = _dotted(variable)
    for fold in (str, str.casefold):
        found = [key for key in keys if fold(key) == fold(path)]
        found = found or [key for key in keys if fold(key).endswith(fold(f".{path}"))]
        if len(found) == 1:
            return found[0]
    return None


def select_sheet(names: list[str], sheet: str | int, name: str) -> str:
    """A sheet by its name, in any letter case, or else by its number."""
    for fold in (str, lambda text: text.strip().casefold()):
        found = [candidate for candidate in names if fold(candidate) == fold(str(sheet))]
        if found and isinstance(sheet, str):
            return found[0]
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise InputError(f"{name} has no sheet {sheet}. Its sheets, numbered from 1, are: {_listed(names)}.")


def with_names(matrix: Any, key: str, items: dict[str, Any], name: str, record: Record) -> Any:
    """A matrix labelled by the lists of distinct names saved beside it, where their lengths leave no doubt."""
    if not isinstance(matrix, np.ndarray) or matrix.ndim != 2 or matrix.shape[0] == matrix.shape[1]:
        return matrix
    coords = {}
    for dim, size in zip(("row", "column"), matrix.shape, strict=True):
        lists = [k for k, item in items.items() if _are_names(item, size) and _parent(k) == _parent(key)]
        if len(lists) == 1:
            coords[dim] = np.asarray(items[lists[0]])
            record.notes.append(f"The {dim}s of {key} in {name} take their names from {lists[0]}.")
    return xr.DataArray(matrix, coords, ("row", "column")) if coords else matrix


def _are_names(item: Any, size: int) -> bool:
    return (
        isinstance(item, np.ndarray)
        and item.dtype.kind == "U"
        and item.shape == (len(set(item.flat)),) == (size,)
    )


def _parent(key: str) -> str:
    return key.rpartition(".")[0]


def _dotted(variable: str) -> str:
    return variable.strip().strip("/").replace("/", ".")


def _listed(names: list[str]) -> str:
    return ", ".join(names[:30]) + (f" and {len(names) - 30} more" if len(names) > 30 else "") or "nothing"
