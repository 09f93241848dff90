"""From what the user passed to the named conditions that are compared."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from effdata.analysis.columns import cell_column
from effdata.analysis.compare.ranges import in_one_unit, on_one_range
from effdata.analysis.dispatch import fitted
from effdata.analysis.kinds import kind_of
from effdata.analysis.subsets import SubsetScorer
from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.core.rounding import without_rounding_error

MOST_CONDITIONS = 12


@dataclass(frozen=True)
class Condition:
    """One recording under one prior."""

    name: str
    origin: int  # conditions cut from the same recording may share cells or groups
    recording: xr.Dataset
    scorer: SubsetScorer


@dataclass(frozen=True)
class Design:
    """The conditions, in a row for each recording or level and a column for each prior."""

    rows: list[list[Condition]]

    @property
    def crossed(self) -> bool:
        """Whether recordings and priors both vary. The prior of column i is then the one of row i."""
        return len(self.rows) > 1 and len(self.rows[0]) > 1

    @property
    def conditions(self) -> list[Condition]:
        """Row after row."""
        return [condition for row in self.rows for condition in row]


def design_of(
    recordings: Any, prior: Any, by: str | None, options: Mapping[str, Any], record: Record
) -> Design:
    """What varies: recordings, levels or priors; or recordings or levels that each have their own prior."""
    named, rest = {}, dict[str, Any]()
    for name, item in _named(recordings).items():
        named[name], left = fitted(item, options)
        rest |= left
    priors = _named_priors(prior)
    one_prior = len({label for label, _ in priors}) == 1
    splits = (len(named) > 1) + (by is not None)
    if not named or not priors or splits > 1 or (not splits and one_prior):
        raise InputError(
            "compare needs exactly one thing that varies: several recordings, or one recording with "
            "--by COLUMN, or one recording with --prior given more than once. To test adaptation, give "
            "each recording or level its own prior, as --prior NAME=SPEC."
        )
    kinds = {recording.attrs["kind"] for recording in named.values()}
    if len(kinds) > 1:
        raise InputError(f"These recordings are of different kinds: {', '.join(sorted(kinds))}. Set --kind.")
    if kind_of(next(iter(named.values()))).has_range:
        named = in_one_unit(named, record)
    parts = named if by is None else _levels(next(iter(named.values())), by, record)
    crossed = len(parts) > 1 and not one_prior
    if (count := len(parts) if len(parts) > 1 else len(dict(priors))) > MOST_CONDITIONS:
        raise InputError(
            f"That makes {count} conditions, and compare takes up to {MOST_CONDITIONS}. "
            "Choose some with --where, or score each with effdata batch."
        )
    specs = _own_priors(list(parts), priors, _has_keys(prior), by, record) if crossed else dict(priors)
    columns = {label: on_one_range(parts, spec, rest) for label, spec in specs.items()}
    return Design(
        [
            [
                Condition(name if len(parts) > 1 else label, 0 if by else row, recording, scorers[name])
                for label, scorers in columns.items()
            ]
            for row, (name, recording) in enumerate(parts.items())
        ]
    )


def _has_keys(given: Any) -> bool:
    return isinstance(given, Mapping) and not isinstance(given, xr.Dataset)


def _named(recordings: Any) -> dict[str, Any]:
    if _has_keys(recordings):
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


def _named_priors(prior: Any) -> list[tuple[str, Any]]:
    if _has_keys(prior):
        return [(str(name), spec) for name, spec in prior.items()]
    several = isinstance(prior, list | tuple) and not all(
        isinstance(item, int | float | list) for item in prior
    )
    specs = prior if several else [prior]
    return [(spec if isinstance(spec, str) else f"prior {i}", spec) for i, spec in enumerate(specs, 1)]


def _own_priors(
    names: list[str], priors: list[tuple[str, Any]], keyed: bool, by: str | None, record: Record
) -> dict[str, Any]:
    """The prior that each condition was recorded in: by a mapping's keys, by NAME=SPEC, or else in order."""
    own = {}
    for label, spec in priors:
        if keyed and label in names:
            own[label] = spec
        elif not keyed and (starts := [name for name in names if label.startswith(f"{name}=")]):
            name = max(starts, key=len)
            own[name] = label.removeprefix(f"{name}=")
    if len(own) == len(priors) == len(names):
        return {name: own[name] for name in names}
    # A label that only repeats its SPEC or its number names no condition.
    unnamed = not own and all(
        label == (spec if isinstance(spec, str) else f"prior {i}") and "=" not in label.partition(":")[0]
        for i, (label, spec) in enumerate(priors, 1)
    )
    if not unnamed or len(priors) != len(names):
        raise InputError(
            "compare needs exactly one thing that varies or, to test adaptation, one prior for each condition. "
            f"The conditions are {', '.join(names)}, and the priors {', '.join(label for label, _ in priors)}. "
            f"Give one --prior for all, or one for each, as in --prior {names[0]}=SPEC."
        )
    pairs = "; ".join(f"{name} in {label}" for name, (label, _) in zip(names, priors, strict=True))
    (record.notes if by is None else record.doubts).append(
        f"The priors were given to the conditions in order: {pairs}. To state it, write --prior NAME=SPEC."
    )
    return {name: spec for name, (_, spec) in zip(names, priors, strict=True)}


def _levels(recording: xr.Dataset, by: str, record: Record) -> dict[str, xr.Dataset]:
    values = cell_column(recording, by, "--by").to_series().replace("", np.nan)
    if values.dtype.kind == "f":
        values = pd.Series(without_rounding_error(values.to_numpy()))
    codes, levels = pd.factorize(values)
    record.leave_out("cells", np.sum(codes < 0), f"no value of {by}")
    if len(levels) < 2:
        raise InputError(f"--by {by}: that column has fewer than two levels, so there is nothing to compare.")
    names = [f"{level:.12g}" if isinstance(level, float) else str(level) for level in levels]
    return {name: recording.isel(cell=codes == code) for code, name in enumerate(names)}
