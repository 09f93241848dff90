import numpy as np
import pytest
import xarray as xr
from scipy.linalg import toeplitz

from effdata.analysis.connectivity.score import score_connectivity
from effdata.analysis.robust.constraints import CONSTRAINTS
from effdata.analysis.robust.design import design_connectivity
from effdata.analysis.robust.fields import field_arrays, field_metrics
from effdata.analysis.robust.inputs import input_layout, signal_samples
from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.core.results import summary
from effdata.environment import input_covariance
from effdata.io import load_connectivity
from effdata.theory.robust.fourier import hartley, inverse_square_spectrum, radial_frequencies


def values(result):
    return summary(result)["value"]


@pytest.fixture(scope="module")
def images(tmp_path_factory):
    """Simulated scenes that are smoother along one diagonal than the other."""
    path = tmp_path_factory.mktemp("images") / "scenes.npy"
    amplitudes = np.sqrt(inverse_square_spectrum(radial_frequencies((96, 96)))).reshape(96, 96)
    scenes = [hartley(amplitudes * noise) for noise in np.random.default_rng(0).normal(size=(2, 96, 96))]
    np.save(path, [np.exp(scene + np.roll(scene, (1, 1), (0, 1))) for scene in scenes])
    return f"images:{path},pixels_per_degree=60"


def test_the_worked_example():
    result = design_connectivity(toeplitz(0.8 ** np.arange(6)), n_cells=3)
    found = values(result)
    assert found["reconstruction_error"] == pytest.approx(0.386341, abs=1e-6)
    parts = found[["observation_error", "too_few_cells_error", "output_noise_error"]]
    assert parts.sum() == pytest.approx(found["reconstruction_error"])
    assert found["whitening_reconstruction_error"] > found["reconstruction_error"]
    assert "38.6%" in result.attrs["verdict"]


@pytest.mark.parametrize("constraint", CONSTRAINTS)
def test_every_constraint_scores_at_the_least_error(constraint, images):
    noise = {"input_snr": 15, "output_snr": 7, "blur": "eye:0"}
    result = design_connectivity(images, n_cells=9, grid=3, constraint=constraint, **noise)
    scored = values(score_connectivity(load_connectivity(result["weights"]), images, resamples=0, **noise))
    assert values(result)["converged"] == 1
    assert scored["reconstruction_error"] == pytest.approx(scored["optimal_reconstruction_error"], abs=1e-9)
    assert scored["reconstruction_error"] == pytest.approx(values(result)["reconstruction_error"], abs=1e-9)
    assert scored["procrustes_error_least_error"] == pytest.approx(0, abs=1e-7)


def test_patches_have_the_priors_covariance(images):
    layout = input_layout(images, 3, 60, None, Record())
    covariance = input_covariance(images, layout)
    positions = np.column_stack([layout["input_x"], layout["input_y"]])
    patches = signal_samples(images, covariance, layout, positions, np.random.default_rng(0))
    assert abs(covariance.matrix[0, 4] / covariance.matrix[1, 3] - 1) > 0.1
    np.testing.assert_allclose(np.cov(patches.T), covariance.matrix, rtol=0.05)


def test_response_sparsity_finds_the_sources_of_samples():
    rng = np.random.default_rng(0)
    rotation = np.linalg.qr(rng.normal(size=(3, 3))).Q
    samples = 5 + rng.laplace(size=(3000, 3)) @ rotation.T
    result = design_connectivity(
        samples, n_cells=3, input_snr=30, constraint="response-sparsity", power="total"
    )
    along = np.abs(result["weights"].to_numpy() @ rotation)
    assert (along.max(axis=1) / np.linalg.norm(along, axis=1)).min() > 0.98


@pytest.mark.parametrize(("power", "equal"), [("per-cell", True), ("total", False)])
def test_power(power, equal):
    covariance = toeplitz(0.8 ** np.arange(6))
    weights = design_connectivity(covariance, n_cells=9, power=power)["weights"].to_numpy()
    variances = np.diag(weights @ (covariance + np.eye(6)) @ weights.T)
    assert variances.mean() == pytest.approx(1)
    assert np.allclose(variances, 1) == equal


