"""From raw trials and files to scores and inferred priors, on simulated and real recordings."""

import json

import numpy as np
import pytest
from scipy.io import loadmat
from scipy.stats import spearmanr

import effdata
from analyses.larval_olfaction import authors_and_trials, saturated_pairs


@pytest.mark.parametrize(("objective", "exponent"), [("infomax", 1), ("discrimax", 0.5)])
def test_objectives_are_told_apart_from_noisy_trials(objective, exponent):
    trials = effdata.simulate.tuning_population(n_cells=200, objective=objective, trials=5, seed=1)
    result = effdata.score(trials, "speed", range=(0.5, 32), resamples=60)
    table = effdata.summary(result)
    for name in ("density_exponent", "width_exponent"):
        assert table.value[name] == pytest.approx(exponent, abs=0.15)
        assert not table.low[name] < 1.5 - exponent < table.high[name]
    assert f"favour {objective}" in result.attrs["verdict"]
    assert result.sizes["fit_cell"] == 200
    assert spearmanr(result.fit_value, json.loads(trials.attrs["truth"])["preferred"]).statistic > 0.98


def test_the_prior_is_recovered_from_noisy_trials():
    trials = effdata.simulate.tuning_population(n_cells=400, trials=5, seed=2)
    prior = effdata.infer(trials, range=(0.5, 32), resamples=0).prior_from_preferred
    speed = prior[prior.dims[0]].to_numpy()
    truth = 1 / (0.05 * speed**0.93 + 0.11)
    assert np.trapezoid(np.abs(prior - truth / np.trapezoid(truth, speed)), speed) / 2 < 0.08


def test_mt_trials_agree_with_the_authors_fits(data_dir):
    fitted = effdata.fit_tuning(effdata.load_tuning(data_dir / "mt-speed/cells"))
    theirs = loadmat(data_dir / "mt-speed/fitPara.mat")["fitPara"][:, 4]
    assert spearmanr(fitted.preferred, theirs).statistic > 0.95
    table = effdata.load_tuning(fitted.preferred.to_numpy()[fitted.preferred.notnull()])
    result = effdata.score(table, "speed", range=(0.01, 31.9), resamples=0)
    assert effdata.summary(result).value.density_exponent == pytest.approx(1.121, abs=0.15)


def test_macaque_v1_from_spike_times(data_dir):
    spikes, stimuli = (data_dir / f"v1-direction/nds_cl_4_{part}.csv" for part in ("spiketimes", "stimulus"))
    fitted = effdata.fit_tuning(effdata.load_tuning(spikes, trials=stimuli, window=(0, 2000), period=360))
    cell = fitted.sel(cell=28)
    assert fitted.response.sum() == 129_740
    assert cell.response.sel(stimulus=202.5).mean() == pytest.approx(44.4, abs=0.05)
    assert cell.tuned and abs(cell.preferred - 202.5) < 22.5


def test_the_larval_tail_and_its_rivals(data_dir):
    recording = effdata.load_thresholds(data_dir / "larval/log_10_EC50.csv", log_values=10)
    result = effdata.infer(recording, tail=True, resamples=100)
    table = effdata.summary(result)
    assert (round(table.value.tail_cutoff), table.value.tail_size) == (42_180, 89)
    assert table.value.tail_exponent == pytest.approx(0.4208, abs=5e-5)
    assert table.value[["infomax_exponent", "readout_exponent"]].round(2).tolist() == [-0.58, -1.74]
    assert table.low.tail_exponent < 0.42 < table.value.rival_exponent < table.high.tail_exponent
    assert "groups" in table.method.tail_exponent and "rival at 658,538" in result.attrs["verdict"]
    assert "785,854 (32 values, exponent 0.5843)" in " ".join(effdata.to_dict(result)["notes"])


@pytest.mark.usefixtures("data_dir")
def test_larval_hill_fits_agree_with_the_authors():
    authors, trials = authors_and_trials()
    saturated = effdata.fit_thresholds(trials.sel(cell=saturated_pairs()), baseline="zero")
    assert saturated.hill.max() == pytest.approx(1.42, abs=0.03)
    fitted = effdata.fit_thresholds(trials).sel(cell=authors.cell)
    assert 1.2 <= fitted.hill.max() <= 1.3
    decades = np.log10(authors.threshold / fitted.threshold)
    assert np.median(np.abs(decades[fitted.censored == 0])) < 0.12
    assert np.mean(decades[fitted.censored > 0] > 0) > 0.98
