"""Figures of how raw data became fields, responses or thresholds."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from effdata.core.thinning import spread_over
from effdata.plots.connectivity.common import DIVERGING
from effdata.plots.figure import FigureSpec
from effdata.plots.style import (
    CHANCE,
    DATA,
    OPTIMUM,
    PALETTE,
    axes,
    legend_above,
    panels,
    plain,
    with_unit,
)

_MOST_FITS, _COLUMNS = 12, 4


def field_reduction(result: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """For up to four cells, a row of three axes: the strongest frame, the time course and the field."""
    count = result.sizes["raw_cell"]
    grid = panels(ax, 3 * count, 3)
    for row in range(count):
        frame, course, field = grid[3 * row : 3 * row + 3]
        cell = result.isel(raw_cell=row)
        _image(frame, cell["raw_frame"].to_numpy())
        _image(field, cell["raw_field"].to_numpy())
        course.axhline(0, color=CHANCE, linewidth=0.6)
        course.set_prop_cycle(color=[DATA, OPTIMUM, PALETTE[2]])
        course.plot(result["raw_lag"], cell["raw_course"], ".-")
        frame.set_ylabel(f"{float(cell['raw_kept']):.0%} kept")
    for one, title in zip(grid, ("Strongest frame", "Time course", "Field that is scored"), strict=False):
        one.set_title(title)
    grid[-2].set_xlabel("Lag" if "raw_lag" in result.coords else "Frame")
    return grid


def field_placement(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The screen, with the strongest field at each pixel and the outline of each patch or ellipse."""
    ax = axes(ax)
    ax.imshow(result["raw_screen"], cmap=DIVERGING, vmin=-1, vmax=1, origin="lower", interpolation="none")
    ax.add_collection(LineCollection(list(result["raw_outline"].to_numpy()), colors="black", linewidths=0.4))
    ax.set(xlabel="x (pixels)", ylabel="y (pixels)")
    return ax


