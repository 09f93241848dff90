import numpy as np
import pytest
import xarray as xr
from scipy import stats

from effdata.analysis.thresholds.design import design_thresholds
from effdata.analysis.thresholds.score import score_thresholds
from effdata.core.errors import InputError
from effdata.core.results import summary
from effdata.environment import scalar_prior

FLAT = scalar_prior("uniform", range=(0, 1))


def scored(design, prior):
    cells = xr.Dataset(
        {name: ("cell", design[name].to_numpy()) for name in ("threshold", "polarity", "max_count")}
    )
    return summary(score_thresholds(cells, prior, resamples=0))["value"]


def test_an_infomax_design_scores_one_and_splits_evenly():
    design = design_thresholds("gamma:a=2", n_cells=6, count=0.4)
    assert list(design["polarity"].to_numpy()) == ["OFF"] * 3 + ["ON"] * 3
    assert scored(design, "gamma:a=2")["efficiency"] == pytest.approx(1, abs=1e-12)
    assert design["mixture_bits_per_spike"].idxmax() == 0.5


def test_a_readout_design_leans_to_the_long_tail_and_scores_its_optimum():
    prior = stats.laplace_asymmetric(kappa=2)
    design = design_thresholds(prior, n_cells=8, objective="readout")
    values, scores = summary(design)["value"], scored(design, prior)
    assert values["off_share"] > 0.5
    assert values["readout_error"] == pytest.approx(float(design["mixture_error"].min()))
    assert scores["readout_error"] == pytest.approx(scores["optimal_readout_error"], rel=1e-8)
    assert scores["efficiency"] < 0.99


def test_forced_overlap_costs_what_the_paper_says():
    design = design_thresholds(FLAT, n_cells=4, overlap=True)
    assert list(design["polarity"].to_numpy()) == ["OFF", "ON", "OFF", "ON"]
    assert scored(design, FLAT)["information"] == pytest.approx(1.23803, abs=5e-6)


def test_spontaneous_firing_costs_information_and_regular_firing_adds_it():
    noisy, regular = (
        summary(design_thresholds(FLAT, n_cells=2, **cell)).loc["information", "value"]
        for cell in ({"spontaneous": 0.1}, {"fano": 0.3})
    )
    assert noisy < 0.7710 < regular < np.log2(3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_cells": 0}, "--cells"),
        ({"n_cells": 10**9}, "limit"),
        ({"n_off": 4}, "more than the 3 cells"),
        ({"objective": "best"}, "infomax, readout"),
        ({"count": -1}, "--count"),
        ({"overlap": True, "n_off": 0}, "one ON and one OFF"),
        ({"overlap": True, "objective": "readout"}, "--overlap"),
        ({"spontaneous": 1}, "below --count"),
        ({"slope": 0}, "--slope"),
        ({"fano": 0.5, "objective": "readout"}, "infomax only"),
        ({"fano": 0.5, "n_cells": 50}, "limited to"),
        ({"fano": 0.5, "count": 1e11}, "limited to"),
        ({"prior": "cauchy", "objective": "readout"}, "no finite variance"),
        ({"prior": "orientation"}, "circular"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(InputError, match=message):
        design_thresholds(**{"prior": FLAT, "n_cells": 3} | options)
