"""A result that prints its finding and its scores, in a terminal and in a notebook."""

import textwrap
from html import escape
from typing import Any

import pandas as pd
import xarray as xr

from effdata.core.record import Record
from effdata.core.results import is_whole
from effdata.core.tables import conclusion, conclusion_lines, heading, shown_table
from effdata.core.wording import printable

_WIDTH = 100


class Result(xr.Dataset):
    """An `xarray.Dataset` in all but how it prints. A part of one that lacks some metrics prints as xarray does."""

    __slots__ = ()

    def __repr__(self) -> str:
        if not is_whole(self):
            return repr(_as(xr.Dataset, self))
        header, rows = shown_table(self)
        table = [[printable(cell) for cell in row] for row in (header, *rows)] if rows else []
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        parts = [
            heading(self),
            "\n".join(map(_wrapped, conclusion_lines(self))),
            "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in table),
            "\n".join(_wrapped(f"Note: {note}") for note in Record.of(self).sentences()),
            f"An xarray.Dataset of {len(self.data_vars)} variables, which .data_vars lists.",
        ]
        return "\n\n".join(filter(None, parts))

    def _repr_html_(self) -> str:
        variables = _as(xr.Dataset, self)._repr_html_()
        if not is_whole(self):
            return variables
        header, rows = shown_table(self)
        found = conclusion(self)
        standing = [
            f"<li><strong>{escape(name)}</strong>: {state}. {escape(why)}</li>"
            for name, state, why in found.hypotheses
        ]
        notes = [f"<li>{escape(note)}</li>" for note in Record.of(self).sentences()]
        return "".join(
            [
                f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{escape(heading(self))}</strong></p>',
                f"<p>{escape(found.headline)}</p>",
                f"<ul>{''.join(standing)}</ul>" if standing else "",
                *(f"<p>Caution: {escape(caution)}</p>" for caution in found.cautions),
                f"<p>{escape(found.detail)}</p>" if found.detail else "",
                pd.DataFrame(rows, columns=header).to_html(index=False, border=0) if rows else "",
                f"<ul>{''.join(notes)}</ul>" if notes else "",
                f"<details><summary>Variables and attributes</summary>{variables}</details></div>",
            ]
        )


def printable_result(answer: Any) -> Any:
    """`answer` as a `Result`, if it is one."""
    return _as(Result, answer) if type(answer) is xr.Dataset and is_whole(answer) else answer


def _as(kind: type[xr.Dataset], dataset: xr.Dataset) -> xr.Dataset:
    return kind(dataset.data_vars, dataset.coords, dataset.attrs)


def _wrapped(text: str) -> str:
    return textwrap.fill(printable(text), _WIDTH)
