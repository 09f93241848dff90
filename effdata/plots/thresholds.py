"""Figures of a threshold score or design."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from effdata.core.attrs import get_attr
from effdata.core.thinning import spread_over
from effdata.plots.figure import FigureSpec
from effdata.plots.style import (
    DATA,
    OPTIMUM,
    RIVAL,
    axes,
    legend_above,
    log_scale,
    own_name,
    panels,
    with_unit,
)

BOUNDS = {1: "at or above", -1: "at or below"}
MARKERS = {"ON": "^", "OFF": "v", BOUNDS[1]: "4", BOUNDS[-1]: "3"}
FEW_CELLS = 30  # more markers on the prior's curve would hide it
MOST_MARKERS = 400  # per population; more would only be a smear, and a large file
ERROR_LABEL = "Readout error (share of variance)"


def threshold_placement(result: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """Thresholds beside both optima: in rows under the prior's cumulative curve, and as quantiles against rank."""
    curve, ranks = panels(ax, 2)
    keys = curve.plot(result["level"], result["prior_cumulative"], color="black", linewidth=1, label="prior")
    n_cells = result.sizes["rank"]
    shown = spread_over(n_cells, MOST_MARKERS)
    few = n_cells <= FEW_CELLS
    for row, (prefix, label, colour) in enumerate(_populations(result)):
        threshold, quantile = (result[prefix + name].to_numpy()[shown] for name in ("threshold", "quantile"))
        kinds = _marker_kinds(result, prefix)[shown]
        for name in filter(kinds.__contains__, MARKERS):
            these = kinds == name
            style: dict[str, Any] = {"marker": MARKERS[name], "linestyle": "", "mew": 0.7, "zorder": 4 - row}
            style |= {"ms": 6 if few else 4, "mfc": None if name == "ON" else "white"}
            curve.plot(threshold[these], np.full(these.sum(), -0.08 * (row + 1)), color=colour, **style)
            if few:
                curve.plot(threshold[these], quantile[these], color=colour, **style)
            if name in BOUNDS.values():
                ranks.plot(shown[these] + 1, quantile[these], color=colour, **style)
            if not row:
                keys.append(Line2D([], [], color="black", label=name, **style))
        known = np.where(np.isin(kinds, list(BOUNDS.values())), np.nan, quantile)
        ranks.plot(shown + 1, known, color=colour, marker="o" * few, ms=3, label=label, zorder=4 - row)
    legend_above(curve, 3, handles=keys)
    _stimulus_axis(curve, result)
    curve.set(ylabel="Share of stimuli below", yticks=np.linspace(0, 1, 5))
    ranks.set(
        xlabel="Cell, in order of threshold", ylabel="Share of stimuli below threshold", ylim=(-0.03, 1.03)
    )
    ranks.locator_params(axis="x", integer=True, min_n_ticks=1)
    legend_above(ranks, 3)
    return [curve, ranks]


def _marker_kinds(result: xr.Dataset, prefix: str) -> np.ndarray:
    """Each threshold's polarity or, if it is only a bound, which kind of bound."""
    kinds = result[f"{prefix}polarity"].to_numpy()
    if f"{prefix}censored" in result:
        for side, name in BOUNDS.items():
            kinds = np.where(result[f"{prefix}censored"] == side, name, kinds)
    return kinds


