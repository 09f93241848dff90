"""Priors from a user's table: samples of the stimulus, or its density."""

import re

import numpy as np

from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.environment.files import FILE_OPTIONS, choose_columns, read
from effdata.environment.prior import TabulatedPrior
from effdata.environment.smoothing import sample_prior
from effdata.environment.spec import Spec
from effdata.formats import read_table

_DENSITY_COLUMNS = {
    "density": r"density|pdf|p|prior|prob|probability|probability[ _]density|counts?",
    "stimulus": r"stimulus|value|x|s",
}


def samples_file_prior(spec: Spec, period: float | None) -> TabulatedPrior:
    spec.allow(["column", *FILE_OPTIONS])
    table = read(read_table, spec)
    if len(table.frame) == 1 and all(isinstance(column, int) for column in table.frame):
        values, unit = np.concatenate([table.numbers(column) for column in table.frame]), ""
    else:
        (column,) = choose_columns(table, spec, {"column": r"samples?|stimulus|values?"})
        values, unit = table.numbers(column), table.units.get(column, "")
    return sample_prior(values, label=spec.label, unit=unit, period=period, record=table.record)


def density_file_prior(spec: Spec, period: float | None) -> TabulatedPrior:
    """A density per stimulus unit, joined by straight lines between the values given."""
    spec.allow(["stimulus", "density", "period", *FILE_OPTIONS])
    table = read(read_table, spec)
    record = table.record
    at, of = choose_columns(table, spec, dict(reversed(_DENSITY_COLUMNS.items())))
    knots, heights = _checked(table.numbers(at), table.numbers(of), table.name, record)
    steps = np.diff(knots)
    if np.ptp(steps) > 0.05 * steps.mean() and re.match(r"count|prob\w*$", str(of), re.I):
        record.notes.append(
            f"Column {of} of {table.name} was read as a density per stimulus unit. Its values are unevenly "
            "spaced: if they are totals per bin, divide each by its bin's width first."
        )
    period = spec.positive("period") if "period" in spec.options else period
    if period is not None:
        _check_covers_circle(knots, period, spec)
        knots, heights = close_circle(knots, heights, period)
    record.methods.append(f"The prior was the density tabulated in {table.name}, interpolated linearly.")
    return TabulatedPrior(
        knots=knots,
        heights=heights,
        label=spec.label,
        unit=table.units.get(at, ""),
        period=period,
        log_axis=bool(period is None and knots[0] >= 0 and steps[-1] > 10 * steps[0]),
        record=record,
    )


def close_circle(knots: Array, heights: Array, period: float) -> tuple[Array, Array]:
    """Knots over one whole turn from the first, whose two ends have the same height."""
    end = knots[0] + period
    if np.isclose(knots[-1], end, rtol=0, atol=1e-3 * period):
        knots, heights = knots[:-1], np.append((heights[0] + heights[-1]) / 2, heights[1:-1])
    return np.append(knots, end), np.append(heights, heights[0])


def _check_covers_circle(knots: Array, period: float, spec: Spec) -> None:
    gap = period - (knots[-1] - knots[0])
    if not -1e-3 * period <= gap <= 2 * np.diff(knots).max():
        raise InputError(
            f"The prior {spec.label} runs from {knots[0]:g} to {knots[-1]:g}, which is not one period of "
            f"{period:g}. If it has a period of its own, add it, as in {spec.name}:{spec.target},period=180"
        )


def _checked(knots: Array, heights: Array, name: str, record: Record) -> tuple[Array, Array]:
    missing = np.isnan(knots) | np.isnan(heights)
    record.leave_out("rows", missing.sum(), f"no stimulus value or no density in {name}")
    order = np.argsort(knots[~missing])
    knots, heights = knots[~missing][order], heights[~missing][order]
    if knots.size < 2:
        raise InputError(f"{name} needs at least two rows, each with a stimulus value and its density.")
    if not np.isfinite([knots, heights]).all():
        raise InputError(f"{name} holds infinite values. Remove those rows.")
    if (heights < 0).any():
        raise InputError(
            f"{name} gives a negative density ({heights.min():g}). If it holds logarithms or decibels, "
            "convert them; if the columns are the other way round, name them with stimulus= and density=."
        )
    if (repeated := knots[1:][np.diff(knots) == 0]).size:
        raise InputError(
            f"{name} gives the stimulus value {repeated[0]:g} more than once. "
            "If its rows are observations of the stimulus, use samples: instead of density:."
        )
    return knots, heights
