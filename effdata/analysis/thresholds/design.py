"""The best thresholds for a prior, in a form that `score` reads back."""

import math
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from effdata.analysis.thresholds.arrays import mixture_arrays, mixtures_to_try, placement_arrays
from effdata.analysis.thresholds.metrics import (
    NO_VARIANCE,
    as_metrics,
    has_variance,
    information_scores,
    readout_score,
)
from effdata.analysis.thresholds.notes import PAPER
from effdata.analysis.thresholds.prepare import COUNT_LIMITS, check_line
from effdata.core.checks import check_choice, check_integer, check_number, check_positive
from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.progress import track
from effdata.core.public import public
from effdata.core.record import Record
from effdata.core.results import build_result
from effdata.core.types import Array
from effdata.core.wording import number, percent
from effdata.environment import Prior, scalar_prior
from effdata.theory.thresholds.infomax import infomax_quantiles, max_information, overlapping_quantiles
from effdata.theory.thresholds.information import total_spikes
from effdata.theory.thresholds.mixtures import best_mixture, error_by_mixture
from effdata.theory.thresholds.placement import best_placement
from effdata.theory.thresholds.soft import SoftCell, best_soft_thresholds, soft_information, soft_spikes

GOALS = {"infomax": "most information", "readout": "least error of a linear readout"}
MOST_SOFT_CELLS, MOST_SOFT_COUNT, MOST_PATTERNS = 6, 10_000, 200_000


class Design(NamedTuple):
    """What a design achieves, and the arrays that hold and show it."""

    values: dict[str, float]
    arrays: xr.Dataset


@public
def design_thresholds(
    prior: Any,
    *,
    n_cells: int,
    objective: str = "infomax",
    n_off: int | None = None,
    count: float = 1.0,
    range: tuple[float, float] | None = None,
    overlap: bool = False,
    spontaneous: float = 0.0,
    slope: float | None = None,
    fano: float = 1.0,
) -> xr.Dataset:
    """The best thresholds for `n_cells` cells that fire `count` spikes when driven (Gjorgjieva et al. 2019).

    A few cells may also have a `spontaneous` count, a `slope` or a `fano` factor other than 1.

    Parameters
    ----------
    objective : str
        "infomax" for most information, or "readout" for the best linear readout.
    count : float
        The mean number of spikes that a driven cell fires.
    overlap : bool
        Whether to force one ON threshold below one OFF threshold.

    Returns
    -------
    xarray.Dataset
        A result with `threshold`, `polarity` and `max_count`.

    Examples
    --------
    >>> code = effdata.design_thresholds("uniform", n_cells=3, count=50, range=(0, 8))
    >>> code["threshold"].values.round(2)
    array([2., 4., 6.])
    """
    objective = check_choice("--objective", objective, GOALS)
    check_limit("cells", check_integer("--cells", n_cells, least=1), "The design")
    if n_off is not None and check_integer("--off-cells", n_off) > n_cells:
        raise InputError(f"--off-cells {n_off} is more than the {n_cells} cells in all.")
    cell = _checked_cell(count, spontaneous, slope, fano)
    prior = scalar_prior(prior, range=range)
    check_line(prior)
    record = Record().extend(prior.record)
    if cell == SoftCell(cell.count):
        values, arrays = _binary_design(prior, np.full(n_cells, cell.count), objective, n_off, overlap)
    else:
        _check_soft(cell, n_cells, objective, overlap)
        values, arrays = _soft_design(prior, n_cells, n_off, cell)
    chosen = int((arrays["polarity"] == "OFF").sum())
    goal = GOALS[objective] + (" with one ON threshold forced below an OFF threshold" if overlap else "")
    cells = f"{n_cells - chosen:,} ON and {chosen:,} OFF cells"
    _describe(record, cell, cells, goal)
    heading = f"threshold ({prior.unit})" if prior.unit else "threshold"
    settings = {"prior": prior.label, "range": [prior.low, prior.high], "unit": prior.unit}
    settings |= {
        "objective": objective,
        "on_cells": n_cells - chosen,
        "off_cells": chosen,
        "overlap": overlap,
    }
    return build_result(
        "design",
        "thresholds",
        n_cells=n_cells,
        metrics=as_metrics(values | {"off_share": chosen / n_cells}),
        headline=["information" if objective == "infomax" else "readout_error"],
        verdict=_verdict(values, cells, goal),
        settings=settings | vars(cell),
        record=record,
        arrays=arrays,
        exports={"thresholds.csv": {heading: "threshold", "polarity": "polarity", "max_count": "max_count"}},
    )


