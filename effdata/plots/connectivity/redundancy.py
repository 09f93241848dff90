"""Redundancy of single cells, pairs and whole types (Doi et al. 2012, Fig. 4)."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from effdata.plots.connectivity.common import CODES, length_label, metric, type_names
from effdata.plots.style import CHANCE, OTHERS, legend, legend_above, own_name, panels

MOST_TYPES = 8
_SHIFT = {"measured": -0.19, "optimal": 0.19}


def redundancy_by_type(result: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """Single-cell redundancy, information and population redundancy of each type, on three axes."""
    single, information, population = grid = panels(ax, 3)
    names = type_names(result, MOST_TYPES)
    places, types = np.arange(len(names)), result["type_index"].to_numpy()
    scatter = 0.24 * (np.arange(len(types)) * 0.618 % 1 - 0.5)
    for code, colour in CODES.items():
        part, shown = result.sel(code=code).isel(cell_type=places), types < len(names)
        across = (types + scatter + _SHIFT[code])[shown]
        single.scatter(
            across,
            part["cell_redundancy"][shown],
            s=8,
            color=colour,
            alpha=0.6,
            linewidths=0,
            label=own_name(result, code),
        )
        single.hlines(
            part["type_redundancy"], places + _SHIFT[code] - 0.16, places + _SHIFT[code] + 0.16, "black"
        )
        information.bar(places + _SHIFT[code], part["type_information"], 0.36, color=colour)
        population.bar(places + _SHIFT[code], part["type_population_redundancy"], 0.36, color=colour)
    if np.isfinite(inputs := metric(result, "input_redundancy")):
        single.axhline(inputs, color=CHANCE, linestyle="--", label="inputs")
    if result["cell_redundancy"].isnull().all():
        single.text(0.5, 0.5, "No two cells share a type", ha="center", transform=single.transAxes)
    labels = ("Single-cell redundancy", "Information (bits)", "Population redundancy (bits)")
    slanted: dict[str, Any] = {"rotation": 30, "ha": "right"} if len(names) > 2 else {}
    for one, label in zip(grid, labels, strict=True):
        one.set_xticks(places, names, **slanted)
        one.set(ylabel=label, xlim=(-0.7, len(names) - 0.3))
    legend_above(single, 3, markerscale=2)
    return grid


def redundancy_by_distance(result: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """Pairwise redundancy of measured cells, optimal cells and inputs, on three axes."""
    grid = panels(ax, 3)
    distance, types = result["pair_distance"].to_numpy(), result["pair_type"].to_numpy()
    for one, code in zip(grid, CODES, strict=False):
        redundancy = result["pair_redundancy"].sel(code=code).to_numpy()
        for index, (name, colour) in enumerate(zip(type_names(result), OTHERS, strict=False)):
            chosen = types == index
            one.scatter(distance[chosen], redundancy[chosen], s=7, color=colour, linewidths=0, label=name)
        one.set(
            title=own_name(result, code).capitalize(), xlabel=length_label(result, "Distance between cells")
        )
    grid[1].sharey(grid[0])
    grid[0].autoscale(axis="y")
    grid[2].scatter(
        result["input_pair_distance"], result["input_pair_redundancy"], s=7, color=CHANCE, linewidths=0
    )
    grid[2].set(title="Inputs", xlabel=length_label(result, "Distance between inputs"))
    for one in grid:
        one.set_ylabel("Pairwise redundancy")
    legend(grid[0], markerscale=2)
    return grid
