import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from analyses.calibration import codes, wiring
from analyses.calibration.differences import differs
from effdata import InputError, optimal_weights, score_connectivity, simulate, summary, to_dict
from effdata.analysis.connectivity.repeats import averaged
from effdata.analysis.connectivity.score import subset_scorer

POSITIONS, COVARIANCE = codes.screen(14, np.random.default_rng(0))
FIELDS = codes.fields("centre-surround", 25, POSITIONS, COVARIANCE, np.random.default_rng(0))


def measured(noise, told, weights=FIELDS):
    return codes.measure(weights, POSITIONS, noise, told, np.random.default_rng(1))


def values(recording, prior=COVARIANCE, **options):
    return summary(score_connectivity(recording, prior, resamples=0, **options))["value"]


@pytest.mark.parametrize("told", ["error", "halves", "pixels"])
def test_scores_are_corrected_to_those_without_noise(told):
    truth, found = values(measured(0, "error")), values(measured(0.3, told))
    assert found["measurement_noise"] == pytest.approx(0.3, abs=0.03)
    assert found["uncorrected_efficiency"] < truth["efficiency"] - 0.05
    assert found["uncorrected_efficiency"] == pytest.approx(
        values(measured(0.3, told), weight_error=0)["efficiency"]
    )
    names = ["efficiency", "procrustes_error", "pf_correlation", "procrustes_error_infomax"]
    np.testing.assert_allclose(found[names], truth[names], atol=0.035)


def test_chance_is_that_of_noise_free_shuffles_and_p_that_of_the_weights_as_measured():
    truth, found, raw = (
        summary(score_connectivity(measured(noise, "error"), COVARIANCE, resamples=20, weight_error=error))
        for noise, error in ((0, None), (0.5, None), (0.5, 0))
    )
    local = "efficiency_vs_local"
    assert raw["chance"][local] < truth["chance"][local] - 0.06
    assert found["chance"][local] == pytest.approx(truth["chance"][local], abs=0.03)
    np.testing.assert_array_equal(found["p"].dropna(), raw["p"].dropna())
    assert found["value"]["efficiency"] == values(measured(0.5, "error"), seed=3)["efficiency"]


def test_unknown_noise_is_named_with_its_direction():
    def cautioned(recording, **options):
        result = score_connectivity(recording, COVARIANCE, resamples=0, **options)
        return any("towards chance" in caution for caution in to_dict(result)["finding"]["cautions"])

    assert cautioned(measured(0.3, "nothing")) and cautioned(measured(0, "pixels"))
    assert not cautioned(measured(0.3, "error")) and not cautioned(measured(0.3, "nothing"), weight_error=0)


@pytest.mark.parametrize("quality", [0, 0.3, 0.45, 0.5, 0.8, 1])
@pytest.mark.parametrize("n_cells", [12, 30])
def test_tails_ripples_and_scattered_connections_are_not_taken_for_noise(n_cells, quality):
    recording = simulate.retina(n_cells=n_cells, quality=quality)
    noise = subset_scorer(recording, recording.prior).noise
    assert noise is None or not noise.variance.any()


def test_repeats_give_the_standard_error_of_their_mean():
    weights = np.random.default_rng(0).normal(size=(3, 5, 4))
    found = averaged(xr.Dataset({"weights": (("cell", "repeat", "input"), 1e200 * weights)}))
    np.testing.assert_allclose(found["weights"], 1e200 * weights.mean(axis=1))
    np.testing.assert_allclose(found["weight_error"], 1e200 * weights.std(axis=1, ddof=1) / np.sqrt(5))


def test_an_optimum_does_not_inherit_the_noise():
    assert "weight_error" not in optimal_weights(measured(0.3, "halves"), COVARIANCE)


@pytest.mark.parametrize(
    ("error", "cause"), [(np.nan, "Fill the gaps"), (-1, "0 or more"), (1e300, "nearly all noise")]
)
def test_impossible_errors_are_refused(error, cause):
    with pytest.raises(InputError, match=cause):
        values(measured(0, "error").assign(weight_error=("cell", np.full(25, error))))


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    st.integers(1, 7),
    st.integers(1, 5),
    st.floats(0, 2),
    st.sampled_from([1e-150, 1, 1e150]),
    st.integers(0, 99),
)
def test_awkward_noisy_weights_give_a_result_or_a_message(n_cells, n_inputs, noise, scale, seed):
    rng = np.random.default_rng(seed)
    halves = rng.integers(-1, 3, (n_cells, n_inputs)) + noise * rng.normal(size=(2, n_cells, n_inputs))
    recording = xr.Dataset({"weights": (("repeat", "cell", "input"), scale * halves)})
    try:
        found = summary(score_connectivity(recording, 1 + np.eye(n_inputs), resamples=20))
    except InputError as error:
        assert "nearly all noise" in str(error) or "Every weight is 0" in str(error)
    else:
        assert 0 <= found["value"]["efficiency"] <= 1


def test_compare_tells_wiring_from_noise():
    assert not differs("connectivity, noise from halves", True, 0, 0)
    assert differs("connectivity, noise from nothing", True, 0, 0)


def test_quick_table_of_findings():
    table = wiring.run(simulations=3, seed=0, sizes=[(20, 10)])
    for truth, part in table.groupby("truth"):
        rates = wiring.rates(truth, part["open"])
        assert not rates["truth ruled out"] > 0 and rates["wrong one favoured"] == 0
    assert table.query("known")[wiring.SCORES].to_numpy().mean() >= 0.92
    assert table.query("truth == 'random'")["open"].tolist() == [()] * 3


def test_every_efficiency_has_the_same_correction():
    rng, chain = np.random.default_rng(0), 0.8 ** np.abs(np.subtract.outer(np.arange(12), np.arange(12)))
    noisy = xr.Dataset({"weights": (("cell", "input"), chain[::3] + rng.normal(0, 0.4, (4, 12)))})
    result = score_connectivity(noisy, chain, inputs="covered", weight_error=0.4, resamples=0)
    efficiency = summary(result)["value"]["efficiency"]
    assert result["covered_efficiency"].item() == pytest.approx(efficiency)
    assert result["snr_efficiency"].sel(input_snr=0, output_snr=10).item() == pytest.approx(efficiency)
