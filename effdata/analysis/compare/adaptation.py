"""Do cells do best under the prior that they were recorded in?

Some priors are easy for any population, and some recordings are good under any prior. Both cancel in the mean of
the scores under the own priors less the mean of those under the others, so that is what is tested.
"""

import math
from dataclasses import replace

import numpy as np
import xarray as xr

from effdata.analysis.compare.conditions import Condition
from effdata.analysis.compare.matching import matched
from effdata.analysis.compare.verdict import Outcome, cautions, lowered, size_sentence
from effdata.analysis.uncertainty import Sampling
from effdata.analysis.verdict import ALPHA
from effdata.core.errors import InputError
from effdata.core.finding import Finding
from effdata.core.results import Metric
from effdata.core.types import Array
from effdata.core.wording import number, p_text
from effdata.stats.matched import contrast, two_sided_p


def adaptation(rows: list[list[Condition]], sampling: Sampling) -> Outcome:
    """Each condition's recording under each condition's prior, and the advantage of the own prior."""
    names, count = [row[0].name for row in rows], len(rows)
    score, label = _efficiency([condition for row in rows for condition in row])
    found = matched(rows, [score], sampling)
    weights = np.where(np.eye(count), 1, -1 / (count - 1)) / count
    gain = contrast([(e, dict(enumerate(row))) for e, row in zip(found.estimates, weights, strict=True)])
    advantage = found.metric(
        gain, f"{label}: own prior less the others", "the advantage of the own prior in these populations"
    )
    if math.isfinite(advantage.low):
        null = "cells do as well under the other conditions' priors as under their own"
        advantage = replace(advantage, p=two_sided_p(gain.value, gain.spread), null=null)
    metrics = {"adaptation": advantage}
    for name, estimate in zip(names, found.estimates, strict=True):
        for column, prior in enumerate(names):
            metrics[f"{score}[{name} under {prior}]"] = found.metric(
                contrast([(estimate, {column: 1})]),
                f"{label}: {name} under the prior of {prior}",
                "the mean score of recordings from this population",
            )
    scores = np.array([estimate.value for estimate in found.estimates])
    finding = _finding(advantage)
    return Outcome(
        matched=found,
        metrics=metrics,
        headline=["adaptation"],
        verdict=" ".join([size_sentence(found), *_sentences(advantage, scores, label)]),
        finding=replace(finding, cautions=cautions(found, rows[0], advantage.p <= ALPHA)),
        method=(
            "Each condition was scored under every condition's prior. The mean score under the own priors less "
            "that under the others was tested with a jackknife variance, paired where conditions share groups."
        ),
        arrays=xr.Dataset(
            {"crossed_score": (("recorded_in", "scored_under"), scores, {"label": label})},
            coords={"recorded_in": names, "scored_under": names},
        ),
    )


def _efficiency(conditions: list[Condition]) -> tuple[str, str]:
    """The first efficiency that every recording has under every prior, and its words."""
    for name, label in conditions[0].scorer.labels.items():
        if name.endswith("efficiency") and all(
            math.isfinite(c.scorer.score(np.arange(len(c.scorer.cells))).get(name, math.nan))
            for c in conditions
        ):
            return name, label
    raise InputError(
        "A test of adaptation needs an efficiency for each recording under each prior, and some have none. "
        "Run effdata score on each to see why; tuning curves need widths or responses."
    )


def _finding(advantage: Metric) -> Finding:
    clear = advantage.p <= ALPHA
    if not math.isfinite(advantage.p):
        headline = "Adaptation was not tested."
    elif clear:
        direction = "better" if advantage.value > 0 else "worse"
        headline = f"On average, cells do {direction} under the prior that they were recorded in than under the others."
    else:
        headline = "These data do not show that cells do better under the prior that they were recorded in."
    better, worse = clear and advantage.value > 0, clear and advantage.value < 0
    return Finding.of(headline, {"adapted": not worse, "unadapted": not better})


def _sentences(advantage: Metric, scores: Array, label: str) -> list[str]:
    if not math.isfinite(advantage.value):
        return ["Some subsets of cells have no score, so adaptation was not tested."]
    test = ""
    if math.isfinite(advantage.p):
        test = f" (95% interval {number(advantage.low, 2)} to {number(advantage.high, 2)}, {p_text(advantage.p)})"
    own = np.diag(scores)
    return [
        f"Under the own prior, {lowered(label)} differs from that under the others by "
        f"{advantage.value:+.2g} on average{test}.",
        f"Of the {len(own)} priors, {np.sum(own >= scores.max(axis=0))} are coded best by the cells recorded in "
        f"them, and {np.sum(own >= scores.max(axis=1))} of the recordings score highest under their own prior; "
        "these two counts are not tested.",
    ]
