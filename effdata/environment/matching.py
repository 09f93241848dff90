"""Which column of a stimulus file belongs to which input of a recording."""

from collections import Counter
from collections.abc import Sequence
from typing import NoReturn

import numpy as np
import xarray as xr

from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.core.wording import listing

# The layouts that give their inputs no order, and how recordings without `layout_name` describe them.
_UNORDERED = {"edges": "edge list", "input-lists": "lists its inputs"}


def input_names(recording: xr.Dataset) -> list[str] | None:
    """The inputs' names, or None if they are only numbered."""
    labels = recording["input"].to_numpy()
    return None if np.array_equal(labels, np.arange(labels.size)) else [str(label) for label in labels]


def shared_names(ours: Sequence[str] | None, theirs: Sequence[str] | None) -> int:
    return len({folded(name) for name in ours or ()} & {folded(name) for name in theirs or ()})


def match_inputs(
    recording: xr.Dataset,
    names: Sequence[str] | None,
    size: int,
    source: str,
    record: Record,
    *,
    by_order: bool = False,
) -> tuple[Array, Array]:
    """Indices of the recording's inputs that `source` has too, and where among its `size` it has them."""
    ours, count = input_names(recording), recording.sizes["input"]
    if by_order or ours is None or names is None:
        if size != count:
            raise InputError(
                f"{source} has {size:,} inputs but the recording has {count:,}. They must be the same inputs "
                "in the same order, unless both files name them."
            )
        named = ours or names
        if named is None:
            return np.arange(count), np.arange(count)
        ranks = _ranks(named)
        layout = _layout(recording) if ours is not None and not by_order else ""
        if layout in _UNORDERED and ranks is not None:
            record.notes.append(
                f"The inputs of {source} were taken to be in the order of the inputs' numbers."
            )
            return np.arange(count), ranks
        if layout == "input-lists":
            record.doubts.append(
                f"The inputs of {source} have no names, and were taken to be in sorted order ({listing(named)}). "
                "Name them or, if that is their order, add match=order to the prior."
            )
        elif not by_order and (layout == "edges" or (ranks is not None and np.any(np.diff(ranks) < 0))):
            _refuse_order(named, source, ours is not None)
        record.notes.append(f"The inputs of {source} were matched to the recording's by order, not by name.")
        return np.arange(count), np.arange(count)
    pairs = _pairs(ours, names, source)
    if not pairs:
        raise InputError(
            f"No input of the recording ({listing(ours)}) has the name of one in {source} ({listing(names)}). "
            "Pair the names in a file of two columns for --rename or, if they are the same inputs in the same order, "
            "add match=order to the prior."
        )
    lacking = [name for index, name in enumerate(ours) if index not in pairs]
    unused = [names[index] for index in sorted(set(range(size)) - set(pairs.values()))]
    record.leave_out("inputs", len(lacking), f"not in {source} ({listing(lacking)})")
    record.leave_out(
        "stimulus channels", len(unused), f"in {source} but not in the recording ({listing(unused)})"
    )
    return np.array(list(pairs)), np.array(list(pairs.values()))


def _layout(recording: xr.Dataset) -> str:
    described = (name for name, words in _UNORDERED.items() if words in str(recording.attrs.get("layout")))
    return str(recording.attrs.get("layout_name") or next(described, ""))


def _ranks(names: Sequence[str]) -> Array | None:
    """The place of each name in counting order, if the names are consecutive whole numbers."""
    if not all(folded(name).isdecimal() for name in names):
        return None
    numbers = [int(folded(name)) for name in names]
    consecutive = len(set(numbers)) == len(numbers) == max(numbers) - min(numbers) + 1
    return np.argsort(np.argsort(numbers)) if consecutive else None


def _refuse_order(names: Sequence[str], source: str, of_recording: bool) -> NoReturn:
    named, unnamed = ("the recording", source) if of_recording else (source, "the recording")
    raise InputError(
        f"The inputs of {named} come in the order {listing(names)}, and those of {unnamed} have no names, so "
        "they may be in another. Name them in both or, if a prior's file has that same order, add match=order "
        "to the prior."
    )


def _pairs(ours: Sequence[str], theirs: Sequence[str], source: str) -> dict[int, int]:
    """Names are matched in any letter case, unless case is all that tells two of them apart."""
    uses = Counter(map(folded, set(ours))) | Counter(map(folded, theirs))

    def key(name: str) -> str:
        return name.strip() if uses[folded(name)] > 1 else folded(name)

    repeats = Counter(map(key, theirs))
    places = {key(name): index for index, name in enumerate(theirs)}
    if repeated := [name for name in ours if repeats[key(name)] > 1]:
        raise InputError(f"{source} has the input {listing(repeated)} more than once. Keep one of each.")
    return {index: places[key(name)] for index, name in enumerate(ours) if key(name) in places}


def folded(name: str) -> str:
    return name.strip().casefold().removesuffix(".0")
