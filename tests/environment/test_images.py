import struct
import zlib

import numpy as np
import pytest
import xarray as xr
from PIL import Image
from scipy import io, ndimage

from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.environment import input_covariance, scalar_prior
from effdata.environment.autocorrelation import FrontEnd, autocovariance
from effdata.environment.fitting import fit_form
from effdata.environment.images import read_image, scenes
from effdata.environment.optics import blur_by_eye, eye_transfer
from effdata.environment.spec import parse_spec

PIXELS = np.random.default_rng(0).integers(0, 65536, (12, 20)).astype(np.uint16)


def scene(seed, shape=(160, 200), slope=2.0):
    """A simulated luminance image whose power falls as 1/f^slope."""
    radius = np.hypot(np.fft.fftfreq(shape[0])[:, None], np.fft.fftfreq(shape[1]))
    radius[0, 0] = np.inf
    noise = np.fft.ifft2(
        np.fft.fft2(np.random.default_rng(seed).normal(size=shape)) / radius ** (slope / 2)
    ).real
    return 10 + noise / noise.std()


def folder_of(folder, images):
    for index, image in enumerate(images):
        np.save(folder / f"{index}.npy", image)
    return f"images:{folder}"


def mosaic(x, y):
    return xr.Dataset({"input_x": ("input", np.asarray(x) / 60), "input_y": ("input", np.asarray(y) / 60)})


def test_every_linear_format_gives_the_same_luminance(tmp_path):
    Image.fromarray(PIXELS).save(tmp_path / "a.png")
    Image.fromarray(PIXELS).save(tmp_path / "b.TIF", compression="tiff_lzw")
    Image.fromarray(PIXELS.astype(np.float32)).save(tmp_path / "c.tiff")
    np.save(tmp_path / "d.npy", np.dstack([PIXELS] * 3))
    io.savemat(tmp_path / "e.mat", {"LUM_Image": PIXELS, "exposure": 0.1})
    for path in tmp_path.iterdir():
        assert read_image(path) == pytest.approx(PIXELS), path.name


