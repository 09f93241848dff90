"""Tables written for spreadsheets and for reading back in."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from effdata.core.atomic import atomic_path


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table, unrounded, with an apostrophe before any text that a spreadsheet would run."""
    with atomic_path(path) as scratch:
        table.map(_as_text).rename(columns=_as_text).to_csv(scratch, index=False, errors="backslashreplace")


def write_export(result: xr.Dataset, variables: Mapping[str, str], path: Path) -> None:
    """Write variables of a result under new names, as the columns of a .csv or the arrays of a .npz."""
    arrays: dict[str, Any] = {name: result[variable].to_numpy() for name, variable in variables.items()}
    if path.suffix == ".csv":
        write_csv(pd.DataFrame(arrays), path)
        return
    arrays = {name: array.astype(str) if array.dtype.kind == "O" else array for name, array in arrays.items()}
    with atomic_path(path) as scratch:
        np.savez_compressed(scratch, **arrays)


def _as_text(cell: Any) -> Any:
    return "'" + cell if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell
