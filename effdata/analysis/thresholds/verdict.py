"""The finding and the verdict of a threshold score."""

import math
from collections.abc import Iterator

import numpy as np

from effdata.analysis.thresholds.chance import Chance
from effdata.analysis.thresholds.hypotheses import EVEN, LARGE_ERROR, UNTESTED, USUAL_ERROR, Outcome
from effdata.analysis.thresholds.measurement import Measurement
from effdata.analysis.thresholds.metrics import information_scores, scores_of_each
from effdata.analysis.thresholds.prepare import Cells
from effdata.analysis.thresholds.sweep import plausible_counts
from effdata.analysis.verdict import ALPHA, FEWEST_UNITS, chance_sentence, efficiency_sentence
from effdata.core.finding import Finding
from effdata.core.results import Metric
from effdata.core.wording import listed, p_text, percent
from effdata.stats.resampling import Units, stream

NAMES = {
    "infomax": "infomax",
    "readout": "the best linear readout",
    "uniform": "uniform scatter",
    "log-uniform": "log-uniform scatter",
}
STRETCHED = {  # for a theory that stays open, though not in its usual form
    "infomax": "The thresholds do not follow the prior. Infomax stays open only if these cells are most of the "
    "population and fire few spikes, so that the best thresholds bunch.",
    "readout": "The readout stays open only for another spike count, or for a larger population than this one.",
}
NO_ROOM = 0.02  # efficiency between chance and ceiling below which the two cannot be told apart

SLIGHT = 0.005  # a change of efficiency that has no direction worth naming
MIXED = 0.25  # share of ON-OFF pairs in the wrong order from which polarity is worth a caution


def finding(outcomes: dict[str, Outcome], measurement: Measurement) -> Finding:
    """Which of the rivals could have placed these thresholds."""
    stands = {name: not outcome.p <= ALPHA for name, outcome in outcomes.items()}
    standing = [NAMES[name] for name in stands if stands[name]]
    fallen = [NAMES[name] for name in stands if not stands[name]]
    if math.isnan(outcomes["infomax"].p):
        return Finding.of("No hypothesis was tested, because resampling was turned off.", stands)
    if not standing:
        headline = "These thresholds fit none of the hypotheses."
    elif len(standing) == 1:
        headline = f"These thresholds favour {standing[0]} over {listed(fallen)}."
    else:
        rest = f", but rule out {listed(fallen)}" if fallen else ""
        headline = f"These thresholds cannot decide between {listed(standing)}{rest}."
    reasons = {
        name: f"The thresholds {'could come from it' if stands[name] else 'lie too far from it'} ({p_text(outcome.p)})."
        for name, outcome in outcomes.items()
    }
    return Finding.of(headline, stands, list(_cautions(outcomes, measurement)), reasons)


def verdict(
    found: Finding,
    outcomes: dict[str, Outcome],
    metrics: dict[str, Metric],
    measurement: Measurement,
    chance: Chance,
) -> str:
    """The scores and the tests behind the finding, in plain words."""
    cells, efficiency = measurement.cells, metrics["efficiency"]
    sentences = [efficiency_sentence(efficiency, "the best-placed thresholds")]
    if measurement.corrects:
        measured = scores_of_each([cells], measurement.prior)["efficiency"][0]
        sentences.append(f"That is corrected for the errors of measurement, from {percent(measured)}.")
    if math.isfinite(outcomes["infomax"].p):
        sentences += [
            found.headline,
            _chance_sentence(efficiency, found, chance),
            _ceiling_sentence(efficiency),
            _fit_sentence(metrics["ks"], outcomes["infomax"]),
        ]
    sentences.append(_readout_sentence(metrics["readout_error"], metrics["optimal_readout_error"]))
    if not cells.counts_measured:
        low, high = plausible_counts(cells)
        sentences.append(
            f"The spike count is assumed: from {low:g} to {high:g} spikes per cell, efficiency lies between "
            f"{percent(efficiency.noise_low)} and {percent(efficiency.noise_high)}."
        )
    return " ".join(filter(None, sentences))


