"""Flags that several commands share, in groups that a command takes as one parameter each."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

_sampling, _output, _fitting, _wiring, _model = (
    functools.partial(Option, rich_help_panel=heading)
    for heading in (
        "Intervals and chance levels",
        "Output",
        "Fitting raw trials",
        "Assumptions for connectivity",
        "Assumptions for tuning and thresholds",
    )
)

PRIOR_HELP = (
    "The stimulus statistics: a name (speed, orientation, spatial-frequency, sound-frequency, "
    "modulation-frequency, uniform, natural-images), a scipy distribution (laplace:loc=0,scale=1), or "
    "samples:F, density:F, probabilities:F, histogram:F, covariance:F, images:DIR, sounds:DIR, "
    "discrimination:F or choices:F."
)

File = Annotated[
    Path, Argument(metavar="FILE", help="The recording: a file, or a folder with a file per cell.")
]
Prior = Annotated[str, Option("--prior", metavar="SPEC", help=PRIOR_HELP)]
Range = Annotated[
    tuple[float, float] | None,
    _model("--range", metavar="LO HI", help="The stimulus range, in the prior's unit."),
]
Period = Annotated[float | None, Option(metavar="P", help="The period of a circular stimulus.")]
Cells = Annotated[int, Option(metavar="N", help="How many cells.")]
Seed = Annotated[int, _sampling("--seed", metavar="S", help="Seed of the random numbers.")]
Jobs = Annotated[
    int, _sampling(metavar="J", help="Processes to use, -1 for every core. Does not change the answer.")
]
Vector = Annotated[
    Literal["svg", "pdf"], _output("--vector", help="The vector format written beside each PNG figure.")
]
Json = Annotated[bool, _output("--json", help="Print JSON, and nothing else, on stdout.")]
Discrimination = Annotated[
    str | None,
    _model(
        metavar="FILE[,weber=yes]",
        help="Tuning: psychophysical thresholds, or choices:FILE, to set beside the cells.",
    ),
]


@dataclass(frozen=True)
class Group:
    """A set of flags. Each field is annotated as a typer parameter would be."""

    def given(self) -> dict[str, Any]:
        """The flags that have a value, as keyword arguments."""
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclass(frozen=True)
class Sampling(Group):
    """How intervals and chance levels are simulated."""

    resamples: Annotated[
        int, _sampling(metavar="N", help="Draws for intervals and chance levels; 0 for point values only.")
    ] = 1000
    seed: Seed = 0
    jobs: Jobs = 2


@dataclass(frozen=True)
class Fitting(Group):
    """How raw trials become tuning curves or thresholds."""

    curve: Annotated[
        str | None,
        _fitting(
            metavar="NAME",
            help="The curve to fit, such as gaussian, gabor, sigmoid or smooth.  [default: auto]",
        ),
    ] = None
    hill: Annotated[
        str | None,
        _fitting(
            metavar="shared|free", help="Dose-response trials: the Hill coefficient.  [default: shared]"
        ),
    ] = None
    baseline: Annotated[
        str | None,
        _fitting(
            metavar="auto|zero|free", help="Dose-response trials: the response at no dose.  [default: auto]"
        ),
    ] = None


@dataclass(frozen=True)
class Model(Group):
    """The assumptions behind a score."""

    range: Range = None
    count: Annotated[float | None, _model(metavar="R", help="Spikes per cell.  [default: 1]")] = None
    discrimination: Discrimination = None
    inputs: Annotated[
        str | None,
        _wiring(
            metavar="all|covered",
            help="All, or those where some cell reaches 30% of its peak.  [default: all]",
        ),
    ] = None
    input_snr: Annotated[
        float | None, _wiring(metavar="DB", help="Signal to noise of the inputs.  [default: 0]")
    ] = None
    output_snr: Annotated[
        float | None, _wiring(metavar="DB", help="Signal to noise of the cells.  [default: 10]")
    ] = None
    blur: Annotated[
        str | None,
        _wiring(metavar="SPEC", help="One of eye:ECCENTRICITY, gaussian:SIGMA or matrix:FILE."),
    ] = None
    rename: Annotated[
        str | None,
        _wiring(metavar="FILE", help="Two columns, the inputs' names here and in the prior."),
    ] = None
    boundary: Annotated[
        str | None,
        _wiring(metavar="auto|COLUMN", help="Cells to leave out of the Procrustes fit."),
    ] = None
    weight_error: Annotated[
        float | None,
        _wiring(metavar="SE", help="The standard error of every weight; 0 corrects for no noise."),
    ] = None


@dataclass(frozen=True)
class Output(Group):
    """Where a result goes."""

    out: Annotated[
        Path | None, _output(metavar="DIR", help="Write report.html, results.nc, summary.csv and figures/.")
    ] = None
    json: Json = False
    vector: Vector = "svg"


def expand(command: Callable[..., Any]) -> Callable[..., Any]:
    """Let typer see each dataclass parameter of `command` as the flags that are its fields.

    Annotations must be real objects: no ``from __future__ import annotations`` in a command's module.
    """
    groups: dict[str, Any] = {}
    flat: list[inspect.Parameter] = []
    for parameter in inspect.signature(command).parameters.values():
        if isinstance(parameter.annotation, type) and dataclasses.is_dataclass(parameter.annotation):
            groups[parameter.name] = parameter.annotation
            flat.extend(inspect.signature(parameter.annotation).parameters.values())
        else:
            flat.append(parameter)

    @functools.wraps(command)
    def expanded(**flags: Any) -> Any:
        for name, group in groups.items():
            flags[name] = group(**{field.name: flags.pop(field.name) for field in dataclasses.fields(group)})
        return command(**flags)

    keywords = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in flat]
    expanded.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    expanded.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return expanded
