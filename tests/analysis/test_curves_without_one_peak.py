import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import curve_fit

import effdata
from effdata.core.errors import InputError

LINE = np.linspace(-1, 1, 17)


def trials(stimulus, rates, noise=0.0, repeats=4, dim="stimulus"):
    rates = np.atleast_2d(rates)[..., None]
    response = rates + noise * np.random.default_rng(0).standard_normal((*rates.shape[:2], repeats))
    return xr.Dataset(
        {"response": (("cell", dim, "trial"), response)},
        coords={dim: stimulus, "cell": np.arange(len(rates))},
    )


def gabor(s, offset, amplitude, centre, sigma, frequency, phase):
    return offset + amplitude * np.exp(-(((s - centre) / sigma) ** 2) / 2) * np.cos(
        2 * np.pi * frequency * (s - centre) + phase
    )


def logistic(s, midpoint, slope):
    return 1 / (1 + np.exp(-slope * (s - midpoint)))


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.floats(-0.4, 0.4), st.floats(0.2, 0.5), st.floats(0.6, 2), st.floats(-3, 3))
def test_a_gabor_is_recovered_with_its_peak(centre, sigma, frequency, phase):
    truth = (30, 20, centre, sigma, frequency, phase)
    fitted = effdata.fit_tuning(trials(LINE, gabor(LINE, *truth)), curve="gabor")
    found = [fitted[f"gabor_{name}"].item() for name in ("centre", "sigma", "frequency", "phase")]
    assert found == pytest.approx(truth[2:], abs=0.01)
    dense = gabor(np.linspace(-1, 1, 20_001), *truth)
    assert gabor(fitted.preferred.item(), *truth) == pytest.approx(dense.max(), abs=1e-3)


def test_noisy_gabors_fit_as_well_as_an_optimiser_started_at_the_truth():
    truths = np.random.default_rng(1).uniform([30, 15, -0.4, 0.2, 0.6, -3], [40, 25, 0.4, 0.5, 2, 3], (30, 6))
    data = trials(LINE, [gabor(LINE, *truth) for truth in truths], noise=2)
    fitted = effdata.fit_tuning(data, curve="gabor")
    for means, truth, r2 in zip(
        data.response.mean("trial").values, truths, fitted.fit_r2.values, strict=True
    ):
        best = gabor(LINE, *curve_fit(gabor, LINE, means, truth, maxfev=10_000)[0])
        assert r2 > 1 - np.mean((means - best) ** 2) / means.var() - 2e-3


@pytest.mark.parametrize(
    ("stimulus", "scale", "midpoint"),
    [(LINE, lambda s: s, -0.3), (np.r_[0, 2.0 ** np.arange(8)], lambda s: np.log(s + 1e-300), 11)],
)
def test_a_sigmoid_is_recovered_on_a_signed_or_a_log_axis(stimulus, scale, midpoint):
    rates = [2 + 9 * logistic(scale(stimulus).clip(-50), scale(midpoint), slope) for slope in (3, -3)]
    fitted = effdata.fit_tuning(trials(stimulus, rates), curve="sigmoid")
    assert fitted.sigmoid_midpoint.values == pytest.approx(midpoint, rel=1e-3)
    assert fitted.sigmoid_slope.values == pytest.approx([3, -3], rel=1e-3)
    assert list(fitted.censored) == [1, -1]
    assert "sigmoid_slope" not in effdata.fit_tuning(fitted, curve="smooth")


@pytest.mark.parametrize(("repeats", "period"), [(4, None), (1, None), (4, 2)])
def test_a_smooth_curve_is_nearer_the_truth_than_the_means_and_noise_is_untuned(repeats, period):
    stimulus = np.linspace(-1, 1, 40, endpoint=False)

    def truth(s):
        return 10 + 5 * np.cos(np.pi * s - 1) + 3 * np.cos(2 * np.pi * s - 2)

    rates = np.vstack([np.tile(truth(stimulus), (20, 1)), np.full((20, 40), 10)])
    fitted = effdata.fit_tuning(trials(stimulus, rates, repeats**0.5, repeats), curve="smooth", period=period)
    assert (fitted.fitted_response[:20] - truth(fitted.fine_stimulus)).std() < 0.6  # that of the means is 1
    assert fitted.preferred[:20].mean() == pytest.approx(1 / np.pi, abs=0.02)
    assert fitted.tuned[:20].all() and fitted.tuned[20:].sum() <= 2