def _cautions(outcomes: dict[str, Outcome], measurement: Measurement) -> Iterator[str]:
    cells = measurement.cells
    units = Units.of(len(cells), cells.groups)
    if units.count < FEWEST_UNITS:
        yield f"With fewer than {FEWEST_UNITS} {units.name}, no hypothesis can be ruled out."
    yield from _error_cautions(outcomes, measurement)
    for name, caution in STRETCHED.items():
        one = outcomes.get(name, UNTESTED)
        if one.plain <= ALPHA < one.p and math.isnan(one.needs_error):
            yield caution
    if _wrong_order(cells) > MIXED and any(outcomes[name].p > ALPHA for name in outcomes if name not in EVEN):
        yield (
            "ON and OFF thresholds are mixed, where both theories put OFF below ON. That lowers efficiency, "
            "but the finding judges only where thresholds lie."
        )
    if measurement.errors is None and len(cells) > 2:
        yield _unknown_error_sentence(measurement)


def _error_cautions(outcomes: dict[str, Outcome], measurement: Measurement) -> Iterator[str]:
    """The hypotheses that hang on how large the unreported errors of measurement are."""
    for share, wording in (
        (LARGE_ERROR, "If the thresholds have a standard error of {size}, that would reopen {names}."),
        (
            USUAL_ERROR,
            "A typical standard error, {size}, was assumed; exact thresholds would rule out {names}.",
        ),
    ):
        if names := [NAMES[name] for name, one in outcomes.items() if one.needs_error == share]:
            error = share * measurement.spread
            size = f"{error:.2g} {measurement.prior.unit or ''}".strip()
            if measurement.axis.log:
                size = f"{error / math.log(10):.2g} decades"
            yield wording.format(size=size, names=listed(names))


def _wrong_order(cells: Cells) -> float:
    """The share of pairs of an ON and an OFF cell in which the ON threshold is the lower."""
    on, off = np.sort(cells.thresholds[cells.on]), cells.thresholds[~cells.on]
    return float(np.searchsorted(on, off).sum() / max(len(on) * len(off), 1))


def _unknown_error_sentence(measurement: Measurement) -> str:
    cells, rng = measurement.cells, stream(0, "unknown error")
    copies = np.tile(cells.thresholds, (int(np.clip(2e4 // len(cells), 1, 200)), 1))
    noisier = np.where(
        cells.censored, copies, measurement.blurred(copies, LARGE_ERROR * measurement.spread, rng)
    )
    quantiles = measurement.prior.cdf(np.vstack([cells.thresholds, noisier]))
    own, *others = information_scores(quantiles, cells.on, cells.counts)["efficiency"]
    change = np.mean(others) - own
    effect = "hardly changes" if abs(change) < SLIGHT else "raises" if change > 0 else "lowers"
    return (
        "The error of each threshold is unknown (--column error=NAME gives it). Errors make uniformly "
        f"scattered thresholds look more like infomax or the readout. Here, more error {effect} efficiency."
    )


def beats_chance(efficiency: Metric, found: Finding) -> bool:
    """Chance is even scatter, so the cells are not said to beat it while it stays open."""
    return efficiency.p <= ALPHA and not set(found.open) & set(EVEN)


def _chance_sentence(efficiency: Metric, found: Finding, chance: Chance) -> str:
    if efficiency.p <= ALPHA and not beats_chance(efficiency, found):
        standing = listed([NAMES[name] for name in found.open if name in EVEN], "or")
        return (
            f"{chance.words[0].upper()}{chance.words[1:]} reaches less, {percent(efficiency.chance)} "
            f"({p_text(efficiency.p)}), but their placement does not rule out {standing}."
        )
    return chance_sentence(efficiency, "Their placement", chance.words)


def _ceiling_sentence(efficiency: Metric) -> str:
    if not math.isfinite(efficiency.ceiling):
        return ""
    sentence = f"As many cells picked at random from a perfect population reach {percent(efficiency.ceiling)}"
    if efficiency.ceiling - efficiency.chance < NO_ROOM:
        return f"{sentence}, which leaves this score little room to tell a perfect population from chance."
    return f"{sentence}."


def _fit_sentence(ks: Metric, infomax: Outcome) -> str:
    test = f"(KS distance {ks.value:.2g}, {p_text(ks.p)})"
    if ks.p <= ALPHA:
        return f"Unlike those of a large optimal population, the thresholds do not follow the prior {test}."
    if infomax.plain <= ALPHA:
        return f"The KS test, which is less sensitive to their spread, misses their departure from the prior {test}."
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
