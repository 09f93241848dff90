"""Measured receptive fields beside optimal ones (Doi et al. 2012, Fig. 2)."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from effdata.plots.connectivity.common import DIVERGING, field_aspect, length_label, type_names
from effdata.plots.style import DATA, OPTIMUM, own_name, panels


def mosaic_grid(result: xr.Dataset) -> tuple[int, int]:
    """A row for each type, a column for each matrix."""
    return len(type_names(result)), result.sizes["member"]


def mosaic_inches(result: xr.Dataset) -> tuple[float, float]:
    return 9.0, 0.7 + len(type_names(result)) * (0.15 + 2.65 * field_aspect(result))


def mosaics(result: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """Outlines of the fields at 30% of peak: a row of three axes for each of up to four types."""
    rows, columns = mosaic_grid(result)
    grid = panels(ax, rows * columns, columns)
    segments, cells = result["outline"].to_numpy(), result["outline_cell"].to_numpy()
    types, members = result["type_index"].to_numpy()[cells], result["outline_member"].to_numpy()
    x, y = result["input_position"].to_numpy().T
    for index, one in enumerate(grid):
        row, column = divmod(index, columns)
        drawn = (types == row) & (members == column)
        marked = np.isin(cells, cells[types == row][:1])
        one.plot(
            x, y, "o", markersize=min(6, 1500 / len(x)) ** 0.5, color="0.8", mew=0, rasterized=len(x) > 3000
        )
        colour, width = OPTIMUM if column else DATA, 0.4 if column == 2 else 0.9
        for these, ink, scale in ((drawn & ~marked, colour, 1), (drawn & marked, "black", 1.4)):
            broken = np.pad(segments[these], [(0, 0), (0, 1), (0, 0)], constant_values=np.nan).reshape(-1, 2)
            one.plot(
                *broken.T, color=ink, linewidth=scale * width, solid_capstyle="butt"
            )  # one path draws fast
        one.set_aspect("equal")
        one.tick_params(labelbottom=row == rows - 1, labelleft=column == 0)
        if row == 0:
            one.set_title(own_name(result, result["member"][column].item()).capitalize())
        if row == rows - 1:
            one.set_xlabel(length_label(result, "x"))
        if column == 0:
            one.set_ylabel(f"{type_names(result)[row]}\n{length_label(result, 'y')}")
    return grid


def weight_matrices(result: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """The measured, nearest optimal and random optimal weights as images, on three axes."""
    grid = panels(ax, result.sizes["member"])
    weights = result["shown_weights"].to_numpy()
    reach = np.abs(weights).max() or 1.0
    for one, matrix, name in zip(grid, weights, result["member"].to_numpy(), strict=True):
        image = one.imshow(
            matrix, cmap=DIVERGING, vmin=-reach, vmax=reach, aspect="auto", interpolation="none"
        )
        one.set(
            title=own_name(result, str(name)).capitalize(),
            xlabel="Inputs",
            ylabel="Cells",
            xticks=[],
            yticks=[],
        )
    grid[-1].figure.colorbar(image, ax=grid[-1], label="Weight")
    return grid
