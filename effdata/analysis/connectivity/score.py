"""How close a weight matrix comes to the most informative one (Doi et al. 2012)."""

from dataclasses import replace
from functools import partial
from typing import Any

import xarray as xr

from effdata.analysis.connectivity import assumptions, wording
from effdata.analysis.connectivity.chance import Simulator, with_ceiling, with_chance
from effdata.analysis.connectivity.family import random_member, random_member_errors
from effdata.analysis.connectivity.intervals import with_intervals
from effdata.analysis.connectivity.metrics import DEFINITIONS, HEADLINE, Comparison, point_metrics
from effdata.analysis.connectivity.mosaics import field_arrays
from effdata.analysis.connectivity.problem import Cells, Model, Problem, prepare
from effdata.analysis.connectivity.projective import projective_arrays
from effdata.analysis.connectivity.reconstruction import rival_codes
from effdata.analysis.connectivity.redundancy import redundancy_arrays
from effdata.analysis.subsets import SubsetScorer
from effdata.analysis.verdict import note_sample_size
from effdata.core.checks import check_sampling
from effdata.core.results import Metric, build_result
from effdata.core.types import Array
from effdata.stats.resampling import Units

LOCAL_LABEL = "Efficiency against local shuffles"


def score_connectivity(
    recording: xr.Dataset,
    prior: Any,
    *,
    inputs: str = "all",
    input_snr: float = 0.0,
    output_snr: float = 10.0,
    blur: Any = None,
    boundary: str | None = None,
    resamples: int = 1000,
    seed: int = 0,
    jobs: int = 1,
) -> xr.Dataset:
    """Score a matrix of weights against the best linear code for the inputs' covariance under `prior`.

    `inputs` is "all", or "covered" for those where some cell reaches 30% of its peak. SNRs are in dB. `blur`
    acts on the stimulus before the inputs. `boundary` leaves cells out of the Procrustes fit: "auto" for those
    at the edge of the mosaic, or the name of a column that marks them. `resamples` is the most draws that any
    interval or chance level takes; 0 gives point values only.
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
    )
    cells, model, record = problem.cells, problem.model, problem.record
    comparison = Comparison.of(cells, model)
    units = Units.of(len(cells.weights), problem.groups)
    metrics = assumptions.with_noise_range(point_metrics(comparison, model), comparison, model)
    arrays = _arrays(problem, comparison, seed)

    simulator = Simulator(cells, model, resamples, seed, jobs)
    if resamples:
        note_sample_size(record, units, problem.groups is not None)
        metrics = with_intervals(metrics, problem, units, resamples, seed, jobs)
        metrics = with_ceiling(with_chance(metrics, simulator), simulator, comparison.optimum)
        arrays["random_member_error"] = "random_member", random_member_errors(comparison, seed)
    metrics["efficiency_vs_local"] = _against_local(metrics["efficiency"], problem, simulator)

    rivals = rival_codes(
        cells.weights,
        model.covariance,
        model.blur,
        model.input_snr,
        model.output_snr,
        blurred=model.signal,
        units=units if resamples else None,
        seed=seed,
    )
    record.notes += wording.notes(problem, comparison, metrics, arrays)
    record.notes += wording.fewer_draws(metrics["efficiency"], resamples)
    record.methods += wording.methods(problem, metrics)
    return build_result(
        "score",
        "connectivity",
        n_cells=len(cells.weights),
        metrics=metrics | rivals.metrics,
        headline=HEADLINE,
        verdict=wording.verdict(problem, metrics, arrays, rivals.verdict),
        settings=problem.settings | {"resamples": resamples, "seed": seed},
        record=record.extend(rivals.record),
        arrays=arrays.assign(rivals.arrays),
        simulated=bool(recording.attrs.get("simulated", 0)),
    )


def subset_scorer(
    recording: xr.Dataset,
    prior: Any,
    *,
    inputs: str = "all",
    input_snr: float = 0.0,
    output_snr: float = 10.0,
    blur: Any = None,
    boundary: str | None = None,
) -> SubsetScorer:
    """The headline scores of any subset of the usable cells, on the inputs chosen for all of them."""
    problem = prepare(
        recording,
        prior,
        inputs=inputs,
        input_snr=input_snr,
        output_snr=output_snr,
        blur=blur,
        boundary=boundary,
    )
    return SubsetScorer(
        cells=problem.recording["cell"].to_numpy(),
        groups=problem.groups,
        score=partial(_headline, problem.cells, problem.model),
        labels={name: DEFINITIONS[name].label for name in HEADLINE},
        settings=problem.settings,
        record=problem.record,
    )


def _headline(cells: Cells, model: Model, rows: Array) -> dict[str, float]:
    return Comparison.of(cells.subset(rows), model).headline()


def _against_local(efficiency: Metric, problem: Problem, simulator: Simulator) -> Metric:
    """Efficiency again, with the chance level and p-value of shuffles that keep locality."""
    if problem.positions is None or problem.centres is None:
        return Metric.undefined(LOCAL_LABEL, "the inputs have no positions (input_x, input_y)")
    metric = replace(efficiency, label=LOCAL_LABEL)
    return (
        simulator.against_local(metric, problem.centres, problem.positions) if simulator.resamples else metric
    )


def _arrays(problem: Problem, comparison: Comparison, seed: int) -> xr.Dataset:
    """Everything that the figures draw."""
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
        assumptions.snr_map(comparison, problem.model),
        assumptions.weight_trade_off(comparison),
        assumptions.coverage(problem, comparison),
    ):
        arrays.update(part)
    return arrays
