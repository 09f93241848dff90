"""The stimulus axis that all tuning figures share."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from effdata.plots.style import OPTIMUM, RIVAL, log_scale, with_unit

OBJECTIVES: dict[str, dict[str, Any]] = {
    "infomax": {"color": OPTIMUM},
    "discrimax": {"color": RIVAL, "linestyle": "--"},
}


def unit_of(result: xr.Dataset, axis: str = "tuning_axis") -> str:
    return str(result[axis].attrs["units"])


def is_log(result: xr.Dataset, axis: str = "tuning_axis") -> bool:
    return bool(result[axis].attrs["scale"] == "log")


def label_stimulus(ax: Axes, result: xr.Dataset, label: str, axis: str = "tuning_axis") -> None:
    stimuli = result[axis]
    ax.set_xlabel(with_unit(label, unit_of(result, axis)))
    if is_log(result, axis):
        log_scale(ax, "x")
    elif stimuli.attrs["scale"] == "circular":
        ends = stimuli if axis == "tuning_axis" else result["capacity_axis"]
        ticks = np.linspace(float(ends[0]), float(ends[-1]), 5)
        ax.set_xticks(ticks, [f"{tick:.3g}" for tick in ticks])


def prior_density(ax: Axes, result: xr.Dataset) -> None:
    ax.plot(result["tuning_axis"], result["tuning_prior"], color="black", label="prior")
    label_stimulus(ax, result, "Stimulus")
    label_probability(ax, result)


def label_probability(ax: Axes, result: xr.Dataset) -> None:
    ax.set_ylabel("Probability per stimulus unit")
    if is_log(result):
        log_scale(ax, "y")
    else:
        ax.set_ylim(bottom=0)
