import numpy as np
import pytest
import xarray as xr
from scipy import stats

from effdata.core.attrs import get_attr
from effdata.core.errors import InputError
from effdata.simulate.thresholds import threshold_population


@pytest.mark.parametrize("quality", [0, 0.4, 1])
def test_thresholds_follow_the_stated_truth(quality):
    cells = threshold_population(n_cells=20_000, quality=quality, off_share=0.3)
    scores, truth = stats.norm.ppf(stats.laplace.cdf(cells["threshold"])), get_attr(cells, "truth")
    assert (scores.mean(), scores.std()) == pytest.approx(
        (truth["normal_score_mean"], truth["normal_score_deviation"]), abs=0.02
    )
    assert np.mean(cells["polarity"] == "OFF") == pytest.approx(0.3, abs=0.01)
    assert (cells.attrs["simulated"], cells.attrs["prior"]) == (1, "laplace:loc=0,scale=1")


def test_the_seed_fixes_the_cells():
    xr.testing.assert_identical(
        threshold_population(seed=3, groups=4), threshold_population(seed=3, groups=4)
    )
    assert not threshold_population(seed=3).equals(threshold_population(seed=4))


@pytest.mark.parametrize("option", [{"n_cells": 0}, {"quality": 2}, {"off_share": -1}, {"groups": 61}])
def test_mistakes_are_named(option):
    with pytest.raises(InputError, match=next(iter(option))):
        threshold_population(**option)
