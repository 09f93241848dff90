"""Score a population by its own curves, whatever their shape."""

from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr
from scipy.special import stdtr

from effdata.analysis.coding.channel import Channel
from effdata.analysis.coding.drawn import FISHER_TABLE, score_arrays
from effdata.analysis.coding.hypotheses import FISHER_EXPONENTS, by_chance, predictions, standing
from effdata.analysis.coding.metrics import (
    exponent,
    fisher_without_each,
    quick_efficiency,
    under_priors,
    without_each,
)
from effdata.analysis.coding.prepare import DETECTED, Code
from effdata.analysis.uncertainty import Sampling, Source, total_spread, with_chance, with_interval
from effdata.core.record import Record
from effdata.core.results import Metric
from effdata.core.types import Array
from effdata.stats.resampling import Units, skewed_spread
from effdata.theory.tuning.capacity import Capacity
from effdata.theory.tuning.fisher import fisher_exponent

LABELS = {
    "capacity_efficiency": "Share of capacity used",
    "capacity": "Capacity",
    "capacity_bound": "Upper bound on capacity",
    "information_carried": "Information from all cells",
    "fisher_exponent": "Fisher exponent",
}
COUNTS = (0.1, 10.0)  # spikes per cell, between which the true count is likely to lie
_BITS = ("capacity", "capacity_bound", "information_carried")
_PRIOR_REPLICATES = 40
_THIS_SIZE = "its value without measurement noise, on average over recordings of this size"
_BETWEEN = "curves between the tested stimuli"
_BEYOND = "curves beyond a cell's own stimuli"
_NULL = "each curve lies anywhere along the stimulus axis"
_FEWEST_BITS = 1e-9


@dataclass
class Coding:
    """What the curves say. `stands` is None where they cannot test the hypotheses."""

    metrics: dict[str, Metric]
    code: Code | None = None
    arrays: xr.Dataset = field(default_factory=xr.Dataset)
    exports: dict[str, dict[str, str]] = field(default_factory=dict)
    stands: dict[str, bool] | None = None

    @property
    def hypotheses(self) -> list[str]:
        return list(predictions(self.code) if self.code else FISHER_EXPONENTS)


def score_coding(
    code: Code | None, count: float, unit: str, sampling: Sampling, record: Record, *, chance: bool = True
) -> Coding:
    """Capacity and Fisher information at a mean of `count` spikes per cell under the prior."""
    if code is None:
        return Coding(_undefined("they need each cell's responses, or its width"))
    if not code.informative:
        return Coding(_uninformative(), code)
    channel = Channel.of(code, count)
    found = channel.capacity(sampling.rng("capacity"))
    values = (found.efficiency, found.lower, found.upper, found.information, exponent(code))
    metrics = {
        name: Metric(value, label, "bits" * (name in _BITS))
        for (name, label), value in zip(LABELS.items(), values, strict=True)
    }
    metrics["fisher_exponent"].why_undefined = "every power of a flat prior is the same"
    if not found.information > _FEWEST_BITS:
        why = "the cells cannot tell apart the stimuli that the prior holds"
        metrics["capacity_efficiency"] = Metric.undefined(LABELS["capacity_efficiency"], why)
    _describe(code, channel, count, record)
    replicates, stands = None, None
    if sampling.resamples and code.units.count > 1:
        folds = sampling.folds(code.units)
        replicates = fisher_without_each(code, folds)
        sources = _sources(channel, found, count, folds, replicates, sampling)
        metrics |= {name: _with_interval(name, metrics[name], sources[name]) for name in sources}
        stands = standing(code, metrics["fisher_exponent"], replicates)
        if chance:
            _add_chance(metrics, sources, code, count, sampling, record)
            _add_counts(metrics, code, sampling)
    arrays = score_arrays(channel, found, replicates, unit)
    return Coding(metrics, code, arrays, {"fisher_information.csv": FISHER_TABLE}, stands)


def _undefined(why: str) -> dict[str, Metric]:
    return {name: Metric.undefined(label, why, "bits" * (name in _BITS)) for name, label in LABELS.items()}


def _uninformative() -> dict[str, Metric]:
    why = f"over this range the responses do not depend on the stimulus beyond their noise (p ≥ {DETECTED})"
    return _undefined(why) | {name: Metric(0.0, LABELS[name], "bits") for name in _BITS}


