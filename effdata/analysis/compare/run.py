"""`compare`: find the conditions, match them, and test their differences or their adaptation."""

from typing import Any, Unpack

import xarray as xr

from effdata.analysis.compare.adaptation import adaptation
from effdata.analysis.compare.conditions import Design, design_of
from effdata.analysis.compare.differences import differences
from effdata.analysis.compare.matching import Matched
from effdata.analysis.compare.verdict import describe
from effdata.analysis.uncertainty import Sampling
from effdata.core.checks import check_sampling
from effdata.core.options import ScoreOptions
from effdata.core.public import public
from effdata.core.record import Record
from effdata.core.results import build_result


@public
def compare(
    recordings: Any,
    prior: Any,
    *,
    by: str | None = None,
    resamples: int = 1000,
    seed: int = 0,
    jobs: int = 1,
    **options: Unpack[ScoreOptions],
) -> xr.Dataset:
    """Compare headline scores between recordings, between the levels of the column `by`, or between priors.

    Scores depend on the number of cells and on measurement noise, so every condition is scored at the smallest
    one's size and, where noise is known, with the noisiest one's noise.

    Parameters
    ----------
    recordings : recording, list or dict
        One recording, several, or a mapping from names to them; each as `score` takes it.
    prior : prior, list or dict
        Likewise. To test adaptation, give each recording or level the prior that it was recorded in, as in
        ``{"quiet": "norm:loc=30,scale=10", "loud": "norm:loc=70,scale=10"}``.

    Returns
    -------
    xarray.Dataset
        A result with each condition's scores and their differences.

    Examples
    --------
    >>> good, poor = (effdata.simulate.threshold_population(n_cells=30, quality=q) for q in (1, 0))
    >>> result = effdata.compare({"good": good, "poor": poor}, "laplace", resamples=100)
    >>> effdata.to_dict(result)["finding"]["favoured"]
    'different'
    """
    check_sampling(resamples, seed, jobs)
    record, sampling = Record(), Sampling(resamples, seed, jobs)
    design = design_of(recordings, prior, by, options, record)
    conditions = design.conditions
    outcome = adaptation(design.rows, sampling) if design.crossed else differences(conditions, sampling)
    describe(record, design, outcome, tested=resamples > 0)
    return build_result(
        "compare",
        conditions[0].recording.attrs["kind"],
        n_cells=len({(c.origin, cell) for c in conditions for cell in c.scorer.cells}),
        metrics=outcome.metrics,
        headline=outcome.headline,
        verdict=outcome.verdict,
        finding=outcome.finding,
        settings=_settings(design, outcome.matched) | {"by": by, "resamples": resamples, "seed": seed},
        record=record,
        arrays=outcome.arrays,
        simulated=any(condition.recording.attrs.get("simulated") for condition in conditions),
    )


def _settings(design: Design, matched: Matched) -> dict[str, Any]:
    """Each setting once if the conditions agree on it, otherwise by condition."""
    conditions = [row[i] for i, row in enumerate(design.rows)] if design.crossed else design.conditions
    settings: dict[str, Any] = {
        "conditions": {c.name: n for c, n in zip(conditions, matched.counts, strict=True)}
    }
    for name, value in conditions[0].scorer.settings.items():
        values = {c.name: c.scorer.settings.get(name) for c in conditions}
        settings[name] = value if len({repr(each) for each in values.values()}) == 1 else values
    return settings | {"matched_cells": matched.size.cells, "measurement_noise": matched.noise}
