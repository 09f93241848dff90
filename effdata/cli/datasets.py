"""``effdata datasets``."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from effdata.cli.options import Json
from effdata.cli.output import print_json, print_table, tell
from effdata.core.errors import InputError

if TYPE_CHECKING:
    from effdata.datasets.catalogue import Entry

app = typer.Typer(rich_markup_mode=None, help="List and download real recordings.")


@app.callback(invoke_without_command=True)
def _default(context: typer.Context) -> None:
    if context.invoked_subcommand is None:
        list_datasets()


@app.command("list")
def list_datasets(json: Json = False) -> None:
    """Show each dataset with its size, credit and licence."""
    from effdata.datasets import available

    rows = available().reset_index().to_dict("records")
    if json:
        print_json(rows)
        return
    cells = [
        [
            r["name"],
            r["kind"],
            f"{max(r['megabytes'], 0.1):.1f}",
            f"{r['title']}. {r['credit']}",
            r["licence"],
        ]
        for r in rows
    ]
    print_table(["name", "kind", "MB", "what, and whose", "licence"], cells)
    tell("Get one with: effdata datasets download NAME")


@app.command()
def download(
    names: Annotated[list[str] | None, typer.Argument(metavar="NAME...", help="Names from the list.")] = None,
    everything: Annotated[bool, typer.Option("--all", help="Every dataset.")] = False,
    to: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="The folder to fill.  [default: your cache, or read EFFDATA_DATA_DIR]"
        ),
    ] = None,
) -> None:
    """Fetch datasets from their owners, check them, and print the command that scores each."""
    from effdata.datasets.catalogue import entries, entry
    from effdata.datasets.fetch import fetch

    chosen = list(entries().values()) if everything else [entry(name) for name in names or ()]
    if not chosen:
        raise InputError(f"Name a dataset, or give --all. There are: {', '.join(entries())}.")
    for listed in chosen:
        tell(f"{listed.name}: {listed.title}.\n  Credit: {listed.credit}\n  Licence: {listed.licence}")
        folder, found = fetch(listed, to)
        if found.remark:
            tell(f"  Note: {found.remark}")
        print(_score_command(found) if found.recording else (folder / found.files[0].name).parent)


def _score_command(found: "Entry") -> str:
    from effdata.io.options import as_flags

    words = ["--prior", found.prior]
    for name, values in found.options.items():
        words += [f"--{name}", *map(str, values)]
    return f"effdata score {shlex.quote(found.recording)} {as_flags(found.reading)} {shlex.join(words)}"
