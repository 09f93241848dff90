"""One act of loading: its options, which of them have been honoured, and what the user must be told."""

import re
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.formats.units import convert
from effdata.io import roles
from effdata.io.options import LOG_BASES, LoadOptions, Unsettled, either, listing
from effdata.io.selection import matching

_OPTIONAL = ("transpose", "input_names", "pixel_size", "trials", "window", "log_values", "period", "unit")


@dataclass
class Job:
    """The state that the steps of one `load` share.

    `used` maps each role to the name that played it. `pending` holds the `--where` conditions not yet
    applied. `attrs` become the recording's attributes. `tables` are the other tables of the same file, and
    `unread` names what it holds that nothing has used. `seen` lists the names that `--where` could take.
    """

    name: str
    options: LoadOptions
    kind: str = ""
    record: Record = field(default_factory=Record)
    used: dict[str, str] = field(default_factory=dict)
    attrs: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, Any] = field(default_factory=dict)
    unread: list[str] = field(default_factory=list)
    taken: set[str] = field(default_factory=set)
    seen: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.pending = dict(self.options.where)

    def take(self, option: str) -> Any:
        """The value of an option, which from now on counts as honoured."""
        self.taken.add(option)
        return getattr(self.options, option)

    def note(self, sentence: str) -> None:
        if sentence not in self.record.notes:
            self.record.notes.append(sentence)

    def find(self, role: str, names: Iterable[Hashable]) -> Hashable | None:
        """The one name that is a synonym of `role` and has been given no other role, if there is one."""
        claimed = {roles.key(name) for name in self.options.columns.values() if name is not None}
        free = [name for name in names if roles.key(name) not in claimed]
        found = roles.tiers(self.kind, role, free)
        if not found:
            return None
        meaning = roles.ROLES[self.kind][role].meaning
        if len(found[0]) > 1:
            choices = [{"columns": {role: str(name)}} for name in found[0]]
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
        if stated and unit and not _same_unit(stated, unit):
            raise InputError(f"{self.name} gives {name} in {unit}, but --unit says {stated}. Correct one.")
        self.attrs["units"] = stated or unit
        if re.match(r"p[EI]C50", str(name)):
            self.note(
                f"{name} is minus the logarithm of a concentration, so it falls as the threshold rises. "
                "Change its sign and add --log-values 10."
            )
        if base is None:
            if roles.says_log(name) or roles.says_log(unit):
                self.attrs["units"] = stated or ""
                self.note(
                    f"The name {name} suggests logarithms, but the values were used as they stand. "
                    "Unless the prior is on the same logarithmic axis, add --log-values 10, e or 2."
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

    def check_all_honoured(self) -> None:
        """Refuse an option that had no effect: the user believes something of the file that is not so."""
        if self.pending:
            raise InputError(
                f"--where names {next(iter(self.pending))}, which {self.name} does not have. "
                f"It has: {listing(dict.fromkeys(self.seen), 30)}."
            )
        idle = [
            "--" + name.replace("_", "-")
            for name in _OPTIONAL
            if name not in self.taken and getattr(self.options, name) is not None
            if getattr(self.options, name) is not False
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