def test_on_and_off_curves_score_like_their_true_thresholds():
    midpoints, slopes = np.linspace(-0.5, 0.5, 12), np.resize([14, -9, 10, -12], 12)
    rates = 1 + 4 * logistic(LINE, midpoints[:, None], slopes[:, None])
    rates = np.vstack([rates, np.ones(17), 1 + 4 * np.exp(-20 * LINE**2)])
    fitted = effdata.fit_thresholds(trials(LINE, rates, noise=0.1))
    polarity = np.where(slopes > 0, "ON", "OFF")
    assert fitted.threshold.values == pytest.approx([*midpoints, np.nan, np.nan], abs=0.02, nan_ok=True)
    assert list(fitted.polarity[:12]) == list(polarity)
    table = {"threshold": midpoints, "polarity": polarity, "max_count": np.full(12, 4.0)}
    ours, true = (
        effdata.to_dict(effdata.score(cells, "norm:scale=0.4", resamples=0)) for cells in (fitted, table)
    )
    assert ours["metrics"]["information"]["value"] == pytest.approx(
        true["metrics"]["information"]["value"], abs=0.03
    )
    assert ours["left_out"][0]["count"] == 2


@pytest.mark.parametrize("slope", [6, -6])
@pytest.mark.parametrize("side", [1, -1])
def test_a_curve_that_never_levels_off_gives_a_true_bound(side, slope):
    fitted = effdata.fit_thresholds(trials(LINE, 20 * logistic(LINE, 1.2 * side, slope), noise=0.05))
    assert fitted.censored.item() == side
    assert 0.5 < side * fitted.threshold.item() < 1.2


def test_negative_doses_need_the_sigmoid_to_be_named():
    doses = trials(LINE, logistic(LINE, 0.2, -8), dim="dose")
    with pytest.raises(InputError, match="sigmoid"):
        effdata.fit_thresholds(doses)
    assert effdata.fit_thresholds(doses, curve="sigmoid").threshold.item() == pytest.approx(0.2, abs=1e-4)
    with pytest.raises(InputError, match="Hill curves"):
        effdata.fit_thresholds(doses, curve="sigmoid", hill="free")


def test_a_second_fit_replaces_fitted_spike_counts_and_keeps_given_ones():
    raw = trials(LINE, 20 * logistic(LINE, 0, 10))
    given = effdata.fit_thresholds(raw.assign(max_count=("cell", [7.0])))
    assert effdata.fit_thresholds(effdata.load(given)).max_count.item() == 7
    doubled = effdata.load(effdata.fit_thresholds(raw)).assign(response=2 * raw.response)
    assert effdata.fit_thresholds(doubled).max_count.item() == pytest.approx(40, rel=0.01)


def test_a_second_fit_drops_the_parameters_of_the_first_and_nothing_else():
    raw = trials(LINE, 20 * logistic(LINE, 0, 10)).assign(sigmoid_quality=("cell", [1]))
    again = effdata.fit_tuning(effdata.fit_tuning(raw, curve="sigmoid"), curve="model-free")
    assert "sigmoid_quality" in again and "sigmoid_slope" not in again
    doses = trials(np.exp(3 * LINE), 20 * logistic(LINE, 0, 10), dim="dose")
    assert "hill" not in effdata.fit_thresholds(effdata.fit_thresholds(doses), curve="sigmoid")


def test_the_settings_name_the_fitted_curve():
    raw = trials(LINE, 20 * logistic(LINE, np.linspace(-0.4, 0.4, 6)[:, None], 10), noise=0.5)
    for cells in (raw.to_dataframe().reset_index(), effdata.fit_thresholds(raw)):
        assert effdata.to_dict(effdata.score(cells, "uniform", resamples=0))["settings"]["curve"] == "sigmoid"
