"""The headline scores against chance, and against what was assumed."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator, PercentFormatter

from effdata.core.types import Array
from effdata.plots.connectivity.common import metric
from effdata.plots.style import CHANCE, DATA, OPTIMUM, OTHERS, axes, legend, legend_above, log_scale, own_name


def shuffled_efficiency(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The measured efficiency beside both null distributions."""
    ax = axes(ax)
    _histogram(ax, _chance_draws(result, "efficiency"), CHANCE, "shuffled")
    _histogram(ax, _chance_draws(result, "efficiency_vs_local"), OTHERS[0], "shuffled locally")
    ax.axvline(metric(result, "efficiency"), color=DATA, linewidth=2, label=own_name(result))
    _finish_histograms(ax, "Efficiency")
    return ax


def procrustes_spread(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The error of the nearest optimal matrix beside that of random ones, and of shuffled weights."""
    ax = axes(ax)
    _histogram(ax, _chance_draws(result, "procrustes_error"), CHANCE, "shuffled, to nearest")
    _histogram(ax, result["random_member_error"].to_numpy(), OPTIMUM, f"{own_name(result)}, to random")
    ax.axvline(
        metric(result, "procrustes_error"), color=DATA, linewidth=2, label=f"{own_name(result)}, to nearest"
    )
    ax.set_xlim(left=-0.03)
    _finish_histograms(ax, "Squared distance to an optimal matrix")
    return ax


def snr_map(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Efficiency over input and output SNR."""
    ax = axes(ax)
    percent = 100 * result["snr_efficiency"].transpose("output_snr", "input_snr").to_numpy()
    mesh = ax.pcolormesh(result["input_snr"], result["output_snr"], percent, cmap="cividis")
    before, after = result["input_snr"].to_numpy(), result["output_snr"].to_numpy()
    for (row, column), value in np.ndenumerate(percent):
        colour = "black" if value > percent.min() + 0.55 * np.ptp(percent) else "white"
        text = f"{value:.1f}" if 99 <= value < 99.95 else f"{value:.0f}"
        ax.text(before[column], after[row], text, ha="center", va="center", fontsize="x-small", color=colour)
    step = before[1] - before[0]
    corner = np.median(before) - step / 2, np.median(after) - step / 2
    ax.add_patch(Rectangle(corner, step, step, fill=False, edgecolor=OPTIMUM, linewidth=2))
    ax.figure.colorbar(mesh, ax=ax, label="Efficiency (%)")
    ax.set(xlabel="Input SNR (dB)", ylabel="Output SNR (dB)", xticks=before[::2], yticks=after[::2])
    return ax


def weight_trade_off(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The most information for each budget of squared weight."""
    ax = axes(ax)
    ax.plot(result["weight_budget"], result["budget_information"], color=OPTIMUM, label="optimal")
    ax.plot(1, metric(result, "information"), "o", color=DATA, label=own_name(result))
    log_scale(ax, "x")
    ax.set(xlabel="Squared weight (relative to measured)", ylabel="Information (bits)")
    ax.set_ylim(0, 1.1 * float(result["budget_information"].max()))
    legend(ax, loc="lower right")
    return ax


def _chance_draws(result: xr.Dataset, name: str) -> Array:
    return result["chance_draws"].sel(metric=name).dropna("chance_draw").to_numpy()


def _histogram(ax: Axes, draws: Array, colour: str, label: str) -> None:
    """Outlined, so that a distribution narrower than a pixel still shows."""
    if len(draws):
        span = draws.min() - 1e-9, draws.max() + 1e-9
        share = np.full(len(draws), 1 / len(draws))
        ax.hist(
            draws,
            15,
            range=span,
            weights=share,
            histtype="stepfilled",
            color=colour,
            edgecolor=colour,
            label=label,
        )


def _finish_histograms(ax: Axes, label: str) -> None:
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlabel=label, ylabel="Share of draws")
    legend_above(ax, 2)
