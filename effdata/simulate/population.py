"""What the simulated populations of tuning curves and of thresholds share."""

from typing import Any

import numpy as np
import xarray as xr

from effdata.core.attrs import set_attr
from effdata.core.checks import check_integer, check_number
from effdata.core.limits import check_limit
from effdata.core.record import Record
from effdata.core.types import Array

_SHARED = 0.2  # the share of the variance that the cells of a group have in common


def check_population(n_cells: int, quality: float, groups: int, seed: int) -> None:
    check_limit("cells", check_integer("n_cells", n_cells, least=1), "The simulated population")
    check_number("quality", quality, 0, 1)
    check_number("groups", check_integer("groups", groups), 0, n_cells)
    check_integer("seed", seed)


def normal_scores(n_cells: int, groups: int, rng: np.random.Generator) -> Array:
    """Standard normal values, correlated within groups."""
    own = rng.standard_normal(n_cells)
    if not groups:
        return own
    return (
        np.sqrt(1 - _SHARED) * own
        + np.sqrt(_SHARED) * rng.standard_normal(groups)[np.arange(n_cells) % groups]
    )


def stamped(
    recording: xr.Dataset, groups: int, prior: Any, range: tuple[float, float] | None, truth: dict[str, Any]
) -> xr.Dataset:
    """The recording with its cells' numbers and groups, and the attributes that say how it was simulated."""
    cells = np.arange(recording.sizes["cell"])
    recording = recording.assign_coords(cell=cells).assign_attrs(simulated=1)
    if groups:
        recording["group"] = "cell", cells % groups
    if isinstance(prior, str):
        recording.attrs["prior"] = prior
    if range is not None:
        set_attr(recording, "range", [float(end) for end in range])
    set_attr(recording, "truth", truth)
    return Record().stamp(recording)
