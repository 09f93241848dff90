"""The shape of every result: a plain xarray dataset with one row per metric, and the arrays figures draw."""

import math
import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from effdata._version import __version__
from effdata.core.attrs import get_attr, jsonable, set_attr
from effdata.core.docstrings import documented
from effdata.core.errors import InputError
from effdata.core.finding import Finding
from effdata.core.record import Record
from effdata.core.types import Array

FORMAT_VERSION = 1
NUMBER_COLUMNS = ("value", "low", "high", "chance", "ceiling", "p", "noise_low", "noise_high")
TEXT_COLUMNS = ("method", "interval_for", "null", "label", "unit")
_ATTRS = {"analysis", "kind", "n_cells", "simulated", "verdict", "headline", "effdata_version"}
_NOT_A_RESULT = "This is not an effdata result. Pass what effdata.score or another analysis returned."


@dataclass
class Metric:
    """One number of a result, with everything a reader needs to judge it. NaN means 'not given'."""

    value: float
    label: str  # a few words for tables and figures
    unit: str = ""
    low: float = math.nan  # the 95% interval
    high: float = math.nan
    method: str = ""  # how the interval was made; says so if it is only conservative
    interval_for: str = ""  # the quantity that the interval is meant to cover
    chance: float = math.nan  # the score's typical value under the chance model
    ceiling: float = math.nan  # its typical value for this many cells from a perfect population
    p: float = math.nan
    null: str = ""  # the hypothesis that p tests
    noise_low: float = math.nan  # the score's range over plausible noise settings
    noise_high: float = math.nan
    draws: Array | None = None  # the replicates behind the interval
    chance_draws: Array | None = None
    why_undefined: str = ""

    @classmethod
    def undefined(cls, label: str, why: str, unit: str = "") -> "Metric":
        """A metric that these data cannot give; `why` is a clause such as 'the table has no widths'."""
        return cls(math.nan, label, unit, why_undefined=why)


def build_result(
    analysis: str,
    kind: str,
    *,
    n_cells: int,
    metrics: Mapping[str, Metric],
    headline: Sequence[str],
    verdict: str,
    settings: Mapping[str, Any],
    record: Record,
    arrays: xr.Dataset | None = None,
    exports: Mapping[str, Mapping[str, str]] | None = None,
    simulated: bool = False,
    finding: Finding | None = None,
) -> xr.Dataset:
    """Assemble a result. Every undefined metric gets a note, so none is ever a silent NaN.

    `exports` maps the name of each table that a report writes to its {column: variable of `arrays`}.
    """
    table = _metric_table(metrics)
    result = xr.Dataset() if arrays is None else arrays.copy()
    if taken := set(table.variables) & {*result.variables, *result.dims}:
        raise ValueError(f"These names belong to the table of metrics: {sorted(map(str, taken))}")
    result = result.assign(table)
    doubts = list(dict.fromkeys(record.doubts))
    if finding is not None:
        undoubted, finding = finding.headline, finding.doubted(doubts)
        verdict = verdict.replace(undoubted, finding.headline, 1)
    result.attrs = {
        **result.attrs,
        "format_version": FORMAT_VERSION,
        "effdata_version": __version__,
        "analysis": analysis,
        "kind": kind,
        "n_cells": int(n_cells),
        "simulated": int(simulated),
        "verdict": " ".join([verdict, *doubts]),
    }
    if finding is not None:
        set_attr(result, "finding", finding.as_dict())
    set_attr(result, "headline", [name for name in headline if name in metrics])
    set_attr(result, "settings", settings)
    libraries = {library.__name__: library.__version__ for library in (np, scipy, pd, xr)}
    set_attr(result, "versions", {"python": platform.python_version(), **libraries})
    set_attr(result, "exports", exports or {})
    return replace(record, notes=[*record.notes, *_undefined_notes(metrics)]).stamp(result)


