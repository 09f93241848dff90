"""Which kind of recording a table or an array holds."""

import re
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from effdata.core.types import Array
from effdata.formats import Table
from effdata.formats.units import is_unit
from effdata.io import roles
from effdata.io.job import Job
from effdata.io.options import KINDS, Choice, LoadOptions, Unsettled, either, listing

# The sets of roles that reveal a kind, surest tier first.
_SIGNS = (
    (("tuning", "preferred"), ("thresholds", "threshold"), ("connectivity", "input")),
    (("tuning", "stimulus response"), ("tuning", "time"), ("thresholds", "dose")),
    (("tuning", "stimulus"),),
)
ARRAY_ROLES = {"connectivity": "weight", "thresholds": "threshold", "tuning": "response"}
AXIS = {"tuning": "stimulus", "thresholds": "dose"}
_NUMBERED = re.compile(r"(\D*?)(-?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(\D*)", re.IGNORECASE)


def has_role(kind: str, role: str, names: Iterable[Hashable], options: LoadOptions) -> bool:
    """Whether one of the names would play a role."""
    if role in options.columns:
        return options.columns[role] not in (None, "") and roles.key(options.columns[role]) in map(
            roles.key, names
        )
    return bool(roles.tiers(kind, role, names))


def stimulus_names(names: Iterable[str], job: Job) -> list[str]:
    """Those of the names that stand for stimulus values or doses."""
    return [
        name
        for name in names
        if any(has_role(kind, axis, [name], job.options) for kind, axis in AXIS.items())
    ]


def holds_weights(name: str, job: Job) -> bool:
    """Whether --kind, or else the name of an array, says that it is connectivity."""
    return job.kind == "connectivity" or has_role("connectivity", "weight", [name], job.options)


def kinds_named(names: Iterable[Hashable], options: LoadOptions, depth: int = 3) -> list[str]:
    """The kinds that the names of some columns point to. `depth` is how many tiers of evidence count."""
    names = list(names)
    for tier in _SIGNS[:depth]:
        kinds = [
            kind
            for kind, needed in tier
            if all(has_role(kind, role, names, options) for role in needed.split())
            and (needed != "dose" or "dose" in options.columns or _is_surely_dose(names))
        ]
        if kinds:
            return list(dict.fromkeys(kinds))
    return []


def kind_of_options(options: LoadOptions) -> str | None:
    """The only kind that has all the roles and options given, if there is just one."""
    kinds = [kind for kind in KINDS if set(options.columns) <= set(roles.ROLES[kind])]
    if options.trials is not None or options.window is not None or options.period is not None:
        kinds = [kind for kind in kinds if kind == "tuning"]
    if options.input_names is not None or options.pixel_size is not None:
        kinds = [kind for kind in kinds if kind == "connectivity"]
    return kinds[0] if len(kinds) == 1 else None


def kind_of_table(table: Table, job: Job) -> str:
    """The kind that a table's headings show; a table of nothing but numbers is judged as a matrix."""
    names = list(table.frame)
    kinds = kinds_named(names, job.options)
    if len(kinds) == 1:
        return kinds[0]
    if kinds:
        raise _which(job, f"has columns for both {' and '.join(kinds)}", [{"kind": kind} for kind in kinds])
    numeric = [name for name in names if table.is_numeric(name)]
    likely = suggestions(numeric)
    if likely or len(names) - len(numeric) > 2 or not numeric:
        advice = either(likely) or (
            "--column preferred=NAME, --column threshold=NAME or, for an edge list, "
            "--column cell=RECEIVER --column input=SENDER"
        )
        raise Unsettled(
            f"{table.name} has no column of preferred values, thresholds or inputs. "
            f"It has: {listing(map(table.heading, names), 30)}.\nName one with {advice}.",
            likely or _edge_choices(names),
        )
    numeric = [name for name in numeric if not roles.tiers("connectivity", "cell", [name])]
    values = table.frame[numeric].to_numpy(dtype=float, na_value=np.nan)
    return kind_of_matrix(values, [table.heading(name) for name in numeric if isinstance(name, str)], job)


