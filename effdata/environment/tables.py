"""Priors from a user's table: samples of the stimulus, or its density."""

import re
from collections.abc import Hashable

import numpy as np

from effdata.core.errors import InputError
from effdata.core.types import Array
from effdata.environment.files import TABLE_OPTIONS, choose_columns, open_file, read_rows, unit_of
from effdata.environment.prior import TabulatedPrior
from effdata.environment.smoothing import sample_prior
from effdata.environment.spec import Spec
from effdata.formats import Table

STIMULUS = r"stimulus|value|x|s"
_SAMPLES = {"column": r"samples?|stimulus|values?"}
_DENSITY = {
    "stimulus": STIMULUS,
    "density": r"density|pdf|p|prior|prob|probability|probability[ _]density|counts?",
}


def samples_file_prior(spec: Spec, period: float | None) -> TabulatedPrior:
    spec.allow([*_SAMPLES, *TABLE_OPTIONS])
    table = read_rows(spec, _SAMPLES, open_file(spec))
    (column,) = choose_columns(table, spec, _SAMPLES)
    unit = unit_of(table, column, spec)
    return sample_prior(
        table.numbers(column), label=spec.label, unit=unit, period=period, record=table.record
    )


def density_file_prior(spec: Spec, period: float | None) -> TabulatedPrior:
    """A density per stimulus unit, joined by straight lines between the values given."""
    spec.allow([*_DENSITY, "period", *TABLE_OPTIONS])
    table, at, of = weights_table(spec, _DENSITY)
    record = table.record
    knots, heights = checked_weights(table.numbers(at), table.numbers(of), table, spec, "density")
    steps = np.diff(knots)
    if np.ptp(steps) > 0.05 * steps.mean() and re.match(r"count|prob\w*$", str(of), re.I):
        record.notes.append(
            f"Column {of} of {table.name} was read as a density per stimulus unit. Its values are unevenly "
            "spaced: if they are totals per bin, use probabilities: or histogram:."
        )
    period = spec.period(period)
    if period is not None:
        check_covers_circle(knots, period, spec)
        knots, heights = close_circle(knots, heights, period)
    record.methods.append(f"The prior was the density tabulated in {table.name}, interpolated linearly.")
    return TabulatedPrior(
        knots=knots,
        heights=heights,
        label=spec.label,
        unit=unit_of(table, at, spec),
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


def check_covers_circle(knots: Array, period: float, spec: Spec) -> None:
    gap = period - (knots[-1] - knots[0])
    if not -1e-3 * period <= gap <= 2 * np.diff(knots).max():
        raise InputError(
            f"The prior {spec.label} runs from {knots[0]:g} to {knots[-1]:g}, which is not one period of "
            f"{period:g}. If it has a period of its own, add it, as in {spec.name}:{spec.target},period=180"
        )


def weights_table(spec: Spec, roles: dict[str, str]) -> tuple[Table, Hashable, Hashable]:
    """The table, its column of stimulus values and its column of weights."""
    table = read_rows(spec, roles, open_file(spec))
    if table.frame.shape[1] == 1:
        raise InputError(
            f"{table.name} gives one list of numbers, and {spec.name}: needs two, as in stimulus=NAME. If they "
            f"are equal bins, give their range: histogram:{spec.text.partition(':')[2]},low=LO,high=HI"
        )
    at, of = choose_columns(table, spec, roles)
    return table, at, of


def checked_weights(
    values: Array, weights: Array, table: Table, spec: Spec, what: str
) -> tuple[Array, Array]:
    """Distinct stimulus values in order, and `what` each has: a density, a probability or a count."""
    name, missing = table.name, np.isnan(values) | np.isnan(weights)
    table.record.leave_out("rows", missing.sum(), f"no stimulus value or no {what} in {name}")
    order = np.argsort(values[~missing])
    values, weights = values[~missing][order], weights[~missing][order]
    if values.size < 2:
        raise InputError(f"{name} needs at least two rows, each with a stimulus value and its {what}.")
    if not np.isfinite([values, weights]).all():
        raise InputError(f"{name} holds infinite values. Remove those rows.")
    if (weights < 0).any():
        raise InputError(
            f"{name} gives a negative {what} ({weights.min():g}). If it holds logarithms or decibels, "
            f"convert them; if the columns are the other way round, name them with stimulus= and {what}=."
        )
    if (repeated := values[1:][np.diff(values) == 0]).size:
        raise InputError(
            f"{name} gives the stimulus value {repeated[0]:g} more than once. If its rows are observations of "
            f"the stimulus, use samples: instead of {spec.name}:. If it holds several priors, keep one with "
            f"{spec.adding('where=NAME=VALUE')}"
        )
    return values, weights
