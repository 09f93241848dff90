"""Calibration of the tuning intervals and tests, on simulated speed-tuned cells.

Intervals are checked on populations at quality 0.7, where no score sits at a bound. Tests are checked where
their null holds: on perfect populations (KS, gain) and on ones that ignore the prior (the others). Grouped
cells share a fifth of their variance in position, width and gain with their group.
"""

from collections import defaultdict

import numpy as np

from analyses.calibration.common import coverage, rejection
from effdata.analysis.tuning.chance import chance_test
from effdata.analysis.tuning.code import BellCode
from effdata.analysis.tuning.density import density_exponent
from effdata.analysis.tuning.distance import prior_distance
from effdata.analysis.tuning.efficiency import LABELS, measure
from effdata.analysis.tuning.regression import gain_exponent, gain_metrics, width_exponent, width_metrics
from effdata.analysis.tuning.replicates import Replicates
from effdata.analysis.tuning.selection import usable_cells
from effdata.core.record import Record
from effdata.environment import scalar_prior
from effdata.simulate import tuning_population
from effdata.stats.resampling import stream
from effdata.theory.tuning.density import PowerFamily
from effdata.theory.tuning.mesh import Mesh

QUALITY = 0.7
DRAWS = 59
CHANCE_DRAWS = 19
TRIALS = 256


def run(n_cells, grouped, simulations, seed):
    prior = scalar_prior("speed", range=(0.5, 32))
    mesh = Mesh.of(prior)
    family = PowerFamily(mesh)
    groups = (8 if n_cells < 50 else 10 if n_cells < 200 else 15) if grouped else 0
    seeds = iter(stream(seed, "tuning", n_cells, groups).integers(2**62, size=4 * simulations + 1).tolist())

    def simulate(quality, n=n_cells, groups=groups):
        recording = tuning_population(
            n_cells=n, quality=quality, prior=prior, groups=groups, seed=next(seeds)
        )
        return usable_cells(recording, mesh, Record())

    def shape_metrics(cells, sampling):
        density = {"ks": prior_distance(cells, sampling)[0]}
        density["density_exponent"] = density_exponent(cells, family, sampling)
        jackknife_only = Replicates(min(sampling.resamples, 1), sampling.seed)
        density["width_exponent"] = width_exponent(cells, jackknife_only)
        density["gain_exponent"] = gain_exponent(cells, jackknife_only)
        return density | width_metrics(cells, jackknife_only) | gain_metrics(cells, jackknife_only)

    truth = {name: m.value for name, m in shape_metrics(simulate(QUALITY, 200_000, 0), Replicates()).items()}
    metrics, p_values = defaultdict(list), defaultdict(list)
    for _ in range(simulations):
        sampling = Replicates(DRAWS, next(seeds))
        cells, perfect, poor = simulate(QUALITY), simulate(1), simulate(0)
        for name, metric in (
            measure(BellCode.of(cells, 1), sampling, TRIALS)[0] | shape_metrics(cells, sampling)
        ).items():
            metrics[name].append(metric)
        gains = gain_metrics(perfect, sampling)
        p_values["efficiency"].append(chance_test(BellCode.of(poor, 1), sampling, CHANCE_DRAWS)[1])
        p_values["ks"].append(prior_distance(perfect, sampling)[0].p)
        p_values["density_exponent"].append(density_exponent(poor, family, sampling).p)
        p_values["width_exponent"].append(width_exponent(poor, sampling).p)
        for name in ("gain_correlation", "gain_dependence"):
            p_values[name].append(gains[name].p)
    truth |= {name: np.nanmean([metric.value for metric in metrics[name]]) for name in LABELS}
    rows = [coverage(name, [(m.low, m.high) for m in found], truth[name]) for name, found in metrics.items()]
    return rows + [rejection(name, found) for name, found in p_values.items()]
