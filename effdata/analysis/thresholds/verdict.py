"""The verdict, notes and methods of a threshold score."""

import math

import numpy as np

from effdata.analysis.thresholds.hypotheses import OPEN_END, chance_model, stimulus_range
from effdata.analysis.thresholds.metrics import information_scores
from effdata.analysis.thresholds.prepare import Cells
from effdata.analysis.thresholds.sweep import plausible_counts
from effdata.analysis.verdict import ALPHA, chance_sentence, efficiency_sentence, note_sample_size
from effdata.core.record import Record
from effdata.core.results import Metric
from effdata.core.wording import p_text, percent
from effdata.environment import Prior
from effdata.stats.goodness import uniform_distance
from effdata.stats.resampling import Units
from effdata.theory.thresholds.infomax import infomax_quantiles

PAPER = "Gjorgjieva et al. 2019"
FAR_FROM_PRIOR = 0.87  # √N times the mean KS distance of N random values
NO_ROOM = 0.02  # efficiency between chance and ceiling below which the two cannot be told apart


def verdict(metrics: dict[str, Metric], cells: Cells, prior: Prior) -> str:
    """The finding in plain words."""
    efficiency = metrics["efficiency"]
    sentences = [
        efficiency_sentence(efficiency, "the best-placed thresholds"),
        chance_sentence(efficiency, "Their placement", chance_model(prior)),
        _ceiling_sentence(efficiency),
        _fit_sentence(metrics["ks"]),
        _readout_sentence(metrics["readout_error"], metrics["optimal_readout_error"]),
    ]
    if not cells.counts_measured:
        low, high = plausible_counts(cells)
        sentences.append(
            f"The spike count is assumed: from {low:g} to {high:g} spikes per cell, efficiency lies between "
            f"{percent(efficiency.noise_low)} and {percent(efficiency.noise_high)}."
        )
    return " ".join(filter(None, sentences))


def describe(record: Record, metrics: dict[str, Metric], cells: Cells, prior: Prior, resamples: int) -> None:
    """Add the notes and methods that fit this score."""
    record.methods.append(model_sentence(cells))
    record.methods.append(
        "Their information was computed exactly and divided by that of the best-placed thresholds with the "
        "same spike counts."
    )
    if math.isfinite(metrics["readout_error"].value):
        record.methods.append(
            "The error of the best linear readout of the counts, as a share of the prior's variance, was "
            "compared with the least error found for the same numbers of ON and OFF cells."
        )
        if np.ptp(cells.counts) > 0:
            record.notes.append(
                "With unequal spike counts, optimal_readout_error is the best of a few orders of the cells "
                "along the axis, so the true optimum may be slightly lower."
            )
    own = float(uniform_distance(infomax_quantiles(cells.counts, cells.n_off)))
    if own * math.sqrt(len(cells)) > FAR_FROM_PRIOR:
        record.notes.append(
            "With so few spikes in all, the best thresholds bunch together rather than follow the prior "
            f"(their KS distance is {own:.2g}). Judge by efficiency, not by ks or the ceiling."
        )
    if cells.censored.any():
        _describe_censoring(record, cells, prior)
    if resamples:
        _describe_resampling(record, metrics["efficiency"], cells, prior, resamples)


def model_sentence(cells: Cells) -> str:
    """The model of a cell, for a methods paragraph."""
    count = "its measured mean count" if cells.counts_measured else f"a mean count of {cells.counts[0]:g}"
    return (
        f"Each of {len(cells) - cells.n_off:,} ON and {cells.n_off:,} OFF cells was modelled as firing "
        f"Poisson spikes with {count} for stimuli beyond its threshold, and none otherwise ({PAPER})."
    )


def _ceiling_sentence(efficiency: Metric) -> str:
    if not math.isfinite(efficiency.ceiling):
        return ""
    sentence = f"As many cells picked at random from a perfect population reach {percent(efficiency.ceiling)}"
    if efficiency.ceiling - efficiency.chance < NO_ROOM:
        return f"{sentence}, which leaves this score little room to tell a perfect population from chance."
    return f"{sentence}."


def _fit_sentence(ks: Metric) -> str:
    if not math.isfinite(ks.p):
        return ""
    test = f"(KS distance {ks.value:.2g}, {p_text(ks.p)})"
    if ks.p <= ALPHA:
        return f"Unlike those of a large optimal population, the thresholds do not follow the prior {test}."
    return (
        f"No departure of the thresholds from the prior was detected {test}; that is no proof of optimality."
    )


def _readout_sentence(error: Metric, best: Metric) -> str:
    if not math.isfinite(error.value):
        return ""
    return (
        f"A linear readout misses {percent(error.value)} of the stimulus variance, against "
        f"{percent(best.value)} for the thresholds best suited to it."
    )


def _describe_censoring(record: Record, cells: Cells, prior: Prior) -> None:
    far_out = np.where(cells.censored == 0, prior.cdf(cells.thresholds), cells.censored > 0)
    quantiles = np.array([prior.cdf(cells.spread_beyond_bounds(prior)), far_out])
    spread, silent = information_scores(quantiles, cells.on, cells.counts)["efficiency"]
    record.notes.append(
        f"{np.count_nonzero(cells.censored):,} of {len(cells):,} thresholds are only bounds, and were scored "
        f"at those bounds. Efficiency would be {percent(spread)} if they were spread beyond them as the "
        f"prior is, and {percent(silent)} if they lay outside its range; the interval does not cover this."
    )
    record.methods.append(
        "Censored thresholds were scored at their bounds, except in the KS distance, for which they were "
        "spread beyond their bounds as the prior is."
    )


def _describe_resampling(
    record: Record, efficiency: Metric, cells: Cells, prior: Prior, resamples: int
) -> None:
    units = Units.of(len(cells), cells.groups)
    note_sample_size(record, units, cells.groups is not None)
    draws = 0 if efficiency.chance_draws is None else len(efficiency.chance_draws)
    if draws < resamples:
        record.notes.append(f"With so many cells, tests used {draws:,} draws rather than {resamples:,}.")
    if stimulus_range(prior) != (prior.low, prior.high):
        record.notes.append(
            f"The prior has an open end, so the chance model stops where {OPEN_END:.1%} of the prior lies "
            "beyond. A wider range lowers the chance level; --range sets it, and cuts the prior to match."
        )
    if efficiency.method:
        record.methods.append(
            f"The 95% interval of efficiency comes from a {efficiency.method}, and is for "
            f"{efficiency.interval_for}."
        )
    alike = ", as alike within groups as the measured ones" if units.grouped else ""
    record.methods.append(
        f"Chance levels and one-sided p-values come from {draws:,} populations made by {chance_model(prior)}"
        f"{alike}; ceilings are the mean score of equally many cells drawn from an optimal population."
    )
