"""The theory in reverse: the stimulus distribution under which measured thresholds would be optimal."""

import math
from typing import Any

import numpy as np
import xarray as xr

from effdata.analysis.columns import groups_of
from effdata.analysis.thresholds.prepare import check_thresholds
from effdata.analysis.thresholds.tail import analyse_tail
from effdata.analysis.verdict import note_sample_size
from effdata.core.checks import check_choice, check_number, check_sampling
from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.progress import track
from effdata.core.public import public
from effdata.core.record import Record
from effdata.core.results import Metric, build_result
from effdata.core.thinning import spread_over
from effdata.core.types import Array
from effdata.core.wording import number
from effdata.stats.density import Density, Domain, estimate_density, smoothing_axis
from effdata.stats.resampling import Units, percentile_interval, stream

MIN_CELLS = 5
SPIKES_PER_CELL = 10  # the cube law holds for spike counts above this many times the number of cells
MOST_MARKS = 2000  # thresholds kept for the figure


@public
def infer_thresholds(
    recording: xr.Dataset,
    *,
    range: tuple[float, float] | None = None,
    axis: str | None = None,
    tail: bool = False,
    upper_tail: bool = False,
    resamples: int = 1000,
    seed: int = 0,
    jobs: int = 1,
) -> xr.Dataset:
    """The priors for which these thresholds carry most information, or give the best linear readout.

    They are the density of thresholds and its cube (Gjorgjieva et al. 2019).

    Parameters
    ----------
    range : (float, float)
        The stimuli to consider; by default the span of the thresholds.

    Returns
    -------
    xarray.Dataset
        A result with `infomax_prior`, `readout_prior` and their bands.

    Examples
    --------
    >>> cells = effdata.simulate.threshold_population(n_cells=30)
    >>> result = effdata.infer_thresholds(cells, resamples=0)
    >>> abs(result["value"].sel(metric="infomax_median").item()) < 0.5
    True
    """
    check_sampling(resamples, seed, jobs)
    axis = "linear" if axis is None else check_choice("--axis", axis, ["linear", "log"])
    _check_recording(recording)
    record = Record.of(recording)
    thresholds, groups, extent = _usable(recording, range, axis, record)
    units = Units.of(len(thresholds), groups)
    unit = recording.attrs.get("units", "")
    density = _threshold_density(thresholds, groups, extent, range is None, resamples, seed)
    priors = {"infomax": density, "readout": density.power(3, on_log_axis=axis == "log")}
    metrics = {
        name: m for goal, prior in priors.items() for name, m in _metrics(goal, prior, unit, units).items()
    }
    arrays = _arrays(priors, thresholds, unit, axis)
    verdict, headline = _verdict(metrics, extent, unit, axis), ["infomax_median", "readout_median"]
    _describe(record, recording, density, units, axis, resamples)
    _note_thin_support(priors["readout"], thresholds, record)
    if resamples:
        note_sample_size(record, units, groups is not None)
    side = "upper" if upper_tail else "lower" if tail else None
    if side:
        found = analyse_tail(
            thresholds, units, side, axis, unit, record, resamples=resamples, seed=seed, jobs=jobs
        )
        metrics, verdict = found.metrics | metrics, found.verdict + _tail_warning(recording, thresholds, side)
        headline = ["tail_exponent", "infomax_exponent", "readout_exponent"]
        arrays.update(found.arrays)
        arrays.update(_power_laws(priors, found.metrics, found.threshold, side))
    settings = {"range": [extent.low, extent.high], "unit": unit, "axis": axis, "smoothing": extent.scale}
    return build_result(
        "infer",
        "thresholds",
        n_cells=len(thresholds),
        metrics=metrics,
        headline=headline,
        verdict=f"{verdict} The priors assume that the code is optimal; they do not test that.",
        settings=settings | {"tail": side, "resamples": resamples, "seed": seed},
        record=record,
        arrays=arrays,
        exports={f"{goal}_prior.csv": _columns(goal, unit, resamples) for goal in priors},
        simulated=bool(recording.attrs.get("simulated", 0)),
    )


def _check_recording(recording: Any) -> None:
    check_thresholds(recording, "infer")
    if recording.attrs.get("period") is not None:
        raise InputError("A threshold needs a stimulus that runs from low to high. Leave out --period.")
    check_limit("cells", recording["threshold"].size, "The recording")


