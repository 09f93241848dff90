"""What `compare` finds between noisy recordings of known truth: ``python -m analyses.calibration.differences``.

The second recording has more cells than the first, and less noise unless the design says otherwise.
"""

import argparse
from functools import partial

import numpy as np

import effdata
from analyses.calibration import codes, experiments, receptors
from analyses.common import print_table
from effdata.analysis.connectivity.repeats import averaged
from effdata.stats.parallel import parallel_map
from effdata.stats.resampling import stream

GAMMA = next(iter(receptors.PRIORS))


def thresholds(truths, told, rng):
    """40 and 80 cells, with errors of 40% and 10% of their spread; 20% in both if the errors are not told."""
    pair = []
    for truth, n_cells, error in zip(truths, (40, 80), (0.4, 0.1) if told else (0.2, 0.2), strict=True):
        shares = rng.random(n_cells)
        true = receptors.population(truth, GAMMA, 0.4, rng)(shares)
        pair.append(receptors.repeated(true, shares >= 0.4, error, told, rng))
    return pair, {"prior": GAMMA, "resamples": 250}


def tuning(truths, _, rng):
    """60 cells with 3 repeats and 90 with 10, at 8 speeds, with one curve shape and kind of noise drawn for both."""
    design = experiments.DESIGNS["8 speeds"]
    shape, noise = rng.choice(design.shapes), rng.choice(experiments.NOISES)
    sizes = zip(truths, (60, 90), (3, 10), strict=True)
    pair = [experiments.experiment("8 speeds", *each, rng, shape, noise) for each in sizes]
    return pair, design.options | {"resamples": 250}


def wiring(truths, told, rng):
    """25 cells on 12 × 12 pixels, with noise of 30% and 5% of their power."""
    positions, covariance = codes.screen(12, rng)
    fields = {truth: codes.fields(truth, 25, positions, covariance, rng) for truth in dict.fromkeys(truths)}
    noises = zip(truths, (0.3, 0.05), strict=True)
    pair = [averaged(codes.measure(fields[truth], positions, noise, told, rng)) for truth, noise in noises]
    return pair, {"prior": covariance, "resamples": 20}


DESIGNS = {  # how recordings are made, what is told of their noise, and the truths of the first and of a different one
    "thresholds, errors given": (thresholds, True, "infomax", "crowded"),
    "thresholds, equal unknown errors": (thresholds, False, "infomax", "crowded"),
    "tuning, raw trials": (tuning, None, "infomax", "uniform"),
    **{
        f"connectivity, noise from {told}": (wiring, told, "centre-surround", "infomax")
        for told in ("error", "halves", "pixels", "nothing")
    },
}


def differs(design, same, seed, number):
    make, told, first, other = DESIGNS[design]
    pair, options = make((first, first if same else other), told, stream(seed, f"{design} {same}", number))
    result = effdata.compare(dict(zip("ab", pair, strict=True)), **options, seed=number)
    return effdata.to_dict(result)["finding"]["favoured"] == "different"


def main():
    parser = argparse.ArgumentParser(prog="python -m analyses.calibration.differences", description=__doc__)
    parser.add_argument("kinds", nargs="*", default=["thresholds", "tuning", "connectivity"])
    parser.add_argument(
        "--simulations", type=int, default=100, help="of the same truth; a quarter as many of two"
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    counts, rows = {True: options.simulations, False: max(options.simulations // 4, 1)}, []
    for design in (name for name in DESIGNS if name.split(",")[0] in options.kinds):
        found = [
            parallel_map(partial(differs, design, same, options.seed), range(count), options.jobs, design)
            for same, count in counts.items()
        ]
        rows.append((design, *(f"{np.sum(each)} of {len(each)}" for each in found)))
    print_table("Comparisons that find a difference", rows, ("design", "the same truth", "different truths"))


if __name__ == "__main__":
    main()
