"""Where the table is in a grid: what is set aside as titles, comments and footnotes, and what is left."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.formats.text.cells import TextGrid, filled
from effdata.formats.text.headers import (
    Row,
    find_header,
    is_mistyped_number,
    is_row_of_units,
    numeric_columns,
    pattern_of,
)
from effdata.formats.text.numbers import is_missing, is_number
from effdata.formats.text.separators import COMMENT

_WINDOW_ROWS = 200
_WINDOW_COLUMNS = 64
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|avg|median)( ?[:=(±].*)?", re.IGNORECASE)
_STATISTIC = re.compile(r"(s\.?d|s\.?e\.?m?|std|stdev|std\.? dev|var|n|count|min|max)[.:]?", re.IGNORECASE)


@dataclass
class Body:
    """The rows of the header (none, one or two), and the positions of the rows and columns of data."""

    header: list[list[str]]
    rows: Array
    columns: list[int]


def find_body(grid: TextGrid, header_line: int | None, record: Record) -> Body:
    masks = [filled(column) for column in grid.columns]
    used = [i for i, mask in enumerate(masks) if mask.any()]
    if not used:
        raise InputError(f"{grid.name} is empty.")
    occupied = np.logical_or.reduce(masks)
    comments = _comments(grid, used[0], occupied)
    rows = np.flatnonzero(occupied & ~comments)
    if header_line:
        header, rows = _given_header(grid, header_line, occupied, rows)
    used = [i for i in used if masks[i][rows[:_WINDOW_ROWS]].any()][:_WINDOW_COLUMNS]
    window = _rows(grid, rows[:_WINDOW_ROWS], used)
    numeric = numeric_columns(window)
    if not header_line and window:
        header, start = _found_header(grid, window, numeric, header_line == 0, record)
        rows = rows[start:]
    if not len(rows):
        raise InputError(f"{grid.name} has no rows of data. If its only line is data, give --header 0.")
    footer = _footer_length(grid, rows, used, numeric)
    _note_skipped(grid, rows[len(rows) - footer :], "footnotes or summaries", record)
    rows = _without_repeats(grid, rows[: len(rows) - footer], header, numeric, used, record)
    in_body = np.zeros(len(occupied), bool)
    in_body[rows] = True
    columns = [i for i, mask in enumerate(masks) if (mask & in_body).any()]
    if not header and header_line is None:
        header = _commented_header(grid, rows[0], comments, columns, record)
    _note_comments(grid, comments, rows, record)
    blank = int(np.count_nonzero(~occupied[rows[0] : rows[-1]]))
    record.leave_out("rows", blank if len(columns) == 1 else 0, f"empty in {grid.name}")
    header = _check_widths(grid, header, rows, columns, masks, record)
    columns = sorted({*columns, *(i for cells in header[-1:] for i, cell in enumerate(cells) if cell)})
    if len(header) == 2:  # the title of a block may stand over an empty column before it
        for i in (i for i in columns if i and i - 1 not in columns and not header[0][i]):
            header[0][i] = header[0][i - 1]
    return Body([[cells[i] for i in columns] for cells in header], rows, columns)


def _rows(grid: TextGrid, indices: Array, columns: list[int]) -> list[Row]:
    pairs = zip(indices, grid.rows(indices, columns), strict=True)
    return [Row(int(i), cells, 0 if grid.widths is None else int(grid.widths[i])) for i, cells in pairs]


def _comments(grid: TextGrid, column: int, occupied: Array) -> Array:
    """Rows that begin with #, % or //, unless they begin with #N/A or are all labelled like "#12"."""
    cells = grid.columns[column]
    comments = np.logical_or.reduce(
        [np.asarray(pc.starts_with(cells, mark)) for mark in ("#", "%", "//", "```")]
    )
    if comments.any():
        rows = np.flatnonzero(comments)
        texts = cells.take(rows).to_pylist()
        labels = np.array([re.fullmatch(r"#\w+", text) is not None for text in texts])
        comments[rows[labels]] = labels.sum() < occupied.sum() / 2
        comments[rows[[is_missing(text) for text in texts]]] = False
    return comments


