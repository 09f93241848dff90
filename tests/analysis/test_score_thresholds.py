import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import effdata
from analyses.calibration import thresholds as calibration
from effdata.analysis.thresholds import levels
from effdata.analysis.thresholds.evidence import SMOOTH, Evidence, SignFlips
from effdata.analysis.thresholds.score import score_thresholds, subset_scorer
from effdata.analysis.uncertainty import Sampling
from effdata.core.errors import InputError
from effdata.core.results import summary, to_dict
from effdata.environment import scalar_prior
from effdata.simulate.thresholds import threshold_population
from effdata.stats.resampling import Units

LAPLACE, FLAT = scalar_prior("laplace"), scalar_prior("uniform", range=(0, 1))


def recording(threshold, **columns):
    variables = {
        name: ("cell", np.asarray(values)) for name, values in {"threshold": threshold, **columns}.items()
    }
    return xr.Dataset(variables, coords={"cell": np.arange(len(threshold))}, attrs={"kind": "thresholds"})


def values(cells, prior, **options):
    return summary(score_thresholds(cells, prior, resamples=0, **options))["value"]


def notes(result):
    return " ".join(to_dict(result)["notes"])


EXAMPLE = recording([-1.5, -0.2, -0.5, 0.4, 1.2], polarity=["OFF", "OFF", "ON", "ON", "ON"])


def test_the_worked_example():
    scores = values(EXAMPLE, "laplace")
    quantiles = stats.laplace.cdf(EXAMPLE["threshold"])
    spikes = quantiles[:2].sum() + (1 - quantiles[2:]).sum()
    expected = {
        "information": 1.390924,
        "optimal_information": 1.467865,
        "efficiency": 1.390924 / 1.467865,
        "readout_error": 0.460376,
        "bits_per_spike": 1.390924 / spikes,
        "ks": stats.kstest(EXAMPLE["threshold"], "laplace").statistic,
    }
    assert scores[list(expected)].to_dict() == pytest.approx(expected, abs=1e-6)
    assert scores["optimal_readout_error"] < scores["readout_error"]


def test_every_metric_has_an_interval_and_headlines_have_chance_and_ceiling():
    result = score_thresholds(threshold_population(n_cells=30, groups=10), LAPLACE, resamples=99)
    table = summary(result)
    assert (
        (table["low"] <= table["value"]) & (table["value"] <= table["high"]) & (table["method"] != "")
    ).all()
    efficiency, error = table.loc["efficiency"], table.loc["readout_error"]
    assert efficiency["method"].startswith("jackknife over groups")
    assert efficiency["chance"] < efficiency["ceiling"] < 1
    assert efficiency["p"] == 0.01
    assert efficiency["noise_low"] <= efficiency["value"] <= efficiency["noise_high"]
    assert error["chance"] > error["ceiling"] > table.loc["optimal_readout_error", "value"]
    assert "is better than chance" in result.attrs["verdict"]
    assert json.loads(json.dumps(to_dict(result), allow_nan=False))["simulated"]


def test_the_jackknife_equals_one_done_by_hand():
    cells = threshold_population(n_cells=12, quality=0.6, prior=FLAT, off_share=0.3)
    score = subset_scorer(cells, FLAT).score
    folds = np.array([score(np.delete(np.arange(12), cell))["efficiency"] for cell in range(12)])
    assert folds[3] == pytest.approx(values(cells.drop_isel(cell=3), FLAT)["efficiency"])
    row = summary(score_thresholds(cells, FLAT, resamples=20)).loc["efficiency"]
    df = min(11, 24 / (stats.kurtosis(folds) + 2))
    assert row["value"] - row["low"] == pytest.approx(
        stats.t.ppf(0.975, df) * np.sqrt(11 * folds.var() * 12 / 10)
    )


def test_the_ceiling_is_the_mean_spacing_entropy_without_noise():
    cells = threshold_population(n_cells=20, prior=FLAT, off_share=0)
    row = summary(score_thresholds(cells, FLAT, count=1000, resamples=200)).loc["information"]
    expected = np.sum(1 / np.arange(2, 22)) / np.log(2)
    assert [row["ceiling"], row["chance"]] == pytest.approx([expected] * 2, abs=0.03)


def test_an_estimated_prior_widens_the_intervals():
    cells = threshold_population(n_cells=200, quality=0.7, prior="norm", off_share=0)
    estimated = scalar_prior(np.random.default_rng(0).normal(size=40))
    exact = type(estimated)(knots=estimated.knots, heights=estimated.heights, label="the same, as if exact")
    rough, sure = (summary(score_thresholds(cells, prior, resamples=40)) for prior in (estimated, exact))
    assert (rough["high"] - rough["low"])["efficiency"] > 1.5 * (sure["high"] - sure["low"])["efficiency"]
    assert rough.loc["optimal_readout_error", "low"] < rough.loc["optimal_readout_error", "high"]


