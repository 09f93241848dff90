"""One simulated retina, saved in each way that labs keep receptive fields."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import effdata
from effdata import InputError, load
from effdata.plots.catalogue import figures_for

HEIGHT, WIDTH, PIXEL, HALF = 20, 26, 0.1, 6
RNG = np.random.default_rng(0)
Y, X = np.mgrid[6:14:7, 6:20:4].reshape(2, -1) + RNG.uniform(0, 0.45, (2, 8))
FITS = pd.DataFrame({"x": X, "y": Y, "sigma_x": 1.3, "sigma_y": 0.9, "theta": RNG.uniform(0, 180, 8)})
FITS["type"] = ["ON", "OFF"] * 4
LAGS = np.arange(12) / 60
COURSE = np.sin(LAGS * 35) * np.exp(-LAGS * 9)
COURSE /= np.linalg.norm(COURSE)


def field(fit):
    c, s = np.cos(np.radians(fit.theta)), np.sin(np.radians(fit.theta))
    turn = np.array([[c, -s], [s, c]])
    precision = np.linalg.inv(turn @ np.diag([fit.sigma_x**2, fit.sigma_y**2]) @ turn.T)
    offset = np.stack(np.meshgrid(np.arange(WIDTH) - fit.x, np.arange(HEIGHT) - fit.y), -1)
    square = np.einsum("...i,ij,...j", offset, precision, offset)
    values = np.exp(-square / 2) - 0.7 / 1.8**2 * np.exp(-square / 2 / 1.8**2)
    return values / np.linalg.norm(values) * (1 if fit.type == "ON" else -1)


MAPS = np.array([field(fit) for fit in FITS.itertuples()])
CLEAN = MAPS[:, None] * COURSE[:, None, None]
AVERAGES = CLEAN + RNG.normal(0, 0.008, CLEAN.shape)
PATCHES = np.array(
    [
        m[int(y) - HALF : int(y) + HALF + 1, int(x) - HALF : int(x) + HALF + 1]
        for m, y, x in zip(MAPS, Y, X, strict=True)
    ]
)
ELLIPSES = {"unit": "px", "pixel_size": PIXEL, "screen": (WIDTH, HEIGHT), "surround": (1.8, 0.7)}


def weights(recording):
    return recording["weights"].values.reshape(MAPS.shape)


def test_every_form_gives_one_score_and_its_figure():
    patches = {"rf": PATCHES, "center_x": X, "center_y": Y}
    forms = [
        (MAPS, {}, 0, None),
        (AVERAGES, {}, 0.005, "field_reduction"),
        (patches, {"screen": (WIDTH, HEIGHT), "axes": "cell,y,x"}, 0.002, "field_placement"),
        (FITS, ELLIPSES, 1e-9, "field_placement"),
    ]
    scores = []
    for source, options, tolerance, figure in forms:
        result = effdata.score(source, "natural-images", **{"pixel_size": PIXEL} | options, resamples=0)
        scores.append(result["value"].sel(metric="efficiency").item())
        assert scores[-1] == pytest.approx(scores[0], abs=tolerance)
        assert figure is None or figure in [spec.name for spec in figures_for(result)]


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (0, 2, 3, 1), (1, 2, 3, 0), (2, 3, 1, 0)])
@pytest.mark.parametrize("step", [1, -1])
def test_the_usual_orders_of_axes_and_of_time_give_the_signed_fields(order, step):
    recording = load(AVERAGES[:, ::step].transpose(order) + 0.5)
    assert_allclose(weights(recording), MAPS, atol=0.04)
    assert_allclose(recording["weight_error"], 0.008, rtol=0.06)
    assert_allclose(recording["variance_kept"], (1 + 520 * 0.008**2) / (1 + 6240 * 0.008**2), atol=0.02)


def test_noise_that_lasts_for_several_frames_is_not_underrated():
    noise = np.repeat(np.random.default_rng(1).normal(0, 0.008, (8, 4, HEIGHT, WIDTH)), 3, axis=1)
    recording = load(CLEAN + noise, axes="cell,time,y,x")
    assert recording["weight_error"].mean() == pytest.approx(np.std(weights(recording) - MAPS), rel=0.2)


def test_colours_named_axes_and_a_file_per_cell(tmp_path):
    coloured = AVERAGES[..., None] * np.array([0.6, 0.8, 0])
    expected = weights(load(AVERAGES))
    assert_allclose(weights(load(coloured)), expected, atol=1e-9)
    named = xr.DataArray(AVERAGES, dims=["unit", "lag", "y", "x"]).transpose("x", "lag", "unit", "y")
    assert_allclose(weights(load(named)), expected, atol=1e-9)
    for at, average in enumerate(AVERAGES):
        savemat(tmp_path / f"c{at}.mat", {"sta": average.transpose(1, 2, 0), "lags": LAGS})
    recording = load(tmp_path)
    assert_allclose(weights(recording), expected, atol=1e-9)
    assert recording["cell"].values[3] == "c3"


def test_one_cell_is_told_from_many_on_bars(told):
    assert "--axes time,y,x" in told(load(AVERAGES[0]))
    assert load({"sta": AVERAGES[0], "time": LAGS}).sizes["cell"] == 1
    bars = load({"sta": AVERAGES[:4, :, 6], "lags": LAGS})
    assert_allclose(bars["weights"], MAPS[:4, 6], atol=0.04)


def test_averages_that_move_are_doubted(told):
    moving = np.array([[np.roll(one, lag, axis=1) for lag in range(6)] for one in MAPS])
    assert "change shape over time" in told(load(moving, axes="cell,time,y,x"))


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 1), st.booleans(), st.booleans())
def test_patches_return_to_their_places(origin, swapped, by_pixel):
    steps = np.arange(-HALF, HALF + 1)
    x, y = X.astype(int) + origin, Y.astype(int) + origin
    places = (
        {"x_coord": x[:, None] + steps, "y_coord": y[:, None] + steps} if by_pixel else {"cx": x, "cy": y}
    )
    source = {"rf": PATCHES.transpose(0, 2, 1) if swapped else PATCHES} | places
    recording = load(source, axes="cell,x,y" if swapped else "cell,y,x", where={"cell": "!=2"})
    expected = np.delete(
        np.where(np.abs(np.arange(WIDTH) - X.astype(int)[:, None, None]) <= HALF, MAPS, 0), 2, 0
    )
    assert_allclose(recording["weights"], expected[:, :, :25].reshape(7, -1), atol=3e-3)


def test_choosing_cells_does_not_move_the_others():
    source = {"rf": PATCHES, "cx": X.astype(int) + 1, "cy": Y.astype(int) + 1}
    whole, some = (load(source, screen=(25, 21), where=where)["weights"] for where in (None, {"cell": "<2"}))
    assert_array_equal(some, whole[:2])


def test_patches_without_places_are_refused_and_whole_maps_are_not_moved(told):
    with pytest.raises(InputError, match="--column x=NAME"):
        load(PATCHES)
    assert load(PATCHES, layout="maps").sizes["input"] == 13**2
    assert_array_equal(weights(load({"rf": MAPS, "center_x": X, "center_y": Y})), MAPS)
    assert load(np.pad(MAPS, [(0, 0), (20, 20), (25, 25)])).sizes["cell"] == 8
    with pytest.raises(InputError, match="--unit deg"):
        load({"rf": PATCHES, "center_x": X * PIXEL, "center_y": Y * PIXEL})
    lopsided = PATCHES + np.roll(PATCHES, 2, axis=1)
    assert "--axes cell,x,y" in told(load({"rf": lopsided, "center_x": X, "center_y": Y}))


def test_ellipses_in_any_unit(told):
    lengths = ["x", "y", "sigma_x", "sigma_y"]
    microns = FITS.assign(**{name: FITS[name] * 20 for name in lengths}, theta=np.radians(FITS["theta"]))
    microns = microns.rename(columns={name: f"{name}_um" for name in lengths})
    options = ELLIPSES | {"unit": None}
    recording = load(microns, um_per_degree=200, **options)
    assert_allclose(weights(recording), MAPS, atol=1e-12)
    assert_allclose(recording["x"], X * PIXEL)
    with pytest.raises(InputError, match="--um-per-degree"):
        load(microns, **options)
    with pytest.raises(InputError, match="--um-per-degree"):
        load(FITS.assign(**{name: FITS[name] * 50 for name in lengths}))
    assert "no surround is not the cell" in told(load(FITS))


def test_positions_of_inputs_in_microns_take_a_scale():
    source = {"weights": RNG.random((3, 5)), "input_x_um": np.arange(5) * 100.0, "input_y_um": np.ones(5)}
    assert_allclose(load(source, um_per_degree=200)["input_x"], np.arange(5) / 2)
    assert "input_x" not in load(source)


@pytest.mark.parametrize(
    "text",
    [
        "cell,claw_1,claw_2,claw_3|k1,DA1,DL3,DA1|k2,VM2,,|k3,DL3,VM2,",
        "cell,inputs|k1,DA1; DL3; DA1|k2,VM2|k3,DL3;VM2",
    ],
)
def test_rows_of_input_names(write, text):
    recording = load(write(text))
    assert list(recording["input"]) == ["DA1", "DL3", "VM2"]
    assert_array_equal(recording["weights"], [[2, 1, 0], [0, 0, 1], [0, 1, 1]])


@pytest.mark.parametrize("empty", [np.nan, 0])
def test_rows_of_input_numbers_are_told_from_weights(empty):
    wiring = np.random.default_rng(2).permuted(np.tile([1, 1, 1] + [0] * 6, (20, 1)), axis=1)
    slots = np.nonzero(wiring)[1].reshape(20, 3) + 1.0
    wiring[range(0, 20, 2), slots[::2, 2].astype(int) - 1], slots[::2, 2] = 0, empty
    assert_array_equal(load(pd.DataFrame(slots).add_prefix("glom_"))["weights"], wiring)
    assert_array_equal(load(pd.DataFrame(wiring).add_prefix("glom_"))["weights"], wiring)


def test_the_authors_parasol_patches_are_the_published_weights(data_dir):
    recording = load(
        data_dir / "parasol/mosaicGLM_prosthesis_on_parasol3.mat",
        variable="mosaicGLM.linearfilters.Stimulus.space_rk1",
        where={"cell": "!=16"},
        axes="cell,x,y",
        screen=(63, 37),
        pixel_size=8 / 60,
        normalize=True,
    ).sortby(["input_x", "input_y"])
    published = np.load(data_dir / "parasol/weights.npz")
    assert_allclose(np.abs(recording["weights"]), np.abs(published["weights"][:47]), atol=1e-6)
    assert_allclose(recording["input_x"], published["input_x"], atol=1e-6)


def test_patches_on_half_pixels_keep_every_pixel():
    patches, at = np.random.default_rng(0).random((5, 6, 6)), 7 * np.arange(5)[:, None] + np.arange(6)
    whole, halves = (load({"weights": patches, "x": at + by, "y": at[::-1] + by}) for by in (0, 0.5))
    assert_array_equal(halves["weights"], whole["weights"])
    assert_allclose(halves["weights"].sum("input"), patches.sum(axis=(1, 2)))


def test_the_first_column_can_be_an_optional_part_of_an_ellipse():
    fits = FITS[["sigma_y", "x", "y", "sigma_x"]]
    numbered = load(fits.values, columns={name: at for at, name in enumerate(fits)}, **ELLIPSES)
    assert_array_equal(numbered["weights"], load(fits, **ELLIPSES)["weights"])


def test_a_folder_of_fields_loses_nothing_unreported(tmp_path, told):
    for cell, values in enumerate(MAPS):
        np.savez(tmp_path / f"c{cell}.npz", field=values, **({"depth": 3.0} if cell else {}))
    assert "not in every file (depth)" in told(load(tmp_path, "connectivity"))
    np.save(tmp_path / "c0.npy", MAPS[1])
    with pytest.raises(InputError, match="more than one file for the cell c0"):
        load(tmp_path, "connectivity")