def behavior_bins(result: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """On two axes: the start of the session with one cell's activity, and the time spent in each bin."""
    course, occupancy = grid = panels(ax, 2)
    time, value, activity = (result[name].to_numpy() for name in ("raw_time", "raw_variable", "raw_activity"))
    label = with_unit("Stimulus", result["raw_occupancy"].attrs.get("units", ""))
    above = np.nan_to_num(activity - np.nanmedian(activity)).clip(0)
    course.plot(time, value, ".", color="0.7", markersize=1.5, rasterized=True, zorder=0)
    course.scatter(time, value, s=25 * above / (above.max() or 1), color=DATA, linewidths=0, rasterized=True)
    course.set(xlabel="Time (s)", ylabel=label)
    centres = result["raw_bin"].to_numpy()
    occupancy.bar(centres, result["raw_occupancy"], 0.9 * np.diff(centres).min(), color=CHANCE)
    occupancy.set(xlabel=label, ylabel="Time spent (s)")
    return grid


def response_windows(result: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """On two axes: traces around the onset, as the population's mean with the windows, and cell by cell."""
    mean, each = grid = panels(ax, 2)
    lag, average = result["raw_lag"].to_numpy(), result["raw_average"].fillna(0).to_numpy()
    spans = zip(result["raw_window"].to_numpy(), ("Response", "Baseline"), (OPTIMUM, CHANCE), strict=False)
    for span, name, colour in spans:
        mean.axvspan(*span, color=colour, alpha=0.2, linewidth=0, label=name)
    mean.plot(lag, average.mean(axis=0), color=DATA)
    mean.set(xlabel="Time from onset (s)", ylabel="Mean over cells and trials")
    legend_above(mean, 2)
    change = average - average[:, :1]
    reach = np.abs(change).max() or 1
    extent = (lag[0], lag[-1], len(change) + 0.5, 0.5)
    each.imshow(
        change, cmap=DIVERGING, vmin=-reach, vmax=reach, aspect="auto", extent=extent, interpolation="none"
    )
    each.set(xlabel="Time from onset (s)", ylabel="Cells, strongest first")
    return grid


def psychometric_fits(result: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """The choices and fitted curves of up to twelve references, one axes each."""
    order = np.argsort(result["choice_reference"].to_numpy(), kind="stable")
    shown = order[spread_over(len(order), _MOST_FITS)]
    grid, unit = panels(ax, len(shown), _COLUMNS), result["choice_reference"].attrs.get("units", "")
    for spare in [] if ax is None else np.ravel(ax)[len(shown) :]:
        spare.set_axis_off()
    for index, (one, at) in enumerate(zip(grid, shown, strict=True)):
        fit = result.isel(choice_set=at)
        sizes = 3 + 30 * fit["choice_trials"] / fit["choice_trials"].max()
        one.scatter(fit["choice_tested"], fit["choice_share"], s=sizes, color=DATA, linewidths=0)
        one.plot(fit["choice_fine"], fit["choice_curve"], color="black", linewidth=1)
        at, threshold, low, high = (
            float(fit[f"choice_{n}"]) for n in ("reference", "threshold", "low", "high")
        )
        title = f"At {at:.4g} {plain(unit)}\nthreshold {threshold:.3g} ({low:.2g} to {high:.2g})"
        one.set_title(title, fontsize="small", pad=2)
        one.set(ylim=(-0.05, 1.05), yticks=[0, 0.5, 1])
        if index % _COLUMNS == 0:
            one.set_ylabel("Test judged greater", fontsize="small")
        if index >= len(shown) - _COLUMNS:
            one.set_xlabel(with_unit("Test − reference", unit), fontsize="small")
    return grid


def _image(ax: Axes, values: np.ndarray) -> None:
    reach, aspect = np.abs(values).max() or 1, 1 if len(values) > 1 else values.size / 3
    ax.imshow(
        values, cmap=DIVERGING, vmin=-reach, vmax=reach, origin="lower", aspect=aspect, interpolation="none"
    )
    ax.set(xticks=[], yticks=[])


def _fit_grid(result: xr.Dataset) -> tuple[int, int]:
    count = min(result.sizes["choice_set"], _MOST_FITS)
    return math.ceil(count / _COLUMNS), min(count, _COLUMNS)


FIGURES = [
    FigureSpec(
        field_reduction,
        "From averages to fields",
        "Each spike-triggered average is split into a time course (one line for each colour) and the field that is "
        "scored. The rows run from the cell whose variance this keeps best to the worst. Orange is positive.",
        ("raw_field", "raw_course"),
        grid=lambda result: (result.sizes["raw_cell"], 3),
        size=lambda result: (8.0, 0.6 + 1.8 * result.sizes["raw_cell"]),
    ),
    FigureSpec(
        field_placement,
        "The fields on their screen",
        "Each pixel shows the field that is strongest there, relative to its peak; orange is positive. Lines outline "
        "each patch, or each ellipse at one standard deviation. Pixels that no field covers count against the score.",
        ("raw_screen", "raw_outline"),
        size=(6.5, 4.8),
    ),
    FigureSpec(
        behavior_bins,
        "From a session to tuning curves",
        "Left: the stimulus at the start of the session (grey), and where the most strongly tuned cell was active "
        "(blue). Right: the time spent in each bin. Responses are divided by it, and it is cut into the trials.",
        ("raw_variable", "raw_occupancy"),
        grid=(1, 2),
    ),
    FigureSpec(
        response_windows,
        "From traces to responses",
        "Traces averaged over all trials. A response is the mean in its window, less that in any baseline window. If "
        "the rise does not follow time 0, check the rate and the onsets.",
        ("raw_average", "raw_window"),
        grid=(1, 2),
    ),
    FigureSpec(
        psychometric_fits,
        "From choices to thresholds",
        "The share of trials in which the test was judged greater than the reference (larger points have more "
        "trials), and the fitted curve. Its standard deviation is the threshold, given with its 95% interval.",
        ("choice_curve", "choice_share"),
        grid=_fit_grid,
        size=lambda result: (2.3 * _fit_grid(result)[1] + 0.4, 1.9 * _fit_grid(result)[0] + 0.4),
    ),
]