@settings(max_examples=12)
@given(
    st.lists(
        st.tuples(st.floats(-3, 3), st.sampled_from(["ON", "OFF"]), st.floats(0.05, 20)),
        min_size=1,
        max_size=6,
    ),
    st.randoms(),
)
def test_efficiency_is_a_share_that_ignores_order_and_axis(rows, random):
    def build(change):
        threshold, polarity, counts = zip(*rows, strict=True)
        return recording(change(np.array(threshold)), polarity=polarity, max_count=counts)

    scores = values(build(stats.norm.cdf), FLAT)
    assert 0 < scores["information"] <= scores["optimal_information"] * (1 + 1e-12)
    assert scores["optimal_readout_error"] <= scores["readout_error"] + 1e-12
    random.shuffle(rows)
    moved = subset_scorer(build(np.exp), "lognorm:s=1").score(np.arange(len(rows)))
    assert moved["efficiency"] == pytest.approx(scores["efficiency"], abs=1e-9)


def test_reordering_cells_changes_no_value():
    cells = threshold_population(n_cells=9, prior=FLAT).assign(max_count=("cell", np.arange(1.0, 10)))
    pd.testing.assert_series_equal(values(cells, FLAT), values(cells.isel(cell=slice(None, None, -1)), FLAT))


def test_the_simulated_dial_runs_from_the_optimum_to_worse_than_chance():
    dial = [values(threshold_population(n_cells=20, quality=q, sampled=False), LAPLACE) for q in (1, 0.5)]
    assert dial[0]["efficiency"] == pytest.approx(1, abs=1e-12)
    assert dial[1]["efficiency"] < 0.95
    poor = score_thresholds(threshold_population(quality=0, prior=FLAT), FLAT, resamples=99)
    assert "no better than chance" in poor.attrs["verdict"]
    assert "do not follow the prior" in poor.attrs["verdict"]


def test_one_seed_gives_one_answer_for_any_jobs():
    cells = threshold_population(n_cells=2100, prior=FLAT, off_share=0)
    one, two = (score_thresholds(cells, FLAT, resamples=60, jobs=jobs) for jobs in (1, 2))
    xr.testing.assert_identical(one, two)


def test_thresholds_measured_in_steps_are_not_rejected_for_their_ties():
    cells = threshold_population(n_cells=300, prior=FLAT, off_share=0)
    cells["threshold"] = np.round(cells["threshold"] * 5) / 5
    result = score_thresholds(cells, FLAT, resamples=99)
    table = summary(result)
    assert table.loc["ks", "p"] > 0.05
    assert table.loc["efficiency", "ceiling"] == pytest.approx(table.loc["efficiency", "value"], abs=0.01)
    assert "come in steps" in notes(result)


@pytest.mark.parametrize(
    ("measured", "tested"),
    [([5, 10, 25, 30], [0, 5, 10, 15, 20, 25, 30, 35]), ([1, 3, 10, 30, 100], [1, 3, 10, 30, 100])],
)
def test_steps_are_recognised_on_linear_and_log_axes(measured, tested):
    ladder = levels.tested_levels(
        np.repeat(measured, 3).astype(float), scalar_prior("uniform", range=(0.5, 120))
    )
    np.testing.assert_allclose(ladder[(ladder > tested[0] - 1e-9) & (ladder < tested[-1] + 1e-9)], tested)


def test_repeated_rows_of_continuous_values_are_no_steps():
    assert levels.tested_levels(np.repeat(np.random.default_rng(0).random(50), 2), FLAT) is None


def test_censored_thresholds_are_bounds_in_the_ks_distance():
    true = (np.arange(100) + 0.5) / 100
    result = score_thresholds(recording(np.minimum(true, 0.6), censored=(true > 0.6) * 1), FLAT, resamples=20)
    table = summary(result)
    assert table.loc["ks", "value"] == pytest.approx(0.005)
    assert table.loc["efficiency", "ceiling"] < table.loc["efficiency", "value"]
    assert "40 of 100 thresholds are only bounds" in notes(result)
    assert f"{values(recording(true), FLAT)['efficiency']:.2%} if they were spread" in notes(result)


def test_counts_come_from_the_option_then_the_recording():
    measured = EXAMPLE.assign(max_count=("cell", [3, 3, np.nan, 3, 3]))
    result = score_thresholds(measured, LAPLACE, resamples=0)
    pd.testing.assert_series_equal(summary(result)["value"], values(EXAMPLE, LAPLACE, count=3))
    assert "given the median" in notes(result)
    assert values(measured, LAPLACE, count=1)["information"] == pytest.approx(1.390924, abs=1e-6)


