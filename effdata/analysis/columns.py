"""Finding the column of cells that an option names."""

import xarray as xr

from effdata.core.errors import InputError


def cell_column(recording: xr.Dataset, name: str, flag: str) -> xr.DataArray:
    """The variable or coordinate over cells that `flag` names, in any letter case."""
    columns = {str(key).casefold(): key for key, v in recording.variables.items() if v.dims == ("cell",)}
    if name.casefold() not in columns:
        raise InputError(
            f"{flag} {name}: the recording has no such column. It has: {', '.join(map(str, columns.values()))}. "
            "A column that was given a role goes by that role's name."
        )
    return recording[columns[name.casefold()]]
