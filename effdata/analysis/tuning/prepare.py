"""From a recording and a prior to arrays on one stimulus axis."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from effdata.analysis.axis import inside_prior, prior_for, tested_range
from effdata.analysis.columns import column, groups_of
from effdata.analysis.curves.choice import MODEL_FREE, is_full_turn, levels_off
from effdata.analysis.population.observed import Estimates, Trials
from effdata.analysis.population.responses import MeanResponses
from effdata.analysis.trials import trial_means
from effdata.analysis.tuning.cells import Cells
from effdata.analysis.tuning.regression import FEWEST
from effdata.analysis.tuning.selection import (
    NoPeaks,
    censoring,
    check_circle,
    on_whole_steps,
    require_fitted_on_circle,
    tuned_cells,
    usable_cells,
    with_fits,
)
from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.environment import Prior
from effdata.theory.tuning.mesh import TAIL, Mesh

_FARTHEST_TAIL = 1e-12  # an unbounded prior is not stretched to reach cells beyond this quantile


@dataclass(frozen=True)
class Recorded:
    """Every cell, tuned or not, in the unit of the prior."""

    whole: xr.Dataset
    prior: Prior
    record: Record
    n_cells: int  # as recorded

    @classmethod
    def of(
        cls, recording: xr.Dataset, spec: Any, range: tuple[float, float] | None, period: float | None
    ) -> "Recorded":
        as_given = with_fits(recording, period)
        record, own_unit = Record.of(as_given), as_given.attrs.get("units", "")
        if not has_curves(as_given):
            as_given = tuned_cells(as_given, record)
        whole, prior = prior_for(as_given, spec, record, range=range, period=period)
        if prior.period is not None:
            require_fitted_on_circle(as_given, as_given.attrs.get("period"))
            check_circle(whole, prior.period, own_unit, record)
        elif range is None and not own_unit:
            _check_unit(whole, prior)
        return cls(whole, prior, record, recording.sizes["cell"])

    @property
    def unit(self) -> str:
        return self.prior.unit or self.whole.attrs.get("units", "")

    def settings(self, low: float, high: float) -> dict[str, Any]:
        span = [float(low), float(high)]
        return {"prior": self.prior.label, "range": span, "period": self.prior.period, "unit": self.unit}


@dataclass(frozen=True)
class Prepared:
    """The cells as bells, each with a preferred value."""

    cells: Cells  # the usable ones; the tabulated prior is their `axis`
    observed: Trials | Estimates | None  # all that the population likelihood can use; None for exact values
    prior: Prior


def has_curves(recording: xr.Dataset) -> bool:
    """Whether the cells can be scored without preferred values."""
    return "response" in recording and "stimulus" in recording.coords


def peaks_if_any(recorded: Recorded) -> Prepared | None:
    """None if no cell has a preferred value in the range, but there are curves to score."""
    trial = replace(recorded, record=Record())
    try:
        found = prepare(trial)
    except NoPeaks:
        if has_curves(recorded.whole):
            return None
        raise
    recorded.record.extend(trial.record)
    return found


def prepare(recorded: Recorded) -> Prepared:
    prior, record = recorded.prior, recorded.record
    recording = tuned_cells(recorded.whole, record)
    preferred = recording["preferred"].to_numpy().astype(float)
    if prior.period is None:
        try:
            inside_prior(preferred, prior, record, "preferred values")
        except InputError as error:
            raise NoPeaks(str(error)) from None
        prior = on_whole_steps(recording, prior, record)
    reached = np.minimum(prior.cdf(preferred), prior.sf(preferred)) > _FARTHEST_TAIL
    axis = Mesh.of(prior, cover=preferred[reached])
    if not np.isfinite([prior.low, prior.high]).all():
        record.notes.append(
            f"The prior is unbounded, so it was cut to {axis.low:.4g} to {axis.high:.4g}, leaving at most "
            f"{TAIL:.2%} beyond an end. The homogeneous population and the chance level depend on this range; "
            "set it with --range."
        )
    cells = usable_cells(recording, axis, record)
    if prior.period is not None and np.ptp(preferred) > 1.01 * prior.period:
        record.notes.append(f"Preferred values were folded onto the period of {prior.period:g}.")
    return Prepared(cells, observed_in(recorded.whole, recording, axis, record), prior)


def observed_in(
    whole: xr.Dataset, tuned: xr.Dataset, axis: Mesh, record: Record
) -> Trials | Estimates | None:
    """The responses of all cells, or else the `tuned` ones with their errors."""
    if "fitted_response" in whole and "response" in whole:
        return _trials(whole, axis)
    error = column(tuned, "standard_error")
    known = np.isfinite(error) & (error >= 0)
    if not (error[known] > 0).any():
        return None
    if not known.all():
        record.notes.append(
            f"{np.sum(~known):,} cells have no standard error, and were given the median one."
        )
    censored = censoring(tuned)
    values = {name: np.where(censored == 0, column(tuned, name), np.nan) for name in ("width", "gain")}
    logs = {name: np.log(np.where(np.isfinite(x) & (x > 0), x, np.nan)) for name, x in values.items()}
    return Estimates(
        tuned["cell"].to_numpy(),
        groups_of(tuned),
        axis.turns(column(tuned, "preferred"))[1],
        np.where(known, error, np.median(error[known])),
        censored,
        {name: each for name, each in logs.items() if np.isfinite(each).sum() >= FEWEST},
    )


def _trials(whole: xr.Dataset, axis: Mesh) -> Trials:
    whole = whole.isel(cell=whole["response"].notnull().any(set(whole["response"].dims) - {"cell"}))
    period = axis.span if axis.circular else None
    means = trial_means(whole, "stimulus", period)
    curve = whole.attrs.get("curve")
    unshaped = curve in ("smooth", MODEL_FREE) and period is None
    return Trials(
        whole["cell"].to_numpy(),
        groups_of(whole),
        MeanResponses.of(means),
        two_lobes=is_full_turn(period) and curve != "von-mises",
        bells=curve not in ("gabor", "sigmoid") and not (unshaped and levels_off(means)),
    )


def _check_unit(recording: xr.Dataset, prior: Prior) -> None:
    """A prior that takes its range from values in the wrong unit gives no other sign than being flat."""
    if prior.unit and (prior.low, prior.high) == tested_range(recording):
        heights = prior.pdf(np.linspace(prior.low, prior.high, 101))
        if np.ptp(heights) < 0.01 * heights.max():
            raise InputError(
                f"The recording runs from {prior.low:.4g} to {prior.high:.4g}, and over so many {prior.unit} "
                f"the prior {prior.label} is all but flat. State the unit (--unit), say if the values are "
                "logarithms (--log-values), or give --range."
            )
