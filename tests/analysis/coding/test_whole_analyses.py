"""Capacity and Fisher information through the public functions."""

import numpy as np
import pytest
import xarray as xr

import effdata
from analyses import disparity, heading
from analyses.calibration.coding import PRIOR, curves, recording
from effdata.analysis.coding.together import shared_noise
from effdata.analysis.uncertainty import Sampling
from effdata.core.record import Record
from effdata.datasets.catalogue import entry
from effdata.datasets.fetch import fetch
from effdata.environment import scalar_prior


@pytest.mark.parametrize("curve", ["auto", "smooth", "model-free", "sigmoid"])
def test_cells_that_level_off_are_not_taken_for_broad_bells(curve):
    stimuli, rng = np.linspace(-2, 2, 21), np.random.default_rng(0)
    centres, signs = np.linspace(-0.5, 1.5, 80)[:, None], np.resize([1, -1], (80, 1))
    rates = 1 + 30 / (1 + np.exp(-8 * signs * (PRIOR.cdf(stimuli) - centres)))
    result = effdata.score(
        recording(lambda _: rates, False, rng, stimuli, 20), PRIOR, curve=curve, resamples=50
    )
    content = effdata.to_dict(result)
    assert content["n_cells"] == 80
    assert content["finding"]["favoured"] == "infomax"
    assert content["metrics"]["density_exponent"]["value"] is None


@pytest.mark.parametrize("shape", ["bells", "sigmoids", "gabors"])
def test_efficiency_is_one_under_the_inferred_prior(shape, tmp_path):
    rng = np.random.default_rng(1)
    cells = effdata.fit_tuning(recording(curves(shape, 30, False, rng), False, rng), curve="smooth")
    inferred = effdata.infer(cells, resamples=0)
    table = inferred[["best_from", "best_to", "prior_from_curves"]].to_dataframe()
    table.set_axis(["from", "to", "probability"], axis=1).to_csv(tmp_path / "prior.csv", index=False)
    own, other = (
        effdata.summary(effdata.score(cells, prior, resamples=0)).value.capacity_efficiency
        for prior in (f"histogram:{tmp_path / 'prior.csv'},density=no", PRIOR)
    )
    assert other < 0.99 < own <= 1


@pytest.mark.parametrize("correlation", [0.0, 0.3])
def test_shared_noise_gives_the_closed_form(correlation):
    """Cells of equal slope and correlation c have 1 / (1 + (n − 1) c) of the information of independent ones."""
    rng, stimuli, shape = np.random.default_rng(2), np.linspace(0, 1, 5), (8, 5, 200)
    noise = (1 - correlation) ** 0.5 * rng.normal(size=shape) + correlation**0.5 * rng.normal(size=shape[1:])
    response = ("cell", "stimulus", "trial"), 10 + 4 * stimuli[:, None] + noise
    trials = xr.Dataset({"response": response}, {"stimulus": stimuli})
    content = effdata.to_dict(effdata.score(trials, "uniform", range=(0, 1), resamples=40))
    ratio, alone = (content["metrics"][name] for name in ("shared_noise_ratio", "linear_fisher_independent"))
    assert ratio["low"] < 1 / (1 + 7 * correlation) < ratio["high"] < ratio["low"] + 0.2
    assert alone["low"] < 8 * 4**2 < alone["high"]
    assert any("share noise" in each for each in content["finding"]["cautions"]) == (correlation > 0)


@pytest.mark.usefixtures("data_dir")
@pytest.mark.parametrize(("column", "area"), list(enumerate(disparity.AREAS)))
def test_disparity_fits_give_the_published_powers(column, area):
    parameters = disparity.selected_fits(area)
    for task in disparity.TASKS:
        exponent, power = disparity.from_fits(parameters, area, task)
        assert exponent == pytest.approx(disparity.CHECKED[task][column], abs=0.002)
        assert power == pytest.approx(disparity.AUTHORS[task][column], abs=0.08)


