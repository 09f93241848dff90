"""Structured attributes, kept as JSON text so that any of them survives a plain ``to_netcdf``."""

import json
import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr


def jsonable(value: Any) -> Any:
    """`value` in types that strict JSON can hold; NaN and infinity become None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value if value is None or isinstance(value, str | int) else str(value)


def get_attr(dataset: xr.Dataset, name: str, default: Any = None) -> Any:
    """Read a structured attribute. One that is not JSON, as in a hand-made dataset, comes back as it is."""
    value = dataset.attrs.get(name, default)
    if name not in dataset.attrs or not isinstance(value, str):
        return value
    try:
        return json.loads(value)
    except ValueError:
        return value


def set_attr(dataset: xr.Dataset, name: str, value: Any) -> None:
    """Store a list or mapping as an attribute."""
    dataset.attrs[name] = json.dumps(jsonable(value))
