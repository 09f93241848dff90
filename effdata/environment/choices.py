"""Discrimination thresholds from two-alternative trials, or from their counts."""

import re
from collections.abc import Hashable
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.core.wording import listing
from effdata.environment.files import PERCENT, find_column, open_file, read_rows, unit_of
from effdata.environment.spec import Spec
from effdata.formats import Contents, Table, leaf
from effdata.formats.in_memory import as_table
from effdata.formats.units import convert, quantity_of, unit_factor
from effdata.formats.variables import find_variable
from effdata.stats.psychometric import MOST_LAPSE, fit_psychometric

COLUMNS = {
    "reference": r"(reference|ref|standard|pedestal)(_\w+)?",
    "test": r"(test|comparison|probe)(_\w+)?",
    "difference": r"difference|diff|delta\w*|offset|increment",
    "choice": r"choices?|chosen|chose\w*|response|answer|n_?(chosen|yes|test|greater|right)|(n_?|is_?)?correct",
    "total": r"n|total|n_?tot(al)?|n_?trials|trials",
}
OPTIONS = (*COLUMNS, "lapse", "bias", "shift")
_MOST_REFERENCES = 200
_LOOSEST = 15  # the factor that the interval of a usable threshold may span


def fit_choices(
    spec: Spec, path: Path, period: float | None, period_unit: str, record: Record
) -> tuple[xr.Dataset, str]:
    """The thresholds of one file along `choice_set`, with the choices and curves for their figure; and the unit."""
    table = _table(spec, open_file(spec, path))
    counts, unit = _counts(table, spec, period, period_unit, record)
    references, condition = np.unique(counts["reference"], return_inverse=True)
    if len(references) > _MOST_REFERENCES:
        raise InputError(
            f"{table.name} has {len(references):,} different references, and each needs its own psychometric curve. "
            "Round them into groups."
        )
    lapse = spec.number("lapse", least=0) if "lapse" in spec.options else None
    if lapse is not None and lapse > MOST_LAPSE:
        raise InputError(
            f"In {spec.label}, lapse is a share of the trials from 0 to {MOST_LAPSE}, not {lapse:g}."
        )
    difference, chosen, total = (counts[name].to_numpy(float) for name in ("difference", "chosen", "total"))
    fit = fit_psychometric(condition, difference, chosen, total, lapse, spec.switch("bias") is not False)
    record.methods.append(
        f"Choices in {table.name} were fitted by maximum likelihood with a cumulative Gaussian for each reference, "
        f"and a lapse rate of {fit.lapse:.3f} ({'fitted, and shared by all' if lapse is None else 'fixed'}). The "
        "threshold is its standard deviation."
    )
    sets = []
    for at, reference in enumerate(references):
        own, span = condition == at, np.abs(difference[condition == at]).max()
        fine = np.linspace(-span, span, 61)
        tested, share, trials = _pooled(difference[own], chosen[own], total[own])
        values = {"reference": reference, "threshold": fit.threshold[at], "bias": fit.bias[at]}
        values |= {"low": fit.low[at], "high": fit.high[at]}
        values |= {"lapse": fit.lapse, "file": table.name}
        values |= {"tested": ("choice_level", tested), "share": ("choice_level", share)}
        values |= {"trials": ("choice_level", trials), "fine": ("choice_step", fine)}
        values["curve"] = "choice_step", fit.probability(np.array(at), fine)
        if fit.high[at] < _LOOSEST * fit.low[at]:
            sets.append(xr.Dataset({f"choice_{name}": value for name, value in values.items()}))
    why = f"their choices in {table.name} do not fix a threshold, being all right or all guesses"
    record.leave_out("references", len(references) - len(sets), why)
    if not sets:
        raise InputError(
            f"The choices in {table.name} fix no threshold: they must go from one answer to the other as the test "
            "passes the reference. If they say whether an answer was right, call that column correct."
        )
    return xr.concat(sets, "choice_set"), unit


