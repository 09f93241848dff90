import numpy as np
import pytest
from scipy.linalg import orthogonal_procrustes, toeplitz

from effdata.analysis.connectivity.reconstruction import rival_codes
from effdata.stats.resampling import Units
from effdata.theory.linear.channel import Responses, Signal, input_noise, noise_at
from effdata.theory.linear.infomax import optimum_for
from effdata.theory.robust.codes import blurred_covariance, signal_modes

RNG = np.random.default_rng(0)
COVARIANCE = toeplitz(0.9 ** np.arange(12))
BLUR = np.eye(12) + 0.15 * RNG.normal(size=(12, 12))
MIXING = np.linalg.qr(RNG.normal(size=(8, 8))).Q


def family(theory, blur):
    """Eight cells of one theory, at 0 dB before and 10 dB after the weights."""
    blurred = blurred_covariance(COVARIANCE, blur)
    if theory == "least error":
        code = signal_modes(COVARIANCE, input_noise(blurred, 0), blur).encoder(8, 10)
    elif theory == "whitening":
        values, vectors = np.linalg.eigh(blurred)
        code = (vectors / np.sqrt(values)).T[-8:]
    else:
        responses = Responses.of(np.eye(8, 12), blurred)
        best = optimum_for(np.eye(8, 12), Signal.of(blurred), responses, noise_at(responses, blurred, 0, 10))
        code = (best.directions * best.gains).T
    return 3.7 * MIXING[:, : len(code)] @ code


@pytest.mark.parametrize("blur", [None, BLUR])
@pytest.mark.parametrize("theory", ["least error", "whitening", "infomax"])
def test_each_theorys_own_code_is_at_no_distance_from_it(theory, blur):
    rivals = rival_codes(family(theory, blur), COVARIANCE, blur, 0, 10)
    codes = rivals.arrays
    assert codes["rival_distance"].sel(rival_code=theory) == pytest.approx(0, abs=1e-6)
    assert theory.split()[0] in rivals.verdict.split("(")[0]
    assert codes["rival_error"].sel(rival_code="least error") <= codes["rival_error"].min() + 1e-12
    assert codes["rival_error"].sel(rival_code="least error") == pytest.approx(
        codes["least_error_part"].sum().item()
    )


def test_distance_agrees_with_scipy_and_errors_with_the_worked_example():
    weights = np.array(
        [[1, 0.8, -0.2, -0.1, 0, 0], [-0.1, -0.2, 1, 0.7, -0.3, 0], [0, 0, -0.1, -0.2, 0.9, 1]]
    )
    covariance = toeplitz(0.8 ** np.arange(6))
    rivals = rival_codes(weights, covariance, None, 0, 10)
    best = signal_modes(covariance, 1).encoder(3, 10)
    best *= np.sqrt(np.trace(weights @ (covariance + np.eye(6)) @ weights.T) / 3)
    rotation, _ = orthogonal_procrustes(best.T, weights.T)
    expected = np.sum((rotation.T @ best - weights) ** 2) / np.sum(weights**2)
    assert rivals.metrics["procrustes_error_least_error"].value == pytest.approx(expected)
    np.testing.assert_allclose(rivals.arrays["rival_error"][[0, 2]], [0.415973, 0.386341], atol=1e-6)
    np.testing.assert_allclose(rivals.arrays["rival_information"][:2], [1.534943, 1.652279], atol=1e-6)
    assert rivals.arrays["rival_distance"][1] == pytest.approx(0.192772, abs=1e-6)


def test_a_clear_winner_is_named_alone():
    rivals = rival_codes(family("whitening", None), COVARIANCE, None, 0, 10)
    assert "are nearest to the whitening code (" in rivals.verdict


def test_theories_that_coincide_are_not_told_apart():
    rivals = rival_codes(np.eye(2, 5), np.eye(5), None, 0, 10)  # every direction ties with every other
    np.testing.assert_allclose(rivals.arrays["rival_distance"][1:], 0, atol=1e-9)
    assert "about equally near to" in rivals.verdict


def test_a_gap_within_sampling_error_is_not_called_equal():
    weights = np.random.default_rng(0).normal(size=(3, len(COVARIANCE)))
    rivals = rival_codes(weights, COVARIANCE, None, 0, 10, units=Units.of(3, None))
    assert np.ptp(rivals.arrays["rival_distance"].values[1:]) > 0.01
    assert "equally near" not in rivals.verdict and "too few or too varied to tell" in rivals.verdict


def test_wiring_unlike_any_theory_is_called_close_to_none():
    weakest = np.linalg.eigh(COVARIANCE).eigenvectors.T[:3]
    assert "close to none" in rival_codes(weakest, COVARIANCE, None, 0, 10).verdict


def test_whitening_is_undefined_for_more_cells_than_inputs():
    rivals = rival_codes(
        np.random.default_rng(1).normal(size=(13, 12)), COVARIANCE, None, 0, 10, units=Units.of(13)
    )
    assert "as many modes" in rivals.metrics["procrustes_error_whitening"].why_undefined
    assert "whitening" not in rivals.verdict


def test_the_jackknife_rescores_without_each_cell():
    weights = np.random.default_rng(2).normal(size=(5, 12))
    name = "procrustes_error_least_error"
    metric = rival_codes(weights, COVARIANCE, BLUR, 0, 10, units=Units.of(5)).metrics[name]
    without = [
        rival_codes(np.delete(weights, k, 0), COVARIANCE, BLUR, 0, 10).metrics[name].value for k in range(5)
    ]
    np.testing.assert_allclose(metric.draws, without)
    assert metric.low < metric.value < metric.high


def test_a_note_says_when_the_weight_budget_favours_infomax():
    smooth = rival_codes(COVARIANCE[::3], COVARIANCE, None, 0, 10)
    assert "nearest to the infomax code" in smooth.verdict
    assert "times the measured squared weight" in smooth.record.notes[0]
    assert not rival_codes(family("least error", None), COVARIANCE, None, 0, 10).record.notes
