"""What the connectivity figures share."""

import numpy as np
import xarray as xr

from effdata.plots.style import DATA, OPTIMUM, OTHERS, plain, with_unit

CODES = {"measured": DATA, "optimal": OPTIMUM}
DIVERGING = "PuOr_r"


def type_names(result: xr.Dataset, at_most: int = len(OTHERS)) -> list[str]:
    """The commonest cell types, safe to draw."""
    return [plain(name, 24) for name in result["cell_type"].to_numpy()[:at_most]]


def length_label(result: xr.Dataset, what: str) -> str:
    """An axis label in the unit of the positions."""
    return with_unit(what, result.attrs.get("units", ""))


def field_aspect(result: xr.Dataset) -> float:
    """Height over width of a panel that shows the inputs."""
    width, height = np.ptp(result["input_position"].to_numpy(), axis=0)
    return float(np.clip(height / width, 0.5, 1.2)) if width else 1.2


def metric(result: xr.Dataset, name: str, column: str = "value") -> float:
    return float(result[column].sel(metric=name))
