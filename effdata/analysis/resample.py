"""The bootstrap and the jackknife for a user's own statistic of a recording."""

import math
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from effdata.analysis.columns import groups_of
from effdata.analysis.verdict import note_sample_size
from effdata.core.checks import check_sampling
from effdata.core.errors import InputError
from effdata.core.public import public
from effdata.core.record import Record
from effdata.core.results import Metric, build_result
from effdata.core.types import Array
from effdata.io import load
from effdata.stats.parallel import parallel_map
from effdata.stats.resampling import Units, jackknife_spread, percentile_interval, stream, t_interval

Statistic: TypeAlias = Callable[[xr.Dataset], Any]


@public
def bootstrap(
    recording: Any, statistic: Statistic, *, resamples: int = 1000, seed: int = 0, jobs: int = 1
) -> xr.Dataset:
    """A 95% interval for `statistic(recording)`, by resampling groups if there are any, otherwise cells.

    A resample repeats cells, so do not use this for a statistic of how cells complement each other (information,
    redundancy): use `jackknife`.

    Parameters
    ----------
    recording : xarray.Dataset, path, table or array
        A recording from a loader, or anything that `load` reads.

    Returns
    -------
    xarray.Dataset
        A result with a row for each of the statistic's numbers.

    Examples
    --------
    >>> cells = effdata.simulate.threshold_population(n_cells=30)
    >>> result = effdata.bootstrap(cells, lambda some: some["threshold"].median(), resamples=50)
    >>> result["low"].item() < 0 < result["high"].item()
    True
    """
    check_sampling(resamples, seed, jobs)
    recording, units = _with_units(recording)

    def replicate(draw: int) -> dict[str, float]:
        return _evaluate(statistic, recording, units.bootstrap_indices(stream(seed, "bootstrap", draw)))

    replicates = parallel_map(replicate, range(resamples), jobs, "Bootstrap")
    metrics = _metrics(statistic, recording, replicates, f"bootstrap over {units.name}")
    for metric, draws in metrics.values():
        metric.low, metric.high = percentile_interval(draws, units.count)
    return _result("bootstrap", recording, units, metrics, {"resamples": resamples, "seed": seed})


@public
def jackknife(recording: Any, statistic: Statistic, *, jobs: int = 1) -> xr.Dataset:
    """A 95% interval for `statistic(recording)`, by leaving out each group if there are any, otherwise each cell.

    The statistic should change smoothly with the data: for a median, a maximum or another quantile, use
    `bootstrap`.

    Parameters
    ----------
    recording : xarray.Dataset, path, table or array
        A recording from a loader, or anything that `load` reads.

    Returns
    -------
    xarray.Dataset
        A result with a row for each of the statistic's numbers.

    Examples
    --------
    >>> cells = effdata.simulate.threshold_population(n_cells=30)
    >>> result = effdata.jackknife(cells, lambda some: some["threshold"].mean())
    >>> result["low"].item() < 0 < result["high"].item()
    True
    """
    check_sampling(0, 0, jobs)
    recording, units = _with_units(recording)

    def replicate(unit: int) -> dict[str, float]:
        return _evaluate(statistic, recording, units.without(unit))

    replicates = parallel_map(replicate, range(units.count if units.count > 1 else 0), jobs, "Jackknife")
    metrics = _metrics(statistic, recording, replicates, f"jackknife over {units.name}")
    for metric, draws in metrics.values():
        metric.low, metric.high = t_interval(metric.value, jackknife_spread(draws))
    return _result("jackknife", recording, units, metrics, {})


def _with_units(recording: Any) -> tuple[xr.Dataset, Units]:
    recording = load(recording)
    return recording, Units.of(recording.sizes["cell"], groups_of(recording))


def _evaluate(statistic: Statistic, recording: xr.Dataset, cells: Array | None = None) -> dict[str, float]:
    if not callable(statistic):
        raise InputError(f"The statistic must be a function of the recording, not {statistic!r}.")
    if cells is not None:
        recording = recording.isel(cell=cells)
        if len(np.unique(cells)) < len(cells):
            recording = recording.assign_coords(cell=np.arange(len(cells)))  # a cell's label must stay unique
    answer = statistic(recording)
    named = answer if isinstance(answer, Mapping) else {"statistic": answer}
    try:
        return {str(name): float(np.asarray(value).item()) for name, value in named.items()}
    except (TypeError, ValueError):
        raise InputError(
            "The statistic must return one number, or a mapping from names to numbers."
        ) from None


def _metrics(
    statistic: Statistic, recording: xr.Dataset, replicates: list[dict[str, float]], method: str
) -> dict[str, tuple[Metric, Array]]:
    metrics = {}
    for name, value in _evaluate(statistic, recording).items():
        draws = np.array([replicate.get(name, math.nan) for replicate in replicates])
        target = "the statistic in the population that these cells were drawn from"
        metrics[name] = Metric(value, name, method=method, interval_for=target, draws=draws), draws
    return metrics


def _result(
    analysis: str,
    recording: xr.Dataset,
    units: Units,
    metrics: dict[str, tuple[Metric, Array]],
    settings: dict[str, Any],
) -> xr.Dataset:
    record = Record.of(recording)
    if recording.attrs.get("unfitted"):
        record.notes.append(
            "These are raw trials, and no curves were fitted to them. For fitted preferred values, widths or "
            "thresholds, call fit_tuning or fit_thresholds first."
        )
    note_sample_size(record, units, "group" in recording.variables)
    record.methods.append(f"Intervals come from a {analysis} over {units.name}.")
    for name, (_, draws) in metrics.items():
        if undefined := np.sum(~np.isfinite(draws)):
            record.notes.append(f"{name} was undefined in {undefined} of {len(draws)} replicates.")
    return build_result(
        analysis,
        recording.attrs["kind"],
        n_cells=recording.sizes["cell"],
        metrics={name: metric for name, (metric, _) in metrics.items()},
        headline=list(metrics),
        verdict=f"Intervals from a {analysis} over {units.count:,} {units.name}.",
        settings=settings,
        record=record,
        simulated=bool(recording.attrs.get("simulated")),
    )
