"""The replicates behind the intervals of a threshold score.

Cells are jackknifed and never bootstrapped: a duplicated cell is redundant, so every bootstrap sample would
score too low.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from effdata.analysis.thresholds.metrics import BATCH, Measures, affordable
from effdata.analysis.uncertainty import LINEAR, LOG, Sampling, Source, with_interval
from effdata.core.progress import track
from effdata.core.results import Metric
from effdata.core.types import Array
from effdata.environment import Prior
from effdata.stats.resampling import Spread, Units, for_few_units, jackknife_spread, t_interval
from effdata.theory.thresholds.placement import Placement
from effdata.theory.thresholds.readout import readout_error

PEELED = 3
SCALES = {  # the scale on which a score's error is about symmetric, its upper limit, and its interval's fault
    "efficiency": (LINEAR, 1.0, "conservative near the ceiling"),
    "readout_error": (LOG, 1.0, "allowing for the outermost cells; can be conservative"),
    "bits_per_spike": (LOG, math.inf, ""),
    "ks": (LINEAR, 1.0, "conservative near the ceiling"),
}


def add_intervals(
    metrics: dict[str, Metric], measures: Measures, priors: Sequence[Prior], sampling: Sampling
) -> None:
    """Give each score of the measured cells its interval. `priors` are replicates of the prior."""
    cells = measures.cells
    units = Units.of(len(cells), cells.groups)
    if units.count < 2:
        return
    target = f"the mean score of {len(cells):,} cells sampled in the same way"
    target += f" from {units.count:,} groups" if units.grouped else ""
    units = sampling.folds(units, affordable(cells, sampling.resamples, least=20), "blocks")
    folds = _jackknife(measures, units)
    under_priors = [Measures(cells, prior).of_all() for prior in priors]
    spreads = {
        "efficiency": lambda values: for_few_units(_heavy_tailed_spread(values), units.count),
        "readout_error": partial(_readout_spread, measures, units),
    }
    for name, (scale, most, caveat) in SCALES.items():
        sources = [Source.jackknife(units.name, folds[name], spreads.get(name, _heavy_tailed_spread))]
        if priors:
            sources.append(Source.prior([scores[name] for scores in under_priors], measures.prior.n_units))
        metrics[name] = with_interval(
            metrics[name], sources, scale=scale, bounds=(0.0, most), target=target, caveat=caveat
        )
    _information_from_efficiency(metrics)


def add_optimum_intervals(
    metrics: dict[str, Metric], prior: Prior, priors: Sequence[Prior], best: Placement | None
) -> None:
    """The optima do not depend on the measured thresholds, so only an estimated prior makes one uncertain.

    The error is stationary at the best thresholds, so they need not be found anew for each replicate.
    """
    sources = dict.fromkeys(
        ["optimal_information", "optimal_readout_error"], Source.known("no sampling error", 0)
    )
    if priors and best is not None:
        errors = [float(readout_error(one, best.thresholds, best.on, best.counts)) for one in priors]
        sources["optimal_readout_error"] = Source.prior(errors, prior.n_units)
    target = "the optimum for these numbers of cells and spikes"
    for name, source in sources.items():
        metrics[name] = with_interval(metrics[name], [source], bounds=(0.0, math.inf), target=target)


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


def _readout_spread(measures: Measures, units: Units, log_folds: Array) -> Spread:
    """Of the log readout error: the jackknife's or, if wider, that of how far out the outermost cells lie.

    Where cells do not cover the prior, the error hangs on the outermost one, and leaving out one unit at a
    time sees only its gap to the next. So units are peeled off each end in turn. Beyond what leaving it out
    alone does, the i-th changes the error by 1/i of the scale of the extreme's Gumbel distribution.
    """
    spread = _heavy_tailed_spread(log_folds)
    if units.count <= PEELED + 1 or not np.isfinite(log_folds).all():
        return spread
    whole, variance = LOG.to(np.asarray(measures.of_all()["readout_error"])), 0.0
    inward = units.codes[np.argsort(measures.cells.thresholds, kind="stable")]
    for order in (inward, inward[::-1]):
        outermost = pd.unique(order)[:PEELED]
        left = (np.flatnonzero(~np.isin(units.codes, outermost[: i + 1])) for i in range(PEELED))
        peeled = LOG.to(np.array([measures.of(cells[None])["readout_error"][0] for cells in left]))
        hidden = np.diff(peeled) - (log_folds[outermost[1:]] - whole)
        variance += np.pi**2 / 6 * np.mean(hidden * np.arange(2, PEELED + 1)) ** 2
    return max(spread, Spread(float(variance), math.inf), key=lambda each: t_interval(0.0, each)[1])


def _information_from_efficiency(metrics: dict[str, Metric]) -> None:
    """Information falls with the number of cells left out; efficiency allows for that, so it is rescaled."""
    share, best = metrics["efficiency"], metrics["optimal_information"].value
    metrics["information"] = replace(
        metrics["information"],
        low=share.low * best,
        high=share.high * best,
        method=share.method,
        interval_for=share.interval_for,
        draws=None if share.draws is None else share.draws * best,
    )