def _usable(
    recording: xr.Dataset, range: tuple[float, float] | None, axis: str, record: Record
) -> tuple[Array, Array | None, Domain]:
    """The measured thresholds within the range, their groups, and the axis to smooth them on."""
    values = recording["threshold"].to_numpy().astype(float)
    finite = np.isfinite(values)
    censored = finite * (recording["censored"].to_numpy() if "censored" in recording else 0)
    measured = finite & (censored == 0)
    low, high = _checked_range(range) if range is not None else (-math.inf, math.inf)
    keep = measured & (values >= low) & (values <= high)
    record.leave_out("cells", np.sum(~finite), "no finite threshold")
    record.leave_out("cells", np.sum(censored != 0), "the threshold is only a bound")
    record.leave_out("cells", np.sum(measured & ~keep), "the threshold is outside the range")
    if keep.sum() < MIN_CELLS or np.ptp(values[keep]) == 0:
        raise InputError(
            f"A distribution needs at least {MIN_CELLS} measured thresholds, not all equal; there are "
            f"{keep.sum()}, with {len(np.unique(values[keep]))} different values"
            + ("." if range is None else f", between {low:g} and {high:g}. Check --range.")
        )
    if range is None:
        low, high = float(values[keep].min()), float(values[keep].max())
        record.notes.append(
            f"The range is the span of the thresholds, {number(low)} to {number(high)}; --range sets "
            "another. The priors say nothing of stimuli outside it."
        )
    _note_bounds(values[(censored > 0) & (values < high)], values[(censored < 0) & (values > low)], record)
    extent = smoothing_axis(values[keep], low, high, "thresholds", log=axis == "log")
    groups = groups_of(recording)
    return values[keep], None if groups is None else groups[keep], extent


def _tail_warning(recording: xr.Dataset, thresholds: Array, side: str) -> str:
    """A tail that lacks its far end is fitted as if there were none, and so comes out too steep."""
    sign, values = 1 if side == "upper" else -1, recording["threshold"].to_numpy().astype(float)
    censored = recording["censored"].to_numpy() if "censored" in recording else np.zeros(len(values))
    beyond = (censored == 0) & (sign * values > np.max(sign * thresholds))
    if not (missing := np.sum(np.isfinite(values) & (beyond | (censored == sign)))):
        return ""
    return (
        f" Beware: the fit lacks the far end of the tail, where bounds or --range leave out {missing:,} of the "
        "thresholds. That makes the tail exponent too large, and can make a true power law fail its tests."
    )


def _checked_range(range: Any) -> tuple[float, float]:
    if np.shape(range) != (2,):
        raise InputError(f"--range takes two numbers, LO and HI; it was {range}.")
    extent = Domain(check_number("--range", range[0]), check_number("--range", range[1]))
    return extent.low, extent.high


def _note_bounds(lower_bounds: Array, upper_bounds: Array, record: Record) -> None:
    for bounds, side, innermost in ((lower_bounds, "above", np.min), (upper_bounds, "below", np.max)):
        if len(bounds):
            record.notes.append(
                f"{len(bounds):,} of the thresholds left out as bounds may lie within the range, so the "
                f"priors may be too low {side} {number(innermost(bounds))} (their median bound is "
                f"{number(np.median(bounds))}). A --range that stops short of them avoids this."
            )


def _note_thin_support(readout: Density, thresholds: Array, record: Record) -> None:
    low, high = (readout.quantile(share)[0] for share in (0.05, 0.95))
    if (count := np.sum((thresholds >= low) & (thresholds <= high))) < MIN_CELLS < len(thresholds) / 4:
        record.notes.append(
            f"Nine tenths of the readout prior lie between {number(low, 3)} and {number(high, 3)}, among "
            f"{count} of the thresholds, so its median and spread say more about the range than "
            "about the cells."
        )


def _threshold_density(
    thresholds: Array, groups: Array | None, extent: Domain, ends_measured: bool, resamples: int, seed: int
) -> Density:
    """Where the two extreme thresholds set the range, only the others are a fair sample within it."""
    inner = np.argsort(thresholds, kind="stable")[slice(1, -1) if ends_measured else slice(None)]
    thresholds, units = thresholds[inner], Units.of(len(inner), None if groups is None else groups[inner])
    rng = stream(seed, "threshold density")
    samples = (units.bootstrap_indices(rng) for _ in track(range(resamples), "Resampling the density"))
    return estimate_density(thresholds, extent, samples, units.count)


