"""The figure of an estimated prior."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from effdata.plots.figure import FigureSpec
from effdata.plots.style import CHANCE, DATA, OTHERS, axes, legend, log_scale, plain, with_unit

_STIMULI = {
    "orientation": "Orientation",
    "spatial-frequency": "Spatial frequency",
    "sound-frequency": "Sound frequency",
    "modulation-frequency": "Modulation frequency",
}


def estimated_prior(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The prior's density with its 95% band, beside the fitted and the published form."""
    ax = axes(ax)
    stimulus, density = result["prior_stimulus"].to_numpy(), result["prior_density"].to_numpy()
    if "prior_low" in result:
        band = result["prior_low"], result["prior_high"]
        ax.fill_between(stimulus, *band, color=DATA, alpha=0.2, linewidth=0, label="95% band")
    if "measured_density" in result:
        points = result["measured_stimulus"], result["measured_density"]
        ax.plot(*points, "o", color=DATA, markersize=4, label="1 / threshold")
    else:
        ax.plot(stimulus, density, color=DATA, label="Prior")
    if "fitted_form" in result:
        ax.plot(stimulus, result["fitted_form"], color=OTHERS[1], label="Fitted form")
    if "published_form" in result:
        label = f"Named prior: {result.attrs['form']}"
        ax.plot(stimulus, result["published_form"], "--", color=CHANCE, label=label)
    _set_scales(ax, stimulus, density, bool(result.attrs["log_axis"]))
    unit = result.attrs["units"]
    ax.set_xlabel(with_unit(_STIMULI.get(result.attrs.get("form", ""), "Stimulus"), unit))
    ax.set_ylabel(f"Probability per {plain(unit) or 'stimulus unit'}")
    if len(ax.get_legend_handles_labels()[0]) > 1:
        legend(ax)
    return ax


def _set_scales(ax: Axes, stimulus: np.ndarray, density: np.ndarray, logarithmic: bool) -> None:
    if not logarithmic:
        ax.set_ylim(bottom=0)
        return
    log_scale(ax, "xy")
    shown = density[(stimulus > 0) & (density > 0)]
    ax.set_ylim(max(shown.min() / 3, shown.max() * 1e-10), shown.max() * 4)


FIGURES = [
    FigureSpec(
        estimated_prior,
        "The prior",
        "Probability per stimulus unit, also on logarithmic axes. The band, if any, is pointwise and comes from "
        "resampling what the prior was estimated from. Fitted and named forms are scaled to the measurements.",
        needs=("prior_stimulus", "prior_density"),
        size=(6.0, 4.0),
        when=lambda result: result.attrs["analysis"] == "prior",
    )
]
