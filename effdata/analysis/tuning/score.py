"""Score a population of tuning curves against the optimal one for a prior."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from effdata.analysis.coding import code_of
from effdata.analysis.coding import verdict as coding_verdict
from effdata.analysis.coding.score import Coding, score_coding
from effdata.analysis.coding.together import shared_noise
from effdata.analysis.population.observed import Trials
from effdata.analysis.prior import psychometric_table
from effdata.analysis.tuning import verdict
from effdata.analysis.tuning.discrimination import discrimination_metrics, measured_thresholds
from effdata.analysis.tuning.distance import distance_name
from effdata.analysis.tuning.drawn import check_arrays, score_arrays
from effdata.analysis.tuning.efficiency import LABELS as INFORMATION_LABELS
from effdata.analysis.tuning.efficiency import checked_count, information_metrics
from effdata.analysis.tuning.hypotheses import TOLERANCE, Contest
from effdata.analysis.tuning.likelihood import LABELS as POWER_LABELS
from effdata.analysis.tuning.likelihood import NotBells
from effdata.analysis.tuning.metrics import Powers, misfit, without_coarse_tests
from effdata.analysis.tuning.prepare import Prepared, Recorded, has_curves, peaks_if_any
from effdata.analysis.tuning.regression import gain_metrics, width_metrics
from effdata.analysis.tuning.replicates import Replicates
from effdata.analysis.uncertainty import Sampling
from effdata.analysis.verdict import note_sample_size
from effdata.core.checks import check_sampling
from effdata.core.finding import Finding
from effdata.core.public import public
from effdata.core.record import Record
from effdata.core.results import Metric, build_result
from effdata.core.types import Array
from effdata.theory.tuning.mesh import Mesh


@public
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

    Raw trials are fitted first, but only `score` keeps the fits for their figure.

    Parameters
    ----------
    count : float
        The mean spike count per cell under the prior, 1 by default.

    Returns
    -------
    xarray.Dataset
        A result: the finding, a row for each metric, and the arrays that its figures draw.

    Examples
    --------
    >>> cells = effdata.simulate.tuning_population(n_cells=40)
    >>> result = effdata.score_tuning(cells, "speed", range=(0.5, 32), resamples=0)
    >>> round(result["value"].sel(metric="density_exponent").item())
    1
    """
    check_sampling(resamples, seed, jobs)
    count = checked_count(count)
    recorded = Recorded.of(recording, prior, range, period)
    whole, record = recorded.whole, recorded.record
    data = peaks_if_any(recorded)
    sampling = Sampling(resamples, seed, jobs)
    coding = score_coding(code_of(whole, recorded.prior, record), count, recorded.unit, sampling, record)
    metrics = coding.metrics | (
        shared_noise(whole, recorded.prior, sampling, record) if has_curves(whole) else {}
    )
    if data is None:
        peaks = _without_peaks(recorded, coding, discrimination, sampling)
    else:
        peaks = _from_peaks(recorded, data, count, discrimination, sampling, metrics)
    found, metrics, span, n_cells = peaks.finding, metrics | peaks.metrics, peaks.span, peaks.n_cells
    arrays = peaks.arrays.assign(coding.arrays).assign({} if discrimination else recorded.prior.fits)
    if peaks.not_bells and coding.code is not None:
        arrays.attrs["not_bells"] = 1
        span, n_cells = coding.code.stimulus[[0, -1]], len(coding.code)
        found = coding_verdict.finding(coding, peaks.not_bells, coding_verdict.cautions(metrics))
    assert found is not None
    if coding.code is not None and len(coding.code) > peaks.n_cells:
        record.notes.append(
            f"Capacity and Fisher information use {len(coding.code):,} cells: none is left out of them for its shape."
        )
    headline = (
        "capacity_efficiency",
        "fisher_exponent",
        "density_exponent",
        "width_exponent",
        "ks",
        "kuiper",
    )
    sentences = [found.headline, *peaks.sentences, *found.cautions, *coding_verdict.sentences(metrics)]
    return build_result(
        "score",
        "tuning",
        n_cells=n_cells,
        metrics=metrics,
        headline=[name for name in headline if name in metrics and np.isfinite(metrics[name].value)],
        verdict=" ".join(filter(None, sentences)),
        finding=found,
        settings=recorded.settings(*span) | {"count": count, "resamples": resamples, "seed": seed},
        record=record,
        arrays=arrays,
        exports=coding.exports | psychometric_table(arrays),
        simulated=bool(recording.attrs.get("simulated")),
    )


class _Peaks(NamedTuple):
    """What preferred values, widths and gains say."""

    metrics: dict[str, Metric]
    arrays: xr.Dataset
    span: Array
    n_cells: int
    not_bells: str  # why they do not describe the cells, if they do not
    finding: Finding | None = None
    sentences: Sequence[str] = ()


