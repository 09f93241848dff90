"""The two plain shapes that a file is read into."""

import re
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.formats.text.numbers import is_missing, is_number

ROW_NAMES = "row name"
"""What a first column of labels is called when its heading is blank, as R and pandas leave it."""


@dataclass
class Table:
    """Named columns of equal length.

    frame: numbers parsed, labels trimmed, missing values NaN. Columns are strings, or 0, 1, ... if there
        is no header. "CF (kHz)" becomes the column "CF" with the unit "kHz"; "cf_kHz" keeps its name and
        has the unit too. Equal headings become "x #1", "x #2". A blank first heading becomes `ROW_NAMES`,
        and the column is dropped if it only counts the rows.
    units: of the columns that state one.
    bounds: for columns with bounds, +1 where the cell was ">x" and -1 where it was "<x"; frame holds x.
    name: what messages call the table.
    headings: each column's heading as written, where that differs from its name.
    upper_headings: what stands over each column in the upper of two rows of names.
    untitled: the columns whose heading is blank.
    problems: for each column of text, where its first cell that is not a number is.
    written: the cells of each numeric column as text, where the file had them so.
    """

    frame: pd.DataFrame
    units: dict[Hashable, str] = field(default_factory=dict)
    bounds: dict[Hashable, Array] = field(default_factory=dict)
    record: Record = field(default_factory=Record)
    name: str = "the table"
    headings: dict[Hashable, str] = field(default_factory=dict)
    upper_headings: dict[Hashable, str] = field(default_factory=dict)
    untitled: set[Hashable] = field(default_factory=set)
    problems: dict[Hashable, str] = field(default_factory=dict)
    written: dict[Hashable, Any] = field(default_factory=dict, repr=False)

    def heading(self, column: Hashable) -> str:
        """The heading of a column as the file has it."""
        return self.headings.get(column, str(column))

    def find(self, name: Hashable) -> Hashable | None:
        """The column that a user means: by name or by heading, exactly if possible, else in any case."""
        wanted = str(name).strip()
        for fold in (str, str.casefold):
            found = [c for c in self.frame if fold(wanted) in (fold(str(c)), fold(self.heading(c)))]
            if len(found) > 1:
                raise InputError(
                    f"{self.name} has {len(found)} columns called {wanted}. "
                    f"Name one of: {', '.join(map(str, found))}."
                )
            if found:
                return found[0]
        return None

    def is_numeric(self, column: Hashable) -> bool:
        return bool(pd.api.types.is_numeric_dtype(self.frame[column]))

    def is_text(self, column: Hashable) -> bool:
        """Whether a column is labels, rather than numbers with a mistake among them.

        "None" or "-" could be a label or a gap, and so counts as neither.
        """
        if self.is_numeric(column):
            return False
        cells = [cell for cell in self.frame[column].dropna().iloc[:1000].astype(str) if not is_missing(cell)]
        return not cells or sum(is_number(cell.rstrip("*")) for cell in cells) < len(cells) / 2

    def numbers(self, column: Hashable) -> Array:
        """A column as floats, or an error that points at the first cell that is not a number."""
        if not self.is_numeric(column):
            problem = self.problems.get(column, "it holds something else")
            raise InputError(
                f"Column {self.heading(column)} of {self.name} should hold numbers, but {problem}. "
                "Correct the cell, or empty it if the value is missing."
            )
        return self.frame[column].to_numpy(dtype=float, na_value=np.nan)

    def labels(self, column: Hashable) -> pd.Series:
        """A column of identifiers: numbers, unless that would spoil 007 or merge unit 1.1 with unit 1.10."""
        values = self.frame[column]
        if column not in self.written:
            return values
        text = self.written[column]
        spellings = {re.sub(r"\.0+$", "", cell) for cell in text.unique().drop_null().to_pylist()}
        if len(spellings) > values.nunique() or any(re.match(r"0\d|\d{16}", cell) for cell in spellings):
            return pd.Series(text.to_pandas(), name=column).reindex(values.index)
        return values


@dataclass
class Matrix:
    """A two-dimensional array of floats (a single list is one column), with names as written."""

    values: Array
    row_names: list[str] | None = None
    column_names: list[str] | None = None
    record: Record = field(default_factory=Record)
