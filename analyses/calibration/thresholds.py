"""Calibration of the intervals and tests of `score_thresholds`, on simulated populations.

An interval is for the mean score of equally many cells sampled in the same way, so its target is the mean
over the simulations and as many further samples. There are 10 groups below 50 cells, and otherwise 15.
"""

import numpy as np
from scipy import stats

from analyses.calibration.common import coverage, rejection
from effdata.analysis.thresholds.chance import Chance, Populations
from effdata.analysis.thresholds.hypotheses import add_ks_test
from effdata.analysis.thresholds.intervals import SCALES, add_intervals
from effdata.analysis.thresholds.measurement import Measurement
from effdata.analysis.thresholds.metrics import Measures, as_metrics
from effdata.analysis.thresholds.prepare import Cells
from effdata.analysis.uncertainty import Sampling
from effdata.environment import scalar_prior
from effdata.environment.prior import TabulatedPrior
from effdata.simulate.thresholds import threshold_population
from effdata.theory.thresholds.lookup import Lookup

KNOTS = np.linspace(-6, 6, 601)
PRIOR = TabulatedPrior(knots=KNOTS, heights=stats.laplace.pdf(KNOTS), label="Laplace from -6 to 6")
FLAT = scalar_prior("uniform", range=(0, 1))
TABLE = Lookup(PRIOR)
DRAWS = 99
CASES = {
    "optimal, all ON, 1 spike": {"quality": 1.0, "off_share": 0.0, "count": 1.0},
    "poor, ON and OFF, 10 spikes": {"quality": 0.5, "off_share": 0.5, "count": 10.0},
}


def sample(n_cells, grouped, seed, prior=PRIOR, transform=np.asarray, **case):
    groups = (10 if n_cells < 50 else 15) if grouped else 0
    recording = threshold_population(n_cells=n_cells, prior=prior, groups=groups, seed=seed, **case)
    return Cells(
        labels=recording["cell"].to_numpy(),
        thresholds=transform(recording["threshold"].to_numpy()),
        on=recording["polarity"].to_numpy() == "ON",
        counts=recording["max_count"].to_numpy(),
        censored=np.zeros(n_cells, int),
        groups=recording["group"].to_numpy() if grouped else None,
    )


def interval_rows(n_cells, grouped, seeds, label):
    scored = []
    for seed in seeds:
        measures = Measures(sample(n_cells, grouped, seed, **CASES[label]), PRIOR)
        metrics = as_metrics(measures.of_all() | {"optimal_information": 1.0})
        add_intervals(metrics, Measurement(measures.cells, PRIOR), [], Sampling(1000, seed))
        scored.append(metrics)
    further = [
        Measures(sample(n_cells, grouped, seed + len(seeds), **CASES[label]), PRIOR).of_all()
        for seed in seeds
    ]
    return [
        coverage(
            f"{name} ({label})",
            [(metrics[name].low, metrics[name].high) for metrics in scored],
            np.mean([metrics[name].value for metrics in scored] + [scores[name] for scores in further]),
        )
        for name in SCALES
    ]


def rejection_rows(n_cells, grouped, seeds):
    case = CASES["optimal, all ON, 1 spike"]
    p_values = {"efficiency": [], "readout_error": [], "bits_per_spike": [], "ks": []}
    for seed in seeds:
        by_chance = sample(n_cells, grouped, seed, FLAT, lambda shares: 6 * shares - 3, **case)
        metrics = as_metrics(Measures(by_chance, PRIOR).of_all())
        measurement, sampling = Measurement(by_chance, PRIOR), Sampling(DRAWS, seed + 1)
        Populations(measurement, TABLE, sampling).add_chance(metrics, Chance(measurement))
        from_prior = Measurement(sample(n_cells, grouped, seed, **case), PRIOR)
        add_ks_test(metrics["ks"], from_prior, [], sampling)
        for name, values in p_values.items():
            values.append(metrics[name].p)
    return [rejection(name, values) for name, values in p_values.items()]


def run(n_cells, grouped, simulations, seed):
    first = (seed * 1000 + n_cells) * 100_000
    seeds = range(first, first + simulations)
    rows = [row for label in CASES for row in interval_rows(n_cells, grouped, seeds, label)]
    return rows + rejection_rows(n_cells, grouped, seeds)
