"""The finding, verdict, notes and methods of a connectivity score, in words."""

import math
from collections.abc import Mapping

import numpy as np
import xarray as xr

from effdata.analysis.connectivity.assumptions import PLAUSIBLE_DB
from effdata.analysis.connectivity.hypotheses import METRICS, Contest
from effdata.analysis.connectivity.layout import FIELD_LEVEL
from effdata.analysis.connectivity.metrics import DEFINITIONS, INDEPENDENT_OF_WEIGHTS, Comparison
from effdata.analysis.connectivity.prepare import Problem
from effdata.analysis.connectivity.replicates import FEWEST_PRIOR_UNITS
from effdata.analysis.connectivity.weight_error import FAR, Errors
from effdata.analysis.robust.shared import NO_WHITENING
from effdata.analysis.verdict import ALPHA, chance_sentence, efficiency_sentence
from effdata.core.finding import Finding
from effdata.core.results import Metric
from effdata.core.wording import listed, p_text, percent
from effdata.theory.linear.infomax import Allocation, tied_modes

COVERAGE_MATTERS = 0.05  # a change in efficiency this large is put in the verdict
SATURATED = 0.95  # a chance level above this leaves the score little to tell
SAME_DISTANCE = 0.01  # distances closer than this do not tell two theories apart
FARTHER = 2.0  # nor does a smaller ratio: whatever keeps the nearest from fitting could reverse it
CLOSE = 0.1  # beyond this distance the weights depart from a theory, whatever its rank
AS_SHUFFLED = 0.9  # weights keep this share of the distance of shuffled ones if no theory describes them


def finding(
    problem: Problem, metrics: Mapping[str, Metric], gaps: Mapping[str, Metric], shuffled: float
) -> Finding:
    """Rule out the theories that fit clearly worse than the nearest.

    `gaps` are each theory's distance less the nearest one's, and `shuffled` the least distance of shuffled weights.
    """
    distances = {theory: metrics[METRICS[theory]].value for theory in gaps}
    least = min(distances.values())
    margin = max(SAME_DISTANCE, (FARTHER - 1) * least)
    stands = {theory: gap.value <= margin or gap.low <= 0 for theory, gap in gaps.items()}
    standing = [theory for theory in stands if stands[theory]]
    cautions = []
    if least > CLOSE and least > AS_SHUFFLED * shuffled:
        stands = dict.fromkeys(stands, False)
        headline = "The weights fit none of the theories: shuffled weights come about as near to them."
    elif len(standing) > 1 and least <= CLOSE:
        headline = f"The weights fit the {listed(standing)} codes, and cannot tell them apart."
    elif least > CLOSE:
        stands = stands if len(standing) > 1 else dict.fromkeys(stands, True)
        left = listed([theory for theory in stands if stands[theory]])
        headline = f"The weights are close to none of the theories, and cannot choose among the {left} codes."
        cautions.append("A part of a larger optimal population would also lie far from every code.")
    else:
        headline = f"The weights fit the {standing[0]} code better than its rivals at any plausible SNR."
        if standing == ["whitening"]:
            highest = problem.model.input_snr + PLAUSIBLE_DB
            cautions.append(f"Infomax comes to the same code if the input SNR is well above {highest:g} dB.")
    if not all(stands.values()) and not any(math.isfinite(gap.low) for gap in gaps.values()):
        cautions.append("Without intervals, this finding makes no allowance for sampling error.")
    # Whitening cannot be the code of more cells than the signal has modes.
    return Finding.of(headline, dict.fromkeys(METRICS, False) | stands, cautions)


def verdict(problem: Problem, metrics: Mapping[str, Metric], arrays: xr.Dataset, finding: Finding) -> str:
    efficiency = metrics["efficiency"]
    sentences = [
        efficiency_sentence(efficiency, "the best wiring with the same resources"),
        _correction(problem, metrics),
        chance_sentence(efficiency, "The wiring", "shuffled wiring"),
        _saturation(efficiency, *problem.cells.weights.shape),
        _locality(metrics["efficiency_vs_local"]),
        _coverage_warning(efficiency, arrays),
        finding.headline,
        *finding.cautions,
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
        _far_inputs(problem),
        _ceiling(metrics["efficiency"]),
        _missing_intervals(problem, metrics),
    ]
    return [sentence for sentence in sentences if sentence]


