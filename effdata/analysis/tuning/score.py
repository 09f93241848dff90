"""Score a population of tuning curves against the optimal one for a prior."""

import os
import zlib
from typing import Any

import numpy as np
import xarray as xr

from effdata.analysis.subsets import SubsetScorer
from effdata.analysis.tuning.cells import Cells
from effdata.analysis.tuning.code import Code
from effdata.analysis.tuning.density import (
    Comparison,
    density_exponent,
    density_exponents,
    distance_name,
    prior_distance,
)
from effdata.analysis.tuning.discrimination import discrimination_metrics, measured_thresholds
from effdata.analysis.tuning.drawn import score_arrays
from effdata.analysis.tuning.efficiency import information_metrics
from effdata.analysis.tuning.regression import FEWEST, Relation, gain_metrics, width_metrics
from effdata.analysis.tuning.selection import prepare
from effdata.analysis.tuning.uncertainty import Sampling, equal_weights
from effdata.analysis.tuning.verdict import TOLERANCE, verdict
from effdata.analysis.verdict import note_sample_size
from effdata.core.checks import check_number, check_positive, check_sampling
from effdata.core.record import Record
from effdata.core.results import build_result
from effdata.core.types import Array
from effdata.environment import Prior
from effdata.stats.resampling import stream
from effdata.theory.tuning.density import PowerFamily
from effdata.theory.tuning.information import Unresolvable

_SUBSET_TRIALS = 256


def score_tuning(
    recording: xr.Dataset,
    prior: Any,
    *,
    range: tuple[float, float] | None = None,
    period: float | None = None,
    count: float | None = None,
    discrimination: str | os.PathLike[str] | None = None,
    resamples: int = 1000,
    seed: int = 0,
    jobs: int = 1,
) -> xr.Dataset:
    """Compare preferred values, widths, gains and information with the optimum (Ganguli and Simoncelli 2016).

    `range` limits the prior, and `period` makes the variable circular. `count` is the mean spike count per cell
    under the prior, 1 by default. `discrimination` names a file of psychophysical thresholds to score as well.
    """
    check_sampling(resamples, seed, jobs)
    count = checked_count(count)
    cells, environment, record = prepare(recording, prior, range, period)
    unit = environment.unit or recording.attrs.get("units", "")
    thresholds = (
        None if discrimination is None else measured_thresholds(discrimination, cells.axis, unit, record)
    )
    sampling = Sampling.of(environment, cells.axis, resamples, seed, jobs)
    _describe(cells, sampling, record)
    metrics, by_count = information_metrics(cells, count, sampling, record)
    metrics[distance_name(cells.axis)], band = prior_distance(cells, sampling)
    metrics["density_exponent"] = density_exponent(cells, PowerFamily(cells.axis), sampling)
    metrics |= width_metrics(cells, sampling) | gain_metrics(cells, sampling)
    if thresholds is not None:
        metrics |= discrimination_metrics(thresholds, cells.axis, sampling)
    headline = ("efficiency", "density_exponent", "width_exponent", distance_name(cells.axis))
    return build_result(
        "score",
        "tuning",
        n_cells=len(cells),
        metrics=metrics,
        headline=[name for name in headline if np.isfinite(metrics[name].value)],
        verdict=verdict(metrics, cells, band, recording.sizes["cell"]),
        settings=_settings(cells, environment, unit, count) | {"resamples": resamples, "seed": seed},
        record=record,
        arrays=score_arrays(cells, thresholds, unit).assign(by_count),
        simulated=bool(recording.attrs.get("simulated")),
    )


def subset_scorer(
    recording: xr.Dataset,
    prior: Any,
    *,
    range: tuple[float, float] | None = None,
    period: float | None = None,
    count: float | None = None,
) -> SubsetScorer:
    """The headline scores of any subset of the usable cells; efficiency from fewer simulated trials."""
    count = checked_count(count)
    cells, environment, record = prepare(recording, prior, range, period)
    axis, family, distance = cells.axis, PowerFamily(cells.axis), distance_name(cells.axis)
    labels = {
        "efficiency": "Efficiency",
        "density_exponent": "Cell density exponent",
        "width_exponent": "Width exponent",
        distance: f"{'Kuiper' if axis.circular else 'KS'} distance from the prior",
    }

    def score(index: Array) -> dict[str, float]:
        subset = cells.take(index)
        widths = Relation.of(subset, subset.width)
        enough = len(widths.values) >= FEWEST
        return {
            "efficiency": _quick_efficiency(Code.of(subset, count)),
            "density_exponent": float(density_exponents(subset, family, equal_weights(len(subset)))[0]),
            "width_exponent": -float(widths.slope(axis, equal_weights(len(widths.values)))[0])
            if enough
            else np.nan,
            distance: Comparison(subset).distance(axis),
        }

    unit = environment.unit or recording.attrs.get("units", "")
    settings = _settings(cells, environment, unit, count)
    return SubsetScorer(cells.labels, cells.groups, score, labels, settings, record)


def checked_count(count: float | None) -> float:
    """Spikes per cell: 1 unless given."""
    return 1.0 if count is None else check_number("--count", check_positive("--count", count), 1e-3, 1e6)


def _quick_efficiency(code: Code) -> float:
    """The cells seed their own simulation, so that its error averages out over subsets."""
    if not len(code.cells):
        return np.nan
    prior, seed = code.cells.axis, zlib.crc32(code.cells.preferred.tobytes())
    populations = code.population(), code.references(prior, code.scale(prior))[0]
    try:
        data, optimal = (
            code.bits(p, prior, stream(seed, "subset"), _SUBSET_TRIALS).bits for p in populations
        )
    except Unresolvable:
        return np.nan
    return data / optimal if optimal > 0 else np.nan


def _settings(cells: Cells, prior: Prior, unit: str, count: float) -> dict[str, Any]:
    span = [cells.axis.low, cells.axis.high]
    return {"prior": prior.label, "range": span, "period": prior.period, "unit": unit, "count": count}


def _describe(cells: Cells, sampling: Sampling, record: Record) -> None:
    record.methods.append(
        "The exponent a of cell density ∝ p^a was fitted by maximum likelihood, on the stimulus axis of the prior "
        f"p, and preferred values were compared with p by {'Kuiper' if cells.axis.circular else 'KS'} distance."
    )
    if np.isfinite(cells.width).sum() >= FEWEST:
        record.methods.append(
            "The predictions of Ganguli and Simoncelli 2016 were fitted to log width with one free scale."
        )
    if sampling.resamples:
        note_sample_size(record, cells.units, cells.groups is not None)
        prior = (
            f", with the variance of {len(sampling.priors)} bootstrap priors added" if sampling.priors else ""
        )
        record.methods.append(
            f"95% intervals came from the jackknife over {cells.units.name}{prior}. An objective was ruled out if "
            "the interval for the density or the width exponent (widened for there being two), or for the "
            f"distance from its predicted density, missed the prediction by more than {TOLERANCE}."
        )
