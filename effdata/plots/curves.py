"""Figures of the curves fitted to raw trials."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, NullLocator

from effdata.core.errors import InputError
from effdata.plots.figure import FigureSpec
from effdata.plots.style import CHANCE, DATA, OTHERS, axes, legend_above, panels, plain, with_unit

COLUMNS, PER_PAGE = 4, 20
FLAT = ("untuned", "no response")


def cell_fits(result: xr.Dataset, *, page: int = 1, ax: Any = None) -> list[Axes]:
    """Mean responses and fitted curves of 20 cells. Together, the pages show every cell."""
    cells = _cells_on(result, page)
    rows, columns = _grid(result)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(rows, columns, figsize=_size(result), layout="constrained")[1]
    shown = panels(ax, len(cells))
    for spare in np.ravel(ax)[len(cells) :]:
        spare.set_axis_off()
    for index, (one, cell) in enumerate(zip(shown, cells, strict=True)):
        _draw_cell(one, result.isel(fit_cell=cell))
        if index % columns == 0:
            one.set_ylabel("Response", fontsize="small")
        if index >= len(cells) - columns:
            stimulus = result["fit_stimulus"].attrs
            one.set_xlabel(with_unit(stimulus["quantity"].capitalize(), stimulus["units"]), fontsize="small")
    return shown


def fit_quality(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """How well each cell's curve fits, against the value read off it, with the flagged cells counted."""
    ax = axes(ax)
    status, value, r2 = (result[name].to_numpy() for name in ("fit_status", "fit_value", "fit_r2"))
    for name in dict.fromkeys(["fitted", *np.unique(status)]):
        if (these := status == name).any():
            style: dict[str, Any] = {
                "s": 12,
                "color": _colour(name),
                "marker": "o" if name == "fitted" else "x",
                "linewidths": 0 if name == "fitted" else 0.8,
                "alpha": 0.7,
                "rasterized": len(r2) > 2000,
            }
            ax.scatter(value[these], np.maximum(r2[these], 0), label=f"{name} ({these.sum():,})", **style)
    stimulus = result["fit_stimulus"]
    _scale(ax, stimulus)
    threshold = stimulus.attrs["quantity"] == "dose" or stimulus.attrs.get("value") == "threshold"
    quantity = "Threshold, or its bound" if threshold else "Preferred value"
    ax.set(
        xlabel=with_unit(quantity, stimulus.attrs["units"]),
        ylabel="R² of the mean responses",
        ylim=(-0.03, 1.03),
    )
    legend_above(ax, 2)
    return ax


def _cells_on(result: xr.Dataset, page: int) -> np.ndarray:
    """Cells are dealt out in order of value, so that a page is a fair sample; flat ones come last."""
    n_pages = math.ceil(result.sizes["fit_cell"] / PER_PAGE)
    if page not in range(1, n_pages + 1):
        raise InputError(f"page must be a whole number from 1 to {n_pages}; it was {page}.")
    status = result["fit_status"].to_numpy().astype(str)
    flat = np.isin(status, FLAT)
    order = np.lexsort((result["fit_value"].to_numpy(), status, status != "fitted", flat))
    rank = np.arange(len(order))
    hand = np.where(flat[order], n_pages, rank % max(1, math.ceil(np.sum(~flat) / PER_PAGE)))
    dealt = np.argsort(hand, kind="stable")
    return order[np.sort(dealt[(int(page) - 1) * PER_PAGE :][:PER_PAGE])]


def _grid(result: xr.Dataset) -> tuple[int, int]:
    count = len(_cells_on(result, 1))
    return math.ceil(count / COLUMNS), min(count, COLUMNS)


def _size(result: xr.Dataset) -> tuple[float, float]:
    rows, columns = _grid(result)
    return 2.2 * columns + 0.4, 1.65 * rows + 0.4


def _colour(status: str) -> str:
    return (
        CHANCE if status in FLAT else {"fitted": DATA, "starts too early": OTHERS[0]}.get(status, OTHERS[1])
    )


def _draw_cell(ax: Axes, cell: xr.Dataset) -> None:
    status, stimulus = str(cell["fit_status"].item()), cell["fit_stimulus"]
    tested = cell["fit_tested"].to_numpy()
    ax.errorbar(
        tested, cell["fit_mean"], cell["fit_error"], fmt="o", color=_colour(status), ms=3, elinewidth=0.8
    )
    within = np.isclose(stimulus, np.clip(stimulus, tested.min(), tested.max()), atol=0)
    ax.plot(
        stimulus,
        np.where(within | stimulus.attrs["circular"], cell["fit_curve"], np.nan),
        color="black",
        linewidth=1,
    )
    if status == "fitted":
        ax.axvline(float(cell["fit_value"]), color=CHANCE, linewidth=0.6, zorder=0)
    r2 = float(cell.get("fit_r2", math.nan))
    finding = f"R² {r2:.2f}" if status == "fitted" and math.isfinite(r2) else status
    ax.set_title(f"{plain(cell['fit_label'].item(), 32)}\n{finding}", fontsize="x-small", pad=2)
    _scale(ax, stimulus)
    ax.tick_params(labelsize="x-small")
    ax.locator_params(axis="y", nbins=3)


def _scale(ax: Axes, stimulus: xr.DataArray) -> None:
    """A log axis where the tested values call for one; with a stimulus of 0, linear up to the next."""
    smallest = stimulus.attrs.get("log_from")
    if smallest is None:
        return
    largest = float(stimulus.max())
    decades = np.arange(math.ceil(math.log10(smallest) - 1e-9), math.floor(math.log10(largest) + 1e-9) + 1)
    ticks = list(10.0 ** decades[:: math.ceil(len(decades) / 4)]) if len(decades) > 1 else [smallest, largest]
    if stimulus.attrs["lowest"] == 0:
        ax.set_xscale("symlog", linthresh=smallest, linscale=0.15 * math.log10(largest / smallest))
        ax.set_xlim(left=-0.3 * smallest)
        ticks = [0, *ticks]
    else:
        ax.set_xscale("log")
    ax.xaxis.set(major_locator=FixedLocator(ticks), minor_locator=NullLocator())
    ax.xaxis.set_major_formatter("{x:g}")


FIGURES = [
    FigureSpec(
        cell_fits,
        "Curves fitted to the trials",
        "Mean response ± standard error (points), the fitted curve (line) and the value read off it (grey), "
        "for up to 20 cells spread evenly through the population. "
        "effdata.plot.cell_fits(result, page=2) and so on show the rest, with untuned and silent cells last.",
        ("fit_curve", "fit_mean"),
        grid=_grid,
        size=_size,
    ),
    FigureSpec(
        fit_quality,
        "How well the curves fit",
        "The share of the variance of each cell's mean responses that its curve explains. Crosses are "
        "cells that were flagged, such as those known only as a bound; one whose response never varies "
        "has no R² and no point.",
        ("fit_r2", "fit_status"),
    ),
]