def methods(problem: Problem, metrics: Mapping[str, Metric]) -> list[str]:
    model, efficiency, local = problem.model, metrics["efficiency"], metrics["efficiency_vs_local"]
    n_cells, n_inputs = problem.cells.weights.shape
    which = (
        f" where some cell reaches {FIELD_LEVEL:.0%} of its peak weight"
        if problem.settings["inputs"] == "covered"
        else ""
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
        "The infomax, least-error (Doi and Lewicki 2014) and whitening codes were each fitted to the weights with a "
        "free scale and mixing of the cells, the first two over those SNRs and every price on squared weight.",
    ]
    if problem.measurement:
        sentences.append(
            f"Measurement noise was estimated from {problem.measurement.errors.source}, as independent between "
            "weights. Its power was removed from each band of the signal's modes, and the remaining bias of each "
            "score by a double parametric bootstrap. P-values are those of the weights as measured."
        )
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


def unknown_noise(errors: Errors | None) -> list[str]:
    """Silent far inputs may have been set to zero, or fitted, so they do not show that a field is free of noise."""
    if errors is not None and (errors.variance.any() or errors.source != FAR):
        return []
    return [
        "Measurement noise is unknown: it would pull efficiency towards chance, and the weights away from every code."
    ]


def noise_in_comparison(problem: Problem, errors: Errors | None) -> list[str]:
    if errors is None:
        return []
    if unknown_noise(errors):
        return [f"No measurement noise shows in {FAR}. Any noise within the fields is not matched."]
    share = percent(errors.share(problem.cells.weights))
    return [f"Judging by {errors.source}, measurement noise adds {share} to the power of the weights."]


def _correction(problem: Problem, metrics: Mapping[str, Metric]) -> str:
    if problem.measurement is None:
        return ""
    return (
        f"That is corrected for measurement noise, which adds {percent(metrics['measurement_noise'].value)} to the "
        f"power of the weights, judging by {problem.measurement.errors.source}; uncorrected it is "
        f"{percent(metrics['uncorrected_efficiency'].value)}."
    )


def _far_inputs(problem: Problem) -> str:
    if problem.measurement is None or problem.measurement.errors.source != FAR:
        return ""
    return "Weights far from each field were taken for noise. If they are real connections, add --weight-error 0."


def best_fits(contest: Contest, metrics: Mapping[str, Metric]) -> dict[str, str]:
    """What speaks for or against each theory."""
    fits = {
        theory: f"At its best it misses {percent(metrics[METRICS[theory]].value)} of the squared weight"
        + ("." if theory == "whitening" else f" ({fit.input_snr:g} dB in, {fit.output_snr:g} dB out).")
        for theory, fit in contest.settings.items()
    }
    return fits if "whitening" in fits else fits | {"whitening": f"{NO_WHITENING.capitalize()}."}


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
    sentence = f"Some cell reaches {FIELD_LEVEL:.0%} of its peak at {count:,} of {total:,} inputs"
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
    tied = tied_modes(comparison.model.signal.eigenvalues, len(comparison.optimum.gains))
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
    if prior.n_units < FEWEST_PRIOR_UNITS:
        return f"Intervals leave out the covariance's uncertainty: that takes three {prior.units}."
    if not prior.of_scenes and prior.n_units < 5 * len(problem.prior_rows):
        return (
            f"The covariance of {len(problem.prior_rows):,} inputs rests on {prior.n_units:,} samples. So few "
            "understate its weak modes, a bias that repeats of the experiment share and the intervals leave out."
        )
    return ""


def _ceiling(efficiency: Metric) -> str:
    if not efficiency.value > efficiency.ceiling:
        return ""
    return (
        f'The "if optimal" level ({percent(efficiency.ceiling)}) is for cells sampled at random from a far larger '
        "optimal population. A complete population, whose cells share out the inputs, can pass it and reach 100%."
    )


def _missing_intervals(problem: Problem, metrics: Mapping[str, Metric]) -> str:
    names = [
        name for name in DEFINITIONS if math.isfinite(metrics[name].value) and math.isnan(metrics[name].low)
    ]
    if problem.prior.n_units < FEWEST_PRIOR_UNITS:  # the note on few samples gives the reason for these
        names = [name for name in names if name not in INDEPENDENT_OF_WEIGHTS]
    sampled = any(metric.draws is not None for metric in metrics.values())
    return (
        f"No interval for {', '.join(names)}: undefined once some cells or samples are left out."
        if names and sampled
        else ""
    )