def test_centres_grow_more_at_the_fovea_and_surrounds_fade_as_light_falls():
    def adapt(**retina):
        bright, dim = (
            values(design_connectivity("natural-images", input_snr=snr, **retina)) for snr in (20, -10)
        )
        assert dim["surround_strength"] < bright["surround_strength"]
        return dim["center_size"] / bright["center_size"] - 1

    fovea = adapt(n_cells=121, grid=11, pixels_per_degree=120, eccentricity=0)
    periphery = adapt(n_cells=15, grid=20, pixels_per_degree=25, eccentricity=50)
    assert fovea > 3 * periphery > 0


def test_field_measures_of_a_known_field():
    positions = np.indices((7, 7)).reshape(2, -1).T.astype(float)
    distance = np.linalg.norm(positions - 3, axis=1)
    field = np.select([distance == 0, distance == 1, distance == 2], [2, 1.2, -0.5])[None]
    arrays = field_arrays(field, positions)
    np.testing.assert_allclose(arrays["field_profile"][:3], [1, 0.6, 0])
    metrics = field_metrics(field, arrays["field_profile"].to_numpy())
    assert metrics["center_size"].value == 5
    assert metrics["surround_strength"].value == pytest.approx(0.25 * 4 / 12)  # its ring also holds 8 zeros


def test_a_seed_fixes_the_design():
    first, again, other = (
        design_connectivity("natural-images", n_cells=5, grid=6, seed=seed) for seed in (1, 1, 2)
    )
    xr.testing.assert_identical(first, again)
    assert not np.allclose(first["weights"], other["weights"])


def test_blurring_twice_is_noted():
    result = design_connectivity("natural-images:eccentricity=10", n_cells=2, grid=3, eccentricity=10)
    assert any("blurred twice" in note for note in Record.of(result).notes)


@pytest.mark.parametrize(
    ("prior", "options", "message"),
    [
        ("natural-images", {"n_cells": 0}, "--cells"),
        ("natural-images", {"n_cells": 10**6}, "past the limit"),
        ("natural-images", {"grid": 10**5}, "past the limit"),
        ("natural-images", {"grid": 1}, "--grid"),
        ("natural-images", {"pixels_per_degree": 0}, "--pixels-per-degree"),
        ("natural-images", {"input_snr": np.inf}, "--input-snr"),
        ("natural-images", {"eccentricity": 5, "blur": "eye:5"}, "one of the two"),
        ("natural-images", {"grid": 3, "constraint": "identity"}, "as many cells as inputs"),
        ("natural-images", {"grid": 3, "constraint": "response-sparsity"}, "real stimuli"),
        ("natural-images", {"grid": 3, "constraint": "pretty"}, "must be one of"),
        ("speed", {}, "no prior for connectivity"),
        (np.eye(4), {"constraint": "locality"}, "positions"),
        (np.eye(4), {"grid": 3}, "4 inputs"),
        (np.diag([1.0, 0]), {"blur": np.diag([0, 1.0])}, "no signal"),
    ],
)
def test_mistakes_are_named(prior, options, message):
    with pytest.raises(InputError, match=message):
        design_connectivity(prior, **{"n_cells": 2, **options})


@pytest.mark.parametrize(
    ("prior", "twice"), [("natural-images", False), ("natural-images:eccentricity=5", True)]
)
def test_only_the_priors_own_optics_count_as_a_first_blur(prior, twice):
    code = design_connectivity("natural-images", n_cells=2, grid=2, blur="eye:20", constraint="none")
    result = score_connectivity(code, prior, blur="eye:20", resamples=0)
    assert any("blurred twice" in note for note in Record.of(result).notes) == twice


def test_an_image_prior_is_known_for_one_in_any_spelling(images):
    y, x = np.indices((2, 2)).reshape(2, -1) / 60
    cells = xr.Dataset(
        {"weights": (("cell", "input"), np.eye(4)[:2]), "input_x": ("input", x), "input_y": ("input", y)}
    )
    result = score_connectivity(cells, "I" + images[1:], resamples=20)
    assert result.attrs["units"] == "deg"
    notes = " ".join(Record.of(result).notes)
    assert "takes three images" in notes and "input_information" not in notes


@pytest.mark.parametrize(("prior", "blur"), [([[1, 2], [3]], None), (np.eye(2), [[1, 2], [3]])])
def test_ragged_lists_are_refused(prior, blur):
    with pytest.raises(InputError, match="differ in length"):
        design_connectivity(prior, n_cells=1, blur=blur)
