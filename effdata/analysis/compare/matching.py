"""Scoring every condition with the same number of cells and the same measurement noise."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
from scipy.stats import rankdata

from effdata.analysis.compare.conditions import Condition
from effdata.analysis.subsets import Score, SubsetScorer
from effdata.analysis.uncertainty import Sampling, Source, with_interval
from effdata.core.errors import InputError
from effdata.core.results import Metric
from effdata.core.types import Array
from effdata.stats.matched import SUBSETS_PER_VALUE, Contrast, Estimate, Sample, Size, matched_estimates
from effdata.stats.resampling import LEVEL, Units

RESAMPLES_PER_SUBSET = 25  # the jackknife has up to 30 folds, so a condition costs about `resamples` scores
NOISE_DRAWS = 10

NoiseHandling = Literal["matched", "unknown"]


@dataclass(frozen=True)
class Matched:
    """For each row of conditions, its estimate of every score under each of its priors in turn."""

    estimates: list[Estimate]
    counts: list[int]  # of usable cells, in each row
    size: Size
    grouped: bool
    noise: NoiseHandling
    noisier: list[str]  # the rows that were given more noise

    def metric(
        self, found: Contrast, label: str, target: str, caveat: str = "", level: float = LEVEL
    ) -> Metric:
        """A score, or a contrast of scores, with its interval. `target` is what that covers at any size."""
        over = "groups" if self.grouped else "cells"
        noise = ", measured as noisily as the noisiest condition" if self.noisier else ""
        return with_interval(
            Metric(found.value, label, why_undefined="some subsets of cells have no such score"),
            [Source.jackknife(over, found.replicates, lambda _: found.spread)],
            target=f"{target} with {self.size.cells} cells{noise}",
            caveat=caveat,
            level=level,
        )


def matched(rows: Sequence[Sequence[Condition]], scores: Sequence[str], sampling: Sampling) -> Matched:
    """A row holds one recording under one or more priors, and is scored on the cells that all of them can use."""
    scorers = [[condition.scorer for condition in row] for row in rows]
    noise = _noise_handling([scorer for row in scorers for scorer in row])
    extra = [_noise_to_add(column, noise) for column in zip(*scorers, strict=True)]
    codes: dict[tuple[Any, ...], int] = {}
    samples = []
    for i, row in enumerate(rows):
        first, places = row[0].scorer, _shared_cells(row)
        groups = None if first.groups is None else first.groups[places[0]]
        grouped = Units.of(len(places[0]), groups).grouped
        labels = groups if grouped and groups is not None else first.cells[places[0]]
        units = [codes.setdefault((row[0].origin, grouped, str(label)), len(codes)) for label in labels]
        draws = _with_noise(scorers[i], [column[i] for column in extra], sampling, i)
        statistics = [partial(_scores, draw, places, scores) for draw in draws]
        samples.append(Sample(statistics, np.array(units), grouped))
    priors = len(rows[0])  # share out the effort among them
    per_fold = sampling.resamples and -(-max(10, sampling.resamples // RESAMPLES_PER_SUBSET) // priors)
    size, estimates = matched_estimates(
        samples, per_fold, sampling.seed, sampling.jobs, SUBSETS_PER_VALUE // priors
    )
    return Matched(
        estimates,
        [len(sample.units) for sample in samples],
        size,
        any(sample.grouped for sample in samples),
        noise,
        [row[0].name for row, sample in zip(rows, samples, strict=True) if len(sample.statistics) > 1],
    )


def _scores(functions: list[Score], places: list[Array], names: Sequence[str], cells: Array) -> Array:
    values = [score(place[cells]) for score, place in zip(functions, places, strict=True)]
    return np.array([each[name] for each in values for name in names], dtype=float)


def _shared_cells(row: Sequence[Condition]) -> list[Array]:
    """Where the cells that every prior can use stand among each one's usable cells."""
    labels = [condition.scorer.cells.tolist() for condition in row]
    shared = set(labels[0]).intersection(*labels[1:])
    if not shared:
        raise InputError(f"{row[0].name}: no cell can be scored under every prior. Give one --range for all.")
    return [np.flatnonzero([label in shared for label in each]) for each in labels]


def _noise_handling(scorers: Sequence[SubsetScorer]) -> NoiseHandling:
    return "matched" if all(scorer.noise is not None for scorer in scorers) else "unknown"


def _noise_to_add(scorers: Sequence[SubsetScorer], handling: NoiseHandling) -> list[Array]:
    """The variance that brings each cell up to the noisiest cell of its rank in any condition."""
    if handling != "matched":
        return [np.zeros(len(scorer.cells)) for scorer in scorers]
    variances = [scorer.noise.variance for scorer in scorers if scorer.noise]
    extra = []
    for own in variances:
        ranks = (rankdata(own, method="ordinal") - 0.5) / len(own)
        target = np.max([np.quantile(other, ranks, method="inverted_cdf") for other in variances], axis=0)
        extra.append(np.where(target > own * (1 + 1e-9), target - own, 0))
    return extra


def _with_noise(
    scorers: list[SubsetScorer], extra: list[Array], sampling: Sampling, row: int
) -> list[list[Score]]:
    """The score under each prior, for each draw of the extra noise. All priors meet the same draws."""
    return [
        [
            scorer.noise.added(more, sampling.rng("noise", row, draw))
            if scorer.noise and more.any()
            else scorer.score
            for scorer, more in zip(scorers, extra, strict=True)
        ]
        for draw in range(NOISE_DRAWS if any(more.any() for more in extra) else 1)
    ]
