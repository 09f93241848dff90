"""Which of the first rows of a grid are titles, which the header, and where the data begin."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from effdata.formats.text.numbers import is_missing, is_number, is_regular
from effdata.formats.units import is_unit, split_unit

IDENTIFIER = re.compile(
    r"(.*[_ .])?(ids?|names?|labels?|index|row|no\.?|#)|(cell|unit|neuron|sample|trial|stimulus|odou?r)(s|id)?"
    r"|unnamed: 0",
    re.IGNORECASE,
)
"""Headings that mark a column as labels, even if those are numbers."""

_PREAMBLE_ROWS = 50
_MISTYPED = re.compile(r"(?:about|approx|ca|around)?\W*\d[\d\W]*[a-z]?", re.IGNORECASE)


@dataclass
class Row:
    """A row that is not blank, with its position in the grid and, in a text file, its number of fields."""

    index: int
    cells: list[str]
    fields: int

    @cached_property
    def filled(self) -> list[int]:
        return [i for i, cell in enumerate(self.cells) if cell]

    @cached_property
    def numbers(self) -> set[int]:
        return {i for i in self.filled if is_number(self.cells[i])}

    @cached_property
    def words(self) -> set[int]:
        return {i for i in self.filled if i not in self.numbers and not is_missing(self.cells[i])}

    @property
    def extent(self) -> int:
        return self.filled[-1] + 1 if self.filled else 0

    @property
    def first(self) -> str:
        return self.cells[self.filled[0]] if self.filled else ""


def numeric_columns(rows: list[Row]) -> set[int]:
    """The columns that mostly hold numbers."""
    with_numbers = [i for i, row in enumerate(rows) if row.numbers]
    if not with_numbers:
        return set()
    below = [row for row in rows[with_numbers[-1] + 1 :] if len(row.words) > 1]
    if len(below) > max(3, len(with_numbers)):
        return set()  # the numbers were in a preamble
    body = [rows[i] for i in with_numbers[1:] or with_numbers]
    numbers = Counter(i for row in body for i in row.numbers)
    words = Counter(i for row in body for i in row.words)
    return {i for i in numbers if numbers[i] > words[i]}


def find_header(rows: list[Row], numeric: set[int], spaced: bool) -> tuple[list[Row], int]:
    """The rows of the header, top first, and the position in `rows` of the first row of data."""
    extent = Counter(row.extent for row in reversed(rows) if row.numbers or not numeric).most_common(1)[0][0]
    if not numeric:
        at = next(i for i, row in enumerate(rows) if row.extent >= extent)
        return [rows[at]], at + 1
    start = _first_with_data(rows, numeric)
    while start < len(rows) - 2 and rows[start].words & numeric and 2 * rows[start].extent < extent:
        start += 1  # a title with a number in it
    width = len({i for row in rows[start:] if row.numbers for i in row.filled if i < extent})
    aligned = [i for i in range(start) if not spaced or rows[start].fields - rows[i].fields in (0, 1)]
    candidates = [i for i in aligned if _covers(rows[i], numeric, width, extent)]
    candidates = [i for i in candidates if not _is_spoilt_data(rows[i], numeric)]
    if not candidates:
        return _without_words(rows, start, numeric, width)
    at = candidates[-1]
    while at - 1 in candidates and _resembles_data(rows[at], rows[at - 1], rows[start], numeric):
        at -= 1
    adjacent = at > 0 and rows[at - 1].index == rows[at].index - 1
    if adjacent and _belong_together(rows[at - 1], rows[at], spaced):
        return rows[at - 1 : at + 1], at + 1
    if at + 1 < start and is_row_of_units(rows[at + 1].cells):
        return rows[at : at + 2], at + 2
    if rows[at].filled[0] > 0 and len(rows) > start + 1 == at + 2 and rows[start].words & numeric:
        return [rows[start]], start + 1  # a group name over a header of numbers
    return [rows[at]], at + 1


def _without_words(rows: list[Row], start: int, numeric: set[int], width: int) -> tuple[list[Row], int]:
    """A header of numbers, or none. Then full rows of missing or mistyped values are data, not titles."""
    if _is_numeric_header(rows[start], rows[start + 1 :], numeric):
        return [rows[start]], start + 1
    for row in reversed(rows[:start]):
        if len(row.filled) < width or (row.words & numeric and not _is_spoilt_data(row, numeric)):
            break
        start -= 1
    return [], start


def is_row_of_units(cells: list[str]) -> bool:
    """Whether a row reads like "kHz, -, (deg)". Words such as "count" are units only in brackets."""
    cells = [cell for cell in cells if cell and cell.lower() not in ("units", "units:")]
    units = [unit for cell in cells if not is_missing(unit := cell.strip("()[] "))]
    if not units:
        return len(cells) > 1 and all(cell.strip("()[]") in ("-", "–", "—") for cell in cells)
    if all(re.fullmatch(r"[(\[].*[)\]]", cell) for cell in cells):
        return not any(map(is_number, units))
    known = [unit for unit in units if is_unit(unit)]
    telling = any(
        not re.match(r"spikes?$|counts?$|z$|dilution|fraction|log|ln", unit.lower()) for unit in known
    )
    return telling and len(known) >= len(units) - (len(units) > 2)


def is_mistyped_number(cell: str) -> bool:
    """Whether a cell such as "(1.5)", "3.4.5" or "about 20" was meant as a value rather than as a heading."""
    return _MISTYPED.fullmatch(cell) is not None


def pattern_of(label: str) -> str:
    """What is left of a label without its numbers: the same for "cell 1" and "cell 12"."""
    return re.sub(r"\d+", "0", label)


def _is_heading(row: Row, numeric: set[int]) -> bool:
    return len(row.words & numeric) > len(row.numbers & numeric)


def _first_with_data(rows: list[Row], numeric: set[int]) -> int:
    """The first row with numbers where they belong, unless it is a line such as "Gain:,20" above a header."""
    with_data = [i for i, row in enumerate(rows) if row.numbers & numeric and not _is_heading(row, numeric)]
    if not with_data:
        return next(i for i, row in enumerate(rows) if row.numbers)
    at = next((i - 1 for i in with_data[1:] if i - 1 not in with_data and i < _PREAMBLE_ROWS), None)
    if at is None:
        return with_data[0]
    while at - 1 not in with_data and is_row_of_units(rows[at].cells):
        at -= 1
    header, above = rows[at], rows[:at]
    if not _is_heading(header, numeric) or _is_spoilt_data(header, numeric) or _holds_a_table(above):
        return with_data[0]
    preamble = all(_is_preamble(row, header, numeric) for row in above)
    return next(i for i in with_data if i > at) if preamble else with_data[0]


def _holds_a_table(rows: list[Row]) -> bool:
    """Whether some row of words has two rows with numbers, as wide as itself, below it."""
    return any(
        len(top.words) > 1
        and not top.numbers
        and all(row.numbers and row.extent == top.extent for row in below)
        for top, *below in zip(rows, rows[1:], rows[2:], strict=False)
    )


def _is_preamble(row: Row, header: Row, numeric: set[int]) -> bool:
    if not row.filled or row.filled[0] not in row.words:
        return len(row.filled) == 1 < len(header.filled)
    if row.extent != header.extent or row.first.endswith((":", "=")) or row.filled[0] in numeric:
        return header.extent > 1 and not (_is_heading(row, numeric) and row.extent == header.extent)
    return not _is_heading(row, numeric) and len(header.words) > 1


def _covers(row: Row, numeric: set[int], width: int, extent: int) -> bool:
    """Whether a row has enough words in the right places to be a header rather than a title."""
    if row.filled == list(range(1, width)) and row.extent == extent:
        return width > 1 and bool(row.words or row.numbers)
    if not row.words:
        return False
    if _spans_columns(row, extent):
        return True
    over_numbers = len((row.words | row.numbers) & numeric)
    if len(row.filled) == 1 < width:
        return width == 2 and row.extent == extent and over_numbers == 1
    return over_numbers >= len(numeric) / 2 or row.fields == len(row.words) == extent - 1


def _spans_columns(row: Row, extent: int) -> bool:
    """Whether each name after the first stands over equally many columns, as Prism heads replicates."""
    spans = set(np.diff([*row.filled[1:], extent]))
    return row.filled[:2] == [0, 1] and len(row.words) == len(row.filled) > 2 and len(spans) == 1


def _is_spoilt_data(row: Row, numeric: set[int]) -> bool:
    """With several columns of numbers, "0-10, 10-20" is likelier a header than a row of mistakes."""
    return len(numeric) == 1 and any(is_mistyped_number(row.cells[i]) for i in row.words & numeric)


def _resembles_data(row: Row, above: Row, data: Row, numeric: set[int]) -> bool:
    """Whether a row without a readable number is labelled like the data, or lies under a plain header."""
    labels = [i for i in data.filled if i not in numeric and row.cells[i]]
    if any(pattern_of(row.cells[i]) == pattern_of(data.cells[i]) for i in labels):
        return True
    return any(
        IDENTIFIER.fullmatch(above.cells[i]) and not IDENTIFIER.fullmatch(row.cells[i]) for i in labels
    )


def _belong_together(upper: Row, lower: Row, spaced: bool) -> bool:
    """Whether two rows are one header: names over units, or group names over names."""
    if not upper.filled or (upper.extent > lower.extent and not is_row_of_units(lower.cells)):
        return False
    if is_row_of_units(lower.cells):
        return len(upper.filled) >= len(lower.filled)
    if spaced or upper.fields != lower.fields:
        return False
    start = min(upper.filled[0], lower.filled[0])
    has_gaps = len(upper.filled) < upper.extent - start
    has_repeats = 1 < len({upper.cells[i] for i in upper.filled}) < len(upper.filled)
    fills_gaps = len(upper.filled) > 1 and not set(upper.filled) <= set(lower.filled)
    spans_both = upper.cells != lower.cells and any(upper.cells[i] == lower.cells[i] for i in upper.filled)
    return has_gaps or has_repeats or spans_both or (fills_gaps and upper.first.count(" ") < 3)


def _is_numeric_header(row: Row, below: list[Row], numeric: set[int]) -> bool:
    """Whether a first row with numbers in it names the columns, as "cell,0,45,90" and ",0,1,2" do."""
    below = [other for other in below if other.numbers]
    if row.words & numeric or not below:
        return bool(below)
    if _has_units(row) and not any(map(_has_units, below)):
        return True
    if any(
        IDENTIFIER.fullmatch(row.cells[i]) and all(row.cells[i] != each.cells[i] for each in below)
        for i in row.words
    ):
        return True
    corner = min(other.filled[0] for other in below)
    labels = [other.cells[corner] for other in below]
    if not row.cells[corner]:
        named = all(labels) and (corner not in numeric or all(label.isdigit() for label in labels))
        return named and len({row.cells[i] for i in row.filled}) == len(row.filled)
    if corner in row.words and IDENTIFIER.fullmatch(row.first):
        return False  # it recurs below
    values = _values(row)
    others_rise = sum(_rises(_values(other)) for other in below) > len(below) / 2
    if corner not in row.words:
        return _numbers_columns(row, below) or (not others_rise and len(values) >= 6 and _is_regular(values))
    if pattern_of(row.first) in map(pattern_of, labels):
        return False
    if split_unit(row.first)[1] and len(set(map(pattern_of, labels))) < len(labels):
        return len(values) >= 3 and _rises(values)  # "dose (M)" over cell 1, cell 2
    return not others_rise and ((_rises(values) and len(values) >= 7) or _is_regular(values))


def _has_units(row: Row) -> bool:
    return len(row.numbers) > 2 and all(row.cells[i][-1].isalpha() for i in row.numbers)


def _numbers_columns(row: Row, below: list[Row]) -> bool:
    """Whether a row is the 0, 1, 2 that pandas writes over columns without names, or its 0 over a list."""
    cells = [other.cells[i] for other in below for i in other.numbers]
    if len(row.cells) == 1:
        unsorted = not _rises([value for other in below for value in _values(other)])
        return row.cells == ["0"] and len(cells) >= 5 and unsorted and all("." in cell for cell in cells)
    size = len(_values(row))
    return size >= (6 if all(map(str.isdigit, cells)) else 3) and row.cells[:size] == list(
        map(str, range(size))
    )


def _is_regular(values: list[float]) -> bool:
    """Strictly, since a row of data that passed would be taken for the header."""
    return _rises(values) and is_regular(values, (1e-5, 0.01), fewest_steps=2, ratios=values[0] >= 0)


def _values(row: Row) -> list[float]:
    cells = (row.cells[i].replace(",", ".") for i in sorted(row.numbers))
    return [float(cell) for cell in cells if re.fullmatch(r"-?\d{1,20}\.?\d*([eE][-+]?\d{1,2})?", cell)]


def _rises(values: list[float]) -> bool:
    return bool(np.all(np.diff(values) > 0))
