"""How close a weight matrix comes to the most informative one (Doi et al. 2012)."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from effdata.analysis.connectivity import assumptions, verdict
from effdata.analysis.connectivity.chance import shuffle, with_shuffles
from effdata.analysis.connectivity.hypotheses import METRICS, Contest
from effdata.analysis.connectivity.members import random_member, random_member_errors
from effdata.analysis.connectivity.metrics import DEFINITIONS, HEADLINE, Comparison
from effdata.analysis.connectivity.mosaics import field_arrays
from effdata.analysis.connectivity.prepare import Cells, Problem, prepare
from effdata.analysis.connectivity.projective import projective_arrays
from effdata.analysis.connectivity.redundancy import redundancy_arrays
from effdata.analysis.connectivity.replicates import corrected, difference, measured, noise_bias, replicates
from effdata.analysis.connectivity.weight_error import FAR, Errors
from effdata.analysis.robust.model import Model
from effdata.analysis.subsets import MeasurementNoise, Score, SubsetScorer
from effdata.analysis.uncertainty import Sampling
from effdata.analysis.verdict import note_sample_size
from effdata.core.checks import check_sampling
from effdata.core.finding import Finding
from effdata.core.public import public
from effdata.core.results import Metric, build_result
from effdata.core.types import Array

CONTEST_SHUFFLES = 3


class Assessment(NamedTuple):
    comparison: Comparison
    contest: Contest
    metrics: dict[str, Metric]
    finding: Finding


@public
def score_connectivity(
    recording: xr.Dataset,
    prior: Any,
    *,
    inputs: str = "all",
    input_snr: float = 0.0,
    output_snr: float = 10.0,
    blur: Any = None,
    boundary: str | None = None,
    weight_error: float | None = None,
    rename: Any = None,
    resamples: int = 1000,
    seed: int = 0,
    jobs: int = 1,
) -> xr.Dataset:
    """Score a matrix of weights against the best linear code for the inputs' covariance under `prior`.

    Parameters
    ----------
    prior : str or array
        The statistics of the inputs: "natural-images", data such as "covariance:FILE", "samples:FILE" or
        "images:DIR", or an array, which is a covariance if it is square and otherwise samples.

    Returns
    -------
    xarray.Dataset
        A result: the finding, a row for each metric, and the arrays that its figures draw.

    Examples
    --------
    >>> cells = effdata.simulate.retina(n_cells=16, quality=0.5)
    >>> result = effdata.score_connectivity(cells, cells.attrs["prior"], resamples=0)
    >>> 0 < result["value"].sel(metric="efficiency").item() < 1
    True
    """
    check_sampling(resamples, seed, jobs)
    problem = prepare(
        recording,
        prior,
        inputs=inputs,
        input_snr=input_snr,
        output_snr=output_snr,
        blur=blur,
        boundary=boundary,
        rename=rename,
    )
    record, sampling, errors = problem.record, Sampling(resamples, seed, jobs), problem.errors(weight_error)
    problem = problem.cleaned(errors)
    comparison, contest, metrics, finding = assess(problem, sampling)
    finding = replace(
        finding,
        cautions=[*finding.cautions, *verdict.unknown_noise(errors)],
        reasons=verdict.best_fits(contest, metrics),
    )
    metrics = assumptions.with_noise_range(metrics, comparison)
    metrics = with_shuffles(metrics, problem, comparison.optimum, sampling)
    metrics |= _noise_metrics(problem)
    arrays = _arrays(problem, comparison, metrics["efficiency"].value - comparison.efficiency, seed)
    arrays = arrays.assign(contest.arrays(comparison, metrics))
    if resamples:
        note_sample_size(record, problem.units, problem.groups is not None)
        arrays["random_member_error"] = "random_member", random_member_errors(comparison, seed)
    record.notes += verdict.notes(problem, comparison, metrics, arrays)
    record.notes += verdict.fewer_draws(metrics["efficiency"], resamples)
    record.methods += verdict.methods(problem, metrics)
    return build_result(
        "score",
        "connectivity",
        n_cells=len(problem.cells.weights),
        metrics=metrics,
        headline=HEADLINE,
        verdict=verdict.verdict(problem, metrics, arrays, finding),
        finding=finding,
        settings=problem.settings | {"weight_error": weight_error, "resamples": resamples, "seed": seed},
        record=record,
        arrays=arrays,
        simulated=bool(recording.attrs.get("simulated", 0)),
    )


def assess(problem: Problem, sampling: Sampling) -> Assessment:
    """The metrics with their intervals, and the finding."""
    comparison = Comparison.of(problem.cells, problem.model, decode=True)
    shuffles = [shuffle(problem.cells.weights, sampling.rng("contest", k)) for k in range(CONTEST_SHUFFLES)]
    contest = Contest.of(comparison, shuffles)
    bias, found = (
        noise_bias(problem, contest, sampling.jobs),
        replicates(problem, comparison, contest, sampling),
    )
    values = corrected(contest.values(comparison), bias)
    exact = sampling.resamples > 0 and not problem.prior.n_units
    metrics = {name: measured(name, values[name], found, bias, exact) for name in DEFINITIONS}
    nearest = min((METRICS[theory] for theory in contest.settings), key=values.__getitem__)
    gaps = {theory: difference(METRICS[theory], nearest, values, found, bias) for theory in contest.settings}
    return Assessment(comparison, contest, metrics, verdict.finding(problem, metrics, gaps, contest.shuffled))


def subset_scorer(
    recording: xr.Dataset,
    prior: Any,
    *,
    inputs: str = "all",
    input_snr: float = 0.0,
    output_snr: float = 10.0,
    blur: Any = None,
    boundary: str | None = None,
    weight_error: float | None = None,
    rename: Any = None,
) -> SubsetScorer:
    """The headline scores of any subset of the usable cells as measured, on the inputs chosen for all of them."""
    problem = prepare(
        recording,
        prior,
        inputs=inputs,
        input_snr=input_snr,
        output_snr=output_snr,
        blur=blur,
        boundary=boundary,
        rename=rename,
    )
    errors = problem.errors(weight_error)
    problem.record.notes += verdict.noise_in_comparison(problem, errors)
    return SubsetScorer(
        cells=problem.recording["cell"].to_numpy(),
        groups=problem.groups,
        score=partial(_headline, Comparison.of(problem.cells, problem.model)),
        labels={name: DEFINITIONS[name].label for name in HEADLINE},
        settings=problem.settings,
        record=problem.record,
        noise=None if errors is None else _noise(problem, errors),
    )


def _noise(problem: Problem, errors: Errors) -> MeasurementNoise:
    """Each cell's noise power, relative to the mean power of a cell without noise."""
    weights, variance = problem.cells.weights, errors.variance
    power = (np.vdot(weights, weights) - variance.sum()) / len(weights)
    pattern = np.ones(variance.shape) if errors.source == FAR else np.where(weights != 0, 1.0, variance > 0)
    pattern *= power / pattern.sum(axis=1, keepdims=True)
    return MeasurementNoise(
        variance.sum(axis=1) / power, partial(_noisier, problem.cells, problem.model, pattern)
    )


