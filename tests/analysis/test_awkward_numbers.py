"""Valid but awkward numbers give a result or an InputError. Any warning fails a test, as everywhere in the suite."""

import json
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import effdata

PATTERNS = {
    "plain": lambda x: x,
    "all equal": lambda x: 0 * x + 1.5,
    "two values": lambda x: np.where(x > 1.5, 2.0, 1.0),
    "ties": lambda x: np.round(x * 2) / 2,
    "last bit": lambda x: np.round(x * 2) / 2 * (1 + 2e-16 * (np.arange(x.size).reshape(x.shape) % 3)),
    "near ties": lambda x: 1.5 + 1e-9 * x,
    "outlier": lambda x: np.where(x == x.max(), 1e6, x),
}


class Case(NamedTuple):
    pattern: str
    scale: float
    n: int
    seed: int

    def values(self, *shape, salt=0):
        """Mostly between 0.5 and 2.5 times the scale."""
        plain = np.random.default_rng([self.seed, salt]).uniform(0.5, 2.5, shape or self.n)
        return PATTERNS[self.pattern](plain) * self.scale

    @property
    def prior(self):
        return stats.gamma(4, scale=0.4 * self.scale) if self.seed % 2 else stats.norm(self.scale, self.scale)

    @property
    def options(self):
        return {"resamples": 20}


def thresholds(case):
    table = {"threshold": case.values(), "polarity": np.where(np.arange(case.n) % 3, "ON", "OFF")}
    table |= {"standard_error": case.values(salt=1) / 10} if case.seed % 3 == 0 else {}
    return effdata.load(pd.DataFrame(table), "thresholds")


def tuning(case):
    table = {name: case.values(salt=salt) for salt, name in enumerate(("preferred", "width", "gain"))}
    table |= {"standard_error": case.values(salt=3) / 10} if case.seed % 3 == 0 else {}
    return effdata.load(pd.DataFrame(table), "tuning")


def trials(case, kind="tuning"):
    cell, step, _ = np.indices((case.n, 6, 2)).reshape(3, -1)
    stimulus, centre = case.scale * (0.5 + 0.4 * step), case.values()[cell]
    z = (stimulus - centre) / case.scale
    curve = np.exp(-4 * z**2) if kind == "tuning" else 1 + np.tanh(4 * z)
    response = 5 * curve * case.scale + case.values(len(cell), salt=1) * (case.seed % 3 > 0) / 5
    axis = "stimulus" if kind == "tuning" else "dose"
    return effdata.load(pd.DataFrame({"cell": cell, axis: stimulus, "response": response}), kind)


def weights(case, salt=0):
    return effdata.load(case.values(case.n, 5, salt=salt), "connectivity")


def covariance(case):
    return case.scale * 0.5 ** np.abs(np.subtract.outer(np.arange(5), np.arange(5)))


def compared(make, prior=lambda case: case.prior):
    def run(case):
        other = case._replace(seed=case.seed + 6, n=case.n + 1)
        return effdata.compare({"a": make(case), "b": make(other)}, prior(case), **case.options)

    return run


ANALYSES = {
    "score thresholds": lambda case: effdata.score(thresholds(case), case.prior, **case.options),
    "score doses": lambda case: effdata.score(trials(case, "thresholds"), case.prior, **case.options),
    "score tuning": lambda case: effdata.score(tuning(case), case.prior, **case.options),
    "score trials": lambda case: effdata.score(trials(case), case.prior, **case.options),
    "score weights": lambda case: effdata.score(weights(case), covariance(case), **case.options),
    "infer thresholds": lambda case: effdata.infer(thresholds(case), tail=case.n > 20, **case.options),
    "infer tuning": lambda case: effdata.infer(tuning(case), **case.options),
    "infer trials": lambda case: effdata.infer(trials(case), **case.options),
    "compare thresholds": compared(thresholds),
    "compare tuning": compared(tuning),
    "compare weights": compared(weights, covariance),
    "prior": lambda case: effdata.estimate_prior(case.values(), **case.options),
    "prior for thresholds": lambda case: effdata.score(
        thresholds(case._replace(pattern="plain")), case.values(30), **case.options
    ),
    "design thresholds": lambda case: effdata.design_thresholds(
        case.prior, n_cells=case.n, objective="readout"
    ),
    "design tuning": lambda case: effdata.design_tuning(case.prior, n_cells=case.n),
    "jackknife": lambda case: effdata.jackknife(thresholds(case), lambda cells: cells["threshold"].mean()),
}
SCALES, SIZES = (1.0, 1e-12, 1e12, 1e-30, 1e30), (2, 3, 8, 25)
CASES = st.builds(Case, *map(st.sampled_from, (list(PATTERNS), SCALES, SIZES, range(6))))


def check(analysis, case):
    with suppress(effdata.InputError):
        result = effdata.to_dict(ANALYSES[analysis](case))
        json.dumps(result, allow_nan=False)
        for name, metric in result["metrics"].items():
            assert None in (metric["low"], metric["high"]) or metric["low"] <= metric["high"], name
            assert metric["p"] is None or 0 <= metric["p"] <= 1, name


@pytest.mark.parametrize("analysis", ANALYSES)
@settings(max_examples=5)
@given(CASES)
def test_a_result_or_an_input_error(analysis, case):
    check(analysis, case)


@pytest.mark.parametrize("analysis", ANALYSES)
def test_ordinary_numbers_are_not_refused(analysis):
    assert np.isfinite(ANALYSES[analysis](Case("plain", 1.0, 10, 1))["value"]).any()
