"""Cells of text to numbers: missing values, bounds, and decimal commas against thousands."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from effdata.core.errors import InputError
from effdata.core.types import Array
from effdata.formats.units import is_unit

Cells: TypeAlias = pa.ChunkedArray

# Missing in any column. "None", "ND" or "-" may be labels, so they are missing only among numbers.
MISSING_LABELS = ("", "NA", "N/A", "n/a", "NaN", "nan", "NAN", "#N/A", "<NA>", "NULL", "null", "<missing>")
_MISSING = {label.lower() for label in MISSING_LABELS} | {
    *("na.", "n.a.", "n.a", "nd", "n.d.", "n.d", "n/d", "none", "nil", "missing", "-nan", "nat", "[]", "\\n"),
    *("-", "--", "---", "–", "—", "−", ".", "?", "<undefined>", "#na", "#nv", "#div/0!", "#value!", "#num!"),
    *("#ref!", "#name?", "#null!", "1.#qnan", "-1.#ind"),
}
_BOUNDS = {">": 1, ">=": 1, "≥": 1, "<": -1, "<=": -1, "≤": -1}
_GAP = "[ '’\u00a0\u202f\u2009]"
_BODY = (
    rf"[1-9][0-9]{{0,2}}(?:{_GAP}[0-9]{{3}})+(?:[.,][0-9]+)?"
    r"|[1-9][0-9]{0,2}(?:,[0-9]{2,3})*,[0-9]{3}(?:\.[0-9]*)?|[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]+)?"
    r"|[0-9]+(?:[.,][0-9]+|\.)?|[.,][0-9]+|inf(?:inity)?|∞"
)
_NUMBER = (
    rf"^(?P<bound>[<>]=?|[≤≥])? *(?P<sign>[-+−–‐‑]?) ?(?P<body>(?i:{_BODY}))"
    r"(?P<power>[eE][-+−–]?[0-9]+)?[ \x{a0}\x{202f}]?(?P<unit>[^-+0-9.,:_ ].{0,15})?$"
)
_NUMBER_IN_PYTHON = re.compile(_NUMBER.replace(r"\x{a0}\x{202f}", "\u00a0\u202f"))
_EITHER = {mark: rf"^[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}$" for mark in ".,"}
_THOUSANDS = {
    ",": r"^[0-9]+(,[0-9]+){2,}$|,.*\.",
    ".": r"^[0-9]+(\.[0-9]+){2,}$|\..*,",
}
_OTHER = {".": ",", ",": "."}
_PROBE = 64


@dataclass
class Numbers:
    """A parsed column; `unit` is one that all its cells end in."""

    values: Array
    bounds: Array | None = None
    unit: str = ""


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    match = _NUMBER_IN_PYTHON.match(cell)
    return match is not None and (not match["unit"] or is_unit(match["unit"]))


def is_regular(
    values: Any, tolerances: tuple[float, float] = (0.01, 0.1), fewest_steps: int = 3, ratios: bool = True
) -> bool:
    """Whether rising values go by equal steps, or by at least three equal `ratios`; each has its tolerance."""
    values = np.asarray(values)
    series = np.diff(values), np.diff(np.log(values[values > 0])) if ratios else ()
    return any(
        len(steps) >= fewest and np.allclose(steps, np.median(steps), rtol=tolerance, atol=0)
        for steps, tolerance, fewest in zip(series, tolerances, (fewest_steps, 3), strict=True)
    )


def plain_numbers(cells: Cells) -> Numbers | None:
    """The column, if a program could have written it; this is the fast way."""
    for target in (pa.int64(), pa.float64()):
        try:
            cells[:_PROBE].cast(target)  # failing on a few cells is much quicker than on all
            values = cells.cast(target).to_numpy()
        except pa.ArrowInvalid:
            continue
        return Numbers(np.require(values, requirements="W"))
    return None


def first_word(cells: Cells) -> int | None:
    """The position of the first cell that is not a number, or has another unit than those before it."""
    for some in (cells[:_PROBE], cells):
        distinct = some.unique().drop_null()
        parts = pc.extract_regex(distinct, _NUMBER)
        units = pc.struct_field(parts, "unit")
        unit = next((u for u in units.drop_null()[:1].to_pylist() if is_unit(u)), "")
        fine = pc.or_(pc.fill_null(pc.equal(units, unit), False), _missing(distinct))
        if not pc.all(fine, min_count=0).as_py():
            return int(pc.index(cells, distinct.filter(pc.invert(fine))[0]).as_py())
    return None


def decimal_marks(cells: Cells) -> set[str]:
    """The decimal marks that some cell of a numeric column shows beyond doubt."""
    body = _part(pc.extract_regex(cells.unique(), _NUMBER), "body")
    marks = set()
    for mark, other in _OTHER.items():
        certain = _has(body, f"[{mark}]") & ~_has(body, _EITHER[mark]) & ~_has(body, _THOUSANDS[mark])
        if certain.any() or _has(body, _THOUSANDS[other]).any():
            marks.add(mark)
    return marks


def written_numbers(cells: Cells, decimal: Callable[[str], str]) -> Numbers:
    """A column as people write it. `decimal` is asked for the mark if a cell such as 1,234 leaves it open."""
    distinct = cells.unique()
    parts = pc.extract_regex(distinct, _NUMBER)
    body = _part(parts, "body")
    for mark in ",.":
        thousands, either = _has(body, _THOUSANDS[mark]), _has(body, _EITHER[mark])
        either &= ~_has(_part(parts, "power"), ".")
        if either.any() and decimal(distinct[int(either.argmax())].as_py()) != mark:
            thousands |= either
        body = pc.if_else(thousands, pc.replace_substring(body, mark, ""), body)
    text = pc.binary_join_element_wise(_part(parts, "sign"), body, _part(parts, "power"), "")
    for pattern, plain in ((_GAP + r"|^\+", ""), ("[−–‐‑]", "-"), (",", "."), ("∞", "inf")):
        text = pc.replace_substring_regex(text, pattern, plain)
    numbers = plain_numbers(pa.chunked_array([text]))
    if numbers is None:
        raise InputError(f"{cells.drop_null()[0]} and the cells below it could not be read as numbers.")
    rows = pc.index_in(cells, distinct).to_numpy()
    signs = np.array([_BOUNDS.get(bound, 0) for bound in _part(parts, "bound").to_pylist()], dtype=np.int8)
    unit = next(iter(_part(parts, "unit").drop_null()[:1].to_pylist()), "")
    return Numbers(numbers.values[rows], signs[rows] if signs.any() else None, unit)


def may_be_thousands(cells: Cells, mark: str) -> bool:
    """Whether the mark occurs, and always with three digits after it."""
    marked = cells.filter(pc.match_substring(cells, mark))
    pattern = _EITHER[mark].replace("^", "^[-+]?")
    return len(marked) > 0 and all(_has(some, pattern).all() for some in (marked[:_PROBE], marked))


def _missing(cells: pa.Array) -> pa.Array:
    return pc.is_in(pc.utf8_lower(cells), pa.array(_MISSING))


def _part(parts: pa.Array, name: str) -> pa.Array:
    return pc.struct_field(parts, name)


def _has(cells: pa.Array, pattern: str) -> Array:
    return np.array(pc.fill_null(pc.match_substring_regex(cells, pattern), False))
