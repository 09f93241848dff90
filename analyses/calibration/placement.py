"""Truth by finding for thresholds, from noisy measurements: ``python -m analyses.calibration.placement``."""

import argparse
from functools import cache, partial

import numpy as np
import pandas as pd

from analyses.calibration import receptors
from analyses.common import print_table
from effdata.analysis.doses import fit_thresholds
from effdata.analysis.thresholds import verdict
from effdata.analysis.thresholds.chance import Chance, Populations
from effdata.analysis.thresholds.hypotheses import add_ks_test, judged, theories
from effdata.analysis.thresholds.intervals import add_intervals
from effdata.analysis.thresholds.measurement import Measurement
from effdata.analysis.thresholds.metrics import as_metrics, information_scores, readout_score, scores_of_each
from effdata.analysis.thresholds.prepare import Cells, usable_cells
from effdata.analysis.uncertainty import Sampling
from effdata.environment import scalar_prior
from effdata.stats.parallel import parallel_map
from effdata.stats.resampling import stream
from effdata.theory.thresholds.lookup import Lookup
from effdata.theory.thresholds.placement import best_placement

GAMMA, LOG_NORMAL = receptors.PRIORS
DESIGNS = {  # the prior, the share of OFF cells, the number of animals, and the error over the cells' spread
    "exact": (GAMMA, 0.4, 0, 0.0),
    "known error": (GAMMA, 0.4, 0, 0.4),
    "unknown error": (GAMMA, 0.4, 0, 0.2),
    "large unknown error": (GAMMA, 0.4, 0, 0.4),
    "steps": (GAMMA, 0.0, 12, 0.0),
    "doses": (LOG_NORMAL, 0.0, 0, 0.0),
}
CORRECTED = ("known error", "doses")  # the designs whose intervals allow for errors of measurement
SCORES = ("efficiency", "readout_error")


def measured(design, true, on, animal, rng):
    if design == "doses":
        return fit_thresholds(receptors.trials(true, rng))
    if design == "steps":
        return receptors.stepped(true, on, animal)
    return receptors.repeated(true, on, DESIGNS[design][-1], design == "known error", rng)


def exact_scores(prior, placed, shares, off_share):
    """Of the cells at these quantiles of a population, measured without error."""
    thresholds, on, counts = placed(shares), shares >= off_share, np.ones(shares.shape)
    scores = information_scores(prior.cdf(thresholds), on, counts)
    return scores | {"readout_error": readout_score(prior, thresholds, on, counts)}


@cache
def environment(spec):
    prior = scalar_prior(spec)
    return prior, Lookup(prior)


@cache
def families(spec, n_cells, n_off):
    """What `score` works out afresh for each recording, though it does not depend on the thresholds."""
    rank, ones, table = np.arange(n_cells), np.ones(n_cells), environment(spec)[1]
    cells = Cells(rank, ones, rank >= n_off, ones, np.zeros(n_cells, int))
    return theories(cells, table, best_placement(table, cells.counts, n_off, rough=True))


def experiment(design, truth, n_cells, rng):
    """One recording, through the steps of `score_thresholds` that decide its finding, chance and intervals."""
    spec, off_share, groups, _ = DESIGNS[design]
    placed = receptors.population(truth, spec, off_share, rng)
    shares, animal = receptors.picked(n_cells, groups, rng)
    true, on = placed(shares), shares >= off_share
    prior, table = environment(spec)
    cells, _, _ = usable_cells(measured(design, true, on, animal, rng), prior, None, None)
    measurement, sampling = Measurement(cells, prior), Sampling(199, int(rng.integers(2**31)))
    outcomes = judged(measurement, families(spec, n_cells, cells.n_off), [], sampling)
    found = verdict.finding(outcomes, measurement)
    row = {name: name in found.open for name in receptors.THEORIES} | {"favoured": found.favoured}
    row["ruled out"] = truth in found.ruled_out
    row["unwarned"] = truth in found.ruled_out and np.isnan(outcomes[truth].needs_error)

    values = {name: each.mean() for name, each in scores_of_each(measurement.scored, prior).items()}
    metrics = as_metrics(values | {"optimal_information": 1.0})
    Populations(measurement, table, sampling).add_chance(metrics, Chance(measurement))
    row["beats"] = verdict.beats_chance(metrics["efficiency"], found)
    row["chance p"] = metrics["efficiency"].p
    if truth == "infomax":
        add_ks_test(metrics["ks"], measurement, [], sampling)
    if design in CORRECTED:
        add_intervals(metrics, measurement, [], sampling)
    row |= {"ks p": metrics["ks"].p, "as measured": scores_of_each([cells], prior)["efficiency"][0]}
    own = exact_scores(prior, placed, shares, off_share)
    others = exact_scores(prior, placed, rng.random((100 if design in CORRECTED else 1, n_cells)), off_share)
    for name in SCORES:
        row |= {f"{name} {part}": getattr(metrics[name], part) for part in ("value", "low", "high")}
        row |= {name: float(own[name]), f"{name} target": others[name].mean()}
    return row


def experiments(design, truth, n_cells, simulations, seed=0):
    streams = (stream(seed, f"{design} {truth}", n_cells, index) for index in range(simulations))
    return pd.DataFrame([experiment(design, truth, n_cells, rng) for rng in streams])


def rates(runs, truth):
    """Shares of the `runs`. An interval's target is the mean score of as many cells, measured exactly."""
    found = {f"{name} open": runs[name].mean() for name in receptors.THEORIES}
    found |= {
        "truth ruled out": runs["ruled out"].mean(),
        "with no caution": runs["unwarned"].mean(),
        "truth favoured": (runs["favoured"] == truth).mean(),
        "rival favoured": (runs["favoured"].notna() & (runs["favoured"] != truth)).mean(),
        "chance p ≤ 0.05": (runs["chance p"] <= 0.05).mean(),
        "better than chance": runs["beats"].mean(),
        "KS rejects": (runs["ks p"] <= 0.05).mean() if truth == "infomax" else np.nan,
    }
    for name in SCORES:
        low, high, target = (runs[f"{name} {part}"] for part in ("low", "high", "target"))
        found[f"{name} covered"] = target.between(low, high).mean() if low.notna().any() else np.nan
    found["bias as measured"] = (runs["as measured"] - runs["efficiency"]).mean()
    found["bias as reported"] = (runs["efficiency value"] - runs["efficiency"]).mean()
    return found


def _rates(simulations, seed, case):
    return rates(experiments(*case, simulations, seed), case[1])


def main():
    parser = argparse.ArgumentParser(prog="python -m analyses.calibration.placement", description=__doc__)
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    parser.add_argument("--cells", type=int, nargs="+", default=[30, 100])
    parser.add_argument("--simulations", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    for design in options.designs:
        cases = [(design, truth, n) for n in options.cells for truth in receptors.TRUTHS]
        found = parallel_map(partial(_rates, options.simulations, options.seed), cases, options.jobs, design)
        rows = [
            (truth, n, *("" if np.isnan(share) else f"{100 * share:.1f}" for share in shares.values()))
            for (_, truth, n), shares in zip(cases, found, strict=True)
        ]
        print_table(
            f"{design}: percent of {options.simulations} experiments", rows, ("truth", "cells", *found[0])
        )


if __name__ == "__main__":
    main()
