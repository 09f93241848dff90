"""What a command prints: the verdict and table, or JSON, on stdout; notes on stderr."""

from __future__ import annotations

import json
import shlex
import sys
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

from effdata.cli.options import Output
from effdata.core.wording import printable

if TYPE_CHECKING:
    import xarray as xr

command_line: list[str] = []  # the arguments of this run, which `main` fills in


def ready_to_report(work: Callable[[], xr.Dataset], output: Output, jobs: int) -> xr.Dataset:
    """The result of `work`, with the libraries and fonts for its report loaded meanwhile: a quarter of a short run."""
    if output.out is None or "effdata.reports.folder" in sys.modules:
        return work()
    from effdata.stats.parallel import beside

    import_module("xarray")  # both need it
    return beside(work, partial(_rehearse, output.vector), jobs)


def _rehearse(vector: str) -> None:
    from effdata.reports.rehearsal import rehearse

    rehearse(vector)
    import_module("effdata.reports.folder")
    import_module("rich.table")


def emit(result: xr.Dataset, output: Output, jobs: int = 1) -> None:
    """Write the report, if one was asked for, and print the result."""
    from effdata.core.results import to_dict

    if output.out is not None:
        from effdata.reports.folder import report

        page = report(with_command(result), output.out, vector=output.vector, jobs=jobs)
    if output.json:
        print_json(to_dict(result))
    else:
        print_result(result)
    print_notes(result)
    if output.out is not None:
        tell(f"Wrote {page}")


def with_command(result: xr.Dataset) -> xr.Dataset:
    """The result, carrying the command that made it."""
    return result.assign_attrs(command=shlex.join(["effdata", *command_line]))


def print_json(content: Any) -> None:
    """Print strict JSON."""
    print(json.dumps(content, indent=2, allow_nan=False))


def print_result(result: xr.Dataset) -> None:
    """Print the finding and the table of metrics."""
    from effdata.core.tables import conclusion_lines, heading, shown_table

    print_text("\n".join([heading(result), "", *conclusion_lines(result), ""]))
    header, rows = shown_table(result)
    if rows:
        print_table(header, rows, whole=header[0])


def print_text(text: str) -> None:
    """Print prose, wrapped on a terminal and left whole in a pipe, where it may be searched."""
    _console().print(printable(text), soft_wrap=not sys.stdout.isatty())


def print_table(header: list[str], rows: list[list[str]], whole: str = "") -> None:
    """Print a table whose cells are never cut short, and not even wrapped in the column `whole`."""
    from rich import box
    from rich.table import Column, Table

    columns = (Column(title, overflow="fold", no_wrap=title == whole) for title in header)
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        table.add_row(*map(printable, row))
    _console().print(table)


def print_notes(result: xr.Dataset) -> None:
    """Say on stderr what was left out and what to beware of."""
    from effdata.core.record import Record

    for sentence in Record.of(result).sentences():
        tell(f"Note: {sentence}")


def tell(message: str) -> None:
    """Print on stderr."""
    print(printable(message), file=sys.stderr)


def _console() -> Any:
    from rich.console import Console

    return Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 160)
