import numpy as np
import pytest
import xarray as xr
from scipy.linalg import orthogonal_procrustes, toeplitz

from analyses.calibration import codes
from effdata.analysis.connectivity.score import score_connectivity
from effdata.core.results import summary, to_dict
from effdata.theory.linear.channel import input_noise
from effdata.theory.robust.codes import signal_modes

POSITIONS, COVARIANCE = codes.screen(8, np.random.default_rng(0))
CHAIN = toeplitz(0.9 ** np.arange(12))


def score(weights, prior=COVARIANCE, resamples=0, **options):
    recording = xr.Dataset({"weights": (("cell", "input"), weights)})
    return score_connectivity(recording, prior, resamples=resamples, **options)


def code(truth, snrs=None, n_cells=16):
    return codes.fields(truth, n_cells, POSITIONS, COVARIANCE, np.random.default_rng(1), snrs)


@pytest.mark.parametrize("snrs", [(-7, 4), (0, 10), (8, 17)])
@pytest.mark.parametrize("theory", ["infomax", "least-error"])
def test_a_code_built_for_other_snrs_stays_open_and_gives_them_back(theory, snrs):
    result = score(37 * code(theory, snrs))
    fit = result.sel(rival_code=theory.replace("-", " "))
    assert theory in to_dict(result)["finding"]["open"]
    assert fit["rival_distance"] < 1e-5
    assert (fit["rival_input_snr"], fit["rival_output_snr"]) == snrs
    assert f"({snrs[0]} dB in, {snrs[1]} dB out)" in to_dict(result)["finding"]["reasons"][theory]


def test_least_error_under_a_blur_that_does_not_commute_with_the_covariance():
    rng = np.random.default_rng(0)
    blur = np.eye(12) + 0.15 * rng.normal(size=(12, 12))
    best = signal_modes(CHAIN, input_noise(blur @ CHAIN @ blur.T, -5), blur).encoder(8, 10)
    result = score(np.linalg.qr(rng.normal(size=(8, len(best)))).Q @ best, CHAIN, blur=blur)
    fit = result.sel(rival_code="least error")
    assert (fit["rival_distance"], fit["rival_input_snr"]) == pytest.approx((0, -5), abs=1e-6)
    assert to_dict(result)["finding"]["favoured"] == "least-error"


def test_the_distance_is_that_of_scipy_with_a_free_scale():
    weights = np.random.default_rng(0).normal(size=(5, 12))
    values, vectors = np.linalg.eigh(CHAIN)
    white = (vectors / np.sqrt(values)).T[-5:]
    rotation, agreement = orthogonal_procrustes(white.T, weights.T)
    missed = agreement / np.sum(white**2) * rotation.T @ white - weights
    found = summary(score(weights, CHAIN))["value"]["procrustes_error_whitening"]
    assert found == pytest.approx(np.sum(missed**2) / np.sum(weights**2))


def test_no_distance_passes_one_however_unlike_the_theories_the_weights_are():
    steep = toeplitz(0.999 ** np.arange(12))
    result = score(np.ones((10, 12)) + 0.01 * np.eye(10, 12), steep)
    assert 0.5 < result["rival_distance"].max() <= 1


def test_a_clear_winner_is_favoured():
    finding = to_dict(score(code("whitening", n_cells=49), resamples=20))["finding"]
    assert (finding["favoured"], finding["ruled_out"]) == ("whitening", ["infomax", "least-error"])


def test_theories_that_coincide_are_not_told_apart():
    result = score(np.eye(2, 5), np.eye(5))  # every direction ties with every other
    np.testing.assert_allclose(result["rival_distance"][1:], 0, atol=1e-9)
    assert len(to_dict(result)["finding"]["open"]) == 3 and "cannot tell them apart" in result.verdict


def test_random_wiring_fits_no_theory():
    assert to_dict(score(code("random")))["finding"]["open"] == []


@pytest.mark.parametrize("theory", ["infomax", "whitening"])
def test_part_of_a_population_does_not_rule_out_its_theory(theory):
    assert theory in to_dict(score(code(theory, n_cells=25)[:16]))["finding"]["open"]


def test_whitening_is_impossible_for_more_cells_than_inputs():
    found = to_dict(score(np.random.default_rng(1).normal(size=(13, 12)), CHAIN))
    assert found["metrics"]["procrustes_error_whitening"]["value"] is None
    assert "whitening" in found["finding"]["ruled_out"]


@pytest.mark.parametrize("n_cells", [5, 13, 16])
def test_the_jackknife_in_the_cells_space_is_a_score_without_each_cell(n_cells):
    rng = np.random.default_rng(2)
    weights, blur = rng.normal(size=(n_cells, 12)), np.eye(12) + 0.15 * rng.normal(size=(12, 12))
    names = ["efficiency", "procrustes_error", "pf_correlation", "redundancy", "reconstruction_error"]
    draws = score(weights, CHAIN, resamples=20, blur=blur)["draws"].sel(metric=names, draw=3)
    np.testing.assert_allclose(
        draws, summary(score(np.delete(weights, 3, 0), CHAIN, blur=blur))["value"][names]
    )


def test_whitening_is_given_its_reason_when_cells_outnumber_modes():
    finding = to_dict(score(np.random.default_rng(0).normal(size=(6, 4)), CHAIN[:4, :4]))["finding"]
    assert "as many modes as there are cells" in finding["reasons"]["whitening"]
