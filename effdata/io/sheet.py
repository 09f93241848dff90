"""A table whose columns are being given roles."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from effdata.core.errors import InputError
from effdata.core.types import Array
from effdata.core.wording import listing
from effdata.formats import ROW_NAMES, Table
from effdata.io import clues, roles
from effdata.io.job import Job
from effdata.io.options import Blank, Unsettled, column_choices, either


class Sheet:
    """A table, the job it is read for, and the columns that have a role so far."""

    def __init__(self, table: Table, job: Job) -> None:
        self.table, self.job = table, job
        self.found: dict[str, Hashable | None] = {}
        job.record.extend(table.record)
        job.seen += map(str, table.frame)

    def __len__(self) -> int:
        return len(self.table.frame)

    @property
    def spare(self) -> list[Hashable]:
        """The columns without a role."""
        taken = set(self.found.values())
        return [column for column in self.table.frame if column not in taken]

    def column(self, role: str) -> Hashable | None:
        """The column that plays a role: the one the user named, or else the one with a synonym."""
        if role not in self.found:
            column = self.found[role] = (
                self._named(role) if role in self.job.options.columns else self._known(role)
            )
            if column is not None:
                self.job.used[role] = self.table.heading(column)
        return self.found[role]

    def assign(self, role: str, column: Hashable) -> None:
        """Give a column a role on other evidence than its name."""
        self.found[role] = column
        self.job.used[role] = self.table.heading(column)

    def require(self, role: str) -> Hashable:
        """The column that plays a role, or an error that suggests one."""
        column = self.column(role)
        if column is not None:
            return column
        likely = roles.resembling(self.job.kind, role, self.spare)
        if role not in ("cell", "input"):
            likely = clues.could_play(self.table, self.job.kind, role, likely)
        choices = column_choices(role, likely or [Blank("NAME")])
        raise Unsettled(
            f"{self.table.name} has no column of {roles.ROLES[self.job.kind][role].meaning}. "
            f"It has: {listing(map(self.table.heading, self.table.frame), 30)}.\n"
            f"Name one with {either(choices)}.",
            choices,
        )

    def numbers(self, role: str) -> Array:
        """The numbers of a role, which must all be exact."""
        return self.exact(self.require(role))

    def exact(self, column: Hashable) -> Array:
        """The numbers of a column in which a bound such as >100 would have no meaning."""
        if np.any(self.table.bounds.get(column, 0)):
            raise InputError(
                f"Column {self.table.heading(column)} of {self.table.name} holds bounds such as >100, which "
                "only preferred values and thresholds can be. Give the values, or leave those rows out."
            )
        return self.table.numbers(column)

    def labels(self, role: str) -> pd.Series | None:
        """The identifiers in the column of a role, if there is one."""
        column = self.column(role)
        return None if column is None else self.table.labels(column)

    def without_summaries(self, columns: list[Hashable]) -> list[Hashable]:
        """Columns that each stand for a cell or an input, less those headed Total, Mean, SEM and the like."""
        summaries = [name for name in columns if clues.is_summary(name)]
        if len(columns) - len(summaries) < 2:
            return columns
        self.job.record.leave_out(
            "columns", len(summaries), f"summaries of the others ({listing(summaries)})"
        )
        return [name for name in columns if name not in summaries]

    def strangers(self, columns: list[Hashable], role: str) -> dict[str, str]:
        """Those of the columns that `--where` keeps, but that do not seem to be a cell or an input."""
        if self.job.options.transpose and role != "cell":
            return {}
        named = {self.table.heading(name): name for name in columns if isinstance(name, str)}
        kept = np.array(list(named), dtype=object)[self.job.wanted(role, list(named))]
        return clues.strangers({name: self.table.frame[named[name]].to_numpy() for name in kept})

    def unit(self, role: str) -> str:
        column = self.require(role)
        return self.table.units.get(column) or roles.unit_in(column)

    def select(self, what: str = "rows") -> None:
        """Keep the rows that meet those `--where` conditions that name one of the columns."""
        self.keep(self.job.keep(what, len(self), self._values))

    def keep(self, kept: Array) -> None:
        if not kept.all():
            bounds = {column: signs[kept] for column, signs in self.table.bounds.items()}
            self.table = replace(self.table, frame=self.table.frame[kept], bounds=bounds)

    def drop(self, unusable: Any, what: str, why: str) -> None:
        """Leave out some rows, and count them."""
        unusable = np.asarray(unusable)
        if unusable.all():
            raise InputError(f"Nothing in {self.table.name} can be used: all of its {what} have {why}.")
        self.job.leave_out(what, unusable.sum(), why)
        self.keep(~unusable)

    def _values(self, name: str) -> pd.Series | None:
        column = self.table.find(name)
        if column is None and name.lower() in roles.ROLES[self.job.kind]:
            named = self.job.options.columns.get(name.lower())
            column = self._known(name.lower()) if named is None else self.table.find(named)
        if column is None:
            return None
        return (
            self.table.labels(column)
            if roles.tiers(self.job.kind, "cell", [name])
            else self.table.frame[column]
        )

    def _named(self, role: str) -> Hashable | None:
        name = self.job.options.columns[role]
        if name in (None, ""):
            return None
        column = self.table.find(name)
        if column is None:
            raise InputError(
                f"--column {role}={name}: {self.table.name} has no such column. "
                f"It has: {listing(map(self.table.heading, self.table.frame), 30)}."
            )
        if not isinstance(column, str):
            self.job.note(f"{self.table.name} has no headings, so its columns are counted from 0.")
        return column

    def _known(self, role: str) -> Hashable | None:
        names = self.spare
        if role in ("stimulus", "dose"):
            names = self._varying(role, names)
        column = self.job.find(role, names)
        if column is None and role == "cell" and ROW_NAMES in names:
            return ROW_NAMES
        return column

    def _varying(self, role: str, names: list[Hashable]) -> list[Hashable]:
        """A stimulus that was held fixed, within each cell, is no rival to one that was varied."""
        rivals = [name for tier in roles.tiers(self.job.kind, role, names) for name in tier]
        if len(rivals) < 2:
            return names
        frame = self.table.frame
        cell = self.job.playing("cell", names)[:1]
        varied = []
        for name in rivals:
            values = frame[name]
            if self.table.is_numeric(name):
                values = values.mask(values.isin(clues.control_codes(values.unique().astype(float))))
            if (values.groupby(frame[cell[0]]).nunique().median() if cell else values.nunique()) > 1:
                varied.append(name)
        return varied or rivals
