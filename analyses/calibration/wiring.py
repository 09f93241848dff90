"""What is found of linear codes whose truth is known: ``python -m analyses.calibration.wiring``.

The codes, their SNRs and their noise come from `codes`, which shares nothing with the score.
"""

import argparse
import itertools
from collections import Counter

import numpy as np
import pandas as pd

from analyses.calibration import codes
from analyses.common import print_table
from effdata.analysis.connectivity.hypotheses import METRICS
from effdata.analysis.connectivity.metrics import DEFINITIONS, INDEPENDENT_OF_WEIGHTS
from effdata.analysis.connectivity.prepare import prepare
from effdata.analysis.connectivity.score import assess
from effdata.analysis.uncertainty import Sampling
from effdata.stats.resampling import stream

TRUTHS = (*METRICS, "centre-surround", "random")
SIZES = ((20, 10), (25, 12), (36, 12), (49, 14))  # cells, and the side of the screen
TELLINGS = ("error", "halves", "pixels", "nothing")
NOISE = (0.1, 0.6)  # of the weights' power
OPTIONS = {"inputs": "all", "input_snr": 0, "output_snr": 10, "blur": None, "boundary": None}
SCORES = [name for name in DEFINITIONS if name not in INDEPENDENT_OF_WEIGHTS]


def experiment(truth, size, told, noise, rng):
    """The finding of one noisy recording, and whether each interval covers the noise-free score."""
    positions, covariance = codes.screen(size[1], rng)
    weights = codes.fields(truth, size[0], positions, covariance, rng)
    exact = assess(
        prepare(codes.measure(weights, positions, 0, "error", rng), covariance, **OPTIONS), Sampling()
    )
    problem = prepare(codes.measure(weights, positions, noise, told, rng), covariance, **OPTIONS)
    problem = problem.cleaned(problem.errors(None))
    found = assess(problem, Sampling(25))
    return {
        "truth": truth,
        "told": told,
        "known": problem.measurement is not None,
        "open": tuple(found.finding.open),
        "error": found.metrics["efficiency"].value - exact.metrics["efficiency"].value,
    } | {
        name: found.metrics[name].low - 1e-6 <= exact.metrics[name].value <= found.metrics[name].high + 1e-6
        for name in SCORES
    }


def run(simulations, seed, sizes=SIZES, noise=NOISE):
    """A row for each recording: `simulations` of each truth, shared among the sizes and the ways of telling."""
    rows = []
    for truth in TRUTHS:
        designs = itertools.islice(itertools.cycle(itertools.product(sizes, TELLINGS)), simulations)
        for index, (size, told) in enumerate(designs):
            rng = stream(seed, f"wiring {truth}", index)
            rows.append(experiment(truth, size, told, rng.uniform(*noise), rng))
    return pd.DataFrame(rows)


def rates(truth, findings):
    """How often the truth was ruled out, a wrong theory favoured, the truth favoured, and each theory ruled out."""
    return {
        "truth ruled out": np.mean([truth not in left for left in findings]) if truth in METRICS else np.nan,
        "wrong one favoured": np.mean([len(left) == 1 and left != (truth,) for left in findings]),
        "truth favoured": np.mean([left == (truth,) for left in findings]) if truth in METRICS else np.nan,
    } | {f"{theory} out": np.mean([theory not in left for left in findings]) for theory in METRICS}


def percents(values):
    return ["" if np.isnan(value) else f"{100 * value:.1f}" for value in values]


def print_findings(table):
    rows = []
    for (truth, known), part in table.groupby(["truth", "known"], sort=False):
        found = rates(truth, part["open"])
        rows.append((truth, "known" if known else "unknown", len(part), *percents(found.values())))
    print_table("Findings, in percent", rows, ("truth", "noise", "runs", *found))
    print(Counter(table.query("told == 'pixels' and known")["truth"]), "had their noise found in far pixels")


def print_coverage(table):
    known, unknown = table.query("known"), table.query("not known")
    covered = pd.concat(
        [known.groupby("truth", sort=False)[SCORES].mean().T, known[SCORES].mean().rename("all")], axis=1
    )
    covered["all, noise unknown"] = unknown[SCORES].mean()
    rows = [(name, *percents(row)) for name, row in covered.iterrows()]
    print_table(
        f"Percent of {len(known)} intervals that cover the noise-free score", rows, ("metric", *covered)
    )
    print(
        f"Mean error of efficiency: {known['error'].mean():.4f}; noise unknown, {unknown['error'].mean():.4f}"
    )


def main():
    parser = argparse.ArgumentParser(prog="python -m analyses.calibration.wiring", description=__doc__)
    parser.add_argument("--simulations", type=int, default=160, help="of each truth")
    parser.add_argument("--size", type=int, nargs=2, metavar=("CELLS", "SIDE"))
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    table = run(options.simulations, options.seed, [options.size] if options.size else SIZES)
    print_findings(table)
    print_coverage(table)


if __name__ == "__main__":
    main()
