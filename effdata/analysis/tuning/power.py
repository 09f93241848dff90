"""How many cells it takes to tell the hypotheses about tuning apart."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from effdata.analysis.tuning import plan
from effdata.analysis.tuning.hypotheses import twins
from effdata.analysis.verdict import ALPHA
from effdata.core.checks import check_number, check_sampling
from effdata.core.errors import InputError
from effdata.core.public import public
from effdata.core.record import Record
from effdata.core.results import Metric, build_result
from effdata.core.wording import listed
from effdata.environment import scalar_prior
from effdata.stats.parallel import parallel_map
from effdata.stats.power import smallest_sufficient, sum_test_power
from effdata.theory.tuning.mesh import Mesh
from effdata.theory.tuning.objectives import exponents

MOST_CELLS = 10**9
_PLANS = {  # the suffix of each design's metric, and its name
    "": "as planned",
    "_more_stimuli": "with a stimulus between each two",
    "_more_repeats": "with twice the repeats",
}
_REPEATS, _FIRING_RATE, _DURATION, _COVERAGE = 5, 20.0, 1.0, 0.3
_WORTHWHILE = 0.8  # a design serves better than another if it needs less than this share of its cells


@public
def power(
    prior: Any,
    *,
    range: tuple[float, float] | None = None,
    period: float | None = None,
    power: float = 0.8,
    stimuli: int | Sequence[float] | str | None = None,
    repeats: int = _REPEATS,
    firing_rate: float = _FIRING_RATE,
    duration: float = _DURATION,
    coverage: float = _COVERAGE,
    seed: int = 0,
    jobs: int = 1,
) -> xr.Dataset:
    """The cells needed to tell infomax from its rivals under `prior`.

    Given `stimuli`, this plans a whole experiment from simulated trials: the chance of the right finding against
    the number of cells, and whether more stimuli or more repeats would lower that number. Without them, it gives
    the cells with which a 5% test of exactly known preferred values tells infomax from discrimax or uniform.

    Parameters
    ----------
    power : float
        The wanted chance of success.

    Returns
    -------
    xarray.Dataset
        A result with the numbers of cells, and the power at other numbers.

    Examples
    --------
    >>> result = effdata.power("speed", range=(0.5, 32))
    >>> bool((result["value"] > 0).all())
    True
    """
    check_sampling(0, seed, jobs)
    power = check_number("--power", power, 0.1, 0.9999)
    prior = scalar_prior(prior, range=range, period=period)
    mesh = Mesh.of(prior)
    if mesh.is_flat:
        raise InputError(
            "Under a flat prior every theory predicts the same cells: no number tells them apart."
        )
    design = None
    if stimuli is not None:
        spikes = check_number("--firing-rate", firing_rate, 0.01, 1000) * check_number(
            "--duration", duration, 0.001, 100
        )
        design = plan.Design.of(mesh, stimuli, repeats, spikes, coverage)
    rivals = {"discrimax": exponents("discrimax").density, "uniform": 0.0}
    curves = {rival: _power_curve(mesh, exponent) for rival, exponent in rivals.items()}
    needed = {rival: smallest_sufficient(curve, power, MOST_CELLS) for rival, curve in curves.items()}
    counts = np.unique(np.geomspace(1, 4 * max(n or MOST_CELLS for n in needed.values()), 40).astype(int))
    answers = [f"{f'{n:,}' if n else 'over a billion'} cells to tell it from {r}" for r, n in needed.items()]
    metrics = {
        f"cells_against_{rival}": Metric(
            n or np.nan, f"cells to tell infomax from {rival}", why_undefined="it takes over a billion"
        )
        for rival, n in needed.items()
    }
    headline, record = list(metrics), _record(prior, mesh, stimuli is not None)
    verdict = f"To test infomax with {power * 100:g}% power, it takes {' and '.join(answers)}."
    settings = {"prior": prior.label, "range": [mesh.low, mesh.high], "power": power, "alpha": ALPHA}
    arrays = xr.Dataset(
        {f"power_against_{r}": ("cell_count", [curve(n) for n in counts]) for r, curve in curves.items()},
        {"cell_count": counts},
    )
    if design is not None:
        arrays["right_finding"] = _chances(mesh, design, seed, jobs)
        planned = _cells_needed(arrays["right_finding"], power)
        metrics, headline = planned | metrics, list(planned)[: len(_PLANS)]
        verdict = _advice(planned, power, mesh, design)
        settings |= {"stimuli": design.stimuli.tolist(), "repeats": repeats, "firing_rate": firing_rate}
        settings |= {"duration": duration, "coverage": coverage, "seed": seed}
    elif (repeats, firing_rate, duration, coverage) != (_REPEATS, _FIRING_RATE, _DURATION, _COVERAGE):
        record.notes.append(
            "The repeats, firing rate, duration and coverage were not used: they plan an experiment, with --stimuli."
        )
    return build_result(
        "power",
        "tuning",
        n_cells=0,
        metrics=metrics,
        headline=headline,
        verdict=verdict,
        settings=settings,
        record=record,
        arrays=arrays,
    )


def _chances(mesh: Mesh, design: plan.Design, seed: int, jobs: int) -> xr.DataArray:
    designs = design, design.with_stimuli_between(mesh), design.with_twice_the_repeats()
    truths = list(plan.hypotheses(mesh, design))
    tasks = [(each, truth) for each in designs for truth in truths]
    found = parallel_map(
        lambda task: plan.right_finding(mesh, *task, seed), tasks, jobs, "Simulating experiments"
    )
    coords = {"design": list(_PLANS.values()), "truth": truths, "planned_cells": plan.CELL_COUNTS}
    return xr.DataArray(np.reshape(found, (len(designs), len(truths), -1)), coords, list(coords))


def _cells_needed(chances: xr.DataArray, power: float) -> dict[str, Metric]:
    def fewest(label: str, chance: xr.DataArray) -> Metric:
        enough = plan.CELL_COUNTS[chance.to_numpy() >= power]
        why = f"no number up to {plan.CELL_COUNTS[-1]:,} is enough"
        return Metric(float(enough[0]) if len(enough) else np.nan, label, why_undefined=why)

    metrics = {
        f"cells_needed{suffix}": fewest(
            f"cells for the right finding, {name}", chances.sel(design=name).min("truth")
        )
        for suffix, name in _PLANS.items()
    }
    for truth in chances["truth"].to_numpy():
        chance = chances.isel(design=0).sel(truth=truth)
        metrics[f"cells_if_{truth.replace('-', '_')}"] = fewest(
            f"cells as planned, if {truth} is true", chance
        )
    return metrics


def _advice(metrics: dict[str, Metric], power: float, mesh: Mesh, design: plan.Design) -> str:
    planned, stimuli, repeats = (np.nan_to_num(metrics[f"cells_needed{s}"].value, nan=np.inf) for s in _PLANS)

    def cells(count: float) -> str:
        return f"about {float(f'{count:.2g}'):,.0f}" if count < np.inf else f"over {plan.CELL_COUNTS[-1]:,}"

    if stimuli < _WORTHWHILE * min(planned, repeats):
        better = "More stimuli would serve better than more repeats"
    elif repeats < _WORTHWHILE * min(planned, stimuli):
        better = "More repeats would serve better than more stimuli"
    elif min(stimuli, repeats) < _WORTHWHILE * planned:
        better = "More stimuli and more repeats would serve about equally"
    else:
        better = "Neither more stimuli nor more repeats would help much"
    alike = [" and ".join(pair) for pair in twins(plan.hypotheses(mesh, design))]
    return (
        f"In simulations, {len(design.stimuli)} stimuli with {design.repeats} repeats take {cells(planned)} cells to "
        f"give the right finding {power:.0%} of the time, whichever hypothesis is true. {better}: it takes "
        f"{cells(stimuli)} cells with a stimulus between each two, and {cells(repeats)} with twice the repeats."
    ) + (
        f" No experiment parts {listed(alike, 'or')}, so a finding that leaves both open counts as right."
        if alike
        else ""
    )


def _power_curve(mesh: Mesh, rival_exponent: float) -> Callable[[int], float]:
    """Summed log prior density is the sufficient statistic for the exponent of density ∝ p^a."""
    possible = mesh.density > 0
    logs, infomax = np.log(mesh.density[possible]), mesh.mass[possible]
    rival = mesh.power(rival_exponent).mass[possible]

    @functools.cache
    def power_at(n: int) -> float:
        return min(sum_test_power(logs, a, b, int(n), ALPHA) for a, b in ((rival, infomax), (infomax, rival)))

    return power_at


def _record(prior: Any, mesh: Mesh, planned: bool) -> Record:
    record = Record().extend(prior.record)
    if planned:
        record.notes.append(
            "The plan is for independent cells. Cells that are alike within an animal, noise beyond Poisson and an "
            "uncertain prior all call for more. The cells_against metrics are for exactly known preferred values."
        )
        record.methods.append(
            f"For each hypothesis, Poisson trials of {plan.PILOT} cells were simulated, with {plan.SCATTER:.0%} "
            f"scatter in width and gain, a baseline of {plan.BASELINE:.0%} of the gain, and {plan.UNTUNED:.0%} "
            "untuned. The errors of their population likelihood were scaled to each number of cells and "
            "judged as in a score."
        )
    else:
        record.notes.append(
            "These are counts of independent, tuned cells with exactly known preferred values. Cells that are alike "
            "within an animal and an uncertain prior call for more. --stimuli plans a whole experiment."
        )
    if not np.isfinite([prior.low, prior.high]).all():
        record.notes.append(
            f"The prior is unbounded and was cut to {mesh.low:.4g} to {mesh.high:.4g}, on which the answer "
            "depends. Set the range that you will test with --range."
        )
    record.methods.append(
        "Cell density was modelled as the prior to the power 1 (infomax), 1/2 (discrimax) or 0 (uniform), after "
        "Ganguli and Simoncelli 2016. Power is that of an equal-tailed 5% test on the summed log prior density "
        "of the preferred values, whose distribution was found by convolution."
    )
    return record
