"""The cells whose own preferred values can be scored, with a record of those that cannot."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import xarray as xr

from effdata.analysis.columns import column, groups_of
from effdata.analysis.tuning.cells import Cells
from effdata.analysis.tuning.grid import find_grid, whole_steps
from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.environment import Prior, scalar_prior
from effdata.environment.angles import check_angles
from effdata.theory.tuning.mesh import Mesh


class NoPeaks(InputError):
    """No cell has a preferred value that can be scored."""


def on_whole_steps(recording: xr.Dataset, prior: Prior, record: Record) -> Prior:
    """The prior, narrowed if an end of its range cuts through a step of the grid of preferred values."""
    if recording.attrs.get("range_is_fixed"):  # by compare, for conditions whose grids share no steps
        return prior
    ends = whole_steps(
        column(recording, "preferred"), censoring(recording), _tested(recording), prior.low, prior.high
    )
    if ends is None:
        record.notes.append(
            "The range holds fewer than two whole steps of the grid of preferred values. Cells at its end values "
            "may truly peak outside it, which biases cell density."
        )
        return prior
    low, high = ends
    if (low, high) == (prior.low, prior.high):
        return prior
    record.notes.append(
        f"The range was narrowed to {low:.4g} to {high:.4g}, which holds whole steps of the grid of preferred "
        "values: a cell at a value beyond these ends may truly peak on either side of the range's own."
    )
    return scalar_prior(prior, range=(low, high))


def check_circle(recording: xr.Dataset, period: float, unit: str, record: Record) -> None:
    """Check the stimuli shown or, where the file does not list them, the preferred values."""
    tested = _tested(recording)
    if tested is None:
        check_angles(column(recording, "preferred"), period, unit, "preferred values", record)
    else:
        check_angles(tested, period, unit, "stimuli", record)


def require_fitted_on_circle(recording: xr.Dataset, period: float | None) -> None:
    """Curves can be folded onto a smaller circle, but not bent from a line or spread over a larger one."""
    if "fitted_response" in recording and not recording.attrs.get("period", 0) >= 0.999 * (period or np.inf):
        raise InputError(
            "The stimulus is circular, but the curves were not fitted on that circle. Fit the trials with "
            "--period: 180 for orientation or 360 for direction, in degrees."
        )


def with_fits(recording: xr.Dataset, period: float | None) -> xr.Dataset:
    """Every cell, fitted first if they are raw trials."""
    if not isinstance(recording, xr.Dataset) or "preferred" not in recording:
        raise InputError(
            "This is not a tuning recording: it has no preferred values. Use effdata.load_tuning."
        )
    if recording.attrs.get("unfitted"):
        from effdata.analysis.curves import fit_tuning

        recording = fit_tuning(recording, period=period)
    if period is not None:
        require_fitted_on_circle(recording, period)
    return recording.assign_coords(cell=recording["cell"])


def tuned_cells(recording: xr.Dataset, record: Record) -> xr.Dataset:
    """The cells that have a preferred value."""
    tuned = column(recording, "tuned", 1.0) != 0
    known = np.isfinite(column(recording, "preferred"))
    record.leave_out("cells", np.sum(~tuned), "not tuned to the stimulus")
    record.leave_out("cells", np.sum(tuned & ~known), "no finite preferred value")
    if not (tuned & known).any():
        raise NoPeaks(f"None of the {len(known):,} cells is tuned and has a preferred value.")
    return recording.isel(cell=tuned & known)


def usable_cells(recording: xr.Dataset, axis: Mesh, record: Record) -> Cells:
    """The cells that lie where `axis` has density."""
    preferred = axis.turns(column(recording, "preferred"))[1]
    censored, tested = censoring(recording), _tested(recording)
    stimulus, curves = _curves(recording, axis, record)
    cells = Cells(
        axis=axis,
        labels=recording["cell"].to_numpy(),
        preferred=np.clip(preferred, axis.low, axis.high),
        width=np.where(censored == 0, _positive(recording, "width", record), np.nan),
        gain=np.where(censored == 0, _positive(recording, "gain", record), np.nan),
        baseline=np.nan_to_num(column(recording, "baseline", 0.0), posinf=0).clip(0),
        censored=censored,
        groups=groups_of(recording),
        stimulus=stimulus,
        curves=curves,
    ).take(_in_range(preferred, censored, axis, record))
    cells = replace(cells, grid=find_grid(cells.preferred[cells.censored == 0], axis, tested))
    _describe(cells, record)
    return cells


def censoring(recording: xr.Dataset) -> Array:
    return np.sign(np.nan_to_num(column(recording, "censored", 0.0))).astype(int)


def _tested(recording: xr.Dataset) -> Array | None:
    """The stimuli shown to most cells, if there are several: one cell's own extra values make no finer grid."""
    if "stimulus" not in recording.coords:
        return None
    stimuli = recording["stimulus"]
    if "response" in recording:
        shown = recording["response"].notnull()
        stimuli = stimuli[(shown.any("trial") if "trial" in shown.dims else shown).mean("cell") > 0.5]
    return stimuli.to_numpy() if stimuli.size > 2 else None