def _pooled(difference: Array, chosen: Array, total: Array, most: int = 25) -> Array:
    """The differences, shares and trials of at most 25 groups, filled up with NaN."""
    group = (
        np.arange(len(difference))
        if len(difference) <= most
        else np.arange(len(difference)) * 10 // len(difference)
    )
    trials = np.bincount(group, total)
    rows = [np.bincount(group, difference * total) / trials, np.bincount(group, chosen) / trials, trials]
    return np.pad(rows, [(0, 0), (0, most - len(trials))], constant_values=np.nan)


def _table(spec: Spec, contents: Contents) -> Table:
    """A table of trials or counts. Matrices of counts, reference × test, become one."""
    matrices = [key for key, item in contents.items.items() if item.ndim == 2 and key not in contents.tables]
    if len(matrices) < 2 or contents.tables:
        return read_rows(spec, {role: COLUMNS[role] for role in ("reference", "test", "choice")}, contents)
    across = "difference" if "difference" in spec.options else "test"
    keys = {role: _variable(role, spec, contents) for role in ("reference", across, "choice", "total")}
    if None in keys.values() or len(set(keys.values())) < len(keys):
        raise InputError(
            f"{contents.name} has {contents.describe()}.\nName its matrices of counts and the lists along their sides: "
            + spec.adding("choice=NAME,total=NAME,reference=NAME,difference=NAME")
        )
    rows, columns, chosen, total = (np.asarray(contents.items[str(key)]) for key in keys.values())
    square, turned = rows.size == columns.size, spec.switch("transpose")
    if square and turned is None:
        contents.record.notes.append(
            f"The counts in {contents.name} are square, and each row was read as a reference. Add transpose=yes "
            "if each column is one, or transpose=no to confirm."
        )
    if (square and turned) or chosen.shape != (rows.size, columns.size):
        chosen, total = chosen.T, total.T
    if not chosen.shape == total.shape == (rows.size, columns.size):
        raise InputError(
            f"The sizes in {contents.name} do not fit: {contents.describe(list(map(str, keys.values())))}."
        )
    sides = np.meshgrid(rows, columns, indexing="ij")
    table = as_table(
        pd.DataFrame(
            {
                leaf(str(key)): each.ravel()
                for key, each in zip(keys.values(), (*sides, chosen, total), strict=True)
            }
        ),
        contents.name,
    )
    table.record.extend(contents.record)
    return table


def _variable(role: str, spec: Spec, contents: Contents) -> str | None:
    if role in spec.options:
        return find_variable(contents.items, spec.options[role])
    found = [key for key in contents.items if re.fullmatch(COLUMNS[role], leaf(key), re.I)]
    return found[0] if len(found) == 1 else None


