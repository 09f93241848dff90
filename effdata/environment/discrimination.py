"""Psychophysical thresholds, and the prior under which they are what infomax predicts: p ∝ 1/threshold."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.environment import choices
from effdata.environment.angles import require_whole_circle
from effdata.environment.estimate import EstimatedPrior, bootstrap_of
from effdata.environment.files import (
    PERCENT,
    TABLE_OPTIONS,
    choose_columns,
    files_of,
    open_file,
    read_rows,
    unit_of,
)
from effdata.environment.fitting import fit_form
from effdata.environment.forms import FORMS, inverse_threshold, log_knots
from effdata.environment.prior import TabulatedPrior
from effdata.environment.spec import Spec, parse_spec
from effdata.formats.units import convert

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".parquet", ".npy", ".npz", ".mat")
_COLUMNS = {
    "stimulus": r"stimulus|speed|frequency|orientation|direction|reference|standard|pedestal",
    "threshold": r".*(thresh|weber|jnd).*",
}
_FEWEST = 4


class Thresholds(NamedTuple):
    """Stimulus values in order and their absolute thresholds. `fits` are those to any choices behind them."""

    stimulus: Array
    threshold: Array
    record: Record
    unit: str
    fits: xr.Dataset


def read_discrimination(
    source: str | os.PathLike[str], unit: str = "", period: float | None = None
) -> Thresholds:
    """From a file or a folder of thresholds, or with `choices:` before it of trials; options may follow it.

    Values whose heading states a unit are converted to `unit`, if that is given.
    """
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"--discrimination takes the path of a file or a folder, not a {type(source).__name__}. "
            "Save the table as a CSV file."
        )
    text = os.fspath(source)
    is_spec = text.lower().startswith(("discrimination:", "choices:"))
    return _read(parse_spec(text if is_spec else f"discrimination:{text}"), unit, period)


def discrimination_prior(
    spec: Spec, limits: tuple[float, float] | None, period: float | None
) -> TabulatedPrior:
    """The reciprocal of a fitted power law, or of the thresholds themselves where that form cannot apply."""
    stimulus, threshold, record, unit, fits = _read(spec, "", period)
    if period is not None or stimulus[0] < 0 or spec.switch("fit") is False:
        return replace(_interpolated(spec, stimulus, threshold, unit, period, record), fits=fits)
    _require_enough(stimulus, spec.label)
    low, high = limits or (stimulus[0], stimulus[-1])
    if low < 0 or np.isinf(high):
        raise InputError(f"The prior {spec.label} needs a finite, positive --range, not {low:g} to {high:g}.")
    if low < stimulus[0] or high > stimulus[-1]:
        record.notes.append(
            f"Thresholds were measured from {stimulus[0]:.3g} to {stimulus[-1]:.3g}; "
            "beyond that the prior is extrapolated."
        )
    inside = (stimulus >= low) & (stimulus <= high)
    if np.unique(stimulus[inside]).size >= _FEWEST:
        record.leave_out("thresholds", (~inside).sum(), f"measured outside the range {low:g} to {high:g}")
        stimulus, threshold = stimulus[inside], threshold[inside]
    knots = log_knots(low, high, 513)
    parameters = fit_form("speed", stimulus, 1 / threshold)

    def heights(counts: Array) -> Array:
        drawn = fit_form("speed", np.repeat(stimulus, counts), np.repeat(1 / threshold, counts))
        return _heights(knots, drawn)

    misfit = np.log(threshold * inverse_threshold(np.where(stimulus > 0, stimulus, knots[1]), **parameters))
    if np.var(misfit) > 0.5 * np.var(np.log(threshold)) + 1e-12:
        record.notes.append(
            "The fitted form, which can only rise with the stimulus, explains under half of the variance of "
            "these thresholds. Add fit=no or, for a circular stimulus, --period."
        )
    record.methods.append(
        f"The prior was the reciprocal of a power law with a floor, {FORMS['speed'].write(parameters)}, fitted "
        f"to the logarithms of {stimulus.size} discrimination thresholds (Ganguli and Simoncelli 2016)."
    )
    return EstimatedPrior(
        knots=knots,
        heights=_heights(knots, parameters),
        redraw=_redraw(heights, stimulus, 3),
        n_units=stimulus.size,
        form="speed",
        made_from="thresholds",
        points=(stimulus, 1 / threshold),
        label=spec.label,
        unit=unit,
        log_axis=True,
        fits=fits,
        record=record,
    )


def _heights(knots: Array, parameters: dict[str, float]) -> Array:
    # Without a floor the fit is infinite at 0; the first piece is then taken as flat.
    return inverse_threshold(np.where(knots > 0, knots, knots[1]), **parameters)


def _redraw(
    heights: Callable[[Array], Array], stimulus: Array, fewest: int
) -> Callable[[np.random.Generator], Array]:
    """A bootstrap of thresholds that draws again when too few stimulus values are left to fix the curve."""
    draw_counts = bootstrap_of(np.asarray, stimulus.size)

    def redraw(rng: np.random.Generator) -> Array:
        while np.unique(stimulus[(counts := draw_counts(rng)) > 0]).size < fewest:
            pass
        return heights(counts)

    return redraw


def _interpolated(
    spec: Spec, stimulus: Array, threshold: Array, unit: str, period: float | None, record: Record
) -> TabulatedPrior:
    tested, level = np.unique(stimulus if period is None else stimulus % period, return_inverse=True)
    _require_enough(tested, spec.label)
    if period is not None:
        require_whole_circle(tested, period, "discrimination thresholds")
    log_axis = bool(period is None and tested[0] > 0 and tested[-1] > 10 * tested[0])
    axis = np.log if log_axis else np.asarray
    low, high = (tested[0], tested[-1]) if period is None else (0, period)
    knots = log_knots(low, high, 513) if log_axis else np.linspace(low, high, 721)

    def heights(counts: Array) -> Array:
        totals, logs = np.bincount(level, counts), np.bincount(level, counts * np.log(threshold))
        seen = totals > 0
        return np.exp(-np.interp(axis(knots), axis(tested[seen]), logs[seen] / totals[seen], period=period))

    record.methods.append(
        f"The prior was the reciprocal of {stimulus.size} discrimination thresholds, interpolated in the "
        "logarithm (Ganguli and Simoncelli 2016)."
    )
    return TabulatedPrior(
        knots=knots,
        heights=heights(np.ones(stimulus.size)),
        redraw=_redraw(heights, stimulus, 2),
        n_units=stimulus.size,
        label=spec.label,
        unit=unit,
        period=period,
        log_axis=log_axis,
        record=record,
    )


def _read(spec: Spec, unit: str, period: float | None) -> Thresholds:
    spec.allow(
        ["fit", *(choices.OPTIONS if spec.name == "choices" else ("weber", *_COLUMNS)), *TABLE_OPTIONS]
    )
    record, parts, fits = Record(), [], []
    for path in files_of(spec, _SUFFIXES, record):
        if spec.name == "choices":
            fitted, own_unit = choices.fit_choices(spec, path, period, unit, record)
            stimulus, threshold = fitted["choice_reference"].to_numpy(), fitted["choice_threshold"].to_numpy()
            fitted["choice_reference"].attrs["units"] = own_unit
            fits.append(fitted)
        else:
            stimulus, threshold, own_unit = _read_file(spec, path, record)
        unit = unit or own_unit
        parts.append(convert(np.stack([stimulus, threshold]), own_unit, unit))
    stimulus, threshold = np.concatenate(parts, axis=1)
    order = np.argsort(stimulus, kind="stable")
    shown = xr.concat(fits, "choice_set") if fits else xr.Dataset()
    return Thresholds(stimulus[order], threshold[order], record, unit, shown)


def _read_file(spec: Spec, path: Path, record: Record) -> tuple[Array, Array, str]:
    table = read_rows(spec, _COLUMNS, open_file(spec, path))
    at, of = choose_columns(table, spec, _COLUMNS)
    unit, values_unit = unit_of(table, at, spec), table.units.get(of, "")
    record.extend(table.record)
    stimulus, values = table.numbers(at), table.numbers(of)
    usable = np.isfinite(stimulus) & np.isfinite(values)
    record.leave_out("thresholds", (~usable).sum(), f"missing or infinite in {table.name}")
    stimulus, values = stimulus[usable], values[usable]
    if not stimulus.size:
        raise InputError(f"{table.name} has no row with both a stimulus value and a threshold.")
    percent = values_unit in PERCENT
    weber = spec.switch("weber")
    if weber is None:
        relative = percent and unit not in PERCENT
        weber = relative or re.search("weber|fraction", table.heading(of), re.I) is not None
        if not weber and (percent or not values_unit):
            _check_absolute(spec, table.name, stimulus, values, record)
    threshold = (
        values * np.abs(stimulus) / (100 if percent else 1) if weber else convert(values, values_unit, unit)
    )
    if (threshold <= 0).any():
        raise InputError(
            f"{table.name} gives a threshold of {threshold.min():g} at {stimulus[threshold.argmin()]:g}. "
            "Thresholds must be above 0, and not logarithms."
        )
    return stimulus, threshold, unit


def _check_absolute(spec: Spec, name: str, stimulus: Array, values: Array, record: Record) -> None:
    """Weber fractions are below 1 and grow far more slowly than the stimulus; such values are ambiguous."""
    if stimulus.min() > 0 and values.min() > 0 and values.max() < 1:
        x, y = np.log(stimulus), np.log(values)
        if np.mean((x - x.mean()) * y) <= 0.4 * x.var():
            raise InputError(
                f"{name} does not say whether it holds absolute thresholds or Weber fractions, and its values "
                f"could be either. Add weber=yes or weber=no, as in {spec.target},weber=yes"
            )
    record.notes.append(f"{name} was read as absolute thresholds. Add weber=yes if they are Weber fractions.")


def _require_enough(stimulus: Array, what: str) -> None:
    if (count := np.unique(stimulus).size) < _FEWEST:
        raise InputError(
            f"{what} has thresholds at {count} stimulus values; a prior needs at least {_FEWEST}."
        )
