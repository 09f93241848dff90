"""Which hypotheses the cells leave open, in plain words."""

import math
from itertools import combinations

import numpy as np

from effdata.analysis.coding.verdict import cautions as coding_cautions
from effdata.analysis.population.observed import Trials
from effdata.analysis.tuning.distance import distance_name
from effdata.analysis.tuning.hypotheses import EXPONENTS, TOLERANCE, Contest, allows, model_failures
from effdata.analysis.tuning.metrics import Powers
from effdata.analysis.tuning.prepare import Prepared
from effdata.analysis.verdict import ALPHA, tuning_headline, with_bounds
from effdata.core.finding import Finding
from effdata.core.results import Metric
from effdata.core.wording import listed, number, p_text
from effdata.theory.tuning.objectives import POWERS, exponents

_ROUNDING = 0.005  # of an exponent, as the verdict prints it
_MOST = 0.8  # if less than this share of the cells, or of the prior, is scored, the finding says so
_MEASURES = {"density_exponent": "cell density", "width_exponent": "1/width"}


def finding(
    data: Prepared,
    metrics: dict[str, Metric],
    n_recorded: int,
    powers: Powers,
    contest: Contest,
) -> Finding:
    cautions = (
        _reservations(metrics, contest.open, isinstance(data.observed, Trials))
        + coding_cautions(metrics)
        + _limits(data, n_recorded, powers)
    )
    stands = {name: not failed for name, failed in contest.against.items()}
    reasons = {
        name: f"The {listed(failed)} contradict it." if failed else _why_open(name, metrics)
        for name, failed in contest.against.items()
    }
    return Finding.of(_headline(powers, contest), stands, cautions, reasons if powers.testable else None)


def _why_open(name: str, metrics: dict[str, Metric]) -> str:
    ending = "_log" * (name == "log-uniform")
    measured = {
        what: metric
        for key, what in (("density_exponent", "preferred values"), ("width_exponent", "widths"))
        if (metric := metrics.get(key + ending)) and math.isfinite(metric.value)
    }
    if off := [what for what, m in measured.items() if EXPONENTS[name] < m.low or EXPONENTS[name] > m.high]:
        return f"The {listed(off)} lean against it, but not enough to rule it out."
    return f"Nothing in the {listed(list(measured), 'or') or 'cells'} contradicts it."


def sentences(metrics: dict[str, Metric], powers: Powers, contest: Contest) -> list[str]:
    """The evidence behind the finding."""
    said = [*_evidence(powers, contest), *_exponents(metrics)]
    return said + [_departure(metrics[distance_name(powers.base)])] * ("infomax" in contest.open)


def _headline(powers: Powers, contest: Contest) -> str:
    standing, exponents = contest.open, powers.exponents
    if powers.unfit:
        return f"These cells cannot test the hypotheses: {powers.unfit}."
    if not standing and (model_failures(powers) or _disagree(exponents["density"], exponents["width"])):
        return "No single power of the prior describes these cells, so the theory does not fit them."
    flat = powers.base.is_flat and "infomax" in standing
    return tuning_headline(standing if powers.testable else None, flat=flat, alike=_all_twins(contest))


def _all_twins(contest: Contest) -> bool:
    return all(pair in contest.twins for pair in combinations(contest.open, 2))


def _disagree(first: Metric, second: Metric) -> bool:
    return (
        abs(first.value - second.value)
        > math.hypot(first.high - first.low, second.high - second.low) / 2 + TOLERANCE
    )


def _evidence(powers: Powers, contest: Contest) -> list[str]:
    sentences = []
    if missed := model_failures(powers):
        sentences.append(f"Even the power that fits best misses their {listed(missed)}.")
    if not powers.unfit and not powers.base.is_flat and not _all_twins(contest):
        sentences += [
            f"Over this range, {first} and {second} predict nearly the same cells: no number of cells parts them."
            for first, second in contest.twins
            if first in contest.open
        ]
    return sentences


def _reservations(metrics: dict[str, Metric], standing: list[str], from_trials: bool) -> list[str]:
    """What speaks against the one objective that was not ruled out."""
    if len(standing) != 1 or standing[0] not in POWERS:
        return []
    objective, optimum, found = standing[0], exponents(standing[0]), []
    others = {
        "gains": ("gain_exponent", optimum.gain),
        "discrimination thresholds": ("discrimination_exponent", optimum.threshold),
    }
    if from_trials:  # a table's Fisher information is not corrected for its noise
        others["stimuli that the cells tell apart best"] = "fisher_exponent", optimum.threshold
    if missed := [
        what for what, (name, power) in others.items() if name in metrics and not allows(metrics[name], power)
    ]:
        found.append(f"The {listed(missed)}, however, are not what {objective} predicts.")
    if near := [
        what for name, what in _MEASURES.items() if not allows(metrics[name], optimum.density, _ROUNDING)
    ]:
        found.append(f"For {listed(near)}, {objective} is close but measurably off.")
    return found


def _limits(data: Prepared, n_recorded: int, powers: Powers) -> list[str]:
    """What the finding does not cover."""
    found, base, fitted = [], powers.base, powers.likelihood
    n_used = round(fitted.fit.n_inside) if fitted else len(data.cells)
    if n_used < _MOST * n_recorded and not powers.unfit:
        found.append(
            f"This holds for only {'about ' * bool(fitted)}{n_used:,} of the {n_recorded:,} cells: the rest are "
            "untuned, have no single peak, or peak outside the range."
        )
    if (
        isinstance(data.observed, Trials)
        and (share := np.ptp(data.cells.axis.cdf([base.low, base.high]))) < _MOST
    ):
        found.append(
            f"It holds for the tested stimuli, {base.low:.4g} to {base.high:.4g}: {share:.0%} of the prior."
        )
    if powers.check and powers.check.exact and powers.check.p <= ALPHA and not model_failures(powers):
        found.append(
            f"The best power describes the cells closely, but not exactly ({p_text(powers.check.p)})."
        )
    if data.observed is None:
        found.append(
            "The table's values were taken as exact, but noise in fitted values pulls exponents towards 0, and fits "
            "to few stimuli can bend them either way. Give the raw trials, or standard errors with --column error=NAME."
        )
    return found


def _departure(distance: Metric) -> str:
    if not math.isfinite(distance.p):
        return ""
    test = f"distance {number(distance.value, 2)}, {p_text(distance.p)}"
    if distance.p <= ALPHA:
        return f"Their preferred values do depart measurably from the prior ({test})."
    return f"No departure from the prior was detected ({test}), which does not prove optimality."


def _exponents(metrics: dict[str, Metric]) -> list[str]:
    known = {
        name: with_bounds(metric, lead="") for name, metric in metrics.items() if math.isfinite(metric.value)
    }
    found = [f"{known[name]} for {what}" for name, what in _MEASURES.items() if name in known]
    sentences = (
        [f"The power of the prior is {listed(found)}; infomax predicts 1 and discrimax 0.5."] if found else []
    )
    others = {
        "gain_exponent": "For gain it is {}, against 0 and −0.5.",
        "discrimination_exponent": "For 1/discrimination threshold it is {}, against 1 and 0.25.",
    }
    return sentences + [text.format(known[name]) for name, text in others.items() if name in known]
