"""How much the score owes to what was assumed: the noise, the weight budget and the set of inputs."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from effdata.analysis.connectivity.metrics import DEFINITIONS, Comparison
from effdata.analysis.connectivity.prepare import Problem
from effdata.core.progress import track
from effdata.core.record import Record
from effdata.core.results import Metric
from effdata.theory.linear.infomax import Budget, allocate

PLAUSIBLE_DB = 10  # either way, as in Doi et al. 2012
NEARLY_ALL = 0.99  # with this share of inputs covered, a second decomposition is not worth its cost
MAP_OFFSETS_DB = np.arange(-20.0, 21.0, 5.0)
WEIGHT_BUDGETS = np.logspace(-1.5, 1.5, 25)  # relative to the measured squared weight


def snr_map(comparison: Comparison, correction: float) -> xr.Dataset:
    """Efficiency on a grid of SNRs around those assumed, moved by the score's `correction` for noise."""
    model = comparison.model
    before, after = model.input_snr + MAP_OFFSETS_DB, model.output_snr + MAP_OFFSETS_DB
    efficiency = [[comparison.at(i, o).efficiency for i in before] for o in track(after, "Varying the noise")]
    return xr.Dataset(
        {"snr_efficiency": (("output_snr", "input_snr"), np.clip(np.add(efficiency, correction), 0, 1))},
        coords={"input_snr": before, "output_snr": after},
    )


def with_noise_range(metrics: dict[str, Metric], comparison: Comparison) -> dict[str, Metric]:
    """The range of the headline scores with each SNR as assumed, 10 dB lower and 10 dB higher.

    It moves with any correction that the scores had for measurement noise.
    """
    model, offsets = comparison.model, itertools.product((-PLAUSIBLE_DB, 0, PLAUSIBLE_DB), repeat=2)
    scores = pd.DataFrame(
        [comparison.at(model.input_snr + i, model.output_snr + o).headline() for i, o in offsets]
    )
    scores += pd.Series({name: metrics[name].value - value for name, value in comparison.headline().items()})
    return metrics | {
        name: replace(metrics[name], noise_low=values.min(), noise_high=values.max())
        for name, values in ((name, scores[name].clip(*DEFINITIONS[name].bounds)) for name in scores)
    }


def weight_trade_off(comparison: Comparison) -> xr.Dataset:
    """The most information for each budget of squared weight, at the measured response variance."""
    noise, n_cells = comparison.noise, len(comparison.cells.weights)
    measured, allocation = Budget.of(comparison.responses, noise), comparison.optimum.allocation
    budgets = [replace(measured, squared_weight=share * measured.squared_weight) for share in WEIGHT_BUDGETS]
    best = [
        allocate(comparison.model.signal.eigenvalues, n_cells, noise, budget).information
        for budget in budgets
    ]
    return xr.Dataset(
        {
            "budget_information": ("weight_budget", best),
            "variance_budget_used": allocation.variance_used,
            "weight_budget_used": allocation.weight_used,
        },
        coords={"weight_budget": WEIGHT_BUDGETS},
    )


def coverage(problem: Problem, comparison: Comparison, correction: float) -> xr.Dataset:
    """The share of inputs that lie in some cell's field, and the efficiency on those alone, plus `correction`."""
    efficiency = comparison.efficiency if problem.covered.sum() == len(problem.prior_rows) else np.nan
    if problem.covered.sum() < NEARLY_ALL * len(problem.prior_rows):
        inputs = np.flatnonzero(problem.covered)
        cells = replace(problem.cells, weights=problem.cells.weights[:, inputs])
        model = replace(problem.model_on(inputs, Record()), leading_only=True)
        efficiency = Comparison.of(cells, model).efficiency if model.variance > 0 else np.nan
    return xr.Dataset(
        {
            "input_coverage": problem.covered.mean(),
            "covered_efficiency": np.clip(efficiency + correction, 0, 1),
        }
    )