def test_sixteen_bit_colour_keeps_its_low_bytes(tmp_path):
    colour = np.dstack([PIXELS, PIXELS[::-1], PIXELS // 7])
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", 20, 12, 16, 2, 0, 0, 0),
        b"IDAT": zlib.compress(b"".join(b"\0" + row.astype(">u2").tobytes() for row in colour)),
        b"IEND": b"",
    }
    (tmp_path / "a.png").write_bytes(
        b"\x89PNG\r\n\x1a\n"
        + b"".join(
            struct.pack(">I", len(v)) + k + v + struct.pack(">I", zlib.crc32(k + v))
            for k, v in chunks.items()
        )
    )
    assert read_image(tmp_path / "a.png") == pytest.approx(colour @ [0.2126, 0.7152, 0.0722])


def test_jpeg_gamma_is_undone_and_the_picture_stands_upright(tmp_path):
    turned = Image.Exif()
    turned[0x0112] = 6
    Image.new("RGB", (16, 24), (128, 128, 128)).save(tmp_path / "grey.jpg", exif=turned)
    assert read_image(tmp_path / "grey.jpg") == pytest.approx(np.full((16, 24), 0.21586), rel=1e-4)


def test_van_hateren_files_are_big_endian_and_cropped(tmp_path):
    ramp = np.tile(np.arange(1536), (1024, 1)).astype(">u2")
    ramp.tofile(tmp_path / "imk.imc")
    assert np.array_equal(read_image(tmp_path / "imk.imc"), ramp[:, 2:-2])


@pytest.mark.parametrize("name", ["a.iml", "a.png", "a.jpg", "a.tif", "a.npy", "a.mat"])
def test_a_damaged_image_is_named(tmp_path, name):
    (tmp_path / name).write_bytes(b"\x89PNG\r\n\x1a\n" + bytes(range(200)))
    with pytest.raises(InputError, match=name):
        read_image(tmp_path / name)


def test_blur_scales_a_grating_by_the_eyes_transfer():
    grating = np.tile(np.cos(2 * np.pi * 5 * (np.arange(120) + 0.5) / 60), (9, 1))
    assert blur_by_eye(grating, 60, 20) == pytest.approx(eye_transfer(5, 20) * grating)


def test_autocovariance_agrees_with_every_pair_of_pixels():
    image = scene(0, (13, 17))
    table, mean = autocovariance(image, (5, 6))
    looks = np.zeros(image.shape)
    for top, left in np.ndindex(13 - 5, 17 - 6):
        looks[top : top + 6, left : left + 7] += 1
    assert mean == pytest.approx(np.average(image, weights=looks))
    variance = np.average((image - mean) ** 2, weights=looks)
    for down in range(-5, 6):
        for across in range(7):
            moved, moved_looks = (ndimage.shift(one, (-down, -across), order=0) for one in (image, looks))
            difference = np.average((image - moved) ** 2, weights=np.sqrt(looks * moved_looks))
            assert table[5 + down, across] == pytest.approx(variance - difference / 2)


def test_covariance_agrees_with_patches_within_their_sampling_error(tmp_path):
    """The scenes are stretched along a diagonal, so a mirrored axis would show, and differ in size."""
    rng = np.random.default_rng(0)
    images = [
        np.exp(ndimage.convolve(scene(seed, (300 + 50 * seed, 400), 0.5), np.eye(5)) / 5 - 10)
        for seed in range(3)
    ]
    x, y = rng.uniform(0, 6, (2, 12))
    found = input_covariance(folder_of(tmp_path, images), mosaic(x, y))
    patches = []
    for image in images:
        top, left = (rng.uniform(7, size - 7, (10_000, 1)) for size in image.shape)
        patches.append(1 - 0.5 ** (image[(top - y).astype(int), (left + x).astype(int)] / np.median(image)))
    centred = np.concatenate(patches) - np.concatenate(patches).mean(axis=0)
    products = centred[:, :, None] * centred[:, None, :]
    errors = products.std(axis=0) / np.sqrt(len(products))
    assert np.abs((found.matrix - products.mean(axis=0)) / errors).max() < 3.5
    mirrored = input_covariance(f"images:{tmp_path}", mosaic(x, -y))
    assert np.abs((mirrored.matrix - products.mean(axis=0)) / errors).max() > 10


def test_inputs_on_a_grid_average_over_their_pixel(tmp_path):
    spec = folder_of(tmp_path, [scene(0, (400, 400), slope=0)]) + ",nonlinearity=no"
    grid = mosaic(*(5 * np.array(np.divmod(np.arange(9), 3))))
    assert input_covariance(spec, grid).matrix == pytest.approx(np.eye(9) * 0.01 / 25, abs=2e-5)
    assert input_covariance(spec + ",aperture=0", grid).matrix == pytest.approx(np.eye(9) * 0.01, abs=1e-4)


def test_reweighting_is_choosing_images(tmp_path):
    images, cones = [np.exp(scene(seed)) for seed in range(3)], mosaic([0, 3, 11.5], [0, 7, 2])
    found = input_covariance(folder_of(tmp_path, images), cones)
    np.save(tmp_path / "stack.npy", np.dstack([images[0], images[2], images[2], images[2]]))
    chosen = input_covariance(f"images:{tmp_path / 'stack.npy'}", cones)
    assert found.reweighted(np.array([1, 0, 3])) == pytest.approx(chosen.matrix)


def test_a_mosaic_almost_as_large_as_the_image_is_still_positive_semidefinite(tmp_path):
    x, y = np.random.default_rng(0).uniform(0, 150, (2, 200))
    found = input_covariance(folder_of(tmp_path, [scene(0, slope=3)]) + ",eccentricity=40", mosaic(x, y))
    assert np.linalg.eigvalsh(found.matrix).min() > -1e-9 * found.matrix[0, 0]
    assert any("noisy" in note for note in found.record.notes)


def test_small_blank_and_foreign_files_are_counted(tmp_path):
    spec = folder_of(tmp_path, [scene(0), scene(1, (20, 20)), np.ones((99, 99))])
    (tmp_path / "README.txt").write_text("scenes")
    found = input_covariance(spec, mosaic([0, 31, 50], [0, 9, 40]))
    assert found.n_units == 1
    assert [entry["count"] for entry in found.record.left_out] == [1, 1, 1]
    with pytest.raises(InputError, match=r"smaller than the mosaic.*pixels_per_degree="):
        input_covariance(spec, mosaic([0, 31, 500], [0, 9, 40]))


def test_signed_images_need_the_nonlinearity_off(tmp_path):
    with pytest.raises(InputError, match="nonlinearity=no"):
        input_covariance(folder_of(tmp_path, [scene(0) - 10]), mosaic([0, 3], [0, 7]))


def test_real_scenes_agree_with_patches(data_dir):
    path, rng = data_dir / "images" / "imk01829.iml", np.random.default_rng(0)
    down, across = rng.integers(20, size=(2, 15))
    found = input_covariance(f"images:{path},eccentricity=30,aperture=0", mosaic(across, -down))
    response = FrontEnd(60, 0, 30, True).respond(read_image(path))
    top, left = (rng.integers(size - 20, size=(20_000, 1)) for size in response.shape)
    error = response.var() * np.sqrt(2 / 20_000)
    assert found.matrix == pytest.approx(np.cov(response[top + down, left + across].T), abs=3 * error)


@pytest.mark.parametrize("slope", [2.0, 2.5])
def test_spatial_frequency_is_the_spectrum_integrated_over_orientation(tmp_path, slope):
    images = [scene(seed, (128 + 16 * (seed % 2), 160), slope) for seed in range(12)]
    prior = scalar_prior(folder_of(tmp_path, images) + ",pixels_per_degree=20", range=(0.7, 20))
    assert 9 < prior.high < 10
    assert np.polyfit(np.log(prior.knots), np.log(prior.heights), 1)[0] == pytest.approx(1 - slope, abs=0.06)


def test_a_grating_gives_its_frequency_and_orientation(tmp_path):
    row, column = np.indices((200, 260))
    across_stripes = column * np.sin(np.radians(30)) + row * np.cos(np.radians(30))  # rising to the right
    spec = folder_of(tmp_path, [scene(0, row.shape, 0) + 5 * np.sin(2 * np.pi * across_stripes / 15)])
    assert scalar_prior(spec).ppf(0.5) == pytest.approx(4, rel=0.04)
    orientation = scalar_prior(spec, period=180)
    assert orientation.cdf(35) - orientation.cdf(25) > 0.8


def test_isotropic_scenes_have_no_cardinal_bias(tmp_path):
    spec = folder_of(tmp_path, [scene(seed, (256, 256)) for seed in range(12)])
    prior = scalar_prior(spec + ",feature=orientation,pooling=0.1,frequency=8")
    assert fit_form("orientation", prior.knots[:-1], prior.heights[:-1])["depth"] == pytest.approx(
        0, abs=0.15
    )


@pytest.mark.parametrize(
    ("shape", "stack"),
    [((40, 16, 16), (40, 16, 16)), ((16, 16, 40), (40, 16, 16)), ((20, 30, 9), (9, 20, 30))],
)
def test_a_stack_is_cut_into_squares_or_along_its_shortest_axis(tmp_path, shape, stack):
    np.save(tmp_path / "stack.npy", np.random.default_rng(0).random(shape))
    record = Record()
    assert np.shape(list(scenes(parse_spec(f"images:{tmp_path}"), record))) == stack
    assert "{} images of {} × {} pixels".format(*stack) in record.notes[0]
