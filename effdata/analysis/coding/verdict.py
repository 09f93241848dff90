"""What capacity and Fisher information say, in plain words."""

import math
from collections.abc import Mapping

from effdata.analysis.coding.score import Coding
from effdata.analysis.verdict import chance_sentence, tuning_headline, with_bounds
from effdata.core.finding import Finding
from effdata.core.results import Metric
from effdata.core.wording import number, percent

_SAFE = 0.8, 1.25  # a ratio of informations within which independence is a fair assumption


def finding(coding: Coding, why_no_peaks: str, cautions: list[str]) -> Finding:
    """From where Fisher information lies, for cells that preferred values do not describe."""
    names = dict.fromkeys(coding.hypotheses, True)
    if coding.code is None or not coding.code.informative:
        headline = (
            "These responses do not depend on the stimulus beyond their noise, so they test no hypothesis."
        )
        return Finding.of(headline, names)
    if coding.stands is None:
        return Finding.of(tuning_headline(None), names, cautions)
    headline = tuning_headline([name for name, holds in coding.stands.items() if holds])
    if coding.stands["infomax"] and math.isnan(coding.metrics["fisher_exponent"].value):
        headline = tuning_headline([], flat=True)
    basis = f"This rests on where Fisher information lies, not on preferred values: {why_no_peaks}."
    reasons = {
        name: f"Fisher information lies {'where' if holds else 'elsewhere than'} it predicts."
        for name, holds in coding.stands.items()
    }
    return Finding.of(headline, coding.stands, [basis, *cautions], reasons)


def sentences(metrics: Mapping[str, Metric]) -> list[str]:
    efficiency, exponent, said = metrics["capacity_efficiency"], metrics["fisher_exponent"], []
    if math.isfinite(efficiency.value):
        said += [
            f"Under this prior the cells use {with_bounds(efficiency, share=True)} of their capacity of "
            f"{number(metrics['capacity'].value, 3)} bits.",
            chance_sentence(efficiency, "That", "a population of the same curves, placed at random,"),
        ]
    if math.isfinite(exponent.value):
        said.append(
            f"The root of their Fisher information follows the prior to the power "
            f"{with_bounds(exponent)}; infomax predicts 1 and discrimax 0.25."
        )
    if (ratio := metrics.get("shared_noise_ratio")) and _SAFE[0] <= ratio.low and ratio.high <= _SAFE[1]:
        said.append("Noise that the cells share matters little, if they were recorded together.")
    return said


def cautions(metrics: Mapping[str, Metric]) -> list[str]:
    ratio = metrics.get("shared_noise_ratio")
    if ratio is None or not (ratio.high < 1 or ratio.low > 1) or _SAFE[0] <= ratio.value <= _SAFE[1]:
        return []
    return [
        f"The cells share noise: together they have {percent(ratio.value)} of the linear Fisher information of "
        "independent cells, which capacity and the Fisher exponent take them to be."
    ]