def _sources(
    channel: Channel, found: Capacity, count: float, folds: Units, fisher: Array, sampling: Sampling
) -> dict[str, list[Source]]:
    """The errors of each metric: from cells and their noise, an estimated prior, interpolation and simulation."""
    code = channel.code

    bits = without_each(channel, found, folds)
    left_out = (bits.efficiency, *bits, fisher_exponent(fisher, code.density(), code.widths))
    names = ("capacity_efficiency", "information_carried", "capacity", "fisher_exponent")
    sources = {
        name: [Source.jackknife(folds.name, each, skewed_spread)]
        for name, each in zip(names, left_out, strict=True)
    }
    if priors := sampling.prior_replicates(code.prior, _PRIOR_REPLICATES):
        bits = under_priors(channel, found, priors)
        redrawn = (bits.efficiency, *bits, np.array([exponent(code, prior) for prior in priors]))
        for name, each in zip(names, redrawn, strict=True):
            sources[name].append(Source.prior(each, code.prior.n_units))
    if (straight := code.straight()) is not None and straight.informative:
        rough = Channel.of(straight, count).capacity(sampling.rng("straight"), channel.draws // 2)
        changes = (
            rough.efficiency - found.efficiency,
            rough.information - found.information,
            rough.lower - found.lower,
            exponent(straight) - exponent(code),
        )
        for name, change in zip(names, changes, strict=True):
            sources[name].append(Source.known(_BETWEEN, change**2))
    else:
        sources["capacity_efficiency"].append(Source.known("simulation error", found.error**2))
    if code.tested.min() < 1:
        alike = fisher_exponent(code.fisher.sum(axis=0) / code.tested, code.density(), code.widths)
        sources["fisher_exponent"].append(Source.known(_BEYOND, float(alike - exponent(code)) ** 2 / 4))
    sources["capacity"].append(Source.known("the bracket", ((found.upper - found.lower) / 4) ** 2))
    return sources


def _with_interval(name: str, metric: Metric, sources: list[Source]) -> Metric:
    bounds = {"capacity_efficiency": (0, 1), "fisher_exponent": (-np.inf, np.inf)}.get(name, (0, np.inf))
    return with_interval(metric, sources, bounds=bounds, target=_THIS_SIZE)


def _add_chance(
    metrics: dict[str, Metric],
    sources: dict[str, list[Source]],
    code: Code,
    count: float,
    sampling: Sampling,
    record: Record,
) -> None:
    """Curves are moved one by one, so cells in groups must also beat chance by their own interval."""
    draws = by_chance(code, count, sampling)
    for name, values in zip(("capacity_efficiency", "fisher_exponent"), draws.T, strict=True):
        metric = with_chance(metrics[name], values, f"{_NULL} ({len(draws)} draws)")
        spread = total_spread(sources[name])
        if code.units.grouped and spread.variance > 0 and np.isfinite(metric.p):
            p = stdtr(spread.df, (metric.chance - metric.value) / np.sqrt(spread.variance))
            metric = replace(metric, p=max(metric.p, float(p)))
        metrics[name] = metric
    record.methods.append(
        f"The chance level of capacity efficiency came from {len(draws)} populations in which each curve was moved "
        "along the stimulus axis at random."
    )


def _add_counts(metrics: dict[str, Metric], code: Code, sampling: Sampling) -> None:
    efficiency = metrics["capacity_efficiency"]
    if np.isfinite(efficiency.value):
        others = [quick_efficiency(code, count, sampling.rng("counts")) for count in COUNTS]
        efficiency.noise_low, efficiency.noise_high = (
            float(f([efficiency.value, *others])) for f in (min, max)
        )


def _describe(code: Code, channel: Channel, count: float, record: Record) -> None:
    if code.curves.noise is not None:
        record.methods.append(
            "For capacity and Fisher information, the square roots of mean responses were joined by a smoother chosen "
            "by generalised cross-validation, with a floor of a quarter of a spike over all trials of a stimulus. The "
            "variance due to noise was subtracted from their squared slopes and principal components."
        )
    record.methods.append(
        f"Capacity was the most information that {len(code):,} independent Poisson cells with these curves could "
        f"carry under any stimulus distribution, at no more than the prior's mean of {count:g} spikes per cell "
        f"(Blahut 1972). It was sought on {channel.draws:,} simulated responses and measured on as many more. The "
        "Fisher exponent was the power of the prior nearest, in Kullback-Leibler divergence, to the root of their "
        "Fisher information."
    )
    if channel.shortfall:
        record.notes.append(
            "This population tells hundreds of stimuli apart, so capacity was simulated at a lower count and carried "
            "on along its slope in the log count."
        )
