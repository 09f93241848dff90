"""The pixels of a picture file, upright, at their full depth, with black as 0."""

import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.types import Array

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
# For each value of the orientation tag: whether rows and columns swap, then the step down and the step across.
_TURNS = {
    2: (0, 1, -1),
    3: (0, -1, -1),
    4: (0, -1, 1),
    5: (1, 1, 1),
    6: (1, 1, -1),
    7: (1, -1, -1),
    8: (1, -1, 1),
}


def read_pictures(path: Path) -> list[Array]:
    """Rows × columns, or rows × columns × colours, for each page."""
    try:
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:  # of metadata and size
            return _tiff(path) if file.read(4) in _TIFF else [_by_pillow(path)]
    except InputError:
        raise
    except Exception as error:  # each codec has errors of its own
        raise InputError(f"{path.name} cannot be read as an image ({error}). Replace or remove it.") from None


def _tiff(path: Path) -> list[Array]:
    import tifffile

    with tifffile.TiffFile(path) as file:
        pages = [page for each in file.pages if not ((page := each.aspage()).is_reduced or page.is_mask)]
        check_limit("values", sum(page.size for page in pages), path.name)
        if not pages:
            raise ValueError("it has no page of full size")
        return [_tiff_page(page, path) for page in pages]


def _tiff_page(page: Any, path: Path) -> Array:
    from tifffile import PHOTOMETRIC

    colours = page.photometric
    if colours not in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE):
        if page.bitspersample != 8:
            raise ValueError(f"its colours are {colours.name}, not grey or RGB")
        return _by_pillow(path, page.index)
    pixels = page.asarray()
    if pixels.dtype.kind == "c" or set(page.axes) - set("YXS"):
        raise ValueError("it is complex, or a volume")
    if "S" in page.axes:
        pixels = np.moveaxis(pixels, page.axes.index("S"), -1)
        pixels = pixels if colours == PHOTOMETRIC.RGB else pixels[..., 0]
    if colours == PHOTOMETRIC.PALETTE:
        palette = page.colormap.T >> (8 if page.colormap.max() > 255 else 0)
        pixels = palette.astype(np.uint8)[pixels.astype(int)]
    elif page.bitspersample < 8:
        pixels = pixels.astype(np.uint8) * (255 // (2**page.bitspersample - 1))
    if colours == PHOTOMETRIC.MINISWHITE:
        if pixels.dtype.kind != "u" and not 0 <= pixels.min() <= pixels.max() <= 1:
            raise ValueError("0 is white in it, and it does not say what is black")
        pixels = (2 ** max(page.bitspersample, 8) - 1 if pixels.dtype.kind == "u" else 1) - pixels
    swap, down, across = _TURNS.get(page.tags.valueof("Orientation"), (0, 1, 1))
    return (pixels.swapaxes(0, 1) if swap else pixels)[::down, ::across]


def _by_pillow(path: Path, page: int = 0, low_bytes: bool = False) -> Array:
    """Pillow keeps only the high byte of 16-bit colour, so such a picture is decoded once for each byte."""
    from PIL import Image, ImageOps

    with Image.open(path) as picture:
        picture.seek(page)
        check_limit("values", picture.width * picture.height, path.name)
        deep_colour = picture.mode in ("RGB", "RGBA") and any(
            ";16" in str(tile.args) for tile in picture.tile
        )
        if low_bytes:
            picture.tile = [tile._replace(args=_swap_bytes(tile.args)) for tile in picture.tile]
        upright = ImageOps.exif_transpose(picture)
        plain = upright.mode in ("L", "RGB", "RGBA", "F") or upright.mode.startswith("I")
        pixels = np.asarray(upright if plain else upright.convert("RGB"))
    if deep_colour and not low_bytes:
        return pixels.astype(np.uint16) * 256 + _by_pillow(path, page, low_bytes=True)
    return pixels


def _swap_bytes(args: Any) -> Any:
    """A decoder's arguments with the opposite byte order in the raw mode, which is the first."""
    if not isinstance(args, str):
        return (_swap_bytes(args[0]), *args[1:])
    big = args[-1] == "B" or (args[-1] == "N" and sys.byteorder == "big")
    return args[:-1] + ("L" if big else "B")
