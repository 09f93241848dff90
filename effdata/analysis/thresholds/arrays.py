"""Everything that the figures of a threshold score or design draw."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from effdata.analysis.thresholds.metrics import has_variance
from effdata.core.progress import track
from effdata.core.types import Array
from effdata.environment import Prior
from effdata.theory.thresholds.densities import noiseless_cumulative, stimulus_grid
from effdata.theory.thresholds.infomax import infomax_quantiles, max_information
from effdata.theory.thresholds.mixtures import infomax_spikes, off_counts
from effdata.theory.thresholds.placement import Placement

CURVE_POINTS = 401
FAR_FLUNG = 50  # thresholds this many times the typical one would squash the rest on a linear axis
OPEN_END = 0.001  # where the prior has no end, figures leave out this much of it
LARGE = 2000  # cells beyond which fewer mixtures are tried


def placement_arrays(
    prior: Prior,
    thresholds: Array,
    on: Array,
    counts: Array,
    best: Placement | None,
    censored: Array | None = None,
) -> xr.Dataset:
    """The cells in ascending order beside both optima, the prior, and the densities of all of them."""
    order, n_off = np.argsort(thresholds, kind="stable"), int(np.sum(~on))
    infomax = prior.ppf(infomax_quantiles(counts[order], n_off))
    populations = {"": (thresholds[order], on[order]), "infomax_": (infomax, np.arange(len(on)) >= n_off)}
    if best is not None:
        populations["readout_"] = best.thresholds, best.on
    arrays = xr.Dataset({"max_count": ("rank", counts[order])})
    if censored is not None and censored.any():
        arrays["censored"] = "rank", censored[order]
    for prefix, (values, is_on) in populations.items():
        arrays[f"{prefix}threshold"] = "rank", values
        arrays[f"{prefix}quantile"] = "rank", prior.cdf(values)
        arrays[f"{prefix}polarity"] = "rank", np.where(is_on, "ON", "OFF")
    shown = np.concatenate([_drawn_range(prior), *(values for values, _ in populations.values())])
    far_flung = shown.max() > FAR_FLUNG * np.median(infomax)
    log_axis = bool((prior.log_axis or far_flung) and shown.min() > 0)
    arrays = arrays.merge(_densities(prior, arrays, shown.min(), shown.max(), log_axis))
    return arrays.assign_attrs(units=prior.unit or "", log_axis=int(log_axis))


def mixtures_to_try(n_cells: int) -> Array:
    """The numbers of OFF cells that the mixture curves show."""
    return off_counts(n_cells, 21 if n_cells <= LARGE else 5)


def mixture_arrays(counts: Array, error: Callable[[int], float] | None) -> xr.Dataset:
    """What the best thresholds achieve at each share of OFF cells."""
    tried = mixtures_to_try(len(counts)).tolist()
    bits = np.full(len(tried), max_information(counts))
    spikes = np.array([infomax_spikes(counts, n_off) for n_off in tried])
    curves = {"mixture_information": bits, "mixture_bits_per_spike": bits / spikes}
    if error is not None:
        curves["mixture_error"] = np.array([error(n_off) for n_off in track(tried, "Mixtures")])
    return xr.Dataset(
        {name: ("mixture", values) for name, values in curves.items()},
        coords={"mixture": np.array(tried) / len(counts)},
    )


def _drawn_range(prior: Prior) -> Array:
    closed = [np.isfinite(prior.low) and not (prior.log_axis and prior.low <= 0), np.isfinite(prior.high)]
    return np.where(closed, [prior.low, prior.high], prior.ppf(np.array([OPEN_END, 1 - OPEN_END])))


def _densities(prior: Prior, cells: xr.Dataset, low: float, high: float, log_axis: bool) -> xr.Dataset:
    """Cumulative curves and densities, per decade on a log axis."""
    space = np.geomspace if log_axis else np.linspace
    stimulus = space(low, high, CURVE_POINTS)
    edges = space(low, high, int(np.clip(2.5 * np.sqrt(cells.sizes["rank"]), 6, 60)) + 1)
    position, widths = (
        (np.log10(stimulus), np.diff(np.log10(edges))) if log_axis else (stimulus, np.diff(edges))
    )
    curves = {"prior_cumulative": prior.cdf(stimulus)}
    curves["prior_density"] = np.gradient(curves["prior_cumulative"], position[1] - position[0])
    if has_variance(prior):
        grid = stimulus_grid(prior)
        cumulative = np.interp(stimulus, grid, noiseless_cumulative(prior, grid))
        curves["noiseless_readout_density"] = np.gradient(cumulative, position[1] - position[0])
    arrays = xr.Dataset({name: ("level", values) for name, values in curves.items()})
    counted = {name: cells[name].to_numpy() for name in ("threshold", "readout_threshold") if name in cells}
    if "censored" in cells:
        counted["censored"] = counted["threshold"][cells["censored"] != 0]
    for name, values in counted.items():
        arrays[f"{name}_histogram"] = "bin", np.histogram(values, edges)[0] / cells.sizes["rank"] / widths
    return arrays.assign_coords(level=stimulus, bin_edge=edges)
