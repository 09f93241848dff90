"""A sheet or a text file as a rectangle of text, before anything is known of its layout."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from effdata.core.limits import check_limit
from effdata.core.types import Array
from effdata.formats.text.numbers import Cells

_PADDING = " \t\n\u00a0\u202f\u2009\u3000\u200b\ufeff"


@dataclass
class TextGrid:
    """Trimmed cells, "" where empty. Only text files have a `separator` and `widths`, the fields per line."""

    columns: list[Cells]
    name: str
    separator: str | None = None
    widths: Array | None = None
    quoted: bool = False

    @property
    def line(self) -> str:
        """The word for a row in messages."""
        return "row" if self.separator is None else "line"

    def rows(self, indices: Sequence[int] | Array, columns: Sequence[int] | None = None) -> list[list[str]]:
        """The cells of some rows, which should be close together and in order."""
        if len(indices) == 0:
            return []
        first, count = int(indices[0]), int(indices[-1] - indices[0]) + 1
        offsets = pa.array(np.asarray(indices) - first)
        chosen = self.columns if columns is None else [self.columns[c] for c in columns]
        cells = [column.slice(first, count).take(offsets).to_pylist() for column in chosen]
        return [list(row) for row in zip(*cells, strict=True)]


def filled(cells: Cells) -> Array:
    return np.asarray(pc.binary_length(cells)) > 0


def trimmed(cells: Cells) -> Cells:
    """The cells without padding, with no-break spaces and East Asian full-width signs made plain."""
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        cells = pc.replace_substring(cells, "\u00a0", " ")
        wide = pc.match_substring_regex(cells, "[\uff01-\uff5e]")
        cells = pc.if_else(wide, pc.utf8_normalize(cells, "NFKC"), cells) if pc.any(wide).as_py() else cells
    return pc.utf8_trim(cells, _PADDING)


def columns_of(rows: Sequence[Sequence[str]], name: str) -> list[pa.Array]:
    """Rows of any lengths as columns, padded with empty cells."""
    check_limit("values", len(rows) * max(map(len, rows), default=0), name)
    return [pa.array(column, pa.string()) for column in zip_longest(*rows, fillvalue="")]


def grid_of_values(rows: Sequence[Sequence[Any]], name: str) -> TextGrid:
    """A grid from cells that have types, as in a spreadsheet."""
    columns = columns_of([[cell_text(value) for value in row] for row in rows], name)
    return TextGrid([trimmed(pa.chunked_array([column])) for column in columns], name)


def cell_text(value: Any) -> str:
    """A typed cell as text that reads back as the same value under either decimal mark."""
    if isinstance(value, float | np.floating):
        if value.is_integer() and abs(float(value)) < 2**63:
            return str(int(value))
        text = repr(float(value))
        return text + "0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ")
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if value is None else str(value).encode(errors="replace").decode()
