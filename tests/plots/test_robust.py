import numpy as np
import pytest
import xarray as xr

from effdata.analysis.connectivity.score import score_connectivity
from effdata.analysis.robust.design import design_connectivity
from effdata.analysis.robust.image import reconstruct_image
from effdata.plots.catalogue import figures_for
from effdata.plots.robust import FIGURES

RNG = np.random.default_rng(0)
SPECTRAL = {"designed_spectrum", "error_sources"}
SPATIAL = SPECTRAL | {"designed_fields", "designed_tiling", "designed_profile"}


def mosaic(x, y):
    return xr.Dataset({"input_x": ("input", x), "input_y": ("input", y)})


def drawn(result):
    return {spec.name: spec.render(result) for spec in FIGURES if spec.applies(result)}


@pytest.mark.parametrize(
    ("prior", "options", "expected"),
    [
        ("natural-images", {"n_cells": 6, "grid": 5}, SPATIAL),
        ("natural-images", {"n_cells": 4, "like": mosaic(*RNG.uniform(size=(2, 20)))}, SPATIAL),
        ("natural-images", {"n_cells": 1, "grid": 3}, SPATIAL - {"designed_tiling"}),  # no outline to draw
        (
            "natural-images",
            {"n_cells": 2, "like": mosaic(*np.tile(np.arange(6.0), (2, 1)))},
            SPECTRAL | {"designed_profile"},
        ),
        (np.eye(3), {"n_cells": 5}, SPECTRAL),
    ],
)
def test_a_design_gets_the_figures_that_its_inputs_allow_and_no_others(prior, options, expected):
    result = design_connectivity(prior, **options)
    assert set(drawn(result)) == {spec.name for spec in figures_for(result)} == expected


def test_field_maps_are_the_right_way_round():
    result = design_connectivity("natural-images", n_cells=1, grid=3, pixels_per_degree=1)
    result["weights"][0] = result["input_x"] + 10 * result["input_y"]
    pixels = drawn(result)["designed_fields"].axes[0].collections[0].get_array()
    np.testing.assert_array_equal(pixels, [[0, 1, 2], [10, 11, 12], [20, 21, 22]])


@pytest.mark.parametrize(("n_cells", "n_theories"), [(2, 3), (6, 2)])
def test_rival_bars_are_the_distances(n_cells, n_theories):
    recording = xr.Dataset({"weights": (("cell", "input"), RNG.normal(size=(n_cells, 4)))})
    arrays = score_connectivity(recording, np.diag([4.0, 3, 2, 1]), resamples=0)
    bars = drawn(arrays)["rival_theories"].axes[0].patches
    np.testing.assert_allclose(
        [bar.get_height() for bar in bars], arrays["rival_distance"][1 : 1 + n_theories]
    )


def test_each_stage_of_an_image_is_shown():
    result = reconstruct_image(RNG.normal(size=(8, 9)))
    shown = [ax.images[0].get_array() for ax in drawn(result)["reconstructed_images"].axes]
    np.testing.assert_array_equal(shown, result["stage_image"])
