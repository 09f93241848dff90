import numpy as np
import pytest

from effdata.analysis.robust.image import reconstruct_image
from effdata.core.errors import InputError
from effdata.core.results import summary, to_dict
from effdata.theory.robust.fourier import hartley, inverse_square_spectrum, radial_frequencies

SIGNS = np.random.default_rng(0).choice([-1, 1], 121**2)
SCENE = hartley((SIGNS * np.sqrt(inverse_square_spectrum(radial_frequencies((121, 121))))).reshape(121, 121))


def values(image, **options):
    return summary(reconstruct_image(image, **options))["value"]


@pytest.mark.parametrize(("n_cells", "least", "whitening"), [(None, 0.314, 0.820), (915, 0.383, 0.429)])
def test_an_inverse_square_scene_is_recovered_as_doi_and_lewicki_2014_report(n_cells, least, whitening):
    found = values(SCENE, n_cells=n_cells, blur="eye:30", pixels_per_degree=5)
    assert found["optimal_reconstruction_error"] == pytest.approx(least, abs=0.02)
    assert found["whitening_reconstruction_error"] == pytest.approx(whitening, abs=0.02)
    assert found["observed_image_error"] == pytest.approx(0.73, abs=0.03)
    assert found["image_error"] == pytest.approx(found["optimal_reconstruction_error"], rel=0.03)
    assert found["whitening_image_error"] == pytest.approx(found["whitening_reconstruction_error"], rel=0.1)


def test_without_noise_or_blur_the_image_comes_back(tmp_path):
    image = 100 + 7 * SCENE[:20, :31]
    np.save(tmp_path / "image.npy", image)
    result = reconstruct_image(tmp_path / "image.npy", input_snr=60, output_snr=60)
    np.testing.assert_allclose(result["stage_image"].sel(stage="least error"), image, atol=0.05)


def test_brightness_and_contrast_do_not_matter():
    np.testing.assert_allclose(values(SCENE[:9]), values(1000 + 50 * SCENE[:9]), atol=1e-9)


def test_more_cells_than_pixels_help_but_cannot_whiten():
    more, complete = values(SCENE[:9], n_cells=5000), values(SCENE[:9])
    assert more["output_noise_error"] < complete["output_noise_error"]
    assert np.isnan(more["whitening_image_error"])


@pytest.mark.parametrize(
    ("image", "options", "message"),
    [
        (np.ones((5, 5)), {}, "blank"),
        (np.ones((5, 5, 3)), {}, "two-dimensional"),
        ([[1, np.nan]], {}, "missing"),
        ("absent.png", {}, "no image file"),
        (SCENE, {"blur": "eye:30"}, "pixels_per_degree"),
        (SCENE, {"blur": np.eye(3)}, "same everywhere"),
        (SCENE, {"blur": "gaussian:100", "pixels_per_degree": 60}, "leaves nothing"),
    ],
)
def test_mistakes_are_named(image, options, message):
    with pytest.raises(InputError, match=message):
        reconstruct_image(image, **options)


def test_a_scale_without_a_blur_is_said_to_be_unused():
    assert "not used" in " ".join(to_dict(reconstruct_image(SCENE[:8, :8], pixels_per_degree=60))["notes"])


def test_ragged_rows_are_refused():
    with pytest.raises(InputError, match="differ in length"):
        reconstruct_image([[1, 2], [3]])
