import numpy as np
import pytest
import xarray as xr
from scipy import stats
from scipy.spatial.distance import cdist

from analyses.calibration.connectivity import run
from effdata.analysis.connectivity.score import score_connectivity, subset_scorer
from effdata.core.results import summary
from effdata.simulate import retina

CHAIN = 0.8 ** np.abs(np.subtract.outer(np.arange(8), np.arange(8)))


def random_wiring(n_cells, **columns):
    weights = np.random.default_rng(0).standard_normal((n_cells, 8))
    return xr.Dataset(
        {"weights": (("cell", "input"), weights), **{k: ("cell", v) for k, v in columns.items()}}
    )


def efficiency(recording, prior):
    return subset_scorer(recording, prior).score(np.arange(recording.sizes["cell"]))["efficiency"]


def test_interval_adds_the_variance_over_groups_to_that_over_samples():
    recording = random_wiring(12, group=np.arange(12) % 4)
    samples = np.random.default_rng(1).multivariate_normal(np.zeros(8), CHAIN, 10)
    by_group = [efficiency(recording.isel(cell=recording["group"] != k), samples) for k in range(4)]
    by_sample = [efficiency(recording, np.delete(samples, k, axis=0)) for k in range(10)]
    parts = np.array([3 * np.var(by_group), 9 * np.var(by_sample)])
    half = stats.t.ppf(0.975, parts.sum() ** 2 / np.sum(parts**2 / [3, 9])) * np.sqrt(parts.sum())

    table = summary(score_connectivity(recording, samples, resamples=20))
    assert table["value"]["efficiency"] - table["low"]["efficiency"] == pytest.approx(half)
    assert table["method"]["efficiency"].startswith("jackknife over groups, jackknife over stimulus samples")
    assert table["low"]["input_information"] < table["high"]["input_information"]


def test_unequal_blocks_do_not_widen_the_interval_of_identical_cells():
    recording = xr.Dataset({"weights": (("cell", "input"), np.eye(30))})
    table = summary(score_connectivity(recording, np.eye(30), resamples=20))
    assert table["high"]["information"] - table["low"]["information"] < 1e-9


def test_a_good_retina_beats_both_nulls_with_any_number_of_jobs():
    recording = retina(n_cells=16, quality=0.9)
    result = score_connectivity(recording, recording.prior, resamples=40, seed=3)
    table = summary(result)
    assert table["p"].dropna().tolist() == [1 / 41] * 4
    assert (
        table["chance"]["efficiency"] < table["chance"]["efficiency_vs_local"] < table["value"]["efficiency"]
    )
    assert table["chance"]["efficiency"] < table["ceiling"]["efficiency"] < 1
    assert (table["low"] <= table["value"]).all() and (table["value"] <= table["high"]).all()
    assert "The wiring is better than chance" in result.verdict
    xr.testing.assert_equal(
        result, score_connectivity(recording, recording.prior, resamples=40, seed=3, jobs=2)
    )


def test_shuffles_that_change_nothing_are_never_beaten():
    recording = xr.Dataset({"weights": (("cell", "input"), np.outer([1.0, 2, 3], np.ones(8)))})
    result = score_connectivity(recording, CHAIN, resamples=20)
    assert summary(result)["p"]["efficiency"] == 1
    assert "no better than chance" in result.verdict


def test_local_shuffles_keep_each_weight_at_its_distance_from_the_peak():
    """Off-centre fields that are flat within each ring have nothing to shuffle."""
    positions = np.random.default_rng(0).uniform(size=(20, 2))
    ranks = cdist(positions[:4], positions).argsort(axis=1).argsort(axis=1)
    weights = np.select([ranks == 0, ranks < 7], [1.0, 0.6], -0.1)
    recording = xr.Dataset(
        {
            "weights": (("cell", "input"), weights),
            "input_x": ("input", positions[:, 0]),
            "input_y": ("input", positions[:, 1]),
        }
    )
    local = summary(score_connectivity(recording, "natural-images", resamples=20)).loc["efficiency_vs_local"]
    assert (local["chance"], local["p"]) == pytest.approx((local["value"], 1))


def test_quick_calibration():
    for row in run(n_cells=20, grouped=False, simulations=25, seed=0):
        assert row.rate >= 0.8 if row.check == "covers" else row.rate <= 0.2, row
