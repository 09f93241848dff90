"""Figures of least-error codes: designed fields, where the error comes from, and a recording among theories."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from matplotlib.tri import Triangulation

from effdata.core.types import Array
from effdata.core.wording import percent
from effdata.plots.figure import FigureSpec
from effdata.plots.style import (
    CHANCE,
    DATA,
    OPTIMUM,
    OTHERS,
    RIVAL,
    axes,
    legend,
    legend_above,
    log_scale,
    own_name,
    panels,
)

WHITENING = OTHERS[0]
CODE_COLOURS = {"measured": DATA, "infomax": OPTIMUM, "least error": RIVAL, "whitening": WHITENING}
SOURCES = {
    "observation": ("Blur and input noise", "#bbbbbb"),
    "too_few_cells": ("Too few cells", OTHERS[1]),
    "output_noise": ("Output noise", OTHERS[2]),
}
EXAMPLES = 5
MOST_OUTLINES = 400
FEW_MODES = 12
ERROR_LABEL = "Reconstruction error (share of variance)"


def designed_fields(result: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """Receptive fields of the most central cells (top row), and their decoding filters (bottom row)."""
    cells = _central_cells(result)[:EXAMPLES]
    shown = panels(ax, 2 * len(cells), columns=len(cells))
    for row, (name, label) in enumerate((("weights", "Receptive field"), ("decoder", "Decoding filter"))):
        for column, cell in enumerate(cells):
            panel = shown[row * len(cells) + column]
            _field_map(panel, result, result[name].isel(cell=cell).to_numpy())
            panel.set(title="" if row else f"Cell {cell}", xlabel="x (deg)" if row else "")
            panel.set_ylabel("" if column else f"{label}\ny (deg)")
            panel.tick_params(labelleft=not column, labelbottom=bool(row), labelsize="small")
    return shown


def designed_tiling(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Outlines of the fields at half their peaks."""
    ax, mesh, weights = axes(ax), _mesh(result), result["weights"].to_numpy()
    for rank, cell in enumerate(_central_cells(result)[:MOST_OUTLINES]):
        field = weights[cell]
        if _has_outline(field):
            look = ("black", 1.6, 3) if rank < 2 else (RIVAL, 0.6, 2)
            ax.tricontour(mesh, field, [field.max() / 2], colors=look[0], linewidths=look[1], zorder=look[2])
    ax.plot(result["input_x"], result["input_y"], ".", color=CHANCE, markersize=1, zorder=1)
    ax.set(xlabel="x (deg)", ylabel="y (deg)", aspect="equal")
    ax.locator_params(nbins=5)
    return ax


