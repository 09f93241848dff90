"""From what the user passed to the named conditions that are compared."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from effdata.analysis.axis import prior_for
from effdata.analysis.dispatch import FITTING_OPTIONS, fitted, subset_scorer
from effdata.analysis.kinds import kind_of
from effdata.analysis.subsets import SubsetScorer
from effdata.core.errors import InputError
from effdata.core.record import Record

MOST_CONDITIONS = 12


@dataclass(frozen=True)
class Condition:
    """One recording under one prior."""

    name: str
    origin: int  # conditions cut from the same recording may share cells or groups
    recording: xr.Dataset
    scorer: SubsetScorer


def conditions_of(
    recordings: Any, prior: Any, by: str | None, options: dict[str, Any], record: Record
) -> list[Condition]:
    """The conditions, scored on one stimulus range so that the range cannot pass for a difference."""
    fitting = {name: options.pop(name, None) for name in FITTING_OPTIONS}
    named = {name: fitted(item, options | fitting) for name, item in _named(recordings).items()}
    priors = _named_priors(prior)
    if [len(named) > 1, by is not None, len(priors) > 1].count(True) != 1:
        raise InputError(
            "compare needs exactly one thing that varies: several recordings, or one recording with "
            "--by COLUMN, or one recording with --prior given more than once."
        )
    kinds = {recording.attrs["kind"] for recording in named.values()}
    if len(kinds) > 1:
        raise InputError(f"These recordings are of different kinds: {', '.join(sorted(kinds))}. Set --kind.")
    first, spec = next(iter(named.values())), next(iter(priors.values()))
    if by is not None:
        parts = [(name, 0, part, spec) for name, part in _levels(first, by, record).items()]
    elif len(priors) > 1:
        parts = [(name, 0, first, each) for name, each in priors.items()]
    else:
        parts = [(name, origin, recording, spec) for origin, (name, recording) in enumerate(named.items())]
    if len(parts) > MOST_CONDITIONS:
        raise InputError(
            f"That makes {len(parts)} conditions, and compare takes up to {MOST_CONDITIONS}. "
            "Choose some with --where, or score each with effdata batch."
        )
    if kind_of(first).has_range and len(priors) == 1 and options.get("range") is None:
        options["range"] = _common_range([part[2] for part in parts], spec, options.get("period"))
    return [
        Condition(name, origin, recording, _scorer(name, recording, each, options))
        for name, origin, recording, each in parts
    ]


def _scorer(name: str, recording: xr.Dataset, prior: Any, options: dict[str, Any]) -> SubsetScorer:
    try:
        return subset_scorer(recording, prior, **options)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def _named(recordings: Any) -> dict[str, Any]:
    if isinstance(recordings, Mapping) and not isinstance(recordings, xr.Dataset):
        return {str(name): item for name, item in recordings.items()}
    items = list(recordings) if isinstance(recordings, list | tuple) else [recordings]
    return dict(zip(distinct_names(items), items, strict=True))


def distinct_names(items: Sequence[Any]) -> list[str]:
    """Short names for recordings: those of their files if they differ, otherwise numbered."""
    paths = [Path(item) for item in items if isinstance(item, str | os.PathLike)]
    for names in ([path.stem for path in paths], [str(path) for path in paths]):
        if len(set(names)) == len(items):
            return names
    return [f"recording {number}" for number in range(1, len(items) + 1)]


def _named_priors(prior: Any) -> dict[str, Any]:
    if isinstance(prior, Mapping) and not isinstance(prior, xr.Dataset):
        return {str(name): spec for name, spec in prior.items()}
    several = isinstance(prior, list | tuple) and not all(
        isinstance(item, int | float | list) for item in prior
    )
    specs = prior if several else [prior]
    return {spec if isinstance(spec, str) else f"prior {i}": spec for i, spec in enumerate(specs, 1)}


def _levels(recording: xr.Dataset, by: str, record: Record) -> dict[str, xr.Dataset]:
    columns = {str(name).casefold(): name for name, v in recording.variables.items() if v.dims == ("cell",)}
    if by.casefold() not in columns:
        raise InputError(
            f"--by {by}: the recording has no such column. It has: {', '.join(map(str, columns.values()))}. "
            "A column that was given a role goes by that role's name."
        )
    values = recording[columns[by.casefold()]].to_series().replace("", np.nan)
    codes, levels = pd.factorize(values)
    record.leave_out("cells", np.sum(codes < 0), f"no value of {by}")
    if len(levels) < 2:
        raise InputError(f"--by {by}: that column has fewer than two levels, so there is nothing to compare.")
    names = [f"{level:.12g}" if isinstance(level, float) else str(level) for level in levels]
    return {name: recording.isel(cell=codes == code) for code, name in enumerate(names)}


def _common_range(
    recordings: list[xr.Dataset], spec: Any, period: float | None
) -> tuple[float, float] | None:
    """The span of the recordings' ranges, where the prior takes its range from each recording."""
    priors = [prior_for(recording, spec, Record(), period=period)[1] for recording in recordings]
    ranges = {(prior.low, prior.high) for prior in priors}
    return None if len(ranges) == 1 else (min(low for low, _ in ranges), max(high for _, high in ranges))
