"""``effdata inspect``."""

from typing import Annotated, Any

from typer import Argument

from effdata.cli import output
from effdata.cli.options import Json, expand
from effdata.cli.reading import Reading

_MOST_ROWS = 30
_MOST_LAYOUTS = 6


@expand
def command(
    file: Annotated[str, Argument(metavar="FILE", help="Any file, or a folder with a file per cell.")],
    reading: Reading,
    json: Json = False,
) -> None:
    """Show how a file would be read, and what to run next."""
    from effdata.core.record import Record
    from effdata.io import inspect

    found = inspect(file, **reading.options())
    if json:
        output.print_json(found)
        return
    output.print_text(f"{found['file']} ({found['format']})\n")
    _print_contents(found["contents"])
    _print_layouts(found["layouts"])
    if found["recording"]:
        _print_recording(found["recording"])
    else:
        output.print_text(f"Not ready to score. {found['problem']}\n")
    if sentences := Record(notes=found["notes"], left_out=found["left_out"]).sentences():
        output.print_text("\n".join(sentences) + "\n")
    for doubt in found["doubts"]:
        output.print_text(f"Not ready to score. {doubt}\n")
    output.print_text("Next:")
    for step in found["next"]:  # not wrapped, so that a command can be copied whole
        print(output.printable(f"  # {step['why']}\n  {step['command']}"))


def _print_contents(items: list[dict[str, Any]]) -> None:
    tables = [item for item in items if "columns" in item]
    if len(items) > len(tables) or len(tables) > 3:
        rows = [[item["name"], " × ".join(map(str, item["shape"])), item["holds"]] for item in items]
        _print_rows(["item", "size", "holds"], rows)
    for table in tables[:3]:
        output.print_text(f"{table['name']}: {table['shape'][0]:,} rows, {table['shape'][1]:,} columns")
        _print_rows(["column", "unit", "holds"], [list(column.values()) for column in table["columns"]])


def _print_layouts(layouts: list[dict[str, Any]]) -> None:
    for one in layouts[:_MOST_LAYOUTS]:
        case = " ".join(
            [f"{one['for'][:1].upper()}{one['for'][1:]}."] * bool(one["for"])
            + [f"But {why}." for why in one["against"]]
        )
        part = f" in {one['part']}" * (len({each["part"] for each in layouts}) > 1)
        output.print_text(
            f"{'Chosen' if one['chosen'] else 'Considered'}: {one['layout']}{part}, as {one['kind']}. {case}"
        )
    if layouts:
        output.print_text("")


def _print_recording(recording: dict[str, Any]) -> None:
    facts = [f"{dim} {size:,}" for dim, size in recording["sizes"].items()]
    facts += [f"unit {recording['unit']}"] if recording["unit"] else []
    facts += [f"period {recording['period']:g}"] if recording["period"] else []
    kind = "simulated " * recording["simulated"] + recording["kind"]
    part = f" from {recording['part']}" if recording["part"] else ""
    output.print_text(f"Read{part} as {kind}: {recording['layout']} ({', '.join(facts)})")
    if columns := recording["columns"]:
        output.print_text("Using " + ", ".join(f"{role}={name}" for role, name in columns.items()))
    _print_rows(["variable", "holds"], [list(pair) for pair in recording["variables"].items()])


def _print_rows(header: list[str], rows: list[list[str]]) -> None:
    if rows:
        output.print_table(header, rows[:_MOST_ROWS])
        hidden = len(rows) - _MOST_ROWS
        output.print_text(f"and {hidden:,} more; --json lists them all\n" if hidden > 0 else "")