def designed_profile(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The mean weight against distance from a field's peak."""
    ax = axes(ax)
    ax.axhline(0, color=CHANCE, linewidth=0.8)
    ax.plot(result["peak_distance"], result["field_profile"], ".-", color=RIVAL)
    ax.set(xlabel="Distance from the peak (deg)", ylabel="Mean weight / peak")
    ax.locator_params(axis="x", nbins=5)
    return ax


def designed_spectrum(result: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """Each mode's signal to noise at the inputs, and the gain that the code gives it."""
    signal, gain = shown = panels(ax, 2)
    signal.plot(
        result["mode"], result["mode_snr"].where(result["mode_snr"] > 0), ".-", color=DATA, markersize=3
    )
    for name, label, line in (("encoder_gain", "least error", "-"), ("whitening_gain", "whitening", "--")):
        if name in result:
            gain.plot(result["mode"], result[name], line, color=CODE_COLOURS[label], label=label.capitalize())
    for panel in shown:
        _mode_axis(panel, result.sizes["mode"])
    log_scale(signal, "y")
    signal.axhline(1, color=CHANCE, linestyle=":")
    signal.set(ylabel="Signal variance / input noise")
    gain.set(ylabel="Gain of the weights", ylim=(0, 1.2 * gain.get_ylim()[1]))
    legend(gain)
    return shown


def error_sources(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The least error against the number of cells, split by what causes it."""
    ax, parts, n_cells = axes(ax), result["error_by_cells"], result.attrs["n_cells"]
    labels, colours = zip(*(SOURCES[name] for name in parts["error_source"].to_numpy()), strict=True)
    ax.stackplot(parts["population_size"], parts.T, labels=labels, colors=colours)
    for name, code, label in (("", "least error", "This design"), ("whitening_", "whitening", "Whitening")):
        error = result["value"].sel(metric=f"{name}reconstruction_error").item()
        if np.isfinite(error):
            ax.plot(
                n_cells,
                error,
                "o",
                color=CODE_COLOURS[code],
                markeredgecolor="black",
                label=label,
                clip_on=False,
            )
    log_scale(ax, "x")
    ax.set(xlabel="Number of cells", ylabel=ERROR_LABEL, ylim=(0, None))
    ax.margins(x=0)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    legend(ax, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def rival_theories(result: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """The measured weights beside infomax, least error and whitening."""
    distance, trade, gain = shown = panels(ax, 3)
    for name, marker in zip(result["rival_code"].to_numpy(), "o^sD", strict=True):
        code, label, colour = (
            result.sel(rival_code=name),
            own_name(result, str(name)).capitalize(),
            CODE_COLOURS[name],
        )
        if np.isnan(code["rival_error"]):
            continue
        if name != "measured":
            bar = distance.bar(label, code["rival_distance"].item(), color=colour)
            distance.bar_label(bar, fmt=percent, fontsize="small")
        point = code["rival_information"], code["rival_error"]
        trade.plot(
            *point, marker, color=colour, label=label, markersize=8, markerfacecolor="none", markeredgewidth=2
        )
        gain.plot(
            code["rival_mode"], code["rival_gain"], color=colour, label=label, linewidth=1.2, alpha=0.85
        )
    distance.set(
        ylabel="Distance from the weights", ylim=(0, max(0.05, 1.15 * result["rival_distance"].max().item()))
    )
    trade.set(xlabel="Information (bits)", ylabel="Reconstruction error")
    trade.margins(0.2)
    trade.locator_params(axis="x", nbins=4)
    _mode_axis(gain, result.sizes["rival_mode"])
    gain.set(ylabel="Gain of the weights", ylim=(0, None))
    for panel in (distance, trade):
        panel.yaxis.set_major_formatter(PercentFormatter(1))
    legend_above(trade, 2)
    return shown


def reconstructed_images(result: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """An image, its blurred and noisy observation, and what each code recovers, on one grey scale."""
    shown = panels(ax, result.sizes["stage"])
    black, white = np.quantile(result["stage_image"].sel(stage="original"), [0.002, 0.998])
    for panel, name in zip(shown, result["stage"].to_numpy(), strict=True):
        stage = result.sel(stage=name)
        panel.imshow(stage["stage_image"], cmap="gray", vmin=black, vmax=white)
        error = "" if name == "original" else f": {percent(stage['stage_error'].item())}"
        panel.set_title(f"{str(name).capitalize()}{error}", fontsize="medium")
        panel.set_axis_off()
    return shown


def _positions(result: xr.Dataset) -> Array:
    return np.column_stack([result["input_x"], result["input_y"]])


def _covers_an_area(result: xr.Dataset) -> bool:
    return np.linalg.matrix_rank(_positions(result) - _positions(result).mean(axis=0), rtol=1e-6) == 2


def _has_outline(field: Array) -> bool:
    return field.min() < field.max() / 2


def _mode_axis(ax: Axes, n_modes: int) -> None:
    """Ranks on a log axis, unless they are few enough to number and mark one by one."""
    if n_modes > FEW_MODES:
        log_scale(ax, "x")
    else:
        ax.set(xlim=(0.5, n_modes + 0.5), xticks=range(1, n_modes + 1))
        for line in ax.lines:
            line.set_marker(".")
    ax.set_xlabel("Signal mode (rank by variance)")


def _mesh(result: xr.Dataset) -> Triangulation:
    return Triangulation(*_positions(result).T)


def _central_cells(result: xr.Dataset) -> Array:
    peaks = np.column_stack([result["peak_x"], result["peak_y"]])
    return np.argsort(np.linalg.norm(peaks - _positions(result).mean(axis=0), axis=1), kind="stable")


def _field_map(ax: Axes, result: xr.Dataset, field: Array) -> None:
    """Pixels if the inputs fill a rectangle, and otherwise shading between them."""
    colours: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -np.abs(field).max(), "vmax": np.abs(field).max()}
    (x, columns), (y, rows) = (np.unique(axis, return_inverse=True) for axis in _positions(result).T)
    if len(x) * len(y) == len(field):
        pixels = np.zeros((len(y), len(x)))
        pixels[rows, columns] = field
        ax.pcolormesh(x, y, pixels, rasterized=True, **colours)
    else:
        ax.tripcolor(_mesh(result), field, shading="gouraud", rasterized=True, **colours)
    ax.set_aspect("equal")


def _n_examples(result: xr.Dataset) -> int:
    return min(EXAMPLES, result.sizes["cell"])


FIGURES = [
    FigureSpec(
        rival_theories,
        "Which theory is nearest",
        "Left: the share of squared weight that each theory misses, at the scale and the plausible SNRs that suit "
        "it best. Middle: the information and reconstruction error of those codes, with the measured response "
        "variance and the assumed noise; lower right is better. Right: the gain that each gives to the modes of the "
        "signal. Whitening is absent if there are more cells than modes.",
        ("rival_distance", "rival_gain"),
        grid=(1, 3),
    ),
    FigureSpec(
        designed_fields,
        "Designed receptive fields",
        "The weights of the most central cells, and below each the pattern that it adds to the reconstruction. "
        "Red is positive and blue negative; each panel has its own scale.",
        ("decoder", "peak_x"),
        grid=lambda result: (2, _n_examples(result)),
        size=lambda result: (1.6 + 1.8 * _n_examples(result), 4.2),
        when=_covers_an_area,
    ),
    FigureSpec(
        designed_tiling,
        "Tiling",
        f"Each field's outline at half its peak (the {MOST_OUTLINES} most central at most), with two in black. "
        "Dots are inputs.",
        ("decoder", "peak_x"),
        size=(4.6, 4.4),
        when=lambda result: _covers_an_area(result) and any(map(_has_outline, result["weights"].to_numpy())),
    ),
    FigureSpec(
        designed_profile,
        "Centre and surround",
        "The mean weight at each distance from a field's peak. A dip below zero is an inhibitory surround.",
        ("field_profile",),
    ),
    FigureSpec(
        designed_spectrum,
        "What the code passes",
        "Left: the blurred signal's variance in each mode, relative to the input noise (dotted). Right: the gain "
        "of the designed weights on each mode, beside that of whitening where it is defined.",
        ("mode_snr", "encoder_gain"),
        grid=(1, 2),
    ),
    FigureSpec(
        error_sources,
        "Where the error comes from",
        "The least reconstruction error for each number of cells, split into what blur and input noise lose, what "
        "too few cells lose and what output noise loses. Points mark this design, and whitening with as many cells.",
        ("error_by_cells",),
        size=(6.4, 3.6),
    ),
    FigureSpec(
        reconstructed_images,
        "The image through each code",
        "The original, its observation after blur and simulated input noise, and its reconstruction from each "
        "code's noisy responses. Percentages are squared errors as shares of the original's variance.",
        ("stage_image",),
        grid=lambda result: (1, result.sizes["stage"]),
        size=lambda result: (2.5 * result.sizes["stage"], 2.9),
    ),
]
