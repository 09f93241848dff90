"""The options of every loader, and the error that says which of them would settle a doubt."""

from __future__ import annotations

import math
import re
import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from effdata.core.checks import check_choice, check_number, check_positive
from effdata.core.errors import InputError
from effdata.formats import FileOptions

KINDS = ("connectivity", "tuning", "thresholds")
LOG_BASES = {"10": 10.0, "e": math.e, "2": 2.0}
FILE_OPTIONS = tuple(option.name for option in fields(FileOptions))
KIND_OF_OPTION = {
    option: kind
    for kind, options in {
        "tuning": "trials window period behavior rate baseline_window bins neuropil",
        "connectivity": "input_names pixel_size blanks axes screen surround um_per_degree normalize",
    }.items()
    for option in options.split()
}
SIDE_FILES = ("trials", "input_names", "behavior")
_POSITIVE = ("period", "pixel_size", "um_per_degree", "rate")
_WINDOW = "a start and a later stop, counted from each onset", lambda start, stop: start < stop
_PAIRS: dict[str, tuple[str, Callable[[float, float], bool]]] = {
    "window": _WINDOW,
    "baseline_window": _WINDOW,
    "screen": ("a width and a height in whole pixels", lambda w, h: min(w, h) >= 2 and w % 1 == h % 1 == 0),
    "surround": (
        "its width over the centre's, above 1, and its volume over the centre's, from 0 to 2",
        lambda size, strength: size > 1 and 0 <= strength <= 2,
    ),
}

Choice = dict[str, Any]
"""Keyword arguments of `load` that settle one doubt."""


class Blank(str):
    """A word in capitals that stands, in a `Choice`, for what only the user knows."""


class Unsettled(InputError):
    """A file that can be read in several ways, or only with one more option."""

    def __init__(self, message: str, choices: Sequence[Choice] = ()) -> None:
        super().__init__(message)
        self.choices = list(choices)


@dataclass(frozen=True)
class LoadOptions:
    """What a user may say about a recording's file. `load` documents each."""

    columns: Mapping[str, Any] = field(default_factory=dict)
    where: Mapping[str, Any] = field(default_factory=dict)
    log_values: str | None = None
    unit: str | None = None
    period: float | None = None
    sheet: str | int | None = None
    variable: str | None = None
    transpose: bool | None = None
    input_names: Any = None
    pixel_size: float | None = None
    trials: Any = None
    window: tuple[float, float] | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header: int | None = None
    layout: str | None = None
    blanks: str | None = None
    axes: Any = None
    screen: tuple[int, int] | None = None
    surround: tuple[float, float] | None = None
    um_per_degree: float | None = None
    normalize: bool | None = None
    behavior: Any = None
    bins: int | None = None
    rate: float | None = None
    baseline_window: tuple[float, float] | None = None
    neuropil: float | None = None

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> LoadOptions:
        """The options in `given`, where None stands for an option left out."""
        known = [option.name for option in fields(cls)]
        if unknown := sorted(set(given) - set(known)):
            raise InputError(f"There is no loading option {unknown[0]}. There are: {', '.join(known)}.")
        options = cls(**{name: value for name, value in given.items() if value is not None})
        for name in ("columns", "where"):
            if not isinstance(getattr(options, name), Mapping):
                raise InputError(f"{name} must be a dictionary, such as {{'group': 'animal'}}.")
        numbers: dict[str, Any] = {
            name: check_positive(flag_of(name), given[name])
            for name in _POSITIVE
            if given.get(name) is not None
        }
        numbers |= {name: _pair(name, given[name]) for name in _PAIRS if given.get(name) is not None}
        if options.bins is not None:
            numbers["bins"] = int(check_number("--bins", options.bins, 3, 1000))
        if options.neuropil is not None:
            numbers["neuropil"] = check_number("--neuropil", options.neuropil, 0, 2)
        return replace(
            options,
            columns={str(role).strip().lower(): name for role, name in options.columns.items()},
            blanks=options.blanks and check_choice("--blanks", options.blanks, ("zero",)),
            log_values=_log_base(options.log_values),
            axes=re.findall(r"\w+", str(options.axes)) if options.axes is not None else None,
            **numbers,
        )

    def of_file(self) -> FileOptions:
        """The options that concern the file's format and not its meaning."""
        return FileOptions(**{name: getattr(self, name) for name in FILE_OPTIONS})

    @property
    def side_files(self) -> list[str]:
        """The options given that name a second file."""
        return [name for name in SIDE_FILES if getattr(self, name) is not None]

    @property
    def are_timed(self) -> bool:
        """Whether the options are those of spikes or traces."""
        return any(getattr(self, name) is not None for name in ("trials", "window", "rate", "behavior"))

    def names(self, *roles: str) -> bool:
        """Whether the user has given a column to any of these roles."""
        return any(self.columns.get(role) not in (None, "") for role in roles)


def as_flags(options: Choice) -> str:
    """Keyword arguments of `load` as they are typed in a shell."""
    words: list[str] = []
    for name, value in options.items():
        if value is None:
            continue
        if name == "columns":
            for role, column in value.items():
                words += ["--column", f"{role}={'' if column is None else column}"]
        elif name == "where":
            for column, wanted in value.items():
                for one in wanted if isinstance(wanted, list | tuple | set) else [wanted]:
                    words += [
                        "--where",
                        f"{column}{'' if str(one).startswith(('<', '>', '!=')) else '='}{one}",
                    ]
        elif name == "transpose":
            words.append("--transpose" if value else "--no-transpose")
        elif isinstance(value, bool):
            words += [flag_of(name)] * value
        else:
            values = value if name in _PAIRS else [value]
            words += [
                flag_of(name),
                *(f"{one:.12g}" if isinstance(one, float) else str(one) for one in values),
            ]
    return shlex.join(words)


def is_vague(value: Any) -> bool:
    """Whether choices hold a `Blank`."""
    if isinstance(value, dict):
        value = list(value.values())
    return any(map(is_vague, value)) if isinstance(value, list | tuple) else isinstance(value, Blank)


def column_choices(role: str, names: Iterable[Any]) -> list[Choice]:
    return [{"columns": {role: name if isinstance(name, str) else str(name)}} for name in names]


def either(choices: Sequence[Choice]) -> str:
    """The first few choices as flags, for the end of a message."""
    return " or ".join(as_flags(choice) for choice in choices[:4])


def _log_base(base: Any) -> str | None:
    if base is None:
        return None
    for name, number in LOG_BASES.items():
        if str(base).strip().lower() == name or base == number:
            return name
    raise InputError(f"--log-values must be 10, e or 2, not {base}.")


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def _pair(name: str, given: Any) -> tuple[Any, Any]:
    wanted, is_valid = _PAIRS[name]
    try:
        first, second = map(float, given)
        if math.isfinite(first + second) and is_valid(first, second):
            return (int(first), int(second)) if name == "screen" else (first, second)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{flag_of(name)} must be {wanted}, not {given}.")
