"""The verdict, notes and methods of a connectivity score, in words."""

import math
from collections.abc import Mapping

import numpy as np
import xarray as xr

from effdata.analysis.connectivity.assumptions import PLAUSIBLE_DB
from effdata.analysis.connectivity.metrics import Comparison
from effdata.analysis.connectivity.problem import Problem
from effdata.analysis.verdict import ALPHA, chance_sentence, efficiency_sentence
from effdata.core.results import Metric
from effdata.core.wording import p_text, percent
from effdata.theory.linear.infomax import Allocation, tied_modes

COVERAGE_MATTERS = 0.05  # a change in efficiency this large is put in the verdict
SATURATED = 0.95  # a chance level above this leaves the score little to tell


def verdict(problem: Problem, metrics: Mapping[str, Metric], arrays: xr.Dataset, rivals: str) -> str:
    efficiency = metrics["efficiency"]
    sentences = [
        efficiency_sentence(efficiency, "the best wiring with the same resources"),
        chance_sentence(efficiency, "The wiring", "shuffled wiring"),
        _saturation(efficiency, *problem.cells.weights.shape),
        _locality(metrics["efficiency_vs_local"]),
        _coverage_warning(efficiency, arrays),
        rivals,
    ]
    return " ".join(sentence for sentence in sentences if sentence)


def notes(
    problem: Problem, comparison: Comparison, metrics: Mapping[str, Metric], arrays: xr.Dataset
) -> list[str]:
    sentences = [
        _coverage(problem, arrays),
        _budgets(comparison.optimum.allocation),
        _ties(comparison),
        _lone_cells(arrays),
        _boundary(problem),
        _few_samples(problem),
        _ceiling(metrics["efficiency"]),
        _missing_intervals(metrics),
    ]
    return [sentence for sentence in sentences if sentence]


def methods(problem: Problem, metrics: Mapping[str, Metric]) -> list[str]:
    model, efficiency, local = problem.model, metrics["efficiency"], metrics["efficiency_vs_local"]
    n_cells, n_inputs = problem.cells.weights.shape
    which = (
        " where some cell reaches 30% of its peak weight" if problem.settings["inputs"] == "covered" else ""
    )
    fitted = (
        ""
        if problem.cells.fitted.all()
        else f", fitted without {np.sum(~problem.cells.fitted)} boundary cells"
    )
    sentences = [
        f"The weights of {n_cells:,} cells on {n_inputs:,} inputs{which} were treated as a linear code with "
        f"Gaussian noise, at an input SNR of {model.input_snr:g} dB and an output SNR of {model.output_snr:g} dB.",
        "Efficiency is their information over the most that as many cells can carry with no more response "
        "variance and no more squared weight (Doi et al. 2012, with the two constraints taken as upper limits).",
        f"The Procrustes error is the squared distance to the nearest optimal matrix{fitted}, relative to the "
        "squared weight; redundancy is the mean share of a cell's information that the others of its type carry.",
        "Reconstruction errors are those of the Wiener decoder (Doi and Lewicki 2007).",
        f"Both SNRs were varied by ±{PLAUSIBLE_DB} dB.",
    ]
    if efficiency.method:
        sentences.append(f"Intervals (95%) are Student intervals from a {efficiency.method}.")
    if efficiency.chance_draws is not None:
        sentences.append(
            f"Chance levels and one-sided p-values come from {len(efficiency.chance_draws):,} shuffles of each "
            "cell's weights over the inputs."
        )
    if local.chance_draws is not None:
        sentences.append(
            f"A further {len(local.chance_draws):,} shuffles kept locality, moving weights only within rings one "
            "input spacing wide around each cell's strongest input."
        )
    return sentences


def fewer_draws(metric: Metric, resamples: int) -> list[str]:
    if metric.chance_draws is None or len(metric.chance_draws) == resamples:
        return []
    count = len(metric.chance_draws)
    return [
        f"A matrix this large gets {count:,} shuffles rather than {resamples:,}, so p cannot fall below "
        f"{1 / (count + 1):.2g}."
    ]


