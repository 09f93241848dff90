"""Figures of the priors inferred from thresholds, and of the tail fit."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from effdata.plots.figure import FigureSpec
from effdata.plots.style import (
    CHANCE,
    DATA,
    OPTIMUM,
    OTHERS,
    RIVAL,
    legend,
    log_scale,
    own_name,
    panels,
    with_unit,
)


def threshold_priors(result: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """The prior that the thresholds imply under each objective, with bands and any fitted power law."""
    stimulus, marks = result["implied_stimulus"], result["threshold_marks"].to_numpy()
    titles = ["For most information", f"For the best readout on a {stimulus.attrs['error_axis']} axis"]
    both = panels(ax, 2)
    for one, goal, colour, title in zip(both, ("infomax", "readout"), (OPTIMUM, RIVAL), titles, strict=True):
        prior, low, high = (result[f"{goal}_prior{suffix}"].to_numpy() for suffix in ("", "_low", "_high"))
        one.plot(stimulus, prior, color=colour, label="implied prior")
        if np.isfinite(low).any():
            one.fill_between(stimulus, low, high, color=colour, alpha=0.2, linewidth=0, label="95% band")
        if f"{goal}_power_law" in result:
            exponent = float(result["value"].sel(metric=f"{goal}_exponent"))
            label = f"tail fit, $c^{{{exponent:.2f}}}$"
            one.plot(stimulus, result[f"{goal}_power_law"], "--", color="black", linewidth=1, label=label)
        rug: dict[str, Any] = {
            "color": DATA,
            "alpha": 0.6,
            "markersize": 6,
            "transform": one.get_xaxis_transform(),
        }
        one.plot(marks, np.full(len(marks), 0.025), "|", label="thresholds", **rug)
        if stimulus.attrs["scale"] == "log":  # far from any threshold the density is too small to matter
            lowest = np.interp(marks, stimulus, prior).min()
            margin = max(3.0, (prior.max() / lowest) ** 0.1)
            one.set_ylim(lowest / margin, prior.max() * margin)
            log_scale(one, "xy")
        else:
            top = np.nanmax([prior, high])
            one.set_ylim(-0.07 * top, 1.35 * top)
        one.set(xlabel=with_unit("Stimulus", stimulus.attrs["units"]), ylabel="Probability per stimulus unit")
        one.set_title(title, fontsize="medium")
        legend(one, loc="upper right", ncols=1 if stimulus.attrs["scale"] == "log" else 2)
    return both


def threshold_tail(result: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """The tail on log axes beside the fitted distributions, and how clearly the data choose its cut-off."""
    survival, scan = panels(ax, 2)
    value, share = result["tail_value"], result["tail_survival"]
    survival.plot(value, share, "o", color=DATA, markersize=3, markeredgewidth=0, label=own_name(result))
    for name, label, colour, line in (
        ("tail_power_law", "power law", "black", "-"),
        ("tail_rival", "at the rival cut-off", OTHERS[0], "-"),
        ("tail_log_normal", "log-normal", OTHERS[1], "--"),
        ("tail_exponential", "exponential", CHANCE, ":"),
    ):
        if name in result:
            survival.plot(value, result[name], line, color=colour, label=label, linewidth=1.3)
    quantity = "Sensitivity, 1/threshold" if value.attrs["side"] == "lower" else "Threshold"
    survival.set_ylim(float(share.min()) / 2, 1.5)
    log_scale(survival, "xy")
    survival.set(xlabel=with_unit(quantity, value.attrs["units"]), ylabel="Share at or above")
    legend(survival, loc="lower left")
    scan.plot(result["scan_cutoff"], result["scan_distance"], color=DATA, linewidth=1)
    for metric, label, colour in (("tail_cutoff", "chosen", "black"), ("rival_cutoff", "rival", OTHERS[0])):
        cutoff = float(result["value"].sel(metric=metric))
        if np.isfinite(cutoff):
            scan.axvline(cutoff, color=colour, linewidth=1, label=label)
    log_scale(scan, "x")
    scan.set(xlabel=with_unit("Cut-off", value.attrs["units"]), ylabel="KS distance of the tail")
    scan.set_ylim(bottom=0)
    legend(scan, loc="lower left")
    return [survival, scan]


FIGURES = [
    FigureSpec(
        threshold_priors,
        "The priors that the thresholds imply",
        "The stimulus distribution under which these thresholds would be optimal: their own density for most "
        "information (left), and its cube for a noiseless linear readout (right). Ticks mark the thresholds. "
        "Bands hold at each point separately, for the smoothed curve.",
        ("implied_stimulus", "infomax_prior", "readout_prior", "threshold_marks"),
        grid=(1, 2),
    ),
    FigureSpec(
        threshold_tail,
        "The tail",
        "Left: a power law is a straight line on these axes; the other curves are fitted to the same tail. "
        "Right: the cut-off is the one whose tail lies closest to its power law. A second dip of nearly the "
        "same depth means that another sample could choose differently.",
        ("tail_value", "tail_survival", "scan_cutoff"),
        grid=(1, 2),
    ),
]