def _noisier(cells: Cells, model: Model, pattern: Array, more: Array, rng: np.random.Generator) -> Score:
    weights = cells.weights + np.sqrt(more[:, None] * pattern) * rng.standard_normal(pattern.shape)
    return partial(_headline, Comparison.of(replace(cells, weights=weights), model))


def _noise_metrics(problem: Problem) -> dict[str, Metric]:
    if (noisy := problem.measurement) is None:
        return {}
    as_measured = Comparison.of(replace(problem.cells, weights=noisy.weights), problem.model)
    return {
        "measurement_noise": Metric(
            noisy.errors.share(noisy.weights), "Power of the noise over that of the weights"
        ),
        "uncorrected_efficiency": Metric(as_measured.efficiency, "Efficiency with the noise left in"),
    }


def _headline(comparison: Comparison, rows: Array) -> dict[str, float]:
    return comparison.subset(rows).headline()


def _arrays(problem: Problem, comparison: Comparison, correction: float, seed: int) -> xr.Dataset:
    """Everything that the figures draw. `correction` is what efficiency gained for measurement noise."""
    members = {
        "measured": problem.cells.weights,
        "nearest optimal": comparison.nearest,
        "random optimal": random_member(comparison, seed),
    }
    arrays = xr.Dataset(
        {"boundary_cell": ("cell", (~problem.cells.fitted).astype("int8"))},
        coords={
            "cell": problem.recording["cell"].to_numpy(),
            "input": problem.recording["input"].to_numpy(),
            "cell_type": problem.type_names,
            "code": ["measured", "optimal"],
        },
        attrs={"units": problem.length_unit},
    )
    if problem.positions is not None:
        arrays["input_position"] = ("input", "xy"), problem.positions
    for part in (
        redundancy_arrays(problem, comparison),
        projective_arrays(problem, comparison.nearest),
        field_arrays(problem, members),
        assumptions.snr_map(comparison, correction),
        assumptions.weight_trade_off(comparison),
        assumptions.coverage(problem, comparison, correction),
    ):
        arrays.update(part)
    return arrays