def _saturation(efficiency: Metric, n_cells: int, n_inputs: int) -> str:
    if not efficiency.chance > SATURATED:
        return ""
    inputs = "one input" if n_inputs == 1 else f"{n_inputs:,} inputs"
    cause = (
        f"With {n_cells:,} cells on {inputs}, information saturates: almost"
        if n_cells > n_inputs
        else "Here almost"
    )
    return f"{cause} any wiring scores this high, so the high score alone says little."


def _locality(local: Metric) -> str:
    if not math.isfinite(local.p):
        return ""
    finding = "beats" if local.p <= ALPHA else "does not beat"
    return (
        f"The wiring {finding} shuffles that keep each cell's place and fall-off with distance, which reach "
        f"{percent(local.chance)} ({p_text(local.p)})."
    )


def _coverage_warning(efficiency: Metric, arrays: xr.Dataset) -> str:
    on_covered = float(arrays["covered_efficiency"])
    if not abs(on_covered - efficiency.value) > COVERAGE_MATTERS:
        return ""
    return (
        f"Beware: the cells cover only {percent(float(arrays['input_coverage']))} of the inputs and the optimum may "
        f"use them all, so this score reflects the extent of the recording; on the covered inputs (--inputs covered) "
        f"efficiency is {percent(on_covered)}."
    )


def _coverage(problem: Problem, arrays: xr.Dataset) -> str:
    count, total = int(problem.covered.sum()), len(problem.covered)
    sentence = f"Some cell reaches 30% of its peak at {count:,} of {total:,} inputs"
    if count < len(problem.prior_rows) and math.isfinite(on_covered := float(arrays["covered_efficiency"])):
        sentence += f"; on those alone (--inputs covered) efficiency is {percent(on_covered)}"
    return sentence + "."


def _budgets(allocation: Allocation) -> str:
    used = {"response variance": allocation.variance_used, "squared weight": allocation.weight_used}
    slack, binding = sorted(used, key=used.__getitem__)
    if used[slack] > 1 - 1e-6:
        return "Both budgets bind: the optimum spends all of the response variance and all of the squared weight."
    return f"Only the {binding} budget binds: the optimum spends {percent(used[slack])} of the {slack}."


def _ties(comparison: Comparison) -> str:
    tied = tied_modes(comparison.signal.eigenvalues, len(comparison.optimum.gains))
    if not tied:
        return ""
    return (
        f"{len(tied):,} modes of the covariance have equal variance and the optimum needs only some; it takes "
        "those that hold most of the measured weight. Efficiency does not depend on that choice."
    )


def _lone_cells(arrays: xr.Dataset) -> str:
    undefined = arrays["cell_redundancy"].sel(code="measured").isnull()
    if undefined.all() or not undefined.any():
        return ""
    return (
        f"The mean redundancy leaves out {int(undefined.sum()):,} of {undefined.size:,} cells, which are alone in "
        "their type or carry no information."
    )


def _boundary(problem: Problem) -> str:
    if problem.settings["boundary"] is None:
        return ""
    fitted = problem.cells.fitted
    return (
        f"The Procrustes fit and its error leave out {np.sum(~fitted):,} of {len(fitted):,} cells as boundary "
        "cells. Information uses them all, as does the comparison with other theories."
    )


def _few_samples(problem: Problem) -> str:
    prior = problem.prior
    if not prior.n_units:
        return ""
    if prior.n_units < 3:
        return f"Intervals leave out the covariance's uncertainty: that takes three {problem.prior_units}."
    if problem.prior_units != "images" and prior.n_units < 5 * len(problem.prior_rows):
        return (
            f"The covariance of {len(problem.prior_rows):,} inputs rests on {prior.n_units:,} samples. So few "
            "understate its weak modes, a bias that repeats of the experiment share and the intervals leave out."
        )
    return ""


def _ceiling(efficiency: Metric) -> str:
    if not efficiency.value > efficiency.ceiling:
        return ""
    return (
        f"The ceiling ({percent(efficiency.ceiling)}) is for cells sampled at random from a far larger optimal "
        "population. A complete population, whose cells share out the inputs, can pass it and reach 100%."
    )


def _missing_intervals(metrics: Mapping[str, Metric]) -> str:
    names = [name for name, m in metrics.items() if m.method and math.isfinite(m.value) and math.isnan(m.low)]
    return (
        f"No interval for {', '.join(names)}: undefined once some cells or samples are left out."
        if names
        else ""
    )
