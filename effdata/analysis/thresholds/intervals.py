"""The replicates behind the intervals of a threshold score.

Cells are jackknifed and never bootstrapped: a duplicated cell is redundant, so every bootstrap sample would
score too low.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from effdata.analysis.thresholds.hypotheses import Spaced
from effdata.analysis.thresholds.measurement import Measurement
from effdata.analysis.thresholds.metrics import BATCH, Measures, affordable, has_variance, scores_of_each
from effdata.analysis.uncertainty import LINEAR, LOG, Sampling, Source, total_spread, with_interval
from effdata.core.progress import track
from effdata.core.results import Metric
from effdata.core.types import Array
from effdata.environment import Prior
from effdata.stats.resampling import Spread, Units, for_few_units, jackknife_spread, t_interval
from effdata.theory.thresholds.placement import Placement
from effdata.theory.thresholds.readout import readout_error

PEELED = 3
JACKKNIFED = 3  # draws of the true thresholds; the jackknife of middle variance is kept
SCALES = {  # the scale on which a score's error is about symmetric, its upper limit, and its interval's fault
    "efficiency": (LINEAR, 1.0, "conservative for nearly optimal cells"),
    "readout_error": (LOG, 1.0, "allowing for the outermost cells; can be conservative"),
    "bits_per_spike": (LOG, math.inf, ""),
    "ks": (LINEAR, 1.0, "conservative for nearly optimal cells"),
}


def add_intervals(
    metrics: dict[str, Metric], measurement: Measurement, priors: Sequence[Prior], sampling: Sampling
) -> None:
    """Give each score of the measured cells its interval. `priors` are replicates of the prior."""
    cells, prior = measurement.cells, measurement.prior
    units = Units.of(len(cells), cells.groups)
    if units.count < 2:
        return
    target = f"the mean score of {len(cells):,} cells sampled in the same way"
    target += f" from {units.count:,} groups" if units.grouped else ""
    target += "" if measurement.exact else ", and measured exactly"
    units = sampling.folds(units, affordable(cells, sampling.resamples, least=20), "blocks")
    jackknives = [_jackknife(Measures(each, prior), units) for each in measurement.scored[:JACKKNIFED]]
    under_priors = [Measures(measurement.scored[0], each).of_all() for each in priors]
    true = scores_of_each(measurement.true_cells, prior)
    rival_readings = _rival_readings(measurement)
    for name, (scale, most, caveat) in SCALES.items():
        by_variance = sorted((each[name] for each in jackknives), key=lambda one: total_spread([one], scale))
        sources = [by_variance[len(by_variance) // 2]]
        if measurement.corrects:
            draws = scale.to(true[name])
            variance = float(np.var(draws, ddof=1)) * (1 + 1 / len(draws))
            sources.append(Source.known("draws of the true thresholds", variance, len(draws) - 1))
        if priors:
            sources.append(Source.prior([scores[name] for scores in under_priors], prior.n_units))
        caveat = "widened to what the fits and bounds leave open; conservative" if rival_readings else caveat
        build = partial(with_interval, sources=sources, scale=scale, bounds=(0.0, most), target=target)
        own = build(metrics[name], caveat=caveat)
        others = [build(replace(own, value=reading[name])) for reading in rival_readings]
        low, high = min(each.low for each in [own, *others]), max(each.high for each in [own, *others])
        metrics[name] = replace(own, low=low, high=high)
    _information_from_efficiency(metrics)


def _rival_readings(measurement: Measurement) -> list[dict[str, float]]:
    """The scores without the errors of a fit, and with the censored cells of no use or placed for each theory."""
    cells, prior = measurement.cells, measurement.prior
    if cells.trials is None and not cells.censored.any():
        return []
    sources = [None, prior, *([Spaced.for_readout(prior)] if has_variance(prior) else [])]
    readings = ([each.beyond_bounds(source) for each in measurement.true_cells] for source in sources)
    scores = (scores_of_each(reading, prior) for reading in readings)
    return [{name: float(values.mean()) for name, values in each.items()} for each in scores]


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


def _jackknife(measures: Measures, units: Units) -> dict[str, Source]:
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
    spreads: dict[str, Callable[[Array], Spread]] = {
        "efficiency": lambda values: for_few_units(_heavy_tailed_spread(values), units.count),
        "readout_error": partial(_readout_spread, measures, units),
    }
    return {
        name: Source.jackknife(units.name, values, spreads.get(name, _heavy_tailed_spread))
        for name, values in folds.items()
    }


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
    whole, variance = LOG.to(measures.readout(np.arange(len(units.codes))[None])[0]), 0.0
    inward = units.codes[np.argsort(measures.cells.thresholds, kind="stable")]
    for order in (inward, inward[::-1]):
        outermost = pd.unique(order)[:PEELED]
        left = (np.flatnonzero(~np.isin(units.codes, outermost[: i + 1])) for i in range(PEELED))
        peeled = LOG.to(np.array([measures.readout(cells[None])[0] for cells in left]))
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
