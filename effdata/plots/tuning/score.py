"""Measured tuning beside the predictions of infomax and discrimax."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from effdata.plots.style import (
    CHANCE,
    DATA,
    OPTIMUM,
    axes,
    legend,
    legend_above,
    log_scale,
    panels,
    with_unit,
)
from effdata.plots.tuning.axis import OBJECTIVES, is_log, label_stimulus, prior_density, unit_of


def density(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The density of preferred values, with what each objective predicts."""
    ax = axes(ax)
    edges = result["preferred_edges"].to_numpy()
    centres = np.sqrt(edges[:-1] * edges[1:]) if is_log(result) else (edges[:-1] + edges[1:]) / 2
    cells, uniform, predicted = (
        result[f"{name}_count"] / xr.DataArray(np.diff(edges), dims=result["preferred_count"].dims)
        for name in ("preferred", "uniform", "predicted")
    )
    bars: dict[str, Any] = {
        "align": "edge",
        "color": DATA,
        "alpha": 0.55,
        "edgecolor": "white",
        "linewidth": 0.5,
    }
    ax.bar(edges[:-1], cells, np.diff(edges), label="cells", **bars)
    ax.plot(centres, uniform, ":", color=CHANCE, label="uniform")
    marker = "o" if len(centres) <= 8 else ""
    for name, style in OBJECTIVES.items():
        ax.plot(centres, predicted.sel(objective=name), marker=marker, ms=4, label=name, **style)
    top = max(float(cells.max()), float(predicted.max()))
    ax.set(ylabel="Cells per stimulus unit", ylim=(0, 1.05 * top))
    if is_log(result):
        low = min(float(cells.where(cells > 0).min()), float(uniform.min())) / 2
        ax.set_ylim(low, 1.3 * top)
        log_scale(ax, "y")
    label_stimulus(ax, result, "Preferred stimulus")
    legend_above(ax, 2)
    return ax


