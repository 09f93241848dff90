"""Everything that a file holds, and the choice of one table or matrix from it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.formats.in_memory import (
    as_matrix,
    as_table,
    frame_of,
    is_numeric_array,
    is_text_list,
    matrix_of_table,
)
from effdata.formats.table import Matrix, Table
from effdata.formats.variables import leaf, parent_of, with_names

SHEET_FORMATS = ("Excel", "ODS")


@dataclass
class Contents:
    """The arrays and tables of one file.

    items: by sheet name or dotted path; arrays (MATLAB vectors are 1-D, scalars 0-D), sparse matrices,
        DataArrays and DataFrames. A text or Parquet file has one item. An NWB file has the DataFrames
        "units" (id, spike_times as an array per row, ...), "trials" and "intervals.NAME".
        Only what --sheet or --variable selects is here.
    format: text, Excel, ODS, Parquet, npy, npz, MATLAB, HDF5, NetCDF or NWB.
    name: what messages call the file.
    tables: the DataFrames among the items, with their units, bounds and notes.
    attrs: the simple attributes of an HDF5 or NetCDF file as a whole.
    beside: the items before --variable chose among them; `table` and `matrix` look here for names.
    """

    items: dict[str, Any]
    format: str
    record: Record = field(default_factory=Record)
    name: str = "the file"
    tables: dict[str, Table] = field(default_factory=dict)
    attrs: dict[str, Any] = field(default_factory=dict)
    beside: dict[str, Any] = field(default_factory=dict, repr=False)

    @property
    def everything(self) -> dict[str, Any]:
        """The items, and those that --variable did not choose."""
        return self.beside | self.items

    def add(self, key: str, table: Table) -> None:
        self.tables[key], self.items[key] = table, table.frame

    def table(self, key: str | None = None) -> Table:
        """One item as a table; by default the only table, or the lists of one length, or the only matrix."""
        if key is not None:
            return self._with_record(self.tables[key]) if key in self.tables else self._convert(key, as_table)
        if self.tables:
            return self.table(self._only(list(self.tables), "table"))
        if matrices := self._arrays(2):
            return self.table(self._only(matrices + self._unrelated_lists(matrices), "array"))
        lists = self.lists()
        groups = {(parent_of(key), len(self.items[key])): key for key in reversed(lists)}
        self._only(list(groups.values())[::-1], "set of lists")
        return self.table(lists[0]) if self.format == "npy" else self.table_of_lists(lists)

    def lists(self) -> list[str]:
        """The items of one dimension."""
        return [
            key
            for key, item in self.items.items()
            if is_text_list(item) or (is_numeric_array(item) and item.ndim == 1)
        ]

    def is_only_lists(self) -> bool:
        """Whether the file has several lists of numbers, and no table or matrix."""
        return len(self._data_lists()) > 1 and not self.tables and not self._arrays(2)

    def table_of_lists(self, keys: list[str], with_coords: bool = False) -> Table:
        """Lists of one length as columns, each under the last part of its path if that tells them apart.

        `with_coords` adds the coordinates of a lone DataArray.
        """
        names = [leaf(key) for key in keys]
        names = names if len(set(names)) == len(names) else keys
        lists = {name: self.items[key] for name, key in zip(names, keys, strict=True)}
        if with_coords and len(keys) == 1 and isinstance(only := self.items[keys[0]], xr.DataArray):
            lists |= {str(name): values for name, values in only.coords.items() if values.ndim == 1}
        frame = frame_of({name: np.asarray(item) for name, item in lists.items()}, lists)
        return self._with_record(as_table(frame, self.name))

    def matrix(self, key: str | None = None) -> Matrix:
        """One item as a matrix; by default the only table or matrix, or else the only list of numbers."""
        if key is None:
            key = self._only(list(self.tables) + self._arrays(2) or self._data_lists(), "table of numbers")
        if key in self.tables:
            return matrix_of_table(self.table(key))
        return self._convert(key, as_matrix)

    def describe(self, keys: list[str] | None = None) -> str:
        """Names and shapes, for a message."""
        keys = list(self.items) if keys is None else keys
        shown = [f"{key} ({' × '.join(map(str, self.items[key].shape)) or 'one value'})" for key in keys[:20]]
        return ", ".join(shown) + (f" and {len(keys) - 20} more" if len(keys) > 20 else "") or "nothing"

    def _convert(self, key: str, convert: Callable[[Any, str], Any]) -> Any:
        record = Record()
        item = with_names(self.items[key], key, self.beside, self.name, record)
        part = convert(item, self.name if self.format == "npy" else f"{key} in {self.name}")
        part.record.extend(record)
        return self._with_record(part)

    def _arrays(self, ndim: int) -> list[str]:
        return [key for key, item in self.items.items() if is_numeric_array(item) and item.ndim == ndim]

    def _data_lists(self) -> list[str]:
        """The lists of numbers that are not the axis of another."""
        return [key for key in self._arrays(1) if key not in getattr(self.items[key], "dims", ())]

    def _unrelated_lists(self, matrices: list[str]) -> list[str]:
        sizes = {size for key in matrices for size in self.items[key].shape}
        return [key for key in self._arrays(1) if len(self.items[key]) not in sizes]

    def _only(self, keys: list[str], what: str) -> str:
        if not keys:
            raise InputError(f"{self.name} has no {what}. It has: {self.describe()}.")
        if len(keys) > 1:
            flag = "--sheet" if self.format in SHEET_FORMATS else "--variable"
            raise InputError(
                f"{self.name} has more than one {what}: {self.describe(keys)}.\n"
                f'Choose one, as in {flag} "{keys[0]}".'
            )
        return keys[0]

    def _with_record(self, part: Any) -> Any:
        """A copy of a table or matrix that also carries what is known of the whole file."""
        record = Record()
        record.extend(self.record)
        record.extend(part.record)
        return type(part)(**vars(part) | {"record": record})
