"""What tuning concludes from raw trials of known truth: ``python -m analyses.calibration.findings``.

Within a row, the experiments take turns through every curve shape and kind of noise of `experiments`. Cosine and
heavy-tailed curves, bursty counts and heavy-tailed calcium noise are not in the model that is fitted.
"""

import argparse
import itertools
from typing import NamedTuple

import numpy as np

from analyses.calibration.experiments import DESIGNS, EXPONENTS, NOISES, experiment
from analyses.common import print_table
from effdata.analysis.tuning.hypotheses import Contest
from effdata.analysis.tuning.metrics import Powers
from effdata.analysis.tuning.prepare import Recorded, prepare
from effdata.analysis.tuning.replicates import Replicates
from effdata.stats.parallel import parallel_map
from effdata.stats.resampling import stream

LAWS = ("density", "width", "gain")


class Row(NamedTuple):
    design: str
    truth: str
    cells: int
    repeats: int
    groups: int = 0
    main: bool = False


class Outcome(NamedTuple):
    """One experiment: the open hypotheses, and each exponent's error and whether its interval held the truth."""

    open: list
    errors: list
    covered: list


def truths(design):
    return [truth for truth in EXPONENTS if truth != "log-uniform" or DESIGNS[design].scored[0] > 0]


def rows():
    """The main rows are the design that is short of data, for every truth, and a typical speed experiment."""
    found = [Row("8 speeds", truth, 150, 5, main=True) for truth in EXPONENTS]
    for design in ("8 speeds", "6 orientations", "8 orientations", "half the range"):
        for truth in truths(design):
            found.append(Row(design, truth, 50, 3, main=design != "8 orientations"))
            found += [
                Row(design, truth, 50, 10, 10),
                Row(design, truth, 300, 3, 15),
                Row(design, truth, 300, 10),
            ]
    return found


def outcome(row, number, seed=0):
    """The steps of `effdata.score` that lead to the finding."""
    design, rng = DESIGNS[row.design], stream(seed, str(row[:5]), number)
    turns = list(itertools.product(range(2), NOISES, design.shapes))
    world, noise, shape = turns[number * 5 % len(turns)]
    recording = experiment(
        row.design, row.truth, row.cells, row.repeats, rng, shape, noise, row.groups, world
    )
    options = design.options
    data = prepare(Recorded.of(recording, options["prior"], options.get("range"), options.get("period")))
    parts = data.cells, data.observed, Replicates(1000, number)
    powers, octaves = Powers.of(*parts), Powers.in_octaves(*parts)
    measured = (octaves if row.truth == "log-uniform" else powers).exponents
    density, gain = EXPONENTS[row.truth]
    pairs = [(measured[law], true) for law, true in zip(LAWS, (density, density, gain), strict=True)]
    return Outcome(
        Contest.of(powers, octaves).open,
        [metric.value - true for metric, true in pairs],
        [metric.low <= true <= metric.high for metric, true in pairs],
    )


def rates(truth, outcomes):
    """Shares of the experiments. One that gave no exponent counts as not covered."""
    favoured = [each.open[0] if len(each.open) == 1 else None for each in outcomes]
    return {
        "favoured": np.mean([name == truth for name in favoured]),
        "ruled out": np.mean([truth not in each.open for each in outcomes]),
        "wrong": np.mean([name not in (truth, None) for name in favoured]),
        "bias": np.nanmean([each.errors for each in outcomes], axis=0),
        "covered": np.mean([each.covered for each in outcomes], axis=0),
    }


def line(row, outcomes):
    found = rates(row.truth, outcomes)
    cells = f"{row.cells}{f' in {row.groups}' if row.groups else ''} × {row.repeats}"
    shares = [f"{100 * found[name]:.0f}" for name in ("favoured", "ruled out", "wrong")]
    bias = ", ".join(f"{each:+.2f}" for each in found["bias"])
    covered = ", ".join(f"{100 * each:.0f}" for each in found["covered"])
    return row.design, row.truth, cells, len(outcomes), *shares, bias, covered


def main():
    parser = argparse.ArgumentParser(prog="python -m analyses.calibration.findings", description=__doc__)
    parser.add_argument("--main", type=int, default=200, help="experiments in each main row")
    parser.add_argument("--other", type=int, default=24, help="experiments in each other row")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()

    def measured(row):
        hardest = row.design == "6 orientations" and row.repeats == 10  # precise data from few stimuli
        count = options.main if row.main else options.other * (4 if hardest else 1)
        return line(row, [outcome(row, number, options.seed) for number in range(count)])

    print_table(
        "Findings from simulated trials, in percent. Bias and coverage are of density, width and gain exponents.",
        parallel_map(measured, rows(), options.jobs, "findings"),
        (
            "design",
            "truth",
            "cells × repeats",
            "runs",
            "truth favoured",
            "truth ruled out",
            "wrong favoured",
            "bias",
            "covered",
        ),
    )


if __name__ == "__main__":
    main()
