"""The ``effdata`` command."""

import gc
import io
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from effdata._version import __version__
from effdata.cli import (
    batch,
    compare,
    datasets,
    demo,
    design_connectivity,
    design_thresholds,
    design_tuning,
    infer,
    inspect,
    output,
    power,
    prior,
    report,
    score,
)
from effdata.cli.bars import progress_bars
from effdata.cli.help import GroupedHelp
from effdata.core.errors import InputError
from effdata.core.keywords import as_written

app = typer.Typer(
    rich_markup_mode=None,  # plain help starts several times faster
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
design = typer.Typer(rich_markup_mode=None, no_args_is_help=True, help="Write the optimal code for a prior.")
for _module in (demo, inspect, score, infer, compare, prior, power, batch, report):
    app.command(_module.__name__.rpartition(".")[2], cls=GroupedHelp)(_module.command)
design.command("connectivity", cls=GroupedHelp)(design_connectivity.command)
design.command("tuning", cls=GroupedHelp)(design_tuning.command)
design.command("thresholds", cls=GroupedHelp)(design_thresholds.command)
app.add_typer(design, name="design")
app.add_typer(datasets.app, name="datasets")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"effdata {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """How close does a recorded population come to the best code that theory allows?"""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status: 0, or 2 with a message for a mistake in the input."""
    output.command_line[:] = sys.argv[1:] if arguments is None else map(str, arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a narrow code page must not end a finished run
    try:
        with progress_bars(), as_written():
            app(list(output.command_line), prog_name="effdata")
    except InputError as error:
        output.tell(str(error))
        return 2
    except MemoryError:
        output.tell("This machine has too little memory for that. Try fewer cells, inputs or --resamples.")
        return 2
    except SystemExit as stop:
        return int(stop.code or 0)
    return 0


def console() -> int:
    """`main` as a process of its own, which need not spend a third of a short run on what it will not use."""
    gc.set_threshold(100_000)  # imports and figures make many objects, and little garbage
    if sys.argv[1:2] != ["batch"]:  # xarray imports these if it finds them; only a batch can use a cluster
        sys.modules.update(dict.fromkeys(["dask", "distributed"]))  # type: ignore[arg-type]
    status = main()
    gc.freeze()  # or Python would go through them all once more on its way out
    return status