def test_the_sweep_holds_the_scores_at_other_counts():
    swept = score_thresholds(EXAMPLE, LAPLACE, resamples=0).sel(swept_count=10, method="nearest")
    assert swept["swept_efficiency"] == pytest.approx(values(EXAMPLE, LAPLACE, count=10)["efficiency"])


@pytest.mark.parametrize(
    ("cells", "prior", "note"),
    [
        (recording([0.3]), FLAT, "One cell"),
        (recording([0.3, 0.5, np.nan, np.inf]), FLAT, "Left out 2 cells: no finite threshold"),
        (recording([0.3, 0.5, 0.6], max_count=[1, 0, 2]), FLAT, "Left out 1 cell: a spike count of 0"),
        (recording([0.3, 0.5, 7.0]), FLAT, "1 of 3 thresholds lie outside"),
        (recording([0.5, 0.6, 0.7], max_count=[0.01] * 3), FLAT, "bunch together"),
        (recording([0.3, 0.5, 9999.0]), "norm", "1 of 3 thresholds lie outside"),
        (recording([-1, 0, 1, 1e300]), "norm", "1 of 4 thresholds lie outside"),
        (recording([0.4, 0.4, 0.4]), FLAT, "exact ties"),
        (recording([1.0, 1.0]), FLAT, "no stimulus of the prior drives any cell"),
        (recording([0.3, 0.5, 2.0]), "cauchy", "no finite variance"),
    ],
)
def test_awkward_recordings_get_a_result_and_a_note(cells, prior, note):
    result = score_thresholds(cells, prior, resamples=20)
    assert note in notes(result)
    assert 0 <= summary(result).loc["efficiency", "value"] <= 1


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (recording([np.nan]), {}, "every cell has no finite threshold"),
        (recording([500.0, 900.0]), {}, "other units"),
        (recording([0.1, 0.2], max_count=[1, -2]), {}, "max_count"),
        (recording([0.1, 0.2], polarity=["ON", "both"]), {}, "'both'"),
        (recording([0.1]).rename(threshold="preferred"), {}, "no thresholds"),
        (EXAMPLE, {"count": 0}, "--count"),
        (EXAMPLE, {"count": np.nan}, "--count"),
        (EXAMPLE, {"prior": "orientation"}, "circular"),
    ],
)
def test_mistakes_are_named(cells, options, message):
    with pytest.raises(InputError, match=message):
        score_thresholds(cells, **{"prior": LAPLACE} | options)


@pytest.mark.parametrize(
    ("hearing", "n_cells", "bits", "best"), [("NH", 297, 4.531907, 6.726663), ("HI", 119, 4.666731, 5.427395)]
)
def test_auditory_nerve(data_dir, hearing, n_cells, bits, best):
    table = pd.read_csv(data_dir / "auditory-nerve/Fig1_AN_data_all.txt", sep="\t")
    fibres = recording(table.loc[table["hearing"] == hearing, "an_thresh"])
    result = score_thresholds(fibres, "norm:loc=40,scale=20", resamples=0)
    assert result.attrs["n_cells"] == n_cells
    assert list(summary(result)["value"][["information", "optimal_information"]]) == pytest.approx(
        [bits, best], abs=1e-6
    )


@pytest.mark.parametrize("grouped", [False, True])
def test_quick_calibration(grouped):
    rows = calibration.run(30, grouped, 60, seed=0)
    assert all(row.rate >= 0.83 for row in rows if row.check == "covers")
    assert all(row.rate <= 0.15 for row in rows if row.check == "rejects")


def test_five_groups_rule_out_nothing_whatever_the_seed():
    far_off = Evidence(np.linspace(1, 2, 20)[:, None] + [0, 1e-9], np.ones((20, 1)))
    flips = SignFlips(Units.of(20, np.arange(20) % 5), Sampling(seed=14))
    assert flips.p(far_off, SMOOTH, LAPLACE, LAPLACE) == 2 / 2**5


def test_no_interval_is_promised_without_resampling():
    said = notes(score_thresholds(recording([-1, 0, 1.0], censored=[0, 0, 1]), LAPLACE, resamples=0))
    assert "only bounds" in said and "interval covers" not in said


def test_a_prior_that_misses_most_thresholds_is_doubted_in_the_headline():
    def headline(prior):
        result = effdata.score([0.5, 20.0, 30, 45], prior, kind="thresholds", resamples=0)
        return effdata.to_dict(result)["finding"]["headline"]

    assert "doubt" in headline("norm")
    assert "doubt" not in headline("norm:loc=25,scale=15")
