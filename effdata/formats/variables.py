"""Which part of a file --variable means, and which parts are therefore read."""

import math
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from effdata.core.errors import InputError
from effdata.core.limits import check_limit, limit
from effdata.core.record import Record
from effdata.core.wording import listing

# How much that was not asked for is read too, since it may hold names, stimuli or onsets.
BESIDE_BYTES = 2**27


class Size(NamedTuple):
    """What a file declares of a variable. Only a plain array has a `shape`."""

    shape: tuple[int, ...] | None
    values: int
    bytes: int
    always: bool = False  # it is read whatever was asked for
    refusal: InputError | None = None  # why it cannot be read

    @classmethod
    def of(cls, array: Any, *with_it: Any) -> "Size":
        """Of an array that is still on disk, and of any that must be read with it."""
        parts = [(math.prod(map(int, part.shape)), part.dtype.itemsize) for part in (array, *with_it)]
        return cls(tuple(array.shape), sum(n for n, _ in parts), sum(n * width for n, width in parts))

    @classmethod
    def total(cls, sizes: Iterable["Size"]) -> "Size":
        sizes = list(sizes)
        refusal = next((size.refusal for size in sizes if size.refusal), None)
        return cls(
            None, sum(size.values for size in sizes), sum(size.bytes for size in sizes), False, refusal
        )


def plan_reading(sizes: dict[str, Size], variable: str | None, name: str) -> tuple[list[str], list[str]]:
    """The variables asked for, which must be within the limits; and all to read, with small ones beside them."""
    selected = [key for key in sizes if is_wanted(key, variable) or is_wanted(_dotted(variable or ""), key)]
    needed = {key for key in sizes if key in selected or sizes[key].always}
    if variable is not None and not needed:
        raise _no_variable(name, variable, list(sizes))
    total = Size.total(sizes[key] for key in sizes if key in needed)
    whole = f"{name}, unless --variable picks a part," if len(sizes) > 1 else name
    what = f"{variable} in {name}" if variable else whole
    check_limit("values", total.values, what)
    check_limit("unpacked_bytes", total.bytes, what)
    if total.refusal:
        raise total.refusal
    room = min(BESIDE_BYTES, limit("unpacked_bytes") - total.bytes)
    for key in sorted(
        sizes.keys() - needed,
        key=lambda key: (parent_of(key) != parent_of(variable or ""), sizes[key].bytes, key),
    ):
        if sizes[key].bytes <= room and not sizes[key].refusal:
            room -= sizes[key].bytes
            needed.add(key)
    return selected, [key for key in sizes if key in needed]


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
    if (
        not chosen
        and len(items) == 1
        and variable in getattr(table := next(iter(items.values())), "columns", ())
    ):
        chosen = {variable: table[[variable]]}
    if not chosen:
        raise _no_variable(name, variable, list(items))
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


def with_names(matrix: Any, key: str, items: dict[str, Any], name: str, record: Record) -> Any:
    """A matrix labelled by the lists of distinct names saved beside it, where their lengths leave no doubt."""
    if not isinstance(matrix, np.ndarray) or matrix.ndim != 2 or matrix.shape[0] == matrix.shape[1]:
        return matrix
    coords = {}
    for dim, size in zip(("row", "column"), matrix.shape, strict=True):
        lists = [k for k, item in items.items() if _are_names(item, size) and parent_of(k) == parent_of(key)]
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


def leaf(key: str) -> str:
    """The last name in a dotted path."""
    return key.rpartition(".")[2]


def parent_of(key: str) -> str:
    return key.rpartition(".")[0]


def _dotted(variable: str) -> str:
    return variable.strip().strip("/").replace("/", ".")


def _no_variable(name: str, variable: str, keys: list[str]) -> InputError:
    return InputError(f"{name} has no variable {variable}. It has: {listing(keys, 30) or 'nothing'}.")
