import numpy as np
import pandas as pd
import pytest
from scipy import stats

import effdata
from effdata.stats.resampling import stream

VALUES = stream(0, "values").normal(size=60) + np.repeat(2 * stream(0, "animals").normal(size=10), 6)


def interval(result):
    return tuple(effdata.summary(result).iloc[0][["low", "high"]])


def mean(cells):
    return cells["threshold"].mean()


def test_the_jackknife_over_groups_is_students_interval_on_group_means():
    cells = effdata.load_thresholds(pd.DataFrame({"threshold": VALUES, "group": np.arange(60) // 6}))
    expected = tuple(stats.ttest_1samp(VALUES.reshape(10, 6).mean(axis=1), 0).confidence_interval())
    assert interval(effdata.jackknife(cells, mean)) == pytest.approx(expected)
    spread = float(effdata.bootstrap(cells, mean, resamples=400)["draws"].std())
    assert spread == pytest.approx(stats.sem(VALUES.reshape(10, 6).mean(axis=1), ddof=0), rel=0.1)


def test_the_bootstrap_names_several_statistics_and_keeps_its_draws():
    cells = effdata.load_thresholds(VALUES)
    result = effdata.bootstrap(cells, lambda c: {"mean": mean(c), "cells": c.sizes["cell"]}, resamples=400)
    assert float(result["draws"].sel(metric="mean").std()) == pytest.approx(stats.sem(VALUES), rel=0.15)
    assert (result["draws"].sel(metric="cells") == 60).all()


def test_a_statistic_must_be_one_number():
    with pytest.raises(effdata.InputError, match="one number"):
        effdata.jackknife(effdata.load_thresholds(VALUES), lambda cells: cells["threshold"])


def test_a_statistic_must_be_a_function():
    with pytest.raises(effdata.InputError, match="function of the recording, not 'median'"):
        effdata.bootstrap(effdata.load_thresholds(VALUES), "median", resamples=0)


def test_raw_trials_are_said_to_be_unfitted():
    trials = effdata.simulate.tuning_population(n_cells=4, trials=2)
    assert "call fit_tuning" in effdata.jackknife(trials, lambda cells: cells["preferred"].mean()).notes