def _given_header(grid: TextGrid, line: int, occupied: Array, rows: Array) -> tuple[list[list[str]], Array]:
    if line > len(occupied) or not occupied[line - 1]:
        raise InputError(f"--header {line}: that {grid.line} of {grid.name} is empty.")
    header, rows = [_uncommented(grid, grid.rows([line - 1])[0])], rows[rows >= line]
    if len(rows) and is_row_of_units(below := grid.rows(rows[:1])[0]) and not any(map(is_number, below)):
        return [*header, below], rows[1:]
    return header, rows


def _found_header(
    grid: TextGrid, window: list[Row], numeric: set[int], has_none: bool, record: Record
) -> tuple[list[list[str]], int]:
    if has_none:
        return [], 0
    header, start = find_header(window, numeric, spaced=grid.separator == " ")
    titles = [row.index for row in window[: start - len(header)]]
    _note_skipped(
        grid, titles, "a title", record, " If the header is among them, give its number with --header."
    )
    if header and header[-1].numbers and header[-1].cells[0]:
        record.notes.append(
            f"{grid.line.capitalize()} {header[-1].index + 1} of {grid.name} holds numbers but was read as "
            "the header. If it is data, give --header 0."
        )
    return grid.rows([row.index for row in header]), start


def _uncommented(grid: TextGrid, cells: list[str]) -> list[str]:
    first = re.sub(COMMENT + "+ *", "", cells[0])
    return [*cells[1:], ""] if grid.separator == " " and not first else [first, *cells[1:]]


def _commented_header(
    grid: TextGrid, first: int, comments: Array, columns: list[int], record: Record
) -> list[list[str]]:
    """A comment just above the data with one word for each column, as numpy and R write headers."""
    if first == 0 or not comments[first - 1]:
        return []
    cells = _uncommented(grid, grid.rows([first - 1])[0])
    named = [i for i, cell in enumerate(cells) if cell]
    if not named or named not in (columns, columns[1:]) or any(map(is_number, cells)):
        return []
    comments[first - 1] = False
    record.notes.append(f"The comment on {grid.line} {first} of {grid.name} was read as the header.")
    return [cells]


def _footer_length(grid: TextGrid, rows: Array, used: list[int], numeric: set[int]) -> int:
    """How many of the last rows are footnotes, or summaries such as "Mean" and "SD"."""
    tail = _rows(grid, rows[-_WINDOW_ROWS:], used)
    labels = [row.first for row in tail if row.numbers & numeric or (not numeric and len(row.filled) > 1)]
    shapes = Counter(map(pattern_of, labels))
    wordy = sum(" " in label for label in labels) > len(labels) / 10
    length = _unlabelled_after_gap(tail, numeric)
    for count, (row, above) in enumerate(zip(tail[:0:-1], tail[-2::-1], strict=True), start=1):
        if _SUMMARY.fullmatch(row.first) and shapes[pattern_of(row.first)] < 2:
            length = max(length, count)
        elif _STATISTIC.fullmatch(row.first):
            continue
        elif _may_be_footnote(grid, row, numeric, tail[0].fields) and not shapes[pattern_of(row.first)] > 1:
            prose = re.match(r"[*†‡§(\[]|.*:", row.first) or (" " in row.first and not wordy)
            short = row.fields != tail[0].fields
            if prose or short or row.first.count(" ") > 3 or row.index > above.index + 1:
                length = max(length, count)
        else:
            break
    return length


def _unlabelled_after_gap(tail: list[Row], numeric: set[int]) -> int:
    """How many last rows lack the label that all others have and follow a blank row, as formulas do."""
    labelled = [row for row in tail if row.cells[0]]
    count = len(tail) - len(labelled)
    if 0 in numeric or not 0 < count <= 3 < len(labelled) or any(row.cells[0] for row in tail[-count:]):
        return 0
    return count if tail[-count].index > labelled[-1].index + 1 else 0


