"""Score a population of tuning curves against the optimal one for a prior."""

import os
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from effdata.analysis.population.observed import Trials
from effdata.analysis.tuning.density import distance_name
from effdata.analysis.tuning.discrimination import discrimination_metrics, measured_thresholds
from effdata.analysis.tuning.drawn import check_arrays, score_arrays
from effdata.analysis.tuning.efficiency import checked_count, information_metrics
from effdata.analysis.tuning.hypotheses import TOLERANCE, Contest
from effdata.analysis.tuning.metrics import Powers, misfit, without_coarse_tests
from effdata.analysis.tuning.prepare import Prepared, prepare
from effdata.analysis.tuning.regression import gain_metrics, width_metrics
from effdata.analysis.tuning.replicates import Replicates
from effdata.analysis.tuning.verdict import finding, verdict
from effdata.analysis.verdict import note_sample_size
from effdata.core.checks import check_sampling
from effdata.core.public import public
from effdata.core.results import Metric, build_result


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
    data = prepare(recording, prior, range, period)
    cells, record = data.cells, data.record
    thresholds = (
        None if discrimination is None else measured_thresholds(discrimination, cells.axis, data.unit, record)
    )
    sampling = Replicates(resamples, seed, jobs, data.prior, cells.axis)
    powers, octaves = (
        Powers.of(cells, data.observed, sampling),
        Powers.in_octaves(cells, data.observed, sampling),
    )
    _describe(data, powers, sampling)
    metrics, by_count = information_metrics(cells, count, sampling, record)
    per_cell = without_coarse_tests(
        metrics | width_metrics(cells, sampling) | gain_metrics(cells, sampling), data.observed, record
    )
    metrics = {name: per_cell[name] for name in metrics} | _power_metrics(powers, octaves) | per_cell
    if thresholds is not None:
        metrics |= discrimination_metrics(thresholds, cells.axis, sampling)
    contest = Contest.of(powers, octaves)
    found = finding(metrics, data, recording.sizes["cell"], powers, contest)
    headline = ("efficiency", "density_exponent", "width_exponent", distance_name(cells.axis))
    return build_result(
        "score",
        "tuning",
        n_cells=len(cells),
        metrics=metrics,
        headline=[name for name in headline if np.isfinite(metrics[name].value)],
        verdict=verdict(metrics, found, powers, contest),
        finding=found,
        settings=data.settings | {"count": count, "resamples": resamples, "seed": seed},
        record=record,
        arrays=score_arrays(cells, thresholds, data.unit).assign(by_count).assign(check_arrays(powers.check)),
        simulated=bool(recording.attrs.get("simulated")),
    )


def _power_metrics(powers: Powers, octaves: Powers | None) -> dict[str, Metric]:
    metrics = {distance_name(powers.base): powers.distance}
    metrics |= {f"{law}_exponent": metric for law, metric in powers.exponents.items()}
    if octaves is not None:
        for law in ("density", "width"):
            metric = octaves.exponents[law]
            metrics[f"{law}_exponent_log"] = replace(metric, label=f"{metric.label}, for 1/stimulus")
    return metrics | ({"model_misfit": misfit(powers.check)} if powers.check else {})


def _describe(data: Prepared, powers: Powers, sampling: Replicates) -> None:
    cells, record = data.cells, data.record
    if isinstance(data.observed, Trials):
        record.methods.append(
            "The powers of the prior p that cell density, 1/width and gain follow (Ganguli and Simoncelli 2016) were "
            "fitted to the responses of all cells at once, by a likelihood that integrates over each cell's preferred "
            "value, width, gain and baseline. It allows for untuned cells and for peaks beyond the tested stimuli, "
            "and chooses one curve shape for the population."
        )
    elif data.observed is not None:
        record.methods.append(
            "The powers of the prior p that cell density, 1/width and gain follow (Ganguli and Simoncelli 2016) were "
            "fitted by a likelihood that integrates over each cell's true preferred value, given its standard error."
        )
    else:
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
        record.methods.append(
            f"95% intervals came from the jackknife over {cells.units.name}{prior}. A hypothesis was ruled out if "
            "the interval for the density or the width exponent (widened for there being two), or for the "
            f"distance from its predicted density, missed the prediction by more than {TOLERANCE}{simulated}."
        )
