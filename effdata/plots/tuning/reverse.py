"""Figures of the priors that tuning implies, and of a designed population."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from effdata.plots.style import DATA, OPTIMUM, OTHERS, RIVAL, legend, log_scale, panels, with_unit
from effdata.plots.tuning.axis import (
    is_log,
    label_probability,
    label_stimulus,
    prior_density,
    unit_of,
)


def tuning_priors(result: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """The prior that each measurement implies under infomax, and that preferred values imply under discrimax."""
    sources, objectives = panels(ax, 2)
    by_source = [
        ("prior_from_preferred", "preferred values", DATA),
        ("prior_from_width", "widths", OTHERS[0]),
        ("prior_from_discrimination", "discrimination", OTHERS[1]),
    ]
    by_objective = [("prior_from_preferred", "infomax", OPTIMUM), ("discrimax_prior", "discrimax", RIVAL)]
    _bands(sources, result, [curve for curve in by_source if curve[0] in result], "Under infomax")
    _bands(objectives, result, by_objective, "From preferred values")
    return [sources, objectives]


def designed_tuning(result: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """The prior, the optimal tuning curves, their widths and the thresholds that they predict."""
    environment, curves, widths, thresholds = grid = panels(ax, 4, columns=2)
    prior_density(environment, result)
    curves.plot(result["tuning_axis"], result["designed_curves"], color=OPTIMUM, linewidth=0.8)
    curves.set(ylabel="Mean spike count", ylim=(0, None))
    if result.sizes["drawn_cell"] < result.sizes["cell"]:
        curves.set_title(f"{result.sizes['drawn_cell']} of {result.sizes['cell']:,} cells", fontsize="medium")
    label_stimulus(curves, result, "Stimulus")
    for panel, name, label, stimulus in (
        (widths, "designed_width", "Width at half maximum", "Preferred stimulus"),
        (thresholds, "designed_discrimination", "Threshold at d′ = 1", "Stimulus"),
    ):
        marker = "o" if result.sizes["cell"] <= 100 else ""
        panel.plot(result["designed_preferred"], result[name], marker=marker, markersize=3, color=OPTIMUM)
        panel.set_ylabel(with_unit(label, unit_of(result)))
        panel.set_ylim(float(result[name].min()) / 1.3, float(result[name].max()) * 1.3)
        log_scale(panel, "y")
        label_stimulus(panel, result, stimulus)
    return grid


def _bands(ax: Axes, result: xr.Dataset, curves: list[tuple[str, str, str]], title: str) -> None:
    stimuli = result["tuning_axis"]
    for name, label, colour in curves:
        ax.plot(stimuli, result[name], color=colour, label=label)
        ax.fill_between(stimuli, result[f"{name}_low"], result[f"{name}_high"], color=colour, alpha=0.2, lw=0)
    values = np.concatenate([result[name] for name, _, _ in curves])
    top = np.nanmax(values)
    ax.set_ylim((max(np.nanmin(values) / 3, top / 1e5), top * 5) if is_log(result) else (0, 1.6 * top))
    ax.set_title(title, fontsize="medium")
    label_stimulus(ax, result, "Stimulus")
    label_probability(ax, result)
    legend(ax, loc="best")
