"""The headline scores, each beside its chance level and its level if optimal."""

import math
import textwrap
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from effdata.core.attrs import get_attr
from effdata.core.results import summary
from effdata.core.wording import to_precision
from effdata.plots.figure import FigureSpec
from effdata.plots.style import CHANCE, DATA, OPTIMUM, panels, plain, with_unit

MARKS: dict[str, dict[str, Any]] = {
    "value": {"marker": "o", "markersize": 8, "color": DATA, "label": "these cells", "zorder": 4},
    "chance": {"marker": "s", "markersize": 8, "color": CHANCE, "label": "chance", "zorder": 2},
    "ceiling": {
        "marker": "|",
        "markersize": 20,
        "mew": 2.5,
        "color": OPTIMUM,
        "label": "if optimal",
        "zorder": 3,
    },
}


def scores(result: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """Each headline score with its 95% interval, its chance level and its level if optimal; one panel per score."""
    table = _headline(result)
    grid = panels(ax, len(table), columns=1)
    for panel, (_, row) in zip(grid, table.iterrows(), strict=True):
        _draw(panel, row)
    shown = [name for name in MARKS if table[name].notna().any()]
    if grid and len(shown) > 1:
        handles = [Line2D([], [], linestyle="", **MARKS[name]) for name in shown]
        for handle in handles:
            handle.set_markersize(8)
        grid[0].legend(
            handles=handles,
            ncols=3,
            frameon=False,
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            borderaxespad=2,
        )
    return grid


def _draw(ax: Axes, row: pd.Series) -> None:
    ax.plot([row["chance"], row["ceiling"]], [0, 0], color="#e4e4e4", linewidth=9, solid_capstyle="butt")
    ax.plot([row["low"], row["high"]], [0, 0], color=DATA, linewidth=2.5, solid_capstyle="butt", zorder=4)
    for name, mark in MARKS.items():
        ax.plot(row[name], 0, linestyle="", **mark)
    value, low, high = (
        to_precision(row[name], row["high"] - row["low"]) for name in ("value", "low", "high")
    )
    interval = f" ({low} to {high})" if math.isfinite(row["low"]) else ""
    title = f"{with_unit(plain(row['label'], 90), row['unit'])}: {value}{interval}"
    ax.set_title(textwrap.fill(title[0].upper() + title[1:], 72), loc="left", fontsize="medium")
    ax.set(yticks=[], ylim=(-1, 1))
    ax.margins(x=0.08)
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.locator_params(axis="x", nbins=6)
    ax.spines["left"].set_visible(False)


def _headline(result: xr.Dataset) -> pd.DataFrame:
    return summary(result).loc[get_attr(result, "headline")].dropna(subset="value")


FIGURES = [
    FigureSpec(
        scores,
        "Scores",
        "Each headline score (blue dot) with its 95% interval (blue line). The grey square is the chance level. "
        "The orange bar is what this many cells from an optimal population would score on average.",
        needs=("value",),
        grid=lambda result: (len(_headline(result)), 1),
        size=lambda result: (6.4, 0.5 + 1.0 * len(_headline(result))),
        when=lambda result: bool(_headline(result)["chance"].notna().any()),
    )
]
