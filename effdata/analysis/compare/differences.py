"""Every pair of conditions on every score, as one family of tests."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from effdata.analysis.compare.conditions import Condition
from effdata.analysis.compare.matching import matched
from effdata.analysis.compare.verdict import Outcome, cautions, lowered, size_sentence
from effdata.analysis.uncertainty import Sampling
from effdata.analysis.verdict import ALPHA
from effdata.core.finding import Finding
from effdata.core.results import Metric
from effdata.core.wording import number, p_text
from effdata.stats.matched import contrast, two_sided_p
from effdata.stats.resampling import holm

_MOST_TOLD = 4


@dataclass(frozen=True)
class Row:
    """A score of one condition, or its difference between two."""

    score: str
    label: str
    conditions: tuple[str, ...]
    metric: Metric

    @property
    def name(self) -> str:
        """The metric's name in the result, such as ``efficiency[NH - HI]``."""
        return f"{self.score}[{' - '.join(self.conditions)}]"

    @property
    def claim(self) -> str:
        """A difference in words."""
        higher, lower = self.conditions[:: 1 if self.metric.value > 0 else -1]
        return f"{self.label[0].upper()}{self.label[1:]} is higher for {higher} than for {lower}"


def differences(conditions: list[Condition], sampling: Sampling) -> Outcome:
    """The matched scores and their differences, with Bonferroni's intervals and Holm's p-values."""
    labels = _shared_scores(conditions)
    found = matched([[condition] for condition in conditions], list(labels), sampling)
    estimates = dict(zip((condition.name for condition in conditions), found.estimates, strict=True))
    n_tests = len(labels) * math.comb(len(conditions), 2)
    pairs, singles = [], []
    for column, (score, label) in enumerate(labels.items()):
        for name, estimate in estimates.items():
            alone = contrast([(estimate, {column: 1})])
            metric = found.metric(
                alone, f"{label}: {name}", "the mean score of recordings from this population"
            )
            if score in conditions[0].scorer.shares:
                metric.low, metric.high = np.clip([metric.low, metric.high], 0, 1).tolist()
            singles.append(Row(score, label, (name,), metric))
        for first, second in itertools.combinations(estimates, 2):
            gap = contrast([(estimates[first], {column: 1}), (estimates[second], {column: -1})])
            metric = found.metric(
                gap,
                f"{label}: {first} − {second}",
                "the difference between the populations' mean scores",
                f"conservative: widened to hold for all {n_tests} differences at once",
                1 - ALPHA / n_tests,
            )
            if math.isfinite(metric.low):
                null = "no difference; Holm-corrected over all the differences"
                metric = replace(metric, p=two_sided_p(gap.value, gap.spread), null=null, draws=None)
            pairs.append(Row(score, label, (first, second), metric))
    for row, p in zip(pairs, holm(np.array([row.metric.p for row in pairs])), strict=True):
        row.metric.p = p
    tested = [row for row in pairs if math.isfinite(row.metric.p)]
    clear = sorted((row for row in tested if row.metric.p <= ALPHA), key=lambda row: row.metric.p)
    rows = [*pairs, *singles]
    return Outcome(
        matched=found,
        metrics={row.name: row.metric for row in rows},
        headline=[row.name for row in pairs],
        verdict=" ".join([size_sentence(found), *_sentences(tested, clear)]),
        finding=replace(_finding(tested, clear), cautions=cautions(found, conditions, bool(clear))),
        method=(
            "Differences were tested with jackknife variances, paired where conditions share cells or groups, "
            f"and corrected over {len(tested)} comparisons (Holm 1979)."
        ),
        arrays=xr.Dataset(
            {
                "compared_score": ("metric_row", [row.label for row in rows]),
                "compared_conditions": ("metric_row", [" − ".join(row.conditions) for row in rows]),
            }
        ),
    )


def _shared_scores(conditions: list[Condition]) -> dict[str, str]:
    """The words for each score that some condition defines and all of them offer."""
    values = [c.scorer.score(np.arange(len(c.scorer.cells))) for c in conditions]
    return {
        name: label
        for name, label in conditions[0].scorer.labels.items()
        if all(name in each for each in values) and any(math.isfinite(each[name]) for each in values)
    }


def _finding(tested: list[Row], clear: list[Row]) -> Finding:
    """No test can show that two populations are the same, so `different` is never ruled out."""
    if clear:
        others = f", and {len(clear) - 1} more of the differences hold" + "s" * (len(clear) == 2)
        headline = f"{clear[0].claim}{others * (len(clear) > 1)}."
    elif tested:
        headline = "These data establish no difference between the conditions."
    else:
        headline = "The differences between the conditions were not tested."
    reasons = {
        "same": f"Of {len(tested)} differences, {len(clear) or 'none'} passed the test, corrected for their number.",
        "different": "At least one score differs." if clear else "A small difference can never be ruled out.",
    }
    return Finding.of(headline, {"same": not clear, "different": True}, reasons=reasons if tested else None)


def _sentences(tested: list[Row], clear: list[Row]) -> list[str]:
    if not tested:
        return ["The differences were not tested."]
    sentences = [
        f"{row.claim}, by {number(abs(row.metric.value), 3)} (corrected {p_text(row.metric.p)})."
        for row in clear[:_MOST_TOLD]
    ]
    if len(clear) > _MOST_TOLD:
        sentences.append(f"Of all {len(tested)} differences, {len(clear)} hold.")
    if unclear := {row.label: None for row in tested if row.score not in {each.score for each in clear}}:
        scores = " or ".join(map(lowered, unclear))
        sentences.append(f"No difference is established in {scores}, which does not show there is none.")
    return sentences
