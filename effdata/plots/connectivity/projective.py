"""Inner products of projective fields (Doi et al. 2012, Fig. 3)."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from effdata.plots.connectivity.common import (
    CODES,
    DIVERGING,
    field_aspect,
    length_label,
    type_names,
)
from effdata.plots.style import CHANCE, DATA, OPTIMUM, axes, legend, legend_above, own_name, panels

PRODUCT = "PF inner product (relative)"


def pf_map_inches(result: xr.Dataset) -> tuple[float, float]:
    return 10.0, 0.9 + 5.2 * field_aspect(result)


def pf_maps(result: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """Maps for three inputs, measured and then optimal, on six axes."""
    grid = panels(ax, 6, columns=3)
    x, y = result["input_position"].to_numpy().T
    size = min(150, 2.2e4 / len(x) * min(1, field_aspect(result)))
    for row, code in enumerate(CODES):
        maps = result["pf_map"].sel(code=code).to_numpy()
        reach = np.abs(maps).max() or 1.0
        for column, (values, index) in enumerate(
            zip(maps, result["pf_example_index"].to_numpy(), strict=True)
        ):
            one = grid[3 * row + column]
            dots = _map(one, x, y, values, size, {"cmap": DIVERGING, "vmin": -reach, "vmax": reach})
            one.scatter(x[index], y[index], s=2 * size, facecolors="none", edgecolors="black", linewidths=0.7)
            one.set_aspect("equal")
            one.set_xlabel(length_label(result, "x") if row else "")
            one.set_ylabel(
                "" if column else f"{own_name(result, code).capitalize()}\n{length_label(result, 'y')}"
            )
        one.figure.colorbar(dots, ax=one, label="PF inner product")
    return grid


def _map(
    ax: Axes, x: np.ndarray, y: np.ndarray, values: np.ndarray, size: float, colours: dict[str, Any]
) -> Any:
    """Pixels as an image, and other inputs as dots."""
    (across, column), (down, row) = (np.unique(each, return_inverse=True) for each in (x, y))
    if min(len(across), len(down)) < 2 or len(across) * len(down) > 4 * len(x):
        return ax.scatter(x, y, c=values, s=size, linewidths=0, rasterized=len(x) > 2000, **colours)
    image = np.full((len(down), len(across)), np.nan)
    image[row, column] = values
    return ax.pcolormesh(across, down, image, rasterized=True, **colours)


def pf_profile(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The mean and the 5th to 95th percentile against distance."""
    ax = axes(ax)
    for code, colour in CODES.items():
        part = result.sel(code=code)
        ax.fill_between(
            part["pf_distance"], part["pf_low"], part["pf_high"], color=colour, alpha=0.2, linewidth=0
        )
        ax.plot(part["pf_distance"], part["pf_mean"], ".-", color=colour, label=own_name(result, code))
    _finish_profile(result, ax)
    legend(ax)
    return ax


def type_grid(result: xr.Dataset) -> tuple[int, int]:
    count = len(type_names(result))
    return (2, 2) if count == 4 else (1, count)


def pf_profile_by_type(result: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """Each type's part of the mean, on one axes for each of up to four types."""
    names = type_names(result)
    grid = panels(ax, len(names), columns=type_grid(result)[1])
    for index, (one, name) in enumerate(zip(grid, names, strict=True)):
        for code, colour in CODES.items():
            one.plot(
                result["pf_distance"],
                result["pf_type_mean"].sel(code=code)[index],
                ".-",
                color=colour,
                label=own_name(result, code),
            )
        _finish_profile(result, one)
        one.set_title(name)
    legend(grid[0])
    return grid


def pf_scatter(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Measured against optimal inner products, for inputs without positions."""
    ax = axes(ax)
    measured, optimal = result["pf_products"].to_numpy()
    ax.scatter(optimal, measured, s=8, color=DATA, alpha=0.5, linewidths=0, label="pairs of inputs")
    ends = [optimal.min(), optimal.max()]
    ax.plot(ends, ends, color=OPTIMUM, label="optimal")
    ax.set(xlabel=f"Optimal {PRODUCT}", ylabel=f"{own_name(result).capitalize()} {PRODUCT}")
    legend_above(ax, 2)
    return ax


def _finish_profile(result: xr.Dataset, ax: Axes) -> None:
    ax.axhline(0, color=CHANCE, linewidth=0.6, zorder=0)
    ax.set(xlabel=length_label(result, "Distance between inputs"), ylabel="PF inner product")
