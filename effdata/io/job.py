"""One act of loading: its options, which of them have been honoured, and what the user must be told."""

import re
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd

from effdata.core.errors import InputError, capitalised
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.core.wording import listing
from effdata.formats.units import convert
from effdata.formats.where import conditions_in, matching
from effdata.io import roles
from effdata.io.options import (
    FILE_OPTIONS,
    LOG_BASES,
    Blank,
    Choice,
    LoadOptions,
    Unsettled,
    column_choices,
    either,
    flag_of,
)

_ALWAYS_HONOURED = ("columns", "where", "layout", *FILE_OPTIONS)


@dataclass
class Job:
    """The state that the steps of one `load` share.

    `kinds` are those that the options allow, and `kind` is the one being tried or read. `used` maps each role
    to the name that played it. `pending` holds the `--where` conditions not yet applied. `attrs` become the
    recording's attributes. `unread` names what the file holds that nothing has used. `seen` lists the names
    that `--where` could take. `fixes` would settle the doubts, and `lost` counts the unusable cells.
    `evident` names the layouts that are more than a guess.
    """

    name: str
    options: LoadOptions
    kinds: list[str]
    kind: str = ""
    record: Record = field(default_factory=Record)
    used: dict[str, str] = field(default_factory=dict)
    attrs: dict[str, Any] = field(default_factory=dict)
    unread: list[str] = field(default_factory=list)
    taken: set[str] = field(default_factory=set)
    seen: list[str] = field(default_factory=list)
    fixes: list[Choice] = field(default_factory=list)
    lost: int = 0
    guessed: bool = False
    evident: set[str] = field(default_factory=set)
    candidates: list[dict[str, Any]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.pending = dict(self.options.where)
        self._claimed = {roles.key(name) for name in self.options.columns.values() if name is not None}

    @property
    def stated(self) -> bool:
        """Whether the options leave only one kind."""
        return len(self.kinds) == 1

    def playing(self, role: str, names: Iterable[Hashable], kind: str = "") -> list[Any]:
        """Those of the names that could play a role: the user's choice, or else the surest synonyms."""
        if role in self.options.columns:
            wanted = self.options.columns[role]
            return [] if wanted in (None, "") else [n for n in names if roles.key(n) == roles.key(wanted)]
        tiers = roles.tiers(kind or self.kind, role, names)
        return next(
            filter(None, ([n for n in tier if roles.key(n) not in self._claimed] for tier in tiers)), []
        )

    def stimuli_among(self, names: Iterable[Hashable]) -> list[Any]:
        """Those of the names that stand for stimulus values or doses."""
        return [n for n in names if any(self.playing(axis, [n], kind) for kind, axis in roles.AXIS.items())]

    def wanted(self, role: str, names: list[Any]) -> Array:
        """Which of the names of cells or inputs `--where` is going to keep."""
        conditions = [value for name, value in self.options.where.items() if roles.key(name) == role]
        return matching(list(map(str, names)), conditions[0]) if conditions else np.ones(len(names), bool)

    def selects(self, *names: Any) -> bool:
        """Whether `--where` has a condition on any of these names."""
        return not set(map(roles.key, names)).isdisjoint(map(roles.key, self.options.where))

    def keeps_all(self, *names: Any) -> bool:
        """Whether `--where` has the condition * on any of these names, which confirms every value."""
        keys = set(map(roles.key, names))
        stated = [wanted for name, wanted in self.options.where.items() if roles.key(name) in keys]
        return any(str(each).strip() == "*" for wanted in stated for each in conditions_in(wanted))

    def take(self, option: str) -> Any:
        """The value of an option, which from now on counts as honoured."""
        self.taken.add(option)
        return getattr(self.options, option)

    def note(self, sentence: str) -> None:
        if (sentence := capitalised(sentence)) not in self.record.notes:
            self.record.notes.append(sentence)

    def doubt(self, sentence: str, *fixes: Choice) -> None:
        """Say something that could overturn the result, with the options that would settle it."""
        if (sentence := capitalised(sentence)) not in self.record.doubts:
            self.record.doubts.append(sentence)
        self.fixes += fixes

    def leave_out(self, what: str, count: int, why: str) -> None:
        """Count what cannot be used, as opposed to what the user did not select."""
        self.record.leave_out(what, count, why)
        self.lost += int(count) * (what == "cells")

    def find(self, role: str, names: Iterable[Hashable]) -> Hashable | None:
        """The one name that is a synonym of `role` and has been given no other role, if there is one."""
        free = [name for name in names if roles.key(name) not in self._claimed]
        found = roles.tiers(self.kind, role, free)
        if not found:
            return None
        meaning = roles.ROLES[self.kind][role].meaning
        if len(found[0]) > 1:
            choices = column_choices(role, found[0])
            raise Unsettled(
                f"{self.name} has more than one column that could hold {meaning}: {listing(found[0])}.\n"
                f"Name one with {either(choices)}.",
                choices,
            )
        if len(found) > 1 and role != "trial":
            self.note(
                f"The {meaning} were taken from {found[0][0]}. "
                f"To take them from {found[1][0]}, add {either([{'columns': {role: found[1][0]}}])}."
            )
        return found[0][0]

    def keep(self, what: str, size: int, look_up: Callable[[str], Any]) -> Array:
        """Apply each pending condition whose values `look_up` can find, and count what it removes."""
        kept = np.ones(size, dtype=bool)
        for name in list(self.pending):
            values = look_up(str(name))
            if values is None:
                continue
            wanted = self.pending.pop(name)
            condition = either([{"where": {name: wanted}}])
            matches = matching(values, wanted)
            if not (kept & matches).any():
                among = pd.Series(np.asarray(values)[kept]).dropna().unique()
                raise InputError(
                    f"{condition} keeps none of the {what} of {self.name}. {name} holds: {listing(among)}."
                )
            self.record.leave_out(what, (kept & ~matches).sum(), f"not selected by {condition}")
            kept &= matches
        return kept

    def stimulus_axis(self, values: Array, name: Any, unit: str) -> Array:
        """Stimulus values with any logarithm undone; their unit becomes the recording's."""
        stated, base = self.take("unit"), self.take("log_values")
        unit = unit or str(self.attrs.get("units", ""))
        if base:
            unit = re.sub(r"(?i)^(log(10|2|e)?|ln)\s*", "", unit).strip("()")
        if stated and unit and not roles.says_log(stated) and not _same_unit(stated, unit):
            raise InputError(f"{self.name} gives {name} in {unit}, but --unit says {stated}. Correct one.")
        self.attrs["units"] = stated or unit
        if re.match(r"p[EI]C50", str(name)) and not (base and np.nanmax(values) < 0):
            self.doubt(
                f"{name} is minus the logarithm of a concentration, so it falls as the threshold rises. "
                "Change its sign and add --log-values 10."
            )
        if base is None:
            if (roles.says_log(name) or roles.says_log(unit)) and not roles.says_log(stated):
                self.attrs["units"] = stated or ""
                self.doubt(
                    f"The name {name} suggests logarithms, but the values were used as they stand. Add "
                    "--log-values 10, e or 2; or --unit log, if the prior is on the same logarithmic axis.",
                    {"log_values": self._log_base(f"{name} {unit}")},
                )
            return values
        with np.errstate(over="ignore"):
            linear = LOG_BASES[base] ** values
        if (np.isfinite(values) & ((linear > 1e100) | (linear < 1e-100))).any():
            raise InputError(
                f"{name} in {self.name} reaches {np.abs(values[np.isfinite(values)]).max():g}, "
                "which is too large to be a logarithm. Leave out --log-values."
            )
        self.attrs["log_values"] = base
        return np.where(np.isfinite(values), linear, values)

    def _log_base(self, name: str) -> str:
        """The base that a name states. Logarithms of concentrations are decimal by convention."""
        if found := re.search(r"(?i)log_?(10|2)(?!\d)", name):
            return found[1]
        return "e" if "ln" in roles.words(name) else "10" if self.kind == "thresholds" else Blank("BASE")

    def check_all_honoured(self) -> None:
        """Refuse an option that had no effect: the user believes something of the file that is not so."""
        if self.pending:
            raise InputError(
                f"--where names {next(iter(self.pending))}, which {self.name} does not have. "
                f"It has: {listing(dict.fromkeys(self.seen), 30)}."
            )
        idle = [
            flag_of(name)
            for name in (option.name for option in fields(self.options))
            if name not in self.taken and name not in _ALWAYS_HONOURED
            if getattr(self.options, name) is not None and getattr(self.options, name) is not False
        ]
        idle += [
            f"--column {role}={name}"
            for role, name in self.options.columns.items()
            if role not in self.used and name not in (None, "")
        ]
        if idle:
            layout = self.attrs.get("layout", "a dataset")
            raise InputError(f"{idle[0]} does not apply to {self.name}, read as {self.kind}: {layout}.")


def _same_unit(first: str, second: str) -> bool:
    try:
        return bool(convert(1.0, first, second) == 1.0)
    except InputError:
        return False