def _may_be_footnote(grid: TextGrid, row: Row, numeric: set[int], fields: int) -> bool:
    if not row.filled or row.filled[0] not in row.words or is_mistyped_number(row.first):
        return False
    if grid.separator == " ":
        return len(row.words) > len(row.filled) / 2 and (
            len(row.filled) != fields or bool(row.words & numeric)
        )
    return len(row.filled) == 1 or (bool(numeric) and not row.numbers & numeric and " " in row.first)


def _without_repeats(
    grid: TextGrid, rows: Array, header: list[list[str]], numeric: set[int], used: list[int], record: Record
) -> Array:
    """The rows without copies of the header, which joining files leaves behind."""
    column = used[min(numeric, default=0)]
    for cells in header:
        if not cells[column] or is_number(cells[column]):
            continue
        same = np.asarray(pc.equal(grid.columns[column], cells[column]))
        if same[rows[0] :].any():
            found = rows[same[rows]]
            repeats = [i for i, row in zip(found, grid.rows(found), strict=True) if row == cells]
            _note_skipped(grid, repeats, "copies of the header", record, " All rows were read as one table.")
            rows = np.setdiff1d(rows, repeats, assume_unique=True)
    if not len(rows):
        raise InputError(f"{grid.name} has no rows of data.")
    return rows


def _note_skipped(
    grid: TextGrid, rows: Array | list[int], kind: str, record: Record, advice: str = ""
) -> None:
    if len(rows):
        text = " ".join(cell for cell in grid.rows(rows[:1])[0] if cell)
        text = text if len(text) <= 50 else text[:50] + "…"
        which = f"{grid.line} {rows[0] + 1}"
        which = which if len(rows) == 1 else f"{len(rows):,} {grid.line}s, from {which},"
        record.notes.append(f'Skipped {which} of {grid.name} as {kind}: "{text}".{advice}')


def _note_comments(grid: TextGrid, comments: Array, rows: Array, record: Record) -> None:
    indices = np.flatnonzero(comments)
    _note_skipped(grid, indices[indices < rows[0]], "comment", record)
    _note_skipped(grid, indices[indices > rows[0]], "comment among the data", record)


def _check_widths(
    grid: TextGrid,
    header: list[list[str]],
    rows: Array,
    columns: list[int],
    masks: list[Array],
    record: Record,
) -> list[list[str]]:
    """The header, moved if R left out its first field. Lines whose fields do not line up are refused."""
    if grid.widths is None:
        return header
    widths = grid.widths[rows]
    expected = int(np.bincount(widths).argmax())
    if header:
        named = max(i + 1 for cells in header for i, cell in enumerate(cells) if cell or i == 0)
        above = grid.widths[: rows[0]]
        expected = named if grid.separator == " " else max(named, int(above[above > 0][-1]))
        if columns == list(range(expected + 1)) and widths.min() > expected and _has_row_names(grid, rows):
            record.notes.append(f"The header of {grid.name} is one field short: rows begin with their names.")
            header, expected = [["", *cells[:-1]] for cells in header], expected + 1
    short = rows[widths < min(expected, columns[-1] + 1)]
    wrong = [rows[masks[i][rows]][0] for i in columns if i >= expected]
    wrong += list(rows[widths < expected][:1]) if grid.separator == " " else []
    if wrong:
        raise InputError(
            f"Line {min(wrong) + 1} of {grid.name} has {grid.widths[min(wrong)]} fields where "
            f"{'the header has' if header else 'most lines have'} {expected}, so its values cannot be told "
            "apart.\nPut quotes around fields that contain the separator, and write NA for missing values; "
            "or say how to read the file with --separator and --header."
        )
    if len(short):
        record.notes.append(
            f"{len(short):,} of the lines of {grid.name}, first line {short[0] + 1}, end early. "
            "Their last columns were read as missing."
        )
    return header


def _has_row_names(grid: TextGrid, rows: Array) -> bool:
    """An unquoted comma may be a stray decimal mark, so with commas only R's own quoting is believed."""
    distinct = len(grid.columns[0].take(rows).unique()) == len(rows)
    return distinct and (grid.separator != "," or grid.quoted)