def _positive(recording: xr.Dataset, name: str, record: Record) -> Array:
    values = column(recording, name)
    if name == "width" and (values < 0).any():
        raise InputError(
            f"{np.sum(values < 0):,} of {len(values):,} widths are negative. A width is the full width at half "
            "maximum, in stimulus units; leave an unknown one empty."
        )
    usable = np.isfinite(values) & (values > 0)
    record.leave_out(f"{name}s", int(np.sum(~usable & ~np.isnan(values))), "not a positive, finite number")
    return np.where(usable, values, np.nan)


def _in_range(preferred: Array, censored: Array, axis: Mesh, record: Record) -> Array:
    """A censored cell counts if the range holds some of the values that it may prefer."""
    span = f"{axis.low:.4g} to {axis.high:.4g}"
    slack = 1e-9 * np.abs(preferred)
    within = (preferred >= axis.low - slack) & (preferred <= axis.high + slack)
    possible = np.where(censored > 0, 1 - axis.cdf(preferred), axis.cdf(preferred)) > 1e-9
    exact, kept = censored == 0, within & (axis.pdf(preferred) > 0)
    kept = np.where(exact, kept, possible & (not axis.circular))
    record.leave_out("cells", np.sum(exact & ~within), f"preferred value outside the range {span}")
    record.leave_out("cells", np.sum(exact & within & ~kept), "the prior is zero at the preferred value")
    record.leave_out(
        "cells", np.sum(~exact & ~kept), f"peak at or beyond an end of the range {span} (censored)"
    )
    if not kept.any():
        raise NoPeaks(
            f"No cell has a preferred value where the prior has mass ({span}). Check --range, --unit and "
            "--log-values."
        )
    return np.flatnonzero(kept)


def _curves(recording: xr.Dataset, axis: Mesh, record: Record) -> tuple[Array | None, Array | None]:
    """Fitted curves or else mean responses, if they are known over the range that the prior weighs."""
    if "fitted_response" in recording:
        curves = recording["fitted_response"].transpose("cell", "fine_stimulus")
    elif "response" in recording and "stimulus" in recording.coords:
        total, trials = recording["response"].fillna(0), recording["response"].notnull()
        if "trial" in total.dims:
            total, trials = total.sum("trial"), trials.sum("trial")
        curves = (total / trials.where(trials > 0)).transpose("cell", "stimulus")
    else:
        return None, None
    curves = curves.sortby(curves.dims[1])
    stimulus, values = curves[curves.dims[1]].to_numpy().astype(float), curves.to_numpy().astype(float)
    if axis.circular:
        covered = 0.7 * axis.span <= np.ptp(stimulus) <= 1.001 * axis.span
    else:
        covered = np.ptp(axis.cdf(stimulus)) >= 0.99
    if covered and np.isfinite(values).all():
        return stimulus, values
    record.notes.append(
        "The cells' own curves do not match the prior's range, so information uses curves rebuilt from "
        "preferred value, width and gain."
    )
    return None, None


def _describe(cells: Cells, record: Record) -> None:
    if cells.grid is not None:
        record.notes.append(
            f"Preferred values lie on a grid of {len(cells.grid)} values from {cells.grid[0]:.4g} to "
            f"{cells.grid[-1]:.4g}, so each stands for all the stimuli nearest to it."
        )
        record.methods.append("Preferred values on the tested grid were treated as intervals.")
    if censored := np.count_nonzero(cells.censored):
        record.notes.append(
            f"The preferred value is only a bound for {censored:,} of {len(cells):,} cells (censored). They "
            "count towards cell density as intervals, and not towards widths, gains or information."
        )
        record.methods.append("Preferred values known only as bounds were treated as censored.")
    if np.isfinite(cells.width).any() and (missing := np.sum(np.isnan(cells.width)) - censored):
        record.notes.append(
            f"There is no width for {missing:,} of {len(cells):,} cells. They count towards cell density, "
            "and not towards widths or information."
        )