def cumulative_density(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The share of cells that prefer less than each stimulus, whose largest gap from infomax is the KS distance."""
    ax, at = axes(ax), result["cumulative_at"]
    few = len(at) < 40
    style: dict[str, Any] = {"marker": "o", "linestyle": ""} if few else {"drawstyle": "steps-post"}
    ax.plot(at, result["preferred_share"], color=DATA, label="cells", zorder=3, **style)
    ax.plot(at, result["uniform_share"], ":", color=CHANCE, label="uniform")
    for name, line in OBJECTIVES.items():
        ax.plot(at, result["predicted_share"].sel(objective=name), label=name, **line)
    ax.set(ylabel="Share of cells at or below", ylim=(0, 1.03))
    label_stimulus(ax, result, "Preferred stimulus")
    legend(ax, loc="best")
    return ax


def tuning_widths(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Each cell's width against its preferred value, with each objective's prediction."""
    return _against_stimulus(axes(ax), result, "width", with_unit("Width at half maximum", unit_of(result)))


def tuning_gains(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Each cell's gain against its preferred value, with each objective's prediction."""
    return _against_stimulus(axes(ax), result, "gain", "Gain (units of the recording)")


def discrimination_thresholds(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Psychophysical thresholds, with each objective's prediction."""
    return _against_stimulus(axes(ax), result, "discrimination", with_unit("Threshold", unit_of(result)))


def tuning_overview(result: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """Environment, cell density, width and threshold side by side (Ganguli and Simoncelli 2016, Fig. 2)."""
    count = overview_size(result)
    grid = panels(ax, count, columns=2 if count == 4 else count)
    prior_density(grid[0], result)
    further = {"measured_width": tuning_widths, "measured_discrimination": discrimination_thresholds}
    draws = [density, *(draw for name, draw in further.items() if name in result)]
    for panel, draw in zip(grid[1:], draws, strict=True):
        draw(result, ax=panel)
    legend_above(grid[0], 1)
    return grid


def overview_size(result: xr.Dataset) -> int:
    return 2 + ("measured_width" in result) + ("measured_discrimination" in result)


def tuning_check(result: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """The cells beside simulations of the fitted population model, by the stimulus that drives each best."""
    grid, places = panels(ax, 2), np.arange(result.sizes["check_bin"])
    for panel, (name, label) in zip(
        grid, {"share": "Share of cells", "breadth": "Breadth"}.items(), strict=True
    ):
        seen, expected, error = (result[f"check_{name}_{part}"] for part in ("seen", "expected", "error"))
        expected = expected.where(seen.notnull())
        band: dict[str, Any] = {"color": OPTIMUM, "alpha": 0.25, "linewidth": 0, "label": "model, 95% band"}
        panel.bar(places, 2 * 1.96 * error, 0.6, expected - 1.96 * error, **band)
        panel.hlines(expected, places - 0.3, places + 0.3, color=OPTIMUM)
        panel.plot(places, seen, "o", color=DATA, label="cells")
        names = [f"{stimulus:.3g}" for stimulus in result["check_stimulus"].to_numpy()]
        panel.set_xticks(places, names, rotation=45 * (len("".join(names)) > 28))
        panel.set(xlabel=with_unit("Best stimulus", unit_of(result)), ylabel=label)
        panel.set(xlim=(-0.6, len(places) - 0.4), ylim=(0, 1.05 * panel.get_ylim()[1]))
        legend_above(panel, 2)
    return grid


def tuning_information(result: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """Information at each spike count: in bits, and on the scale of Ganguli and Simoncelli 2016, Fig. 3."""
    bits, relative = panels(ax, 2)
    counts = result["spike_count"].to_numpy()
    for name, label, colour in (
        ("homogeneous",) * 2 + (CHANCE,),
        ("optimal",) * 2 + (OPTIMUM,),
        ("data", "cells", DATA),
    ):
        one = result.sel(population=name)
        error = 2 * one["population_information_error"]
        bits.errorbar(
            counts, one["population_information"], error, marker="o", ms=4, color=colour, label=label
        )
    bits.set(ylabel="Information (bits)", ylim=(0, None))
    legend(bits, loc="lower right")
    normalized = bool(result["normalized_information_by_count"].notnull().any())
    name = "normalized_information_by_count" if normalized else "efficiency_by_count"
    relative.axhline(1, color=OPTIMUM, label="optimal")
    if normalized:
        relative.axhline(0, color=CHANCE, label="homogeneous")
    relative.vlines(counts, result[f"{name}_low"], result[f"{name}_high"], color=DATA)
    relative.plot(counts, result[name], "o", color=DATA, label="cells")
    relative.set_ylabel("Normalized information" if normalized else "Efficiency")
    legend_above(relative, 3)
    for panel in (bits, relative):
        panel.set(xlabel="Mean spikes per cell", xlim=(counts.min() / 2, counts.max() * 2))
        log_scale(panel, "x")
    return [bits, relative]


def _against_stimulus(ax: Axes, result: xr.Dataset, name: str, label: str) -> Axes:
    values, of_cells = result[f"measured_{name}"].to_numpy(), name != "discrimination"
    dots: dict[str, Any] = (
        {"markersize": 5, "alpha": 0.9} if len(values) < 60 else {"markersize": 3, "alpha": 0.45}
    )
    dots |= {"markeredgewidth": 0, "color": DATA, "rasterized": len(values) > 2000}
    ax.plot(result[f"measured_{name}_at"], values, "o", label="cells" if of_cells else "measured", **dots)
    for objective, style in OBJECTIVES.items():
        predicted = result[f"predicted_{name}"].sel(objective=objective)
        ax.plot(result["tuning_axis"], predicted, label=objective, **style)
    margin = max(1.5, (values.max() / values.min()) ** 0.15)
    ax.set(ylabel=label, ylim=(values.min() / margin, values.max() * margin))
    log_scale(ax, "y")
    label_stimulus(ax, result, "Preferred stimulus" if of_cells else "Stimulus")
    legend_above(ax, 3)
    return ax
