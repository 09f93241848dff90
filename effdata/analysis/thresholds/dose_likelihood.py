"""The likelihood of each cell's EC50, given its dose-response trials and no single fit to them.

A cell's Hill coefficient, gain and baseline are integrated out, over the coefficients and gains that the
whole population shows. A cell that barely responds then says that its EC50 is high, and about how high.
"""

import numpy as np
import xarray as xr

from effdata.analysis.doses import COEFFICIENTS
from effdata.analysis.thresholds.evidence import Evidence
from effdata.analysis.trials import trial_means
from effdata.core.thinning import spread_over
from effdata.core.types import Array
from effdata.stats.least_squares import Means
from effdata.theory import curves

SLOPES = np.geomspace(*COEFFICIENTS, 12)
GAINS = 6  # normal components of the gains of each polarity
BORROWED = 4  # trials that the other cells' noise is worth
BLOCK = 300  # cells handled together; the population is learnt from this many
ROUNDS = 25


def has_hill_fit(recording: xr.Dataset) -> bool:
    """Whether the thresholds are EC50s that `fit_thresholds` read from trials that are still there."""
    fitted = {"response", "dose", "hill", "gain", "baseline", "responsive"} <= set(recording.variables)
    return fitted and bool(recording["dose"].min() >= 0 and np.isfinite(recording["hill"]).any())


def dose_evidence(fitted: xr.Dataset) -> Evidence:
    """From a recording for which `has_hill_fit` holds."""
    means = trial_means(fitted, "dose")
    tested = np.log(means.x[means.x > 0])
    beyond = np.geomspace(0.2, 12, 14)
    within = np.linspace(tested.min() - 1, tested.max() + 1, 65)
    edges = np.concatenate([within[0] - beyond[::-1], within, within[-1] + beyond])
    places = (edges[1:] + edges[:-1]) / 2

    zero_baseline, gains = not fitted["baseline"].any(), _gains(fitted, means)
    teachers = means[spread_over(len(means), BLOCK)]
    learnt, typical = _likelihood(teachers, places, zero_baseline, gains, None)
    population = _slopes_and_gains(learnt)
    if len(teachers) == len(means):
        heights = learnt @ population
    else:
        blocks = (means[first : first + BLOCK] for first in range(0, len(means), BLOCK))
        heights = np.concatenate(
            [_likelihood(block, places, zero_baseline, gains, typical)[0] @ population for block in blocks]
        )
    edges = np.concatenate([[0], np.exp(edges[1:-1]), [np.inf]])
    heights = np.maximum(heights / (heights.max(axis=1, keepdims=True) + 1e-300), 1e-30)
    return Evidence(np.broadcast_to(edges, (len(means), len(edges))), heights)


def standard_errors(evidence: Evidence) -> Array:
    """Of each log EC50: half the width of the middle 68% of its likelihood."""
    inner = np.log(evidence.edges[0, 1:-1])
    totals = np.cumsum(np.pad(evidence.heights[:, 1:-1] * np.diff(inner), ((0, 0), (1, 0))), axis=1)
    return np.array([np.ptp(np.interp([0.16, 0.84], row / row[-1], inner)) / 2 for row in totals])


def _gains(fitted: xr.Dataset, means: Means) -> tuple[Array, Array]:
    """Means and variances of normal components that span the gains of the cells that saturate."""
    seen, responsive = fitted["gain"].to_numpy(), fitted["responsive"].to_numpy()
    seen = seen[seen > 0] if (seen > 0).any() else np.abs(means.mean[responsive]).max(axis=1)
    low, high = np.quantile(seen, [0.05, 0.98])
    signs = np.unique(np.where(fitted["polarity"].to_numpy()[responsive] == "OFF", -1, 1))
    centres = np.outer(signs, np.geomspace(low, high, GAINS)).ravel()
    return centres, (centres * np.clip(0.6 * np.log(high / low) / (GAINS - 1), 0.1, 0.35)) ** 2


def _likelihood(
    means: Means, places: Array, zero_baseline: bool, gains: tuple[Array, Array], typical: float | None
) -> tuple[Array, float]:
    """The likelihood (cell, EC50, slope × gain component), and the `typical` variance of a trial."""
    doses, which = np.unique(means.x, axis=0, return_inverse=True)
    with np.errstate(divide="ignore"):
        shapes = curves.hill(np.log(doses)[:, None, None], places[:, None, None], SLOPES[:, None])
    shapes = shapes.reshape(len(doses), -1, doses.shape[1])[which.ravel()]
    count, response = means.count, means.mean
    trials = count.sum(axis=1, keepdims=True)
    if not zero_baseline:
        response = response - (count * response).sum(axis=1, keepdims=True) / trials
        shapes -= shapes @ (count / trials)[..., None]
    power, overlap = (shapes**2 @ count[..., None]), shapes @ (count * response)[..., None]

    centres, variances = gains
    unexplained = (count * response**2).sum(axis=1) - (overlap**2 / (power + 1e-12)).max(axis=(1, 2))
    squares = np.maximum(unexplained, 0) + means.scatter.sum(axis=1)
    spare = np.maximum(trials[:, 0] - 3 - (not zero_baseline), 1)
    if typical is None:  # a chi-squared variable's median is about its degrees of freedom less 2/3
        typical = max(float(np.median(squares / (spare - 0.6))), 1e-4 * np.abs(centres).min() ** 2)
    noise = ((squares + BORROWED * typical) / (spare + BORROWED))[:, None, None]

    power, overlap = power / noise, overlap / noise
    widened = 1 + power * variances
    logs = (overlap**2 * variances + centres * (2 * overlap - power * centres)) / (2 * widened)
    likelihood = np.exp(np.maximum(logs - logs.max(axis=(1, 2), keepdims=True), -200)) / np.sqrt(widened)
    return likelihood.reshape(len(means), len(places), -1), typical


def _slopes_and_gains(likelihood: Array) -> Array:
    """The population's share of each slope × gain component, by expectation-maximisation.

    The EC50s are given a free distribution, so no hypothesis about them enters.
    """
    places, kinds = (np.full(size, 1 / size) for size in likelihood.shape[1:])
    for _ in range(ROUNDS):
        by_place, by_kind = (likelihood @ kinds) * places, (places @ likelihood) * kinds
        totals = by_place.sum(axis=1, keepdims=True)
        places = (by_place / totals).mean(axis=0) + 1e-12
        joint = (by_kind / totals).mean(axis=0).reshape(len(SLOPES), -1) + 1e-8
        kinds = np.outer(joint.sum(axis=1), joint.sum(axis=0)).ravel()
    return kinds
