"""TIFF files in the forms that cameras, microscopes and tifffile write."""

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageOps

from effdata.core.errors import InputError
from effdata.environment.images import read_image
from effdata.environment.pictures import read_pictures

SCENE = np.random.default_rng(0).integers(1, 60_000, (32, 48)).astype(np.uint16)
COLOUR = np.stack([SCENE] * 3, axis=-1)
FORMS = {
    "double": (SCENE / 7, {}),
    "big-endian floats, zipped": (SCENE.astype("f4"), {"byteorder": ">", "compression": "zlib"}),
    "floats with a predictor": (SCENE.astype("f4"), {"compression": "lzw", "predictor": True}),
    "past the largest signed integer": (SCENE.astype("u4") * 70_000, {}),
    "white is zero": (65_535 - SCENE, {"photometric": "miniswhite"}),
    "a plane for each colour": (np.stack([SCENE] * 3), {"photometric": "rgb", "planarconfig": "separate"}),
    "colour in tiles": (COLOUR, {"photometric": "rgb", "tile": (16, 16), "compression": "lzw"}),
    "grey with alpha": (np.stack([SCENE, SCENE // 9], axis=-1), {"extrasamples": ["unassalpha"]}),
    "BigTIFF": (SCENE, {"bigtiff": True}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_is_proportional_to_the_scene(tmp_path, form):
    pixels, options = FORMS[form]
    tifffile.imwrite(tmp_path / "a.tif", pixels, **options)
    image = read_image(tmp_path / "a.tif")
    assert_allclose(image / image.mean(), SCENE / SCENE.mean(), rtol=1e-6)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_turned_picture_stands_as_pillow_stands_a_png(tmp_path, orientation):
    tifffile.imwrite(tmp_path / "a.tif", SCENE, extratags=[(274, "H", 1, orientation)])
    picture = Image.fromarray(SCENE)
    picture.getexif()[274] = orientation
    assert_array_equal(read_pictures(tmp_path / "a.tif")[0], ImageOps.exif_transpose(picture))


@pytest.mark.parametrize("mode", ["1", "P", "CMYK"])
def test_palettes_bits_and_inks(tmp_path, mode):
    picture = Image.fromarray((COLOUR >> 8).astype(np.uint8)).convert(mode)
    picture.save(tmp_path / "a.tif")
    picture.convert("RGB").save(tmp_path / "a.png")
    assert_allclose(read_image(tmp_path / "a.tif"), read_image(tmp_path / "a.png"))


def test_pages_are_images_and_thumbnails_are_not(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        file.write(SCENE[::4, ::4], subfiletype=1)
        file.write(SCENE)
        file.write(SCENE[::-1])
    assert_array_equal(read_pictures(tmp_path / "a.tif"), [SCENE, SCENE[::-1]])


def test_the_limit_is_checked_before_decoding(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", SCENE)
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+") as file:
        for tag in ("ImageWidth", "ImageLength", "RowsPerStrip"):
            file.pages[0].tags[tag].overwrite(60_000)
    with pytest.raises(InputError, match="EFFDATA_MAX_VALUES"):
        read_pictures(tmp_path / "a.tif")
