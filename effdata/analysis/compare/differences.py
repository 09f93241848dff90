"""The comparison itself: matched scores, their differences, and what may be said of them."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from effdata.analysis.compare.conditions import Condition, conditions_of
from effdata.analysis.verdict import ALPHA, note_sample_size
from effdata.core.checks import check_sampling
from effdata.core.record import Record
from effdata.core.results import Metric, build_result
from effdata.core.types import Array
from effdata.core.wording import number, p_text
from effdata.stats.matched import Estimate, Sample, Size, difference_spread, matched_estimates, two_sided_p
from effdata.stats.resampling import Units, holm, t_interval

RESAMPLES_PER_SUBSET = 25  # the jackknife has up to 30 folds, so a condition costs about `resamples` scores


@dataclass(frozen=True)
class Row:
    """A score of one condition, or its difference between two."""

    score: str
    conditions: tuple[str, ...]
    metric: Metric

    @property
    def name(self) -> str:
        """The metric's name in the result, such as ``efficiency[NH - HI]``."""
        return f"{self.score}[{' - '.join(self.conditions)}]"


def compare(
    recordings: Any,
    prior: Any,
    *,
    by: str | None = None,
    resamples: int = 1000,
    seed: int = 0,
    jobs: int = 1,
    **options: Any,
) -> xr.Dataset:
    """Compare headline scores between recordings, between the levels of the column `by`, or between priors.

    `recordings` and `prior` are each one item, a list, or a mapping from names. `options` are those of
    `score`. Scores depend on the number of cells, so every condition is scored at the smallest one's size.
    """
    check_sampling(resamples, seed, jobs)
    record = Record()
    conditions = conditions_of(recordings, prior, by, options, record)
    labels = _shared_scores(conditions)
    samples = _samples(conditions, list(labels))
    size, estimates = matched_estimates(
        samples, resamples and max(10, resamples // RESAMPLES_PER_SUBSET), seed, jobs
    )
    method = f"jackknife over {'groups' if any(sample.grouped for sample in samples) else 'cells'}"
    named = dict(zip((condition.name for condition in conditions), estimates, strict=True))
    differences = _differences(named, labels, size, method)
    rows = [*differences, *_matched_scores(named, labels, size, method)]
    _record(record, conditions, samples, size, tested=len(differences) if resamples else 0)
    return build_result(
        "compare",
        conditions[0].recording.attrs["kind"],
        n_cells=len({(c.origin, cell) for c in conditions for cell in c.scorer.cells}),
        metrics={row.name: row.metric for row in rows},
        headline=[row.name for row in differences],
        verdict=_verdict(differences, labels, size),
        settings=_settings(conditions)
        | {"by": by, "matched_cells": size.cells, "resamples": resamples, "seed": seed},
        record=record,
        arrays=xr.Dataset(
            {
                "compared_score": ("metric_row", [labels[row.score] for row in rows]),
                "compared_conditions": ("metric_row", [" − ".join(row.conditions) for row in rows]),
            }
        ),
        simulated=any(condition.recording.attrs.get("simulated") for condition in conditions),
    )


def _shared_scores(conditions: list[Condition]) -> dict[str, str]:
    """The words for each score that some condition defines and all of them offer."""
    values = [c.scorer.score(np.arange(len(c.scorer.cells))) for c in conditions]
    return {
        name: label
        for name, label in conditions[0].scorer.labels.items()
        if all(name in each for each in values) and any(math.isfinite(each[name]) for each in values)
    }


def _samples(conditions: list[Condition], scores: list[str]) -> list[Sample]:
    codes: dict[tuple[Any, ...], int] = {}

    def sample(condition: Condition) -> Sample:
        scorer = condition.scorer
        grouped = Units.of(len(scorer.cells), scorer.groups).grouped
        labels = scorer.groups if grouped and scorer.groups is not None else scorer.cells
        units = [codes.setdefault((condition.origin, grouped, str(label)), len(codes)) for label in labels]

        def statistic(indices: Array) -> Array:
            values = scorer.score(indices)
            return np.array([values[name] for name in scores])

        return Sample(statistic, np.array(units), grouped)

    return [sample(condition) for condition in conditions]


def _matched_scores(
    estimates: dict[str, Estimate], labels: dict[str, str], size: Size, method: str
) -> list[Row]:
    rows = []
    for (column, score), (name, estimate) in itertools.product(enumerate(labels), estimates.items()):
        value = estimate.value[column]
        metric = Metric(
            value, f"{labels[score]}: {name}", why_undefined="some subsets of cells have no such score"
        )
        metric.low, metric.high = t_interval(value, estimate.spread(column))
        if math.isfinite(metric.low):
            metric.method, metric.draws = method, np.array([r[column] for r in estimate.replicates.values()])
            metric.interval_for = f"the mean score of {size.cells} cells from the same population"
        rows.append(Row(score, (name,), metric))
    return rows


def _differences(
    estimates: dict[str, Estimate], labels: dict[str, str], size: Size, method: str
) -> list[Row]:
    """Every pair on every score, as one family: Bonferroni's intervals and Holm's p-values."""
    family = list(itertools.product(enumerate(labels), itertools.combinations(estimates, 2)))
    rows = []
    for (column, score), (first, second) in family:
        value = estimates[first].value[column] - estimates[second].value[column]
        spread = difference_spread(estimates[first], estimates[second], column)
        metric = Metric(value, f"{labels[score]}: {first} − {second}", why_undefined="one side is undefined")
        metric.low, metric.high = t_interval(value, spread, level=1 - ALPHA / len(family))
        if math.isfinite(metric.low):
            metric.p = two_sided_p(value, spread)
            metric.method = (
                f"{method}, widened to hold for all {len(family)} differences at once (conservative)"
            )
            metric.interval_for = (
                f"the difference between the populations' mean scores with {size.cells} cells"
            )
            metric.null = "no difference; Holm-corrected over all the differences"
        rows.append(Row(score, (first, second), metric))
    for row, p in zip(rows, holm(np.array([row.metric.p for row in rows])), strict=True):
        row.metric.p = p
    return rows


def _verdict(differences: list[Row], labels: dict[str, str], size: Size) -> str:
    cells = f"{size.cells:,} cell{'s' * (size.cells > 1)}"
    sentences = [f"Each condition was scored with {cells}, the number that the smallest has."]
    tested = [row for row in differences if math.isfinite(row.metric.p)]
    if not tested:
        return f"{sentences[0]} The differences were not tested."
    found = sorted((row for row in tested if row.metric.p <= ALPHA), key=lambda row: row.metric.p)
    for row in found[:4]:
        label, (higher, lower) = labels[row.score], row.conditions[:: 1 if row.metric.value > 0 else -1]
        sentences.append(
            f"{label[0].upper()}{label[1:]} is higher for {higher} than for {lower}, "
            f"by {number(abs(row.metric.value), 3)} (corrected {p_text(row.metric.p)})."
        )
    if len(found) > 4:
        sentences.append(f"{len(found) - 4} further differences hold too.")
    if unclear := [
        label
        for score, label in labels.items()
        if score in {r.score for r in tested} - {r.score for r in found}
    ]:
        sentences.append(
            f"No difference is established in {' or '.join(unclear)}, which does not show there is none."
        )
    return " ".join(sentences)


def _settings(conditions: list[Condition]) -> dict[str, Any]:
    """Each setting once if the conditions agree on it, otherwise by condition."""
    settings: dict[str, Any] = {"conditions": {c.name: len(c.scorer.cells) for c in conditions}}
    for name, value in conditions[0].scorer.settings.items():
        values = {c.name: c.scorer.settings.get(name) for c in conditions}
        settings[name] = value if len({repr(each) for each in values.values()}) == 1 else values
    return settings


def _record(
    record: Record, conditions: list[Condition], samples: list[Sample], size: Size, tested: int
) -> None:
    own = [Record().extend(condition.scorer.record) for condition in conditions]
    for condition, sample, each in zip(conditions, samples, own, strict=True):
        groups = condition.scorer.groups
        note_sample_size(each, Units.of(len(sample.units), groups), groups is not None)
    one_recording = len({condition.origin for condition in conditions}) == 1
    of_file = Record.of(conditions[0].recording).left_out if one_recording else []
    for condition, each in zip(conditions, own, strict=True):
        name = condition.name
        notes = [n if all(n in other.notes for other in own) else f"{name}: {n}" for n in each.notes]
        left = [e if e in of_file else e | {"why": f"{e['why']} ({name})"} for e in each.left_out]
        record.extend(replace(each, notes=notes, left_out=left))
    if any(len(sample.units) > size.cells for sample in samples):
        counts = ", ".join(f"{c.name} has {len(c.scorer.cells):,}" for c in conditions)
        record.notes.append(
            f"Of usable cells, {counts}. Scores here are means over random subsets of {size.cells:,}, "
            "so they differ from what score gives for a whole recording."
        )
        if conditions[0].recording.attrs["kind"] == "connectivity":
            record.notes.append(
                "A random subset of a mosaic has gaps that a complete, smaller mosaic has not."
            )
    if len({condition.recording.sizes.get("input") for condition in conditions}) > 1:
        record.notes.append("The recordings have different numbers of inputs, which also moves the scores.")
    record.methods.append(
        f"Each condition was scored on random subsets of {size.cells} cells"
        + (", drawn from equally many groups where those held enough." if samples[0].grouped else ".")
    )
    if tested:
        record.notes.append("Intervals take the prior as exact, even if it was estimated from data.")
        record.methods.append(
            "Differences were tested with jackknife variances, paired where conditions share cells or groups, "
            f"and corrected over {tested} comparisons (Holm 1979)."
        )