@pytest.mark.usefixtures("data_dir")
@pytest.mark.parametrize(("cue", "count"), heading.LATERAL.items())
def test_most_heading_cells_prefer_sideways(cue, count):
    found = fetch(entry("heading"), None)[1]
    assert heading.lateral(effdata.load(found.recording, **found.reading | {"where": {"cue": cue}})) == count


def simulated_trials(stimuli, rates):
    counts = np.random.default_rng(0).poisson(rates[..., None], (*rates.shape, 5))
    return xr.Dataset({"response": (("cell", "stimulus", "trial"), counts)}, {"stimulus": stimuli})


@pytest.fixture(scope="module")
def sigmoids():
    """Rising cells whose noise puts the largest mean response of most inside the range."""
    stimuli, middles = np.linspace(0, 100, 11), np.linspace(25, 75, 14)[:, None]
    trials = simulated_trials(stimuli, 2 + 30 / (1 + np.exp((middles - stimuli) / 5)))
    return effdata.fit_tuning(trials, curve="model-free")


def test_a_score_of_sigmoids_takes_no_distance_or_range_from_their_peaks(sigmoids):
    content = effdata.to_dict(effdata.score(sigmoids, "norm:loc=50,scale=25", range=(0, 100), resamples=0))
    assert content["metrics"]["ks"]["value"] is None
    assert (content["n_cells"], content["settings"]["range"]) == (14, [0, 100])


def test_sigmoids_imply_a_prior_by_their_slopes_and_say_what_went_unused(sigmoids):
    result = effdata.infer(sigmoids, discrimination="thresholds.csv", resamples=0)
    assert "prior_from_preferred" not in result and "not bells" in result.verdict
    assert effdata.summary(result).value.capacity_median == pytest.approx(50, abs=5)
    assert "--discrimination was not used" in result.notes


def test_bells_that_mostly_peak_outside_the_range_still_imply_a_prior():
    stimuli, peaks = np.linspace(0, 100, 11), np.r_[np.linspace(22, 38, 6), np.linspace(60, 80, 24)]
    trials = simulated_trials(stimuli, 2 + 40 * np.exp(-(((stimuli - peaks[:, None]) / 15) ** 2)))
    result = effdata.infer(trials, range=(15, 45), resamples=0)
    assert effdata.summary(result).value.infomax_median == pytest.approx(30, abs=3)
    assert "may mislead: most tuned cells have no peak inside the range" in result.verdict


def test_the_methods_name_no_likelihood_that_was_not_fitted():
    stimuli, peaks = np.array([1.0, 4, 16]), np.linspace(0, 2.8, 12)[:, None]
    trials = simulated_trials(stimuli, 1 + 30 * np.exp(-((np.log(stimuli) - peaks) ** 2)))
    result = effdata.score(trials, "speed", range=(0.5, 32), resamples=0)
    assert "cannot test" in result.verdict and "likelihood" not in result.methods


def test_arguments_of_the_wrong_type_are_named(sigmoids):
    with pytest.raises(effdata.InputError, match="not a tuning recording"):
        effdata.infer_tuning("cells.csv")
    with pytest.raises(effdata.InputError, match="--discrimination takes the path"):
        effdata.score(sigmoids, "uniform", discrimination={"stimulus": [1, 2, 3]}, resamples=0)


def test_shared_noise_counts_trials_that_were_copied_to_close_the_circle_once():
    angles = np.arange(0.0, 360, 45)
    rates = 10 + 5 * np.cos(np.radians(angles - np.array([[0], [120], [240]])))
    once = xr.concat([simulated_trials(angles, rates + step) for step in range(3)], "trial")
    twice = xr.concat([once, once.isel(stimulus=[0]).assign_coords(stimulus=[360.0])], "stimulus")
    flat = scalar_prior("uniform", period=360)
    first, second = (shared_noise(each, flat, Sampling(0, 0, 1), Record()) for each in (once, twice))
    assert second["linear_fisher"].value == pytest.approx(first["linear_fisher"].value)
