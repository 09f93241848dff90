"""``effdata design connectivity``."""

import shlex
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from effdata.cli.options import Cells, Output, Prior, Seed, expand
from effdata.cli.output import emit

CONSTRAINT_HELP = (
    "Chooses among equally good codes: bumps, identity, locality, wiring-length, weight-sparsity, "
    "response-sparsity or none.  [default: bumps, or none for inputs without positions]"
)


@expand
def command(
    prior: Prior,
    cells: Cells,
    output: Output,
    grid: Annotated[
        int | None,
        Option(metavar="N", help="Inputs on an N × N square.  [default: 15, or those of the prior's file]"),
    ] = None,
    pixels_per_degree: Annotated[
        float | None, Option(metavar="P", help="Inputs to a degree along the grid.  [default: 60]")
    ] = None,
    like: Annotated[
        Path | None, Option(metavar="FILE", help="Use the inputs of this recording instead of a grid.")
    ] = None,
    eccentricity: Annotated[
        float | None, Option(metavar="DEG", help="Blur by the human eye's optics at this eccentricity.")
    ] = None,
    blur: Annotated[
        str | None, Option(metavar="SPEC", help="Any blur: eye:ECCENTRICITY, gaussian:SIGMA or matrix:FILE.")
    ] = None,
    input_snr: Annotated[float, Option(metavar="DB", help="Signal to noise of the inputs.")] = 0.0,
    output_snr: Annotated[float, Option(metavar="DB", help="Signal to noise of the cells.")] = 10.0,
    constraint: Annotated[str | None, Option(metavar="NAME", help=CONSTRAINT_HELP)] = None,
    power: Annotated[
        str, Option(metavar="per-cell|total", help="Fix the response variance of every cell, or its sum.")
    ] = "per-cell",
    seed: Seed = 0,
) -> None:
    """The weights of least reconstruction error. --out writes weights.npz, which score reads."""
    from effdata.analysis.robust.design import WEIGHTS_FILE, design_connectivity
    from effdata.core.attrs import get_attr
    from effdata.core.record import Record
    from effdata.io import load_connectivity

    result = design_connectivity(
        prior,
        n_cells=cells,
        grid=grid,
        pixels_per_degree=pixels_per_degree,
        like=None if like is None else load_connectivity(like),
        eccentricity=eccentricity,
        blur=blur,
        input_snr=input_snr,
        output_snr=output_snr,
        constraint=constraint,
        power=power,
        seed=seed,
    )
    if output.out is not None:
        scoring = _score_command(output.out / WEIGHTS_FILE, prior, cells, get_attr(result, "settings"))
        Record.of(result).extend(Record(notes=[f"Score these weights with: {scoring}"])).stamp(result)
    emit(result, output)


def _score_command(weights: Path, prior: str, n_cells: int, settings: dict[str, Any]) -> str:
    """The command that scores the written weights under the assumptions they were designed for."""
    words = ["effdata", "score", str(weights), "--prior", prior]
    if n_cells == settings["n_inputs"]:
        words.append("--no-transpose")
    if settings["blur"] is not None:
        words += ["--blur", settings["blur"]]
    return shlex.join(
        [*words, "--input-snr", str(settings["input_snr"]), "--output-snr", str(settings["output_snr"])]
    )