def threshold_densities(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """A histogram of the thresholds beside the density that each objective predicts."""
    ax = axes(ax)
    edges = result["bin_edge"].to_numpy()
    every = result["threshold_histogram"].to_numpy()
    known = every - np.asarray(result.get("censored_histogram", 0))
    ax.stairs(known, edges, fill=True, color=DATA, alpha=0.45, label=_own_label(result))
    if "censored_histogram" in result:
        ax.stairs(every, edges, baseline=known, color=DATA, hatch="////", lw=0, label="known only as a bound")
    ax.plot(result["level"], result["prior_density"], color=OPTIMUM, label="infomax, many cells: the prior")
    if "readout_threshold_histogram" in result:
        ax.stairs(result["readout_threshold_histogram"], edges, color=RIVAL, lw=1.5, label="best readout")
    if "noiseless_readout_density" in result:
        label = "best readout, no noise: ∛prior"
        ax.plot(result["level"], result["noiseless_readout_density"], "--", color=RIVAL, label=label)
    _stimulus_axis(ax, result)
    per = "decade" if result.attrs["log_axis"] else "stimulus unit"
    lines = [result[name] for name in ("prior_density", "readout_threshold_histogram") if name in result]
    top = max(
        float(np.nanmax(each)) for each in (known, *lines)
    )  # bounds pile up in one bin, far above the rest
    ax.set(ylabel=f"Share per {per}", ylim=(0, 1.15 * top))
    legend_above(ax, 2, fontsize="x-small")
    return ax


def threshold_mixtures(result: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """Information, bits per spike and readout error of the best thresholds at each share of OFF cells."""
    curves = _mixture_curves(result)
    grid = panels(ax, len(curves))
    share = get_attr(result, "settings")["off_cells"] / result.attrs["n_cells"]
    for panel, (variable, metric, axis_label, label, colour) in zip(grid, curves, strict=True):
        panel.plot(result["mixture"], result[variable], color=colour, marker=".", label=label)
        value = float(result["value"].sel(metric=metric))
        panel.plot(share, value, "o", color=DATA, label=_own_label(result))
        panel.set(xlabel="Share of OFF cells", ylabel=axis_label, ylim=(0, 1.05 * panel.get_ylim()[1]))
        legend_above(panel, 2)
    return grid


def threshold_count_sweep(result: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """The headline scores of the same thresholds at other spike counts."""
    curves = _swept_curves(result)
    grid = panels(ax, len(curves))
    for panel, (name, label) in zip(grid, curves, strict=True):
        panel.axvspan(*result["plausible_count"].to_numpy(), color="0.92", label="plausible counts")
        panel.plot(result["swept_count"], result[f"swept_{name}"], color=DATA)
        used = float(result["max_count"].mean()), float(result["value"].sel(metric=name))
        panel.plot(*used, "o", color=DATA, label="count used")
        log_scale(panel, "x")
        panel.set(xlabel="Mean count of a driven cell (spikes)", ylabel=label, ylim=(0, 1.03))
    legend_above(grid[0], 2)
    return grid


def _own_label(result: xr.Dataset) -> str:
    return "designed" if result.attrs["analysis"] == "design" else own_name(result)


def _populations(result: xr.Dataset) -> list[tuple[str, str, str]]:
    """Prefix, label and colour of each set of thresholds. A design that is an optimum is drawn once."""
    optima = [("infomax_", "infomax", OPTIMUM), ("readout_", "best readout", RIVAL)]
    optima = [each for each in optima if f"{each[0]}threshold" in result]
    if result.attrs["analysis"] == "design":
        for index, (prefix, label, colour) in enumerate(optima):
            if result[f"{prefix}threshold"].equals(result["threshold"]):
                return [(prefix, f"{label} (this design)", colour), *optima[:index], *optima[index + 1 :]]
    return [("", _own_label(result), DATA), *optima]


def _stimulus_axis(ax: Axes, result: xr.Dataset) -> None:
    ax.set_xlabel(with_unit("Threshold", result.attrs["units"]))
    if result.attrs["log_axis"]:
        log_scale(ax, "x")


def _mixture_curves(result: xr.Dataset) -> list[tuple[str, str, str, str, str]]:
    curves = [
        ("mixture_information", "information", "Information (bits)", "infomax", OPTIMUM),
        ("mixture_bits_per_spike", "bits_per_spike", "Information (bits per spike)", "infomax", OPTIMUM),
        ("mixture_error", "readout_error", ERROR_LABEL, "best readout", RIVAL),
    ]
    return [curve for curve in curves if curve[0] in result]


def _swept_curves(result: xr.Dataset) -> list[tuple[str, str]]:
    curves = [("efficiency", "Efficiency"), ("readout_error", ERROR_LABEL)]
    return [curve for curve in curves if f"swept_{curve[0]}" in result]


FIGURES = [
    FigureSpec(
        threshold_placement,
        "Thresholds beside the best ones",
        "Left: the prior's cumulative curve, with a row below it for each population's thresholds. Right: "
        "the share of stimuli below each threshold. Infomax thresholds rise in even steps; those for a "
        "linear readout reach further into rare stimuli. Thin arrows mark thresholds known only as a bound.",
        ("infomax_threshold", "prior_cumulative"),
        grid=(1, 2),
    ),
    FigureSpec(
        threshold_densities,
        "Density of thresholds",
        "A large infomax population follows the prior. The best thresholds for a linear readout follow its "
        "cube root without noise (dashed), and the outlined histogram at this spike count. Hatched bars, of "
        "thresholds known only as a bound, may run off the top.",
        ("threshold_histogram", "infomax_threshold"),
    ),
    FigureSpec(
        threshold_mixtures,
        "The mixture of ON and OFF cells",
        "What the best thresholds achieve at each share of OFF cells, with this population as a large dot. "
        "Thresholds that are not infomax can give more bits per spike, by firing rarely.",
        ("mixture_information",),
        grid=lambda result: (1, len(_mixture_curves(result))),
    ),
    FigureSpec(
        threshold_count_sweep,
        "How much the spike count matters",
        "The same thresholds scored at other spike counts. The shaded range gives each score's noise range.",
        ("swept_efficiency", "plausible_count"),
        grid=lambda result: (1, len(_swept_curves(result))),
        assumption=True,
    ),
]
