"""Fisher information and capacity beside the prior."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from effdata.plots.style import (
    DATA,
    OPTIMUM,
    OTHERS,
    axes,
    legend,
    legend_above,
    log_scale,
    panels,
    with_unit,
)
from effdata.plots.tuning.axis import OBJECTIVES, is_log, label_stimulus, unit_of

_AXIS = "fisher_axis"


def fisher_information(result: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """The root of the population's Fisher information beside the prior, and the thresholds that it predicts."""
    left, right = panels(ax, 2)
    stimuli, widths, prior = (result[name].to_numpy() for name in (_AXIS, "fisher_width", "fisher_prior"))
    root, low, high = (np.sqrt(each) for each in _with_band(result))
    area = root @ widths
    for label, sign, colour in (("wasted", 1, OTHERS[1]), ("lacking", -1, OTHERS[0])):
        where = sign * (root / area - prior) > 0
        left.fill_between(
            stimuli, root / area, prior, where, True, color=colour, alpha=0.35, lw=0, label=label
        )
    left.plot(stimuli, prior, color=OPTIMUM, label="prior (infomax)")
    left.plot(stimuli, root / area, color=DATA, label="cells, √J")
    for edge, label in ((low, "95% band"), (high, "")):
        left.plot(stimuli, edge / area, color=DATA, linewidth=0.5, alpha=0.6, label=label)
    _frame(left, result, np.r_[root / area, prior], "Share per stimulus unit", is_log(result, _AXIS))

    with np.errstate(divide="ignore"):
        threshold = np.where(root > 0, 1 / root, np.nan)
        right.fill_between(stimuli, 1 / high, np.minimum(1 / low, 1e300), color=DATA, alpha=0.2, lw=0)
        right.plot(stimuli, threshold, color=DATA, label="cells")
        for name, power in (("infomax", 1), ("discrimax", 0.25)):
            right.plot(stimuli, (prior**power @ widths) / area / prior**power, label=name, **OBJECTIVES[name])
    _frame(right, result, threshold, with_unit("Predicted threshold", unit_of(result, _AXIS)), True)
    return [left, right]


def capacity_distribution(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The stimuli under which the cells would carry most, beside the prior."""
    ax, stimuli = axes(ax), result["capacity_axis"]
    ax.plot(stimuli, result["best_share"], color=DATA, label="best for these cells")
    if "prior_share" in result:
        ax.plot(stimuli, result["prior_share"], color=OPTIMUM, label="prior")
    ax.set(ylabel="Share of stimuli at or below", ylim=(0, 1.03))
    label_stimulus(ax, result, "Stimulus", _AXIS)
    legend(ax, loc="best")
    return ax


def _with_band(result: xr.Dataset) -> list[Any]:
    names = ("population_fisher", "population_fisher_low", "population_fisher_high")
    return [result.get(name, result[names[0]]).to_numpy() for name in names]


def _frame(ax: Axes, result: xr.Dataset, values: Any, label: str, log: bool) -> None:
    """Limits that a few stimuli with no information do not stretch."""
    values = values[np.isfinite(values) & (values > 0)]
    if log:
        middle = np.median(values)
        low, high = max(values.min(), middle / 100) / 1.5, min(values.max(), middle * 100) * 1.2
        ax.set_ylim(low, 1.3 * high)
        log_scale(ax, "y")
    else:
        ax.set_ylim(0, 1.1 * values.max())
    ax.set_ylabel(label)
    label_stimulus(ax, result, "Stimulus", _AXIS)
    legend_above(ax, 3)
