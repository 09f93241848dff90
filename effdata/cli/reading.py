"""The flags that say how to read a recording."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from effdata.cli.options import Group
from effdata.core.errors import InputError

if TYPE_CHECKING:
    import xarray as xr


def _flag(metavar: str, text: str, *names: str, panel: str = "Reading the recording") -> Any:
    return Option(*names, metavar=metavar, help=text, rich_help_panel=panel)


_wiring = partial(_flag, panel="Reading wiring and receptive fields")
_timed = partial(_flag, panel="Reading spikes and traces")


@dataclass(frozen=True)
class Reading(Group):
    """The options of `effdata.load`, as flags."""

    kind: Annotated[
        str | None, _flag("KIND", "connectivity, tuning or thresholds, if the file does not show it.")
    ] = None
    layout: Annotated[str | None, _flag("NAME", "The layout of the file, as inspect names it.")] = None
    column: Annotated[
        list[str] | None,
        _flag("ROLE=NAME", "The column that plays a role, as in preferred=cf; ROLE= for none. Repeats."),
    ] = None
    where: Annotated[
        list[str] | None,
        _flag("NAME=VALUE", "Keep matching rows; * stands for any text, and != < <= > >= work too. Repeats."),
    ] = None
    log_values: Annotated[str | None, _flag("10|e|2", "The stimulus values in the file are logarithms.")] = (
        None
    )
    unit: Annotated[str | None, _flag("NAME", "The unit of the stimulus values, if no heading gives it.")] = (
        None
    )
    period: Annotated[
        float | None, _flag("P", "The period of a circular stimulus; 180 folds direction to orientation.")
    ] = None
    sheet: Annotated[str | None, _flag("NAME", "The sheet of a workbook, by name or number.")] = None
    variable: Annotated[str | None, _flag("PATH", "The dotted path of an array, table or struct.")] = None
    transpose: Annotated[
        bool | None,
        _flag("", "The cells are the columns; or they are the rows.", "--transpose/--no-transpose"),
    ] = None
    blanks: Annotated[str | None, _wiring("zero", "Empty cells are absent connections.")] = None
    input_names: Annotated[str | None, _wiring("FILE", "The names of the inputs, in order.")] = None
    axes: Annotated[str | None, _wiring("ORDER", "The axes of an array, as in cell,time,colour,y,x.")] = None
    pixel_size: Annotated[float | None, _wiring("DEG", "The pixel of receptive-field maps.")] = None
    um_per_degree: Annotated[float | None, _wiring("MICRONS", "The scale of positions in µm.")] = None
    screen: Annotated[
        tuple[int, int] | None, _wiring("WIDTH HEIGHT", "The screen of patches or ellipses, in pixels.")
    ] = None
    surround: Annotated[
        tuple[float, float] | None,
        _wiring("SIZE STRENGTH", "Ellipses: a surround's width and volume, over the centre's."),
    ] = None
    normalize: Annotated[bool | None, _wiring("", "Scale each cell to unit norm.", "--normalize")] = None
    trials: Annotated[str | None, _timed("FILE", "The table of onsets and stimuli.")] = None
    window: Annotated[
        tuple[float, float] | None, _timed("START STOP", "The time of a response, from each onset.")
    ] = None
    baseline_window: Annotated[
        tuple[float, float] | None, _timed("START STOP", "Traces: the time whose mean is subtracted.")
    ] = None
    rate: Annotated[float | None, _timed("HZ", "The rate of frames, bins or sample numbers.")] = None
    neuropil: Annotated[float | None, _timed("SHARE", "suite2p: the neuropil to subtract; 0.7.")] = None
    behavior: Annotated[str | None, _timed("FILE", "A continuous stimulus: times and values.")] = None
    bins: Annotated[int | None, _timed("N", "The number of bins of --behavior; 24.")] = None
    encoding: Annotated[str | None, _flag("NAME", "Text: the encoding, such as cp1252.")] = None
    separator: Annotated[
        str | None, _flag("CHAR", "Text: a character, or comma, semicolon, tab or space.")
    ] = None
    decimal: Annotated[str | None, _flag("point|comma", "Text: the decimal mark.")] = None
    header: Annotated[
        int | None, _flag("LINE", "The line of the column names, from 1; 0 if there is none.")
    ] = None

    def options(self) -> dict[str, Any]:
        """The keyword arguments of `effdata.load`, `kind` included."""
        options = self.given()
        if pairs := options.pop("column", None):
            options["columns"] = _columns(pairs)
        if conditions := options.pop("where", None):
            from effdata.formats.where import parse_conditions

            options["where"] = parse_conditions(conditions)
        return options

    def load(self, path: str | Path) -> "xr.Dataset":
        from effdata.io import load

        return load(path, **self.options())


def _columns(pairs: list[str]) -> dict[str, str | None]:
    columns: dict[str, str | None] = {}
    for pair in pairs:
        role, sign, name = (part.strip() for part in pair.partition("="))
        if not sign or not role:
            raise InputError(f"--column takes ROLE=NAME, as in preferred=cf, not {pair!r}.")
        if columns.setdefault(role.lower(), name or None) != (name or None):
            raise InputError(f"--column gives the role {role} to two columns. Keep one.")
    return columns