def _counts(
    table: Table, spec: Spec, period: float | None, period_unit: str, record: Record
) -> tuple[pd.DataFrame, str]:
    """For each reference and difference, how often the test was judged the greater, and of how many trials."""
    found = {role: find_column(table, spec.options[role], role) for role in COLUMNS if role in spec.options}
    for role in (role for role in COLUMNS if role not in found):
        fits = [
            c for c in table.frame if c not in found.values() and re.fullmatch(COLUMNS[role], str(c), re.I)
        ]
        fits = [c for c in fits if str(c).lower() == role] or fits
        found |= {role: fits[0]} if len(fits) == 1 else {}
    across = "difference" if "difference" in found and "test" not in spec.options else "test"
    if missing := [role for role in ("reference", across, "choice") if role not in found]:
        raise InputError(
            f"{table.name} needs one column each of reference, test (or difference) and choice. It has: "
            f"{listing(table.frame, 12)}.\nName them: {spec.adding(','.join(f'{role}=NAME' for role in missing))}"
        )
    reference, unit = table.numbers(found["reference"]), unit_of(table, found["reference"], spec)
    factor = _to_reference_unit(table, found["reference"], found[across], across, unit)
    difference = table.numbers(found[across]) * factor - reference * (across == "test")
    record.extend(table.record)
    if period is not None:
        period = convert(period, period_unit, unit)
        difference = (difference + period / 2) % period - period / 2
    total = table.numbers(found["total"]) if "total" in found else np.ones(len(reference))
    chosen = table.numbers(found["choice"]) if "total" in found else _answers(table, found["choice"])
    usable = np.isfinite([reference, difference, chosen, total]).all(axis=0)
    record.leave_out("rows", (~usable).sum(), f"missing values in {table.name}")
    rows = pd.DataFrame(
        {"reference": reference + spec.number("shift", 0), "difference": difference.round(10)}
    )
    rows = rows.assign(chosen=chosen, total=total)[usable & (total > 0)]
    if rows.empty or (rows["chosen"] < 0).any() or (rows["chosen"] > rows["total"]).any():
        raise InputError(f"In {table.name}, {found['choice']} must count from 0 to the number of trials.")
    if (rows["chosen"] % 1 > 0).any() and rows["chosen"].max() <= 1:
        record.notes.append(f"{found['choice']} in {table.name} was read as shares of the trials.")
        rows["chosen"] *= rows["total"]
    rows["chosen"] = _of_the_greater(rows, str(found["choice"]), table.name, record)
    rows = rows.groupby(["reference", "difference"], as_index=False).sum()
    varied = rows.groupby("reference")["difference"].transform("size") > 1
    record.leave_out("references", (~varied).sum(), f"only one test value in {table.name}")
    if not varied.any():
        raise InputError(f"No reference of {table.name} was set against more than one test value.")
    return rows[varied], unit


def _to_reference_unit(
    table: Table, reference: Hashable, column: Hashable, role: str, unit: str
) -> Array | float:
    """The factor that puts the tests or the differences in the unit of the references."""
    own, unit = table.units.get(column, ""), table.units.get(reference, unit)
    if own in PERCENT and quantity_of(unit) != "fraction" and (unit or role == "difference"):
        table.record.notes.append(
            f"{column} in {table.name} was read as a percentage of the reference."
            + ("" if unit else " If the references are in % too, add unit=%.")
        )
        return np.abs(table.numbers(reference)) / 100
    if (factor := unit_factor(own, unit)) is None:
        table.record.doubts.append(
            f"{table.name} gives {column} in {own}, which cannot be converted to the references' {unit}, so it "
            f"was read as {unit}. Convert the column, or correct its heading."
        )
    return factor or 1.0


def _answers(table: Table, column: object) -> Array:
    values = table.frame[column]
    codes, levels = pd.factorize(values if table.is_numeric(column) else values.str.casefold(), sort=True)
    if len(levels) != 2:
        raise InputError(
            f"Column {column} of {table.name} should hold two answers, but has {listing(levels)}. Keep two with "
            "where=, or name the number of trials with total= if these are counts."
        )
    return np.where(codes < 0, np.nan, codes)


def _of_the_greater(rows: pd.DataFrame, column: str, name: str, record: Record) -> pd.Series:
    """The counts of "the test is greater", whichever answer the file counts."""
    other = rows["total"] - rows["chosen"]
    if "correct" in column.lower():
        right, wrong, differ = rows["chosen"], other, rows["difference"] != 0
        if right[differ].sum() < wrong[differ].sum():
            record.notes.append(f"In {name}, the commoner answer in {column} was taken to mean correct.")
            right, wrong = wrong, right
        return right.where(rows["difference"] > 0, wrong).where(differ, rows["total"] / 2)
    centred = rows["chosen"] - rows["total"] * rows["chosen"].sum() / rows["total"].sum()
    if centred @ rows["difference"].rank() >= 0:
        return rows["chosen"]
    record.notes.append(f"In {name}, {column} falls as the test grows, so the other answer was counted.")
    return other
