"""Do connectivity intervals cover, and do both shuffle tests keep their size?

Cells are centre-surround fields at random places on 30 inputs. The covariance is the mean over 12 scenes
that differ in contrast and correlation length, as images do. Grouped cells come from ten animals that differ
in field size and surround. An interval's target is the mean score over all the simulated repeats.
"""

from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.spatial.distance import cdist

from analyses.calibration.common import coverage, rejection
from effdata.analysis.connectivity.chance import ring_edges, with_shuffles
from effdata.analysis.connectivity.metrics import DEFINITIONS, HEADLINE, Comparison
from effdata.analysis.connectivity.prepare import prepare
from effdata.analysis.connectivity.score import assess
from effdata.analysis.uncertainty import Sampling
from effdata.core.results import Metric
from effdata.environment import Covariance
from effdata.stats.resampling import stream

RESAMPLES = 20  # the fewest that the product accepts; p ≤ 0.05 then has probability 1/21
SCENES = 12
GROUPS = 10
POSITIONS = np.mgrid[:6, :5].reshape(2, -1).T + np.random.default_rng(0).uniform(-0.2, 0.2, (30, 2))


def run(n_cells, grouped, simulations, seed):
    outcomes = [
        experiment(n_cells, grouped, index, stream(seed, "connectivity", n_cells, int(grouped), index))
        for index in range(simulations)
    ]
    scores, p_values = zip(*outcomes, strict=True)
    rows = []
    for name in (name for name in DEFINITIONS if np.isfinite(scores[0][name].value)):
        intervals = [(metrics[name].low, metrics[name].high) for metrics in scores]
        rows.append(coverage(name, intervals, np.mean([metrics[name].value for metrics in scores])))
    return rows + [rejection(name, [p[name] for p in p_values]) for name in p_values[0]]


def experiment(n_cells, grouped, seed, rng):
    """The intervals of one recording, and the p-values of two more for which the nulls are true."""
    options = {"inputs": "all", "input_snr": 0, "output_snr": 10, "blur": None, "boundary": None}
    problem = prepare(population(n_cells, grouped, rng), environment(rng), **options)
    sampling = Sampling(RESAMPLES, seed)

    def under_null(weights, **changes):
        null = Comparison.of(replace(problem.cells, weights=weights), problem.model)
        scores = {name: Metric(value, name) for name, value in null.headline().items()}
        return with_shuffles(scores, replace(problem, cells=null.cells, **changes), null.optimum, sampling)

    tested = under_null(np.array([rng.permutation(row) for row in problem.cells.weights]), positions=None)
    p_values = {name: tested[name].p for name in HEADLINE}
    p_values["efficiency_vs_local"] = under_null(isotropic(problem.cells.weights, rng))[
        "efficiency_vs_local"
    ].p
    return assess(problem, sampling).metrics, p_values


def environment(rng):
    contrasts, lengths = rng.lognormal(0, 0.2, (2, SCENES, 1, 1))
    scenes = contrasts * np.exp(-cdist(POSITIONS, POSITIONS) / (3 * lengths))
    return Covariance(
        operator=scenes.mean(axis=0),
        inputs=np.arange(len(POSITIONS)),
        label="images:simulated",
        n_units=SCENES,
        estimator=lambda counts: np.tensordot(counts / counts.sum(), scenes, 1),
    )


def population(n_cells, grouped, rng):
    group = np.arange(n_cells) % GROUPS
    traits = rng.standard_normal((n_cells, 2))
    if grouped:
        traits = np.sqrt(0.5) * (traits + rng.standard_normal((GROUPS, 2))[group])
    widths, surrounds = np.exp(0.25 * traits[:, :1]), 0.12 * np.exp(0.3 * traits[:, 1:])
    centres = rng.uniform(-0.5, (5.5, 4.5), (n_cells, 2))
    squared = cdist(centres, POSITIONS, "sqeuclidean") / (2 * widths**2)
    weights = (np.exp(-squared) - surrounds * np.exp(-squared / 4)) * rng.lognormal(0, 0.3, squared.shape)
    return xr.Dataset(
        {
            "weights": (("cell", "input"), weights),
            "input_x": ("input", POSITIONS[:, 0]),
            "input_y": ("input", POSITIONS[:, 1]),
            **({"group": ("cell", group)} if grouped else {}),
        }
    )


def isotropic(weights, rng):
    """Fields whose weights have no arrangement but their fall-off with distance from the peak."""
    ranks = cdist(POSITIONS[np.abs(weights).argmax(axis=1)], POSITIONS).argsort(axis=1).argsort(axis=1)
    rings = np.searchsorted(ring_edges(len(POSITIONS)), ranks, side="right")
    scrambled = np.empty_like(weights)
    for target, row, ring in zip(scrambled, weights, rings, strict=True):
        target[np.argsort(ring + rng.random(len(ring)))] = row[np.argsort(ring)]
    return scrambled
