"""Thresholds from two-alternative choices, against simulated observers and the published data."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import io, special

import effdata
from effdata.environment import read_discrimination

REFERENCES = np.array([2.0, 4, 8, 16, 32])
SIGMAS = 0.2 + 0.1 * REFERENCES
STEPS = np.array([-4, -0.5, 0, 0.5, 4])
CHOSEN = np.round(10_000 * special.ndtr(STEPS / SIGMAS[:, None]))  # reference × step


def observer(rng, trials=150, lapse=0.02):
    """Two noisy impressions are compared; on a lapse, the wrong key is pressed."""
    reference, sigma = np.repeat(REFERENCES, trials), np.repeat(SIGMAS, trials)
    test = reference + sigma * rng.choice([-3.5, -2, -1, -0.4, 0.4, 1, 2, 3.5], len(sigma))
    seen = [rng.normal(value, sigma / np.sqrt(2)) for value in (test, reference)]
    choice = (seen[0] > seen[1]) ^ (rng.random(len(sigma)) < lapse)
    return pd.DataFrame({"reference": reference, "test": test, "choice": choice.astype(int)})


def thresholds(table, tmp_path, options=""):
    table.to_csv(tmp_path / "trials.csv", index=False)
    return read_discrimination(f"choices:{tmp_path / 'trials.csv'}{options}")


def test_intervals_cover_the_true_thresholds_despite_lapses(tmp_path):
    rng = np.random.default_rng(0)
    fits = [thresholds(observer(rng), tmp_path).fits for _ in range(20)]
    fits = xr.concat(fits, "choice_set")
    truth = 0.2 + 0.1 * fits["choice_reference"]
    assert len(truth) > 95
    assert ((fits["choice_low"] < truth) & (fits["choice_high"] > truth)).mean() >= 0.9
    assert abs(np.log(fits["choice_threshold"] / truth).mean()) < 0.07


def test_every_way_of_writing_the_answers_gives_the_same_thresholds(tmp_path):
    table = observer(np.random.default_rng(1))
    counts = table.groupby(["reference", "test"])["choice"].agg(chosen="sum", n="size").reset_index()
    expected = thresholds(table, tmp_path).threshold
    for other in (
        counts,
        table.assign(choice=np.where(table["choice"], "Left", "right")),
        table.assign(delta=table["test"] - table["reference"]).drop(columns="test"),
        table.assign(correct=1 * (table["choice"] == (table["test"] > table["reference"]))).drop(
            columns="choice"
        ),
    ):
        assert_allclose(thresholds(other, tmp_path).threshold, expected, rtol=1e-3)


def test_guesses_give_no_threshold(tmp_path):
    rng = np.random.default_rng(2)
    table = observer(rng)
    table.loc[table["reference"] == 8, "choice"] = rng.integers(2, size=150)
    assert 8 not in thresholds(table, tmp_path).stimulus
    with pytest.raises(effdata.InputError, match="two answers"):
        thresholds(table.assign(choice=rng.integers(3, size=len(table))), tmp_path)


def test_the_published_orientation_thresholds(data_dir, tmp_path):
    spec = (
        f"choices:{data_dir}/orientation-2afc/data_45_sub1.mat,choice=nRight_ctrl,total=nTot_ctrl,"
        "reference=test,difference=dtheta,lapse=0,bias=no,shift=45"
    )
    result = effdata.estimate_prior(spec, period=180, resamples=0)
    checked = [4.07, 1.21, 3.22, 4.22, 3.69, 3.50, 3.91, 5.70, 3.53, 1.12]
    assert_allclose(result["choice_threshold"], checked, atol=0.006)
    assert list(result["choice_reference"][[1, -1]]) == [0, 90]
    assert len(effdata.plot.psychometric_fits(result)) == 10
    assert "psychometric.csv" in result.exports


def exact_counts():
    reference, difference = np.repeat(REFERENCES, 5), np.tile(STEPS, 5)
    return reference, difference, pd.DataFrame({"chosen": CHOSEN.ravel(), "n": 10_000})


def test_tests_and_differences_are_put_in_the_unit_of_the_references(tmp_path):
    reference, difference, counts = exact_counts()
    for columns in (
        {"reference (kHz)": reference, "test (Hz)": 1000 * (reference + difference)},
        {"reference": reference, "difference (%)": 100 * difference / reference},
        {"reference (%)": reference, "difference (%)": difference},
    ):
        assert_allclose(thresholds(counts.assign(**columns), tmp_path).threshold, SIGMAS, rtol=0.01)
    other = counts.assign(**{"reference (Hz)": reference, "difference (octaves)": difference})
    assert "octaves" in thresholds(other, tmp_path).record.doubts[0]


def test_differences_are_wrapped_by_the_period_in_their_own_unit(tmp_path):
    reference, difference, counts = exact_counts()
    counts.assign(**{"reference (deg)": reference, "difference": difference}).to_csv(
        tmp_path / "t.csv", index=False
    )
    found = read_discrimination(f"choices:{tmp_path / 't.csv'}", "rad", np.pi)
    assert_allclose(found.threshold, np.radians(SIGMAS), rtol=0.01)


def test_square_counts_are_turned_on_request_and_noted_otherwise(tmp_path):
    def read(chosen, options=""):
        sides = {"reference": REFERENCES, "delta": STEPS}
        io.savemat(tmp_path / "c.mat", sides | {"chosen": chosen, "total": np.full((5, 5), 10_000)})
        return read_discrimination(f"choices:{tmp_path / 'c.mat'},difference=delta{options}")

    assert_allclose(read(CHOSEN.T, ",transpose=yes").threshold, SIGMAS, rtol=0.01)
    assert "transpose=yes" in " ".join(read(CHOSEN).record.notes)


def test_a_correct_column_may_hold_words(tmp_path):
    table = observer(np.random.default_rng(1))
    right = table["choice"] == (table["test"] > table["reference"])
    words = table.assign(correct=np.where(right, "hit", "miss")).drop(columns="choice")
    assert_allclose(thresholds(words, tmp_path).threshold, thresholds(table, tmp_path).threshold, rtol=1e-3)


def test_a_score_of_thresholds_keeps_the_fits_behind_its_prior(tmp_path):
    observer(np.random.default_rng(1)).to_csv(tmp_path / "trials.csv", index=False)
    result = effdata.score(
        [3.0, 5, 9, 20], f"choices:{tmp_path / 'trials.csv'}", kind="thresholds", resamples=0
    )
    assert_allclose(result["choice_reference"], REFERENCES)
    assert "psychometric.csv" in result.exports
