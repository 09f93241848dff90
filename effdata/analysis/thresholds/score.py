"""How close measured thresholds come to the best ones, for information and for a linear readout."""

from typing import Any

import numpy as np
import xarray as xr

from effdata.analysis.prior import psychometric_table
from effdata.analysis.subsets import MeasurementNoise, Score, SubsetScorer
from effdata.analysis.thresholds import notes, verdict
from effdata.analysis.thresholds.arrays import mixture_arrays, placement_arrays
from effdata.analysis.thresholds.chance import Chance, Populations
from effdata.analysis.thresholds.hypotheses import UNTESTED, Outcome, add_ks_test, judged, rivals, theories
from effdata.analysis.thresholds.intervals import add_intervals, add_optimum_intervals
from effdata.analysis.thresholds.measurement import Measurement
from effdata.analysis.thresholds.metrics import LABELS, Measures, as_metrics, has_variance, scores_of_each
from effdata.analysis.thresholds.prepare import Cells, usable_cells
from effdata.analysis.thresholds.sweep import add_count_sweep
from effdata.analysis.uncertainty import Sampling
from effdata.core.checks import check_sampling
from effdata.core.public import public
from effdata.core.results import Metric, build_result
from effdata.core.types import Array
from effdata.environment import Prior
from effdata.theory.thresholds.infomax import max_information
from effdata.theory.thresholds.lookup import Lookup
from effdata.theory.thresholds.mixtures import error_by_mixture
from effdata.theory.thresholds.placement import Placement, best_placement, descend, least_error

MOST_PRIOR_DRAWS = 200
HEADLINE = ("efficiency", "readout_error")


@public
def score_thresholds(
    recording: xr.Dataset,
    prior: Any,
    *,
    range: tuple[float, float] | None = None,
    count: float | None = None,
    resamples: int = 1000,
    seed: int = 0,
    jobs: int = 1,
) -> xr.Dataset:
    """Score measured ON and OFF thresholds against the best ones for `prior` (Gjorgjieva et al. 2019).

    Both optima have the recording's numbers of ON and OFF cells, and its counts. If the recording has a
    `standard_error` for each threshold, the scores are corrected for it.

    Parameters
    ----------
    count : float
        The mean number of spikes that a driven cell fires in one coding window. By default the recording's
        `max_count`, or else 1.

    Returns
    -------
    xarray.Dataset
        A result: the finding, a row for each metric, and the arrays that its figures draw.

    Examples
    --------
    >>> cells = effdata.simulate.threshold_population(n_cells=8, sampled=False)
    >>> result = effdata.score_thresholds(cells, "laplace", resamples=0)
    >>> round(result["value"].sel(metric="efficiency").item(), 3)
    1.0
    """
    check_sampling(resamples, seed, jobs)
    cells, prior, record = usable_cells(recording, prior, range, count)
    measurement, table = Measurement(cells, prior), Lookup(prior)
    best = _best_readout(cells, prior) if has_variance(prior) else None
    values = {name: float(each.mean()) for name, each in scores_of_each(measurement.scored, prior).items()}
    values["optimal_information"] = float(max_information(cells.counts))
    values["optimal_readout_error"] = np.nan if best is None else best.error
    metrics, chance = as_metrics(values), Chance(measurement)
    arrays = placement_arrays(prior, cells.thresholds, cells.on, cells.counts, best, cells.censored)
    arrays.attrs["units"] = prior.unit or recording.attrs.get("units", "")
    outcomes = dict.fromkeys(rivals(cells, prior, best is not None), UNTESTED)
    if resamples:
        outcomes = resample(
            metrics, Populations(measurement, table, Sampling(resamples, seed, jobs)), chance, best
        )
        counts = arrays["max_count"].to_numpy()
        arrays.update(
            mixture_arrays(counts, None if best is None else error_by_mixture(table, counts, rough=True))
        )
    arrays.update(add_count_sweep(metrics, measurement.scored, prior))
    notes.describe(record, metrics, measurement, chance, resamples)
    finding = verdict.finding(outcomes, measurement)
    return build_result(
        "score",
        "thresholds",
        n_cells=len(cells),
        metrics=metrics,
        headline=HEADLINE if best is not None else HEADLINE[:1],
        verdict=verdict.verdict(finding, outcomes, metrics, measurement, chance),
        finding=finding,
        settings=_settings(cells, prior)
        | {"chance_range": chance.span, "resamples": resamples, "seed": seed},
        record=record,
        arrays=arrays.assign(prior.fits),
        exports=psychometric_table(prior.fits),
        simulated=bool(recording.attrs.get("simulated")),
    )


def resample(
    metrics: dict[str, Metric], populations: Populations, chance: Chance, best: Placement | None
) -> dict[str, Outcome]:
    """Give `metrics` their intervals, chance levels, ceilings and tests, and return the test of each rival."""
    measurement, sampling = populations.measurement, populations.sampling
    priors = sampling.prior_replicates(measurement.prior, MOST_PRIOR_DRAWS)
    add_intervals(metrics, measurement, priors, sampling)
    add_optimum_intervals(metrics, measurement.prior, priors, best)
    populations.add_chance(metrics, chance)
    populations.add_ceilings(metrics, best)
    add_ks_test(metrics["ks"], measurement, priors, sampling)
    return judged(measurement, theories(measurement.cells, populations.table, best), priors, sampling)


def subset_scorer(
    recording: xr.Dataset, prior: Any, *, range: tuple[float, float] | None = None, count: float | None = None
) -> SubsetScorer:
    """The headline scores of any subset of the usable cells, as they were measured."""
    cells, prior, record = usable_cells(recording, prior, range, count)
    measurement = Measurement(cells, prior)

    def scorer(measured: Cells) -> Score:
        measures = Measures(measured, prior)

        def score(subset: Array) -> dict[str, float]:
            scores = measures.of(np.asarray(subset)[None])
            return {name: float(scores[name][0]) for name in HEADLINE}

        return score

    errors = measurement.errors
    noise = (
        None
        if errors is None
        else MeasurementNoise(errors**2, lambda *draw: scorer(measurement.noisier(*draw)))
    )
    record.methods.append(notes.model_sentence(cells))
    labels = {name: LABELS[name][0] for name in HEADLINE}
    return SubsetScorer(
        cells.labels, cells.groups, scorer(cells), labels, _settings(cells, prior), record, noise
    )


def _best_readout(cells: Cells, prior: Prior) -> Placement:
    """The best readout of these cells. One search starts from their own thresholds, so none beats it.

    A search cannot swap cells, so unequal counts are also tried rising and falling along each polarity.
    """
    sides = [np.sort(cells.counts[~cells.on]), np.sort(cells.counts[cells.on])]
    orders = [np.concatenate([sides[0][::off], sides[1][::on]]) for off in (1, -1) for on in (1, -1)]
    distinct = {order.tobytes(): order for order in orders}.values()
    found = [best_placement(prior, order, cells.n_off) for order in distinct]
    order = np.lexsort((cells.counts, cells.on, cells.thresholds))
    return least_error(
        [*found, descend(prior, cells.thresholds[order], cells.on[order], cells.counts[order])]
    )


def _settings(cells: Cells, prior: Prior) -> dict[str, Any]:
    return {
        "prior": prior.label,
        "range": [prior.low, prior.high],
        "unit": prior.unit,
        "count": "measured" if cells.counts_measured else float(cells.counts[0]),
        "on_cells": len(cells) - cells.n_off,
        "off_cells": cells.n_off,
    }
