"""Intervals for the scores of measured thresholds.

Cells are jackknifed and never bootstrapped: a duplicated cell is redundant, so every bootstrap sample would
score too low. A prior estimated from data is bootstrapped, and the two variances are added.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from effdata.analysis.thresholds.measures import BATCH, Measures, affordable
from effdata.core.progress import track
from effdata.core.results import Metric
from effdata.core.types import Array
from effdata.environment import Prior
from effdata.stats.resampling import (
    Spread,
    Units,
    combined,
    for_few_units,
    jackknife_spread,
    stream,
    t_interval,
)
from effdata.theory.thresholds.placement import Placement
from effdata.theory.thresholds.readout import readout_error

MOST_PRIOR_DRAWS = 200
PEELED = 3


class Scale(NamedTuple):
    """The scale on which a score's error is about symmetric, its upper limit, and its interval's fault."""

    forward: Callable[[Array], Array]
    back: Callable[[Array], Array]
    most: float
    caveat: str = ""


SCALES = {
    "efficiency": Scale(np.asarray, np.asarray, 1.0, " (conservative near the ceiling)"),
    "readout_error": Scale(np.log, np.exp, 1.0, " (allowing for the outermost cells; can be conservative)"),
    "bits_per_spike": Scale(np.log, np.exp, math.inf),
    "ks": Scale(np.asarray, np.asarray, 1.0, " (conservative near the ceiling)"),
}


def prior_replicates(prior: Prior, resamples: int, seed: int) -> list[Prior]:
    """Bootstrap replicates of a prior that was estimated from data; none for an exact prior."""
    draws = min(resamples, MOST_PRIOR_DRAWS) if prior.n_units > 1 else 0
    return [prior.resample(stream(seed, "prior", draw)) for draw in track(range(draws), "Prior")]


def add_intervals(
    metrics: dict[str, Metric], measures: Measures, priors: Sequence[Prior], resamples: int, seed: int
) -> None:
    """Give each score of the measured cells its interval. `priors` are replicates of the prior."""
    cells = measures.cells
    units = Units.of(len(cells), cells.groups)
    if units.count < 2:
        return
    target = f"the mean score of {len(cells):,} cells sampled in the same way"
    target += f" from {units.count:,} groups" if units.grouped else ""
    units = units.merged(affordable(cells, resamples, least=20), stream(seed, "blocks"))
    folds = _jackknife(measures, units)
    under_priors = [Measures(cells, prior).of_all() for prior in priors]
    for name, scale in SCALES.items():
        metric = metrics[name]
        with np.errstate(divide="ignore"):
            spread = _heavy_tailed_spread(scale.forward(folds[name]))
            if name == "efficiency":
                spread = for_few_units(spread, units.count)
            if name == "readout_error":
                spread = max(spread, _outermost_spread(measures, units, np.log(folds[name])), key=_half_width)
            if priors:
                replicates = scale.forward(np.array([scores[name] for scores in under_priors]))
                spread = combined(spread, _prior_spread(replicates, measures.prior))
            centre = float(scale.forward(np.asarray(metric.value)))
        if not math.isfinite(centre + spread.variance):
            continue
        ends = np.clip(scale.back(np.clip(t_interval(centre, spread), -700, 700)), 0.0, scale.most)
        metric.low, metric.high = map(float, ends)
        metric.method = f"jackknife over {units.name}" + (", with the prior bootstrapped" if priors else "")
        metric.method += scale.caveat
        metric.interval_for, metric.draws = target, folds[name]
    _information_from_efficiency(metrics)


def add_optimum_intervals(
    metrics: dict[str, Metric], prior: Prior, priors: Sequence[Prior], best: Placement | None
) -> None:
    """The optima do not depend on the measured thresholds, so only an estimated prior makes one uncertain.

    The error is stationary at the best thresholds, so they need not be found anew for each replicate.
    """
    for metric in (metrics["optimal_information"], metrics["optimal_readout_error"]):
        if math.isfinite(metric.value):
            metric.low = metric.high = metric.value
            metric.method = "no sampling error"
            metric.interval_for = "the optimum for these numbers of cells and spikes"
    if priors and best is not None:
        metric = metrics["optimal_readout_error"]
        metric.draws = np.array([readout_error(one, best.thresholds, best.on, best.counts) for one in priors])
        metric.low, metric.high = t_interval(metric.value, _prior_spread(metric.draws, prior), (0.0, 1.0))
        metric.method = "bootstrap of the prior"


def _jackknife(measures: Measures, units: Units) -> dict[str, Array]:
    """Each score with one unit left out. Folds of equal size are scored together."""
    sizes = np.bincount(units.codes)
    rows = max(1, BATCH // len(units.codes))
    alike = [np.flatnonzero(sizes == size) for size in np.unique(sizes)]
    batches = [same[start : start + rows] for same in alike for start in range(0, len(same), rows)]
    folds = {name: np.empty(units.count) for name in SCALES}
    for batch in track(batches, "Jackknife"):
        scores = measures.of(np.array([units.without(unit) for unit in batch]))
        for name, values in folds.items():
            values[batch] = scores[name]
    return folds


def _heavy_tailed_spread(replicates: Array) -> Spread:
    """The jackknife variance, with fewer degrees of freedom when a few units supply most of it.

    A variance estimated from n values of kurtosis k has 2n / (k − 1) degrees of freedom (Satterthwaite).
    """
    spread = jackknife_spread(replicates)
    if not spread.variance > 1e-30:
        return spread
    kurtosis = np.mean((replicates - replicates.mean()) ** 4) / replicates.var() ** 2
    return Spread(spread.variance, min(spread.df, 2 * len(replicates) / max(kurtosis - 1, 1.0)))


def _outermost_spread(measures: Measures, units: Units, log_folds: Array) -> Spread:
    """Variance of the log readout error that comes from how far out the outermost thresholds happen to lie.

    Where cells do not cover the prior, the error hangs on the outermost one, and leaving out one unit at a
    time sees only its gap to the next. So units are peeled off each end in turn. Beyond what leaving it out
    alone does, the i-th changes the error by 1/i of the scale of the extreme's Gumbel distribution.
    """
    if units.count <= PEELED + 1 or not np.isfinite(log_folds).all():
        return Spread(0.0, math.inf)
    whole, variance = np.log(measures.of_all()["readout_error"]), 0.0
    inward = units.codes[np.argsort(measures.cells.thresholds, kind="stable")]
    for order in (inward, inward[::-1]):
        outermost = pd.unique(order)[:PEELED]
        left = (np.flatnonzero(~np.isin(units.codes, outermost[: i + 1])) for i in range(PEELED))
        peeled = np.log([measures.of(cells[None])["readout_error"][0] for cells in left])
        hidden = np.diff(peeled) - (log_folds[outermost[1:]] - whole)
        variance += np.pi**2 / 6 * np.mean(hidden * np.arange(2, PEELED + 1)) ** 2
    return Spread(float(variance), math.inf)


def _half_width(spread: Spread) -> float:
    return t_interval(0.0, spread)[1]


def _prior_spread(replicates: Array, prior: Prior) -> Spread:
    if not np.isfinite(replicates).all():
        return Spread(math.nan, math.nan)
    variance = np.var(replicates, ddof=1) * prior.n_units / (prior.n_units - 1)
    return Spread(float(variance), min(len(replicates), prior.n_units) - 1)


def _information_from_efficiency(metrics: dict[str, Metric]) -> None:
    """Information falls with the number of cells left out; efficiency allows for that, so it is rescaled."""
    efficiency, bits, best = (
        metrics["efficiency"],
        metrics["information"],
        metrics["optimal_information"].value,
    )
    bits.low, bits.high = efficiency.low * best, efficiency.high * best
    bits.method, bits.interval_for = efficiency.method, efficiency.interval_for
    bits.draws = None if efficiency.draws is None else efficiency.draws * best
