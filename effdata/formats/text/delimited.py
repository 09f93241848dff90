"""Delimited text files, split into a grid."""

import csv
import gzip
import io
import re
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from effdata.core.errors import InputError
from effdata.core.limits import check_limit, limit
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.formats.file_options import FileOptions
from effdata.formats.text.cells import TextGrid, columns_of, trimmed
from effdata.formats.text.encodings import to_utf8
from effdata.formats.text.separators import COMMENT, find_separator, split_on_blanks

_EDGE_LINES = 100  # titles and footnotes are looked for this far from each end
_SMALL_BYTES = 2**16
_Block = tuple[list[pa.Array], Array]  # columns, and the number of fields in each line


def read_text(path: Path, options: FileOptions, record: Record) -> TextGrid:
    data = to_utf8(_read_bytes(path), options.encoding, path.name, record)
    declared = re.match(rb'"?sep=([ -~\t])"?[,;\t]*\n', data, re.IGNORECASE)
    if declared:
        data = data[declared.end() - 1 :]
    head_end, tail_start = _edges(data)
    lines = (data[:head_end] + data[tail_start:]).decode().split("\n")
    _refuse_markup(lines, path.name)
    separator = options.separator or (declared and declared[1].decode())
    separator = separator or find_separator(lines, options.decimal, path.name)
    blocks = _split_quickly(data, head_end, tail_start, separator, path.name)
    blocks = blocks or [_split(data, separator, path.name)]
    columns = _join(blocks, path.name)
    quoted = sum(line.startswith('"') for line in lines) > len(lines) / 2
    return TextGrid(columns, path.name, separator, np.concatenate([widths for _, widths in blocks]), quoted)


def _read_bytes(path: Path) -> bytes:
    data = path.read_bytes()
    if not data.startswith(b"\x1f\x8b"):
        return data
    size = 0
    with gzip.open(path) as file:  # measured first, a piece at a time: gzip does not state its true size
        while piece := file.read(2**22):
            size += len(piece)
            check_limit("unpacked_bytes", size, path.name)
    return gzip.decompress(data)


def _refuse_markup(lines: list[str], name: str) -> None:
    start = "".join(lines[:20]).lstrip()[:100].lower()
    if re.match(r'<(!doctype|html|\?xml|table|meta)|\{\\rtf|\[?\s*\{\s*"|\[\s*\[', start):
        raise InputError(
            f"{name} is a web page, XML, JSON or rich text, not a table. Save it as CSV or Excel."
        )
    if re.match(r"(array\()?\[ *-?\d[\d.e+-]*(,? +-?\d|,-?\d|\] +-?\d)", start):
        raise InputError(f"{name} is a printed list. Remove its brackets, and put one number on each line.")
    if start.startswith("version https://git-lfs"):
        raise InputError(f"{name} is a Git LFS pointer, not the file itself. Fetch it with: git lfs pull")


def _edges(data: bytes) -> tuple[int, int]:
    """Where the first lines end and the last lines begin."""
    head_end, tail_start = 0, len(data)
    for _ in range(_EDGE_LINES):
        head_end = data.find(b"\n", head_end) + 1 or len(data)
    for _ in range(_EDGE_LINES):
        tail_start = data.rfind(b"\n", 0, max(tail_start - 1, 0)) + 1
    return head_end, max(head_end, tail_start)


def _split_quickly(data: bytes, head_end: int, tail_start: int, separator: str, name: str) -> list[_Block]:
    """The ends line by line and the middle with Arrow; nothing if the middle is not regular."""
    head, tail = data[:head_end], data[tail_start:]
    if tail_start - head_end < _SMALL_BYTES or head.count(b'"') % 2 or tail.count(b'"') % 2:
        return []
    irregular = [b"  ", b"\t", b"\n ", b" \n", b"'", b" (", b" ["] if separator == " " else [b' "']
    if b" " in data and any(data.find(part, head_end - 1, tail_start) >= 0 for part in irregular):
        return []
    first = _split(head, separator, name)
    width = int(first[1][-10:].max())
    if width * (tail_start - head_end) > limit("values"):  # counting takes time, so only if it could matter
        check_limit("values", width * data.count(b"\n"), name)
    names = [str(i) for i in range(width)]
    quotes = data.find(b'"', head_end, tail_start) >= 0
    try:
        middle = pyarrow.csv.read_csv(
            pa.py_buffer(data)[head_end:tail_start],
            pyarrow.csv.ReadOptions(
                column_names=names, use_threads=False, block_size=max(2**22, width * 2**13)
            ),
            pyarrow.csv.ParseOptions(
                delimiter=separator, newlines_in_values=quotes, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return []
    if not width or (quotes and middle.num_rows != data.count(b"\n", head_end, tail_start)):
        return []  # a quote runs over several lines, perhaps by mistake
    blanks = {b" ", b"\t", b"\xc2", b"\xe2", b"\xe3", b"\xef"} - {separator.encode()}  # or their first bytes
    padded = quotes or any(data.find(blank, head_end, tail_start) >= 0 for blank in blanks)
    columns = [trimmed(column) for column in middle.columns] if padded else middle.columns
    return [first, (columns, np.full(middle.num_rows, width, np.int32)), _split(tail, separator, name)]


def _split(data: bytes, separator: str, name: str) -> _Block:
    lines = list(io.StringIO(data.decode(), newline="\n"))
    rows = list(map(split_on_blanks, lines)) if separator == " " else _split_at(separator, lines, name)
    return [trimmed(column) for column in columns_of(rows, name)], np.array(
        [len(row) for row in rows], np.int32
    )


def _split_at(separator: str, lines: list[str], name: str) -> list[list[str]]:
    lines = [
        line.replace('"', "") if line.count('"') % 2 and re.match(COMMENT, line) else line for line in lines
    ]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows: list[list[str]] = []
    start = 0
    try:
        for row in reader:
            if reader.line_num > start + 1 or (row and row[-1].endswith("\n")):
                _check_quotes("".join(lines[start : reader.line_num]), separator)
            rows.append(row)
            rows.extend([[]] * (reader.line_num - start - 1))  # keeps row numbers equal to line numbers
            start = reader.line_num
    except csv.Error:
        raise InputError(
            f'Line {start + 1} of {name} has a quotation mark (") that is never closed, or a field of '
            "enormous length. Correct that line."
        ) from None
    return rows


def _check_quotes(text: str, separator: str) -> None:
    """A field may span lines only if its quotes close properly: otherwise it has swallowed rows."""
    next(csv.reader([text], delimiter=separator, skipinitialspace=True, strict=True))


def _join(blocks: list[_Block], name: str) -> list[pa.ChunkedArray]:
    width = max(len(columns) for columns, _ in blocks)
    check_limit("values", width * sum(len(widths) for _, widths in blocks), name)
    pieces: list[list[pa.Array]] = [[] for _ in range(width)]
    for columns, widths in blocks:
        padding = [pa.repeat("", len(widths))] * (width - len(columns)) if len(columns) < width else []
        for chunks, column in zip(pieces, [*columns, *padding], strict=True):
            chunks.extend(getattr(column, "chunks", [column]))
    return [pa.chunked_array(chunks, pa.string()) for chunks in pieces]
