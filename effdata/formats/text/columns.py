"""From a grid to a table: names, units and types for its columns."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from effdata.core.errors import InputError
from effdata.core.types import Array
from effdata.formats.file_options import FileOptions
from effdata.formats.table import ROW_NAMES, Table
from effdata.formats.text import numbers
from effdata.formats.text.body import find_body
from effdata.formats.text.cells import TextGrid
from effdata.formats.text.headers import is_row_of_units
from effdata.formats.text.numbers import Cells, Numbers
from effdata.formats.units import is_unit, split_unit

_QUOTED = r"^'(.*)'$|^\"(.*)\"$|^[‘“](.*)[’”]$|^=\"(.*)\"$"


def table_of_grid(grid: TextGrid, options: FileOptions) -> Table:
    table = Table(pd.DataFrame(), name=grid.name)
    body = find_body(grid, options.header, table.record)
    rows = body.rows
    run = rows[-1] - rows[0] + 1 == len(rows)
    chosen = [grid.columns[i] for i in body.columns]
    cells = [column.slice(rows[0], len(rows)) if run else column.take(rows) for column in chosen]
    names = name_columns(_headings(body.header), table) if body.header else list(range(len(cells)))
    if len(body.header) == 2 and not is_row_of_units(body.header[1]):
        table.upper_headings = dict(zip(names, _headings(body.header[:1]), strict=True))
    parser = Parser(
        dict(zip(names, cells, strict=True)), table, options.decimal, grid.separator, grid.line, rows + 1
    )
    table.frame = pd.DataFrame({name: parser.parse(name) for name in names}, copy=False)
    return drop_row_counter(table)


def name_columns(headings: Sequence[str], table: Table) -> list[Hashable]:
    """A distinct name for each heading; the table is told of units and of names that differ."""
    parts = [split_unit(heading) for heading in headings]
    stems, wholes = Counter(stem for stem, _ in parts), Counter(headings)
    names: dict[Hashable, None] = {}
    seen: Counter[str] = Counter()
    for position, (heading, (stem, unit)) in enumerate(zip(headings, parts, strict=True)):
        seen[heading] += 1
        name = stem if stems[stem] == 1 else heading
        if not heading:
            name = f"column {position + 1}" if position else ROW_NAMES
        elif wholes[heading] > 1:
            name = f"{heading} #{seen[heading]}"
        while name in names:
            name += "'"
        names[name] = None
        if unit:
            table.units[name] = unit
        if not heading:
            table.untitled.add(name)
        elif name != heading:
            table.headings[name] = heading
    return list(names)


def drop_row_counter(table: Table) -> Table:
    """Drop a first column without a heading that only counts the rows, from 0 or from 1."""
    if ROW_NAMES in table.frame and table.frame.shape[1] > 1 and counts_rows(table.frame[ROW_NAMES]):
        table.frame = table.frame.drop(columns=ROW_NAMES)
    return table


def counts_rows(column: pd.Series) -> bool:
    values = column.to_numpy()
    return values.dtype.kind in "iuf" and any(
        np.array_equal(values, np.arange(len(values)) + s) for s in (0, 1)
    )


def _headings(header: list[list[str]]) -> list[str]:
    """One heading per column: names with the units below them, or under the group names above them."""
    header = [[" ".join(re.sub(_QUOTED, r"\1\2\3\4", cell).split()) for cell in row] for row in header]
    if len(header) == 1:
        return ["" if heading == "Unnamed: 0" else heading for heading in header[0]]
    upper, lower = header
    if is_row_of_units(lower):
        units = [cell.strip("()[] ") for cell in lower]
        return [
            f"{name} ({unit})" if is_unit(unit) and split_unit(name)[1] != unit else name
            for name, unit in zip(upper, units, strict=True)
        ]
    headings, group, counts = [], "", Counter(lower)
    for above, name in zip(upper, lower, strict=True):
        group = above or group
        stem, unit = split_unit(group)
        if not name or name == above:
            name, group = above, ""
        elif is_unit(name.strip("()[] ")) and above:
            name, group = f"{above} ({name.strip('()[] ')})", ""
        else:
            name = f"{stem} {name}".strip() if counts[name] > 1 else name
            name = (
                f"{name} ({unit})"
                if unit and not split_unit(name)[1] and not numbers.is_number(name)
                else name
            )
        headings.append(name)
    return headings


@dataclass
class Parser:
    """Turns the text columns of one table into numbers or labels; `lines` are the rows' numbers in messages."""

    cells: dict[Hashable, Cells]
    table: Table
    decimal: str | None
    separator: str | None
    line: str
    lines: Array

    def parse(self, name: Hashable) -> Any:
        cells = self.cells[name]
        parsed = self._plain(name, cells)
        if parsed is None:
            cells = _tidy(cells)
            parsed = self._plain(name, cells)
        parsed = parsed or self._with_decimal_commas(cells)
        if parsed is None:
            word = numbers.first_word(cells)
            if word is None and cells.unique().to_pylist() == ["-"]:
                word = 0  # nothing but minus signs is a label, not a gap
            if word is not None:
                self.table.problems[name] = f'{self.line} {self.lines[word]} has "{cells[word].as_py()[:40]}"'
                return cells.to_pandas()
            parsed = numbers.written_numbers(cells, partial(self._decimal_for, name))
        self.table.written[name] = cells
        if parsed.bounds is not None:
            self.table.bounds[name] = parsed.bounds
        if parsed.unit:
            self.table.units[name] = parsed.unit
        return parsed.values

    def _plain(self, name: Hashable, cells: Cells) -> Numbers | None:
        """Plain numbers, unless their points might separate thousands."""
        parsed = numbers.plain_numbers(cells)
        if (
            parsed is None
            or parsed.values.dtype.kind == "i"
            or (self.separator == "," and self.decimal != ",")
        ):
            return parsed
        return None if numbers.may_be_thousands(cells, ".") else parsed

    def _with_decimal_commas(self, cells: Cells) -> Numbers | None:
        """Numbers that would be plain but for commas, which some cell shows to be decimal."""
        probe = cells[:200]
        if (
            self.decimal == "."
            or numbers.first_word(probe) is not None
            or numbers.decimal_marks(probe) != {","}
        ):
            return None
        if pc.any(pc.match_substring(cells, ".")).as_py():
            return None
        return numbers.plain_numbers(pc.replace_substring(cells, ",", "."))

    @cached_property
    def _marks(self) -> dict[Hashable, set[str]]:
        """The decimal marks seen in each numeric column's first rows."""
        samples = {name: _tidy(cells[:2000]) for name, cells in list(self.cells.items())[:200]}
        return {n: numbers.decimal_marks(s) for n, s in samples.items() if numbers.first_word(s) is None}

    def _decimal_for(self, name: Hashable, cell: str) -> str:
        """The decimal mark under which to read a cell such as 1,234 or 1.234."""
        if self.decimal is not None:
            return self.decimal
        marks = numbers.decimal_marks(_tidy(self.cells[name])) or set().union(*self._marks.values())
        if self.separator is None:
            marks -= {"."}  # true numbers among the cells say nothing of how the text was typed
        if not marks and "." in cell and not self._looks_grouped(name):
            return "."
        where = f'"{cell}" in column {self.table.heading(name)} of {self.table.name}'
        mark = "," if "," in cell else "."
        if len(marks) != 1:
            raise InputError(
                f"{where} could mean {cell.replace(mark, '')} or {cell.replace(mark, '.').rstrip('0').rstrip('.')}.\n"
                "Say which mark comes before decimals: --decimal point or --decimal comma."
            )
        if marks != {mark}:
            self.table.record.notes.append(
                f"{where} was read as {cell.replace(mark, '')}, because other cells have another decimal "
                "mark. If that is wrong, give --decimal."
            )
        return marks.pop()

    def _looks_grouped(self, name: Hashable) -> bool:
        """Whether a file with semicolons has "950" beside "1.200", as where points separate thousands."""
        cells = self.cells[name]
        whole = pc.any(pc.match_substring_regex(cells, r"^-?[1-9]\d*$")).as_py()
        return (
            self.separator == ";" and whole and pc.any(pc.match_substring_regex(cells, r"\.\d\d0$")).as_py()
        )


def _tidy(cells: Cells) -> Cells:
    """The cells without quotes around them, and null where missing."""
    starts = pc.utf8_slice_codeunits(cells.unique(), 0, 1)
    if pc.any(pc.is_in(starts, pa.array(list("'\"‘“=")))).as_py():
        cells = pc.utf8_trim_whitespace(pc.replace_substring_regex(cells, _QUOTED, r"\1\2\3\4"))
        cells = pc.replace_substring_regex(cells, r"^'([-+]?[\d.,]+)$", r"\1")  # Excel's mark for text
    missing = pc.is_in(cells, pa.array(numbers.MISSING_LABELS))
    return pc.if_else(missing, pa.scalar(None, pa.string()), cells) if pc.any(missing).as_py() else cells