@documented
def summary(result: xr.Dataset) -> pd.DataFrame:
    """The metrics of a result as a table: value, 95% interval, chance level, `ceiling` ("if optimal"), p and method.

    Returns
    -------
    pandas.DataFrame
        A row for each metric, by name.

    Examples
    --------
    >>> result = effdata.score([-1.0, -0.2, 0.3, 1.1], "norm", kind="thresholds", resamples=0)
    >>> effdata.summary(result).loc["efficiency", "value"] > 0.5
    np.True_
    """
    if not _has_table(result):
        raise InputError(_NOT_A_RESULT)
    columns = {name: np.atleast_1d(result[name]) for name in (*NUMBER_COLUMNS, *TEXT_COLUMNS)}
    return pd.DataFrame(columns, index=pd.Index(np.atleast_1d(result["metric"]), name="metric"))


@documented
def to_dict(result: xr.Dataset) -> dict[str, Any]:
    """A result as the command line prints it with ``--json``: unrounded, None for what is undefined.

    Returns
    -------
    dict
        The `finding`, `verdict`, `metrics`, `settings`, `notes` and `sources`, in plain types.

    Examples
    --------
    >>> result = effdata.score([-1.0, -0.2, 0.3, 1.1], "norm", kind="thresholds", resamples=0)
    >>> effdata.to_dict(result)["n_cells"]
    4
    """
    check_result(result)
    table = summary(result)
    record = Record.of(result)
    metrics = {
        name: {key: None if entry == "" else entry for key, entry in row.items()}
        for name, row in table.to_dict("index").items()
    }
    return jsonable(
        {
            "analysis": result.attrs["analysis"],
            "kind": result.attrs["kind"],
            "n_cells": result.attrs["n_cells"],
            "simulated": bool(result.attrs["simulated"]),
            "verdict": result.attrs["verdict"],
            "finding": get_attr(result, "finding"),
            "metrics": metrics,
            "settings": get_attr(result, "settings"),
            "notes": record.sentences(),
            "left_out": record.left_out,
            "sources": record.sources,
            "effdata_version": result.attrs["effdata_version"],
        }
    )


def check_result(result: Any) -> None:
    """Refuse anything that is not an effdata result."""
    if not is_result(result):
        raise InputError(_NOT_A_RESULT)


def is_result(result: Any) -> bool:
    """Whether this is a result, or some of the metrics of one, with its attributes."""
    return _has_table(result) and set(result.attrs) >= _ATTRS


def is_whole(dataset: xr.Dataset) -> bool:
    """Whether this is a result that still has its headline metrics."""
    return (
        is_result(dataset)
        and "metric" in dataset.dims
        and set(get_attr(dataset, "headline")) <= set(dataset["metric"].to_numpy())
    )


def _has_table(result: Any) -> bool:
    return isinstance(result, xr.Dataset) and all(
        name in result.variables and set(result[name].dims) <= {"metric"}
        for name in ("metric", *NUMBER_COLUMNS, *TEXT_COLUMNS)
    )


def _metric_table(metrics: Mapping[str, Metric]) -> xr.Dataset:
    rows = list(metrics.values())
    table = xr.Dataset(coords={"metric": np.array(list(metrics), dtype=str)})
    for names, dtype in ((NUMBER_COLUMNS, float), (TEXT_COLUMNS, str)):
        for name in names:
            table[name] = "metric", np.array([getattr(row, name) for row in rows], dtype=dtype)
    table["draws"] = ("metric", "draw"), _padded([row.draws for row in rows])
    table["chance_draws"] = ("metric", "chance_draw"), _padded([row.chance_draws for row in rows])
    return table


def _padded(rows: list[Array | None]) -> Array:
    """Rows of unequal length as one matrix, filled up with NaN."""
    lengths = [0 if row is None else len(row) for row in rows]
    matrix = np.full((len(rows), max([1, *lengths])), np.nan)
    for target, row, length in zip(matrix, rows, lengths, strict=True):
        target[:length] = row
    return matrix


def _undefined_notes(metrics: Mapping[str, Metric]) -> list[str]:
    by_reason: dict[str, list[str]] = {}
    for name, metric in metrics.items():
        if not math.isfinite(metric.value):
            by_reason.setdefault(metric.why_undefined or "these data give no finite value", []).append(name)
    return [
        f"{', '.join(names)} {'is' if len(names) == 1 else 'are'} undefined: {why.rstrip('.')}."
        for why, names in by_reason.items()
    ]
