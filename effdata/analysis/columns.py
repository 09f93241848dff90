"""A recording's values for each cell, whether or not it has them."""

import numpy as np
import xarray as xr

from effdata.core.errors import InputError
from effdata.core.types import Array


def column(recording: xr.Dataset, name: str, default: float = np.nan) -> Array:
    """A number for each cell: `default` if the recording has no such variable."""
    if name not in recording:
        return np.full(recording.sizes["cell"], default)
    try:
        return recording[name].to_numpy().astype(float)
    except (TypeError, ValueError):
        raise InputError(f"The column {name} must hold numbers.") from None


def groups_of(recording: xr.Dataset) -> Array | None:
    """Each cell's animal or session, if the recording says."""
    return recording["group"].to_numpy() if "group" in recording else None


def cell_column(recording: xr.Dataset, name: str, flag: str) -> xr.DataArray:
    """The variable or coordinate over cells that `flag` names, in any letter case."""
    columns = {str(key).casefold(): key for key, v in recording.variables.items() if v.dims == ("cell",)}
    if name.casefold() not in columns:
        raise InputError(
            f"{flag} {name}: the recording has no such column. It has: {', '.join(map(str, columns.values()))}. "
            "A column that was given a role goes by that role's name."
        )
    return recording[columns[name.casefold()]]