def kind_of_matrix(values: Any, headings: Any, job: Job) -> str:
    """A matrix without gaps is cells × inputs, unless its columns are headed by a series of stimuli."""
    both: list[Choice] = [{"kind": "thresholds"}, {"kind": "tuning"}]
    if values.ndim == 2 and (values.shape[1] <= 1 or (values.shape[0] == 1 and not len(headings))):
        raise _which(job, "is a list of numbers, which could be thresholds or preferred values", both)
    if is_stimulus_series(headings):
        return "tuning"
    if job.options.log_values or job.options.unit or (isinstance(values, np.ndarray) and _has_gaps(values)):
        choices = both if numbers_in(headings) or not len(headings) else both[:1]
        if not (job.options.log_values or job.options.unit):
            choices = [*choices, {"kind": "connectivity"}]
        raise _which(
            job,
            "is a matrix with missing values (NaN), a unit or logarithms, so it may not be weights",
            choices,
        )
    if values.ndim == 2 and values.shape[1] <= 4:
        job.note(
            f"No column of {job.name} is named as preferred values or thresholds, so it was read as "
            "weights, cells × inputs. If it is not, add --column preferred=NAME or --column threshold=NAME; "
            "or, for an edge list, --column cell=NAME --column input=NAME."
        )
    return "connectivity"


def suggestions(names: list[Hashable]) -> list[Choice]:
    """The `--column` options that would make use of names which only resemble a role."""
    return [
        {"columns": {role: str(name)}}
        for kind, role in (("tuning", "preferred"), ("thresholds", "threshold"))
        for name in roles.resembling(kind, role, names)
        if len(roles.resembling(kind, role, names)) <= 4
    ]


def numbers_in(headings: Any) -> tuple[Array, str] | None:
    """The stimulus values and unit in headings such as 0, 45 or dir_0, dir_45 or "2 kHz", "4 kHz"."""
    matches = [
        _NUMBERED.fullmatch(str(heading).strip().replace("−", "-").replace(",", ".")) for heading in headings
    ]
    parts = [match.groups() for match in matches if match]
    if not parts or len(parts) < len(matches) or len({(before, after) for before, _, after in parts}) > 1:
        return None
    before, after = parts[0][0], parts[0][2].strip("_ ()[]")
    values = np.array([float(number) for _, number, _ in parts])
    if before and all(number.startswith("-") for _, number, _ in parts):
        values = -values  # the hyphen of "dir-45" is no minus
    if before and np.all(np.diff(values) == 1) and not roles.resembling("tuning", "stimulus", [before]):
        return None  # n1, n2, n3 are names
    return values, after if is_unit(after) else ""


def is_stimulus_series(headings: Any) -> bool:
    """Whether headings rise by equal steps, equal ratios or fractions, and do not merely count the columns."""
    found = numbers_in(headings)
    if found is None or len(np.unique(found[0])) < 4:
        return False
    values = np.unique(found[0])
    if found[1] or roles.resembling("tuning", "stimulus", [headings[0]]):
        return True
    if re.match(r"(?!X\d)[^\d.−-]", str(headings[0])) or np.all(np.diff(values) == 1):
        return False  # R puts an X before a heading that is a number
    if (values != np.round(values)).any() and np.array_equal(values, found[0]):
        return True
    series = [np.diff(values), np.diff(np.log(values[values > 0]))]
    return any(
        len(steps) > 2 and np.allclose(steps, steps[0], rtol=tolerance, atol=0)
        for steps, tolerance in zip(series, (0.01, 0.1), strict=True)
    )


def _has_gaps(values: Array) -> bool:
    """Whether there is NaN beyond whole empty rows and columns."""
    if values.ndim != 2 or values.dtype.kind != "f":
        return False
    missing = np.isnan(values)
    return bool(missing[~missing.all(axis=1)][:, ~missing.all(axis=0)].any())


def _is_surely_dose(names: list[Hashable]) -> bool:
    found = roles.tiers("thresholds", "dose", names)
    return not roles.key(found[0][0]).startswith(("intensity", "contrast", "level", "stimulus"))


def _edge_choices(names: list[Hashable]) -> list[Choice]:
    """Headings such as kc_id and pn_id, or pre_type and post_type, suggest an edge list."""
    ends = [name for name in names if {"id", "skid", "type", "name"} & set(roles.words(name)[-1:])]
    pairs = [
        (cell, source) for cell in ends for source in ends if roles.words(cell)[0] != roles.words(source)[0]
    ]
    return [{"columns": {"cell": str(cell), "input": str(source)}} for cell, source in pairs[:6]]


def _which(job: Job, why: str, choices: list[Choice]) -> Unsettled:
    return Unsettled(f"{job.name} {why}.\nSay what it holds with {either(choices)}.", choices)