def _metrics(goal: str, prior: Density, unit: str, units: Units) -> dict[str, Metric]:
    lower, median, upper = (prior.quantile(share) for share in (0.25, 0.5, 0.75))
    metrics = {}
    for name, words, value, draws in (
        ("median", "median", *median),
        ("iqr", "interquartile range", upper[0] - lower[0], upper[1] - lower[1]),
    ):
        metric = metrics[f"{goal}_{name}"] = Metric(value, f"{goal.capitalize()} prior: {words}", unit)
        if len(draws):
            metric.low, metric.high = percentile_interval(draws, units.count)
            metric.method, metric.draws = f"bootstrap over {units.name}", draws
            metric.interval_for = "the prior that the whole population implies, at this smoothing and range"
    return metrics


def _arrays(priors: dict[str, Density], thresholds: Array, unit: str, axis: str) -> xr.Dataset:
    extent = priors["infomax"].axis
    attrs = {"units": unit, "scale": extent.scale, "error_axis": axis}
    arrays = xr.Dataset(coords={"implied_stimulus": ("implied_stimulus", extent.grid, attrs)})
    for goal, prior in priors.items():
        for suffix, curve in zip(("", "_low", "_high"), (prior.value, *prior.band), strict=True):
            arrays[f"{goal}_prior{suffix}"] = "implied_stimulus", curve
    ranks = spread_over(len(thresholds), MOST_MARKS)
    arrays["threshold_marks"] = "threshold_mark", np.sort(thresholds)[ranks]
    return arrays


def _power_laws(
    priors: dict[str, Density], metrics: dict[str, Metric], cutoff: float, side: str
) -> xr.Dataset:
    """Each prior's power law beyond the cut-off, at the height that brings it closest in log density."""
    arrays = xr.Dataset()
    for goal, prior in priors.items():
        grid = prior.axis.grid
        within = (grid > 0) & ((grid >= cutoff) if side == "upper" else (grid <= cutoff))
        line = np.full(len(grid), np.nan)
        if within.any():
            logs = metrics[f"{goal}_exponent"].value * np.log(grid[within])
            mass = (priors["infomax"].value * prior.axis.stretch)[within]
            line[within] = np.exp(logs + np.average(np.log(prior.value[within]) - logs, weights=mass))
        arrays[f"{goal}_power_law"] = "implied_stimulus", line
    return arrays


def _columns(goal: str, unit: str, resamples: int) -> dict[str, str]:
    columns = {f"stimulus ({unit})" if unit else "stimulus": "implied_stimulus", "density": f"{goal}_prior"}
    return columns | ({"low": f"{goal}_prior_low", "high": f"{goal}_prior_high"} if resamples else {})


def _verdict(metrics: dict[str, Metric], extent: Domain, unit: str, axis: str) -> str:
    def shown(name: str) -> str:
        return f"{number(metrics[name].value, 3)} {unit}".strip()

    return (
        f"These thresholds would carry most information about stimuli with a median of {shown('infomax_median')}. "
        f"The middle half of those stimuli would span {shown('infomax_iqr')}. For the best noiseless readout on a "
        f"{axis} axis, the median would be {shown('readout_median')} and that span {shown('readout_iqr')}. Both "
        f"priors run from {number(extent.low, 3)} to {number(extent.high, 3)}."
    )


def _describe(
    record: Record, recording: xr.Dataset, density: Density, units: Units, axis: str, resamples: int
) -> None:
    enough = SPIKES_PER_CELL * len(units.codes)
    counts = recording["max_count"].to_numpy() if "max_count" in recording else np.empty(0)
    counts = counts[np.isfinite(counts)]
    if not len(counts):
        record.notes.append(
            f"The readout prior holds only without spiking noise, and depends on the axis (here {axis}) "
            "and on the range."
        )
    elif np.median(counts) < enough:
        record.notes.append(
            "Do not rely on the readout prior: it holds only without spiking noise, which for this many "
            f"cells means counts above about {enough:,}, and theirs are near {number(np.median(counts))}. "
            "The infomax prior holds at any count."
        )
    if "standard_error" in recording and (recording["standard_error"] > 0).any():
        record.notes.append(
            "The priors are not corrected for the thresholds' standard errors, which make them too wide."
        )
    bands = (
        f" Pointwise 95% bands came from {resamples:,} bootstrap samples of {units.name}."
        if resamples
        else ""
    )
    record.methods.append(
        f"The density of thresholds was estimated on a {density.axis.scale} axis with a Gaussian kernel, its "
        "bandwidth chosen by cross-validation and its ends corrected by a local linear fit. The infomax "
        f"prior is that density, and the readout prior its cube on a {axis} axis (Gjorgjieva et "
        f"al. 2019).{bands}"
    )