def _binary_design(prior: Prior, counts: Array, objective: str, n_off: int | None, overlap: bool) -> Design:
    n_cells = len(counts)
    error = error_by_mixture(prior, counts) if has_variance(prior) else None
    if objective == "readout":
        if error is None:
            raise InputError(f"There is no best readout: {NO_VARIANCE}.")
        n_off = best_mixture(error, mixtures_to_try(n_cells)) if n_off is None else n_off
    elif n_off is None:
        n_off = n_cells // 2  # every mixture carries the same information, and this one fires least
    if overlap and (objective == "readout" or n_off in (0, n_cells)):
        raise InputError("--overlap needs --objective infomax, and at least one ON and one OFF cell.")
    best = None if error is None else best_placement(prior, counts, n_off)
    if objective == "readout" and best is not None:
        thresholds, on = best.thresholds, best.on
    elif overlap:
        quantiles, on = overlapping_quantiles(n_cells, n_off, counts[0])
        thresholds = prior.ppf(quantiles)
    else:
        thresholds, on = prior.ppf(infomax_quantiles(counts, n_off)), np.arange(n_cells) >= n_off
    quantiles = prior.cdf(thresholds)
    values = information_scores(quantiles, on, counts) | {
        "optimal_information": max_information(counts),
        "readout_error": readout_score(prior, thresholds, on, counts),
        "optimal_readout_error": np.asarray(np.nan if best is None else best.error),
        "spikes": total_spikes(quantiles, on, counts),
    }
    arrays = placement_arrays(prior, thresholds, on, counts, best)
    arrays.update(mixture_arrays(counts, error))
    return Design({name: float(value) for name, value in values.items()}, arrays)


def _soft_design(prior: Prior, n_cells: int, n_off: int | None, cell: SoftCell) -> Design:
    """Every mixture is optimised, because equal coding is no theorem for these cells."""
    polarities = np.arange(n_cells) >= np.arange(n_cells + 1)[:, None]
    found = [(best_soft_thresholds(prior, on, cell), on) for on in track(polarities, "Mixtures")]
    bits = np.array([soft_information(prior, *cells, cell) for cells in found])
    spikes = np.array([soft_spikes(prior, *cells, cell) for cells in found])
    if n_off is None:
        cost = np.where(bits >= bits.max() * (1 - 1e-6), spikes, np.inf)
        n_off = int(np.argmax(cost <= cost.min() * 1.001))  # of two mirror images, the one with more ON cells
    arrays = placement_arrays(prior, *found[n_off], np.full(n_cells, cell.count), None)
    arrays = arrays.assign_coords(mixture=np.linspace(0, 1, n_cells + 1))
    arrays = arrays.assign(
        mixture_information=("mixture", bits), mixture_bits_per_spike=("mixture", bits / spikes)
    )
    values = {"information": bits, "bits_per_spike": bits / spikes, "spikes": spikes}
    return Design({name: float(curve[n_off]) for name, curve in values.items()}, arrays)


def _checked_cell(count: float, spontaneous: float, slope: float | None, fano: float) -> SoftCell:
    count = check_number("--count", count, *COUNT_LIMITS)
    if check_number("--spontaneous", spontaneous, 0) >= count:
        raise InputError(f"--spontaneous ({spontaneous:g}) must be below --count ({count:g}).")
    slope = math.inf if slope is None else check_positive("--slope", slope)
    return SoftCell(count, float(spontaneous), slope, check_number("--fano", fano, 0.01, 10))


def _check_soft(cell: SoftCell, n_cells: int, objective: str, overlap: bool) -> None:
    options = "--spontaneous, --slope and --fano"
    if objective != "infomax" or overlap:
        raise InputError(f"{options} go with --objective infomax only, and not with --overlap.")
    if n_cells > MOST_SOFT_CELLS or cell.count > MOST_SOFT_COUNT or cell.n_outcomes**n_cells > MOST_PATTERNS:
        raise InputError(
            f"With {options} every pattern of spike counts is summed, which is limited to "
            f"{MOST_SOFT_CELLS} cells and {MOST_PATTERNS:,} patterns (4 cells at --count 1, 3 at 10). "
            "Lower --cells or --count."
        )


def _verdict(values: dict[str, float], cells: str, goal: str) -> str:
    verdict = (
        f"Placed for {goal}, {cells} carry {number(values['information'])} bits with "
        f"{number(values['spikes'], 3)} spikes per stimulus."
    )
    if math.isfinite(values.get("readout_error", math.nan)):
        verdict += f" A linear readout misses {percent(values['readout_error'])} of the stimulus variance."
    return verdict


def _describe(record: Record, cell: SoftCell, cells: str, goal: str) -> None:
    shape = "a step" if math.isinf(cell.slope) else f"a logistic curve of slope {cell.slope:g}"
    spikes = "Poisson" if cell.fano == 1 else f"those of a gamma renewal process of Fano factor {cell.fano:g}"
    record.methods.append(
        f"The thresholds of {cells} were chosen for {goal} ({PAPER}). A cell's mean count rose from "
        f"{cell.spontaneous:g} to {cell.count:g} by {shape}, and counts were {spikes}."
    )
    if cell != SoftCell(cell.count):
        record.notes.append(
            "Scoring these thresholds assumes step responses, Poisson counts and no spontaneous firing, and "
            "so gives other numbers. The figures' infomax thresholds are for such cells too."
        )