def _from_peaks(
    recorded: Recorded,
    data: Prepared,
    count: float,
    discrimination: Any,
    options: Sampling,
    of_curves: dict[str, Metric],
) -> _Peaks:
    cells, record, unit = data.cells, recorded.record, recorded.unit
    thresholds, fits = None, xr.Dataset()
    if discrimination is not None:
        thresholds, fits = measured_thresholds(discrimination, cells.axis, unit, record)
    sampling = Replicates(options.resamples, options.seed, options.jobs, data.prior, cells.axis)
    powers, octaves = Powers.of(cells, data.observed, sampling), None
    not_bells = str(powers.unfit) if isinstance(powers.unfit, NotBells) else ""
    if not not_bells:
        octaves = Powers.in_octaves(cells, data.observed, sampling)
        _describe(data, powers, sampling, record)
    metrics, by_count = information_metrics(cells, count, sampling, record)
    per_cell = without_coarse_tests(
        metrics | width_metrics(cells, sampling) | gain_metrics(cells, sampling), data.observed, record
    )
    metrics = _power_metrics(powers, octaves) | per_cell
    if thresholds is not None:
        metrics |= discrimination_metrics(thresholds, cells.axis, sampling)
    contest = Contest.of(powers, octaves)
    return _Peaks(
        metrics,
        score_arrays(cells, thresholds, unit)
        .assign(by_count)
        .assign(check_arrays(powers.check))
        .assign(fits),
        cells.axis.edges[[0, -1]],
        len(cells),
        not_bells,
        verdict.finding(data, of_curves | metrics, recorded.n_cells, powers, contest),
        verdict.sentences(metrics, powers, contest),
    )


def _without_peaks(recorded: Recorded, coding: Coding, discrimination: Any, options: Sampling) -> _Peaks:
    assert coding.code is not None
    why = "no cell has a peak inside the range"
    labels = {f"{law}_exponent": label for law, label in POWER_LABELS.items()}
    labels["efficiency"] = INFORMATION_LABELS["efficiency"]
    metrics = {name: Metric.undefined(label, why) for name, label in labels.items()}
    fits = xr.Dataset()
    if discrimination is not None:
        axis = Mesh.of(recorded.prior)
        thresholds, fits = measured_thresholds(discrimination, axis, recorded.unit, recorded.record)
        sampling = Replicates(options.resamples, options.seed, options.jobs, recorded.prior, axis)
        metrics |= discrimination_metrics(thresholds, axis, sampling)
    return _Peaks(metrics, fits, coding.code.stimulus[[0, -1]], len(coding.code), why)


def _power_metrics(powers: Powers, octaves: Powers | None) -> dict[str, Metric]:
    metrics = {distance_name(powers.base): powers.distance}
    metrics |= {f"{law}_exponent": metric for law, metric in powers.exponents.items()}
    if octaves is not None:
        for law in ("density", "width"):
            metric = octaves.exponents[law]
            metrics[f"{law}_exponent_log"] = replace(metric, label=f"{metric.label}, for 1/stimulus")
    return metrics | ({"model_misfit": misfit(powers.check)} if powers.check else {})


def _describe(data: Prepared, powers: Powers, sampling: Replicates, record: Record) -> None:
    cells = data.cells
    if powers.likelihood and isinstance(data.observed, Trials):
        record.methods.append(
            "The powers of the prior p that cell density, 1/width and gain follow (Ganguli and Simoncelli 2016) were "
            "fitted to the responses of all cells at once, by a likelihood that integrates over each cell's preferred "
            "value, width, gain and baseline. It allows for untuned cells and for peaks beyond the tested stimuli, "
            "and chooses one curve shape for the population."
        )
    elif powers.likelihood:
        record.methods.append(
            "The powers of the prior p that cell density, 1/width and gain follow (Ganguli and Simoncelli 2016) were "
            "fitted by a likelihood that integrates over each cell's true preferred value, given its standard error."
        )
    elif not powers.unfit:
        record.methods.append(
            "The exponent a of cell density ∝ p^a was fitted by maximum likelihood, on the stimulus axis of the prior "
            "p, and those of width and gain by regression of their logarithms (Ganguli and Simoncelli 2016)."
        )
    record.methods.append(
        f"Preferred values were compared with p by {'Kuiper' if cells.axis.circular else 'KS'} distance."
    )
    if sampling.resamples:
        note_sample_size(record, cells.units, cells.groups is not None)
        prior = (
            f", with the variance of {len(sampling.priors)} bootstrap priors added" if sampling.priors else ""
        )
        simulated = ", or if simulations of the fitted model did not resemble the recording" * bool(
            powers.check
        )
        rule = (
            " A hypothesis was ruled out if the interval for the density or the width exponent (widened for there "
            "being two), or for the distance from its predicted density, missed the prediction by more than "
            f"{TOLERANCE}{simulated}."
        ) * (not powers.unfit)
        record.methods.append(f"95% intervals came from the jackknife over {cells.units.name}{prior}.{rule}")
