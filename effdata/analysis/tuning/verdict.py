"""Which objective the cells favour, if any, in plain words."""

import math

from effdata.analysis.tuning.cells import Cells
from effdata.analysis.tuning.density import Comparison, distance_name
from effdata.analysis.tuning.ends import ends_sentence
from effdata.analysis.verdict import ALPHA, chance_sentence, efficiency_sentence
from effdata.core.results import Metric
from effdata.core.wording import number, p_text, percent
from effdata.theory.tuning.objectives import POWERS, exponents

# A large sample rejects every idealisation, so a prediction fails only if it is missed by more than this: in an
# exponent (a fifth of the way from one objective to the other), or in KS or Kuiper distance.
TOLERANCE = 0.1
_ROUNDING = 0.005  # of an exponent, as the verdict prints it
_FOR_TWO_TESTS = 2.241 / 1.960  # widens a 95% interval to 97.5%
_MOST_CELLS = 0.8  # if a smaller share of the cells is scored, the verdict says so
_MEASURES = {"density_exponent": "cell density", "width_exponent": "1/width"}


def verdict(metrics: dict[str, Metric], cells: Cells, band: float, n_recorded: int) -> str:
    """`band` is the sampling error, at 95%, of the cells' distance from any density."""
    efficiency = metrics["efficiency"]
    sentences = [_finding(metrics, cells, band), _left_out(len(cells), n_recorded)]
    sentences += [_exponents(metrics), _gains(metrics), _perception(metrics), ends_sentence(cells)]
    if math.isfinite(efficiency.value):
        sentences.append(efficiency_sentence(efficiency, "an optimal population of matching width"))
        sentences.append(_against_chance(efficiency))
    else:
        sentences.append(f"Information is not scored: {efficiency.why_undefined}.")
    return " ".join(sentence for sentence in sentences if sentence)


def _left_out(n_scored: int, n_recorded: int) -> str:
    if n_scored >= _MOST_CELLS * n_recorded:
        return ""
    return f"This holds for only {n_scored:,} of the {n_recorded:,} cells: the notes say why the rest were left out."


def _against_chance(efficiency: Metric) -> str:
    if efficiency.chance >= efficiency.ceiling:
        return (
            "With curves this broad, or a prior this flat, that says little: cells that ignore the prior reach "
            f"{percent(efficiency.chance)}, and a sample of the optimal ones {percent(efficiency.ceiling)}."
        )
    return chance_sentence(efficiency, "That", "a population that ignores the prior")


def _allows(metric: Metric, predicted: float, tolerance: float = TOLERANCE) -> bool:
    """True also for a metric that has no interval."""
    return not abs(metric.value - predicted) > _FOR_TWO_TESTS * (metric.high - metric.low) / 2 + tolerance


def _failures(metrics: dict[str, Metric], cells: Cells, band: float, exponent: float) -> list[str]:
    """What the cells contradict of density ∝ 1/width ∝ p^exponent."""
    too_far = Comparison(cells).distance(cells.axis.power(exponent)) - band > TOLERANCE
    checks = {
        "preferred values": _allows(metrics["density_exponent"], exponent) and not too_far,
        "widths": _allows(metrics["width_exponent"], exponent),
    }
    return [name for name, holds in checks.items() if not holds]


def _finding(metrics: dict[str, Metric], cells: Cells, band: float) -> str:
    distance = metrics[distance_name(cells.axis)]
    if not any(math.isfinite(metrics[name].low) for name in (*_MEASURES, distance_name(cells.axis))):
        return "Without intervals, which need resampling and several cells, no objective can be favoured."
    failures = {name: _failures(metrics, cells, band, exponents(name).density) for name in POWERS}
    standing = [name for name, failed in failures.items() if not failed]
    against = [f"the {' and '.join(failed)} contradict {name}" for name, failed in failures.items() if failed]
    if not standing:
        if failures["infomax"] == failures["discrimax"]:
            against = [f"the {' and '.join(failures['infomax'])} contradict both infomax and discrimax"]
        return f"The theory does not fit these cells: {'; '.join(against)}."
    if cells.axis.is_flat:
        finding = "A flat prior cannot tell infomax from discrimax: both predict evenly spread cells."
    elif len(standing) == 2:
        finding = "These cells cannot tell infomax from discrimax: they are compatible with both."
    elif not _failures(metrics, cells, band, 0):
        finding = (
            f"These cells cannot tell {standing[0]} from a population that ignores the prior; {against[0]}."
        )
    else:
        finding = f"These cells favour {standing[0]}: {against[0]}."
    if len(standing) == 1:
        finding += _reservations(metrics, standing[0])
    if "infomax" not in standing or not math.isfinite(distance.p):
        return finding
    test = f"distance {number(distance.value, 2)}, {p_text(distance.p)}"
    if distance.p <= ALPHA:
        return f"{finding} Their preferred values do depart measurably from the prior ({test})."
    return f"{finding} No departure from the prior was detected ({test}), which does not prove optimality."


def _reservations(metrics: dict[str, Metric], objective: str) -> str:
    """What speaks against the one objective that was not ruled out."""
    optimum, text = exponents(objective), ""
    others = {
        "gains": ("gain_exponent", optimum.gain),
        "discrimination thresholds": ("discrimination_exponent", optimum.threshold),
    }
    if missed := [
        what
        for what, (name, power) in others.items()
        if name in metrics and not _allows(metrics[name], power)
    ]:
        text += f" The {' and '.join(missed)}, however, are not what {objective} predicts."
    if near := [
        what for name, what in _MEASURES.items() if not _allows(metrics[name], optimum.density, _ROUNDING)
    ]:
        text += f" For {' and '.join(near)}, {objective} is close but measurably off."
    return text


def _power(metric: Metric) -> str:
    interval = f" ({metric.low:.2f} to {metric.high:.2f})" if math.isfinite(metric.low) else ""
    return f"{metric.value:.2f}{interval}"


def _exponents(metrics: dict[str, Metric]) -> str:
    found = [
        f"{_power(metrics[name])} for {what}" for name, what in _MEASURES.items() if _known(metrics, name)
    ]
    if not found:
        return ""
    return f"The power of the prior is {' and '.join(found)}; infomax predicts 1 and discrimax 0.5."


def _gains(metrics: dict[str, Metric]) -> str:
    if not _known(metrics, "gain_exponent"):
        return ""
    return f"For gain it is {_power(metrics['gain_exponent'])}, against 0 and −0.5."


def _perception(metrics: dict[str, Metric]) -> str:
    if not _known(metrics, "discrimination_exponent"):
        return ""
    return f"For 1/discrimination threshold it is {_power(metrics['discrimination_exponent'])}, against 1 and 0.25."


def _known(metrics: dict[str, Metric], name: str) -> bool:
    return name in metrics and math.isfinite(metrics[name].value)
