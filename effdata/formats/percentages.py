"""Cells that a spreadsheet stores as 0.05 and shows as 5%. They are read as they are shown."""

import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from effdata.core.record import Record
from effdata.formats.text.cells import cell_text

_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ODS_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[.*?\]')  # a % in these parts of a number format multiplies nothing
_Places = Iterator[tuple[int, int]]


def show_percentages(rows: list[list[Any]], path: Path, sheet: str, title: str, record: Record) -> None:
    """Turn 0.05 into "5%" in the columns, and in a header, that are mostly so formatted."""
    marked = _marked(path, sheet, len(rows), len(rows[0]))
    if marked is None and any("%" in cell for row in rows[:20] for cell in row if isinstance(cell, str)):
        record.notes.append(
            f"Cell formats cannot be read from {title}, so a cell shown as 5% is 0.05. If it has any, save it as xlsx."
        )
    if not marked:
        return
    numbers = {
        (i, j) for i, row in enumerate(rows) for j, cell in enumerate(row) if type(cell) in (int, float)
    }
    marked &= numbers
    zeros = {(i, j) for i, j in numbers - marked if rows[i][j] == 0}
    votes = Counter(j for _, j in marked)
    votes.subtract(j for _, j in numbers - marked - zeros)
    top = min(numbers, default=(0, 0))[0]
    header = all(i != top for i, _ in numbers - marked - zeros) and sum(i == top for i, _ in marked) > 2
    shown = {(i, j) for i, j in marked | zeros if votes[j] > 0 or (header and i == top)}
    for i, j in shown:
        rows[i][j] = cell_text(float(f"{100 * rows[i][j]:.15g}")) + "%"
    if shown:
        record.notes.append(f"Percentages in {title} were read as they are shown: 5% is 5, not 0.05.")
    if marked - shown:
        record.notes.append(
            f"Percentages that stand among plain numbers in {title} were read as fractions: 5% is 0.05."
        )


def _marked(path: Path, sheet: str, height: int, width: int) -> set[tuple[int, int]] | None:
    """The row and column of each cell with a percentage format; None for xls and xlsb, where it is not known."""
    if not zipfile.is_zipfile(path):
        return None
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        if "content.xml" in names:
            text = archive.read("content.xml")
            return set(_in_ods(text, sheet, height, width) if b'"percentage"' in text else ())
        if "xl/styles.xml" in names and re.search(rb'numFmtId="(9|10)"|%', archive.read("xl/styles.xml")):
            return set(_in_xlsx(path, sheet, height, width))
    return None if "xl/workbook.bin" in names else set()


def _in_xlsx(path: Path, sheet: str, height: int, width: int) -> _Places:
    from openpyxl import load_workbook

    with path.open("rb") as file:
        cells = load_workbook(file, read_only=True, data_only=True, keep_links=False)[sheet]
        for i, row in enumerate(cells.iter_rows(1, height, 1, width)):
            yield from (
                (i, j) for j, cell in enumerate(row) if "%" in _LITERAL.sub("", cell.number_format or "")
            )


def _in_ods(text: bytes, sheet: str, height: int, width: int) -> _Places:
    tables = ElementTree.fromstring(text).iter(f"{_ODS_TABLE}table")
    top = 0
    for row in next(table for table in tables if table.get(f"{_ODS_TABLE}name") == sheet).iter(
        f"{_ODS_TABLE}table-row"
    ):
        bottom, left = top + int(row.get(f"{_ODS_TABLE}number-rows-repeated", 1)), 0
        for cell in row:
            right = left + int(cell.get(f"{_ODS_TABLE}number-columns-repeated", 1))
            if cell.get(_ODS_TYPE) == "percentage":
                yield from (
                    (i, j) for i in range(top, min(bottom, height)) for j in range(left, min(right, width))
                )
            left = right
        top = bottom
