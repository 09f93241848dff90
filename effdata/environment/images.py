"""Image files as linear luminance."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.progress import track
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.core.wording import listing
from effdata.environment.files import files_of, open_file
from effdata.environment.pictures import read_pictures
from effdata.environment.spec import Spec

IMAGE_OPTIONS = ("pixels_per_degree", "gamma", "variable")
_VAN_HATEREN = (".iml", ".imc")
_ARRAYS = (".npy", ".npz", ".mat")
_SUFFIXES = (*_VAN_HATEREN, ".png", ".tif", ".tiff", ".jpg", ".jpeg", ".bmp", ".pgm", *_ARRAYS)
_VAN_HATEREN_SHAPE = (1024, 1536)
_PIXELS_PER_DEGREE = 60.0
_LUMINANCE = np.array([0.2126, 0.7152, 0.0722])  # of linear red, green and blue (ITU-R BT.709)
_SMALLEST = 8


def read_image(path: str | os.PathLike[str]) -> Array:
    """The linear luminance of one image (rows × columns), in the file's arbitrary unit."""
    path = Path(path)
    if not path.is_file():
        raise InputError(f"There is no image file {path}.")
    images = _read_file(Spec(f"images:{path}", "images", str(path)), path, Record())
    if len(images) != 1:
        raise InputError(f"{path.name} holds {len(images)} images where one is needed.")
    return images[0]


def scenes(spec: Spec, record: Record) -> Iterator[Array]:
    """Each image that a SPEC names, one at a time. Those of a single value are left out and counted."""
    blank, found = [], False
    for path in track(files_of(spec, _SUFFIXES, record), "Reading images"):
        for image in _read_file(spec, path, record):
            if np.ptp(image) == 0:
                blank.append(path.name)
            else:
                found = True
                yield image
        record.add_file(path)
    if not found:
        raise InputError(f"Every image of {spec.target} is blank.")
    record.leave_out("images", len(blank), f"blank ({listing(blank)})")


def pixels_per_degree(spec: Spec, record: Record) -> float:
    if "pixels_per_degree" not in spec.options:
        record.notes.append(
            f"Images were taken to have {_PIXELS_PER_DEGREE:g} pixels per degree, as van Hateren's have. "
            "For others, add pixels_per_degree= to the prior."
        )
    return spec.positive("pixels_per_degree", _PIXELS_PER_DEGREE)


def image_feature(spec: Spec, period: float | None, record: Record) -> str:
    """The one variable of the images that a SPEC means: orientation on a circle, else spatial frequency."""
    if "feature" not in spec.options and period is None:
        record.notes.append("The stimulus is spatial frequency. For orientation, add feature=orientation.")
    default = "spatial-frequency" if period is None else "orientation"
    return spec.choice("feature", ("spatial-frequency", "orientation"), default)


def contrast(image: Array) -> Array:
    """Deviations from the mean as shares of it, so that exposure does not count. Signed images are centred."""
    return image / image.mean() - 1 if image.min() >= 0 else image - image.mean()


def _read_file(spec: Spec, path: Path, record: Record) -> list[Array]:
    check_limit("file_bytes", path.stat().st_size, path.name)
    if path.suffix.lower() in _VAN_HATEREN:
        images, encoded = [_van_hateren(path)], False
    elif path.suffix.lower() in _ARRAYS:
        images, encoded = _arrays(spec, path, record), False
    else:
        images = read_pictures(path)
        encoded = images[0].dtype == np.uint8
    if "gamma" not in spec.options and path.suffix.lower() not in _VAN_HATEREN:
        reading = (
            "8-bit pictures were decoded as sRGB"
            if encoded
            else "Arrays and 16-bit pictures were read as linear"
        )
        record.extend(
            Record(notes=[f"{reading}. If that is wrong, add gamma= (1, 2.2 or srgb) to the prior."])
        )
    srgb = spec.options.get("gamma", "srgb" if encoded else "").lower() == "srgb"
    gamma = None if srgb else spec.positive("gamma", 1.0)
    return [_luminance(image, gamma, path.name) for image in images]


def _luminance(pixels: Array, gamma: float | None, name: str) -> Array:
    """A gamma of None is the sRGB curve."""
    if min(pixels.shape[:2]) < _SMALLEST:
        raise InputError(f"{name} is {pixels.shape[0]} × {pixels.shape[1]} pixels, too small for an image.")
    values = pixels.astype(float)
    if not np.isfinite(values).all():
        raise InputError(f"{name} has missing or infinite pixels. Fill them, or remove the file.")
    if gamma != 1:
        if values.min() < 0:
            raise InputError(f"{name} has negative pixels, so no gamma can be undone. Use gamma=1.")
        values /= _white(pixels)
        values = _undo_srgb(values) if gamma is None else values**gamma
    if values.ndim == 2:
        return values
    return values[..., :3] @ _LUMINANCE if values.shape[2] >= 3 else values[..., 0]


def _white(pixels: Array) -> float:
    """Full scale: that of an 8-bit or 16-bit type, or else the least of 1, 255 and 65,535 that fits."""
    if pixels.dtype.kind == "u" and pixels.itemsize <= 2:
        return np.iinfo(pixels.dtype).max
    return next((white for white in (1, 255) if pixels.max() <= white), 65535)


def _undo_srgb(values: Array) -> Array:
    return np.where(values <= 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)


def _van_hateren(path: Path) -> Array:
    """Headerless big-endian 16-bit pixels, whose two outermost columns on each side are not scene."""
    expected = 2 * _VAN_HATEREN_SHAPE[0] * _VAN_HATEREN_SHAPE[1]
    if path.stat().st_size != expected:
        raise InputError(
            f"{path.name} has {path.stat().st_size:,} bytes, but a van Hateren image has {expected:,}. "
            "It may be cut short: fetch it again or remove it."
        )
    return np.fromfile(path, ">u2").reshape(_VAN_HATEREN_SHAPE)[:, 2:-2]


def _arrays(spec: Spec, path: Path, record: Record) -> list[Array]:
    """One image, or a stack of square ones, or a stack along the shortest axis. A last axis of three is colour."""
    contents = open_file(spec, path)
    keys = [
        key
        for key, item in contents.items.items()
        if getattr(item, "dtype", np.dtype(object)).kind in "uif"
        and sum(n >= _SMALLEST for n in item.shape) >= 2
    ]
    if len(keys) != 1:
        raise InputError(
            f"{path.name} should hold one image or one stack of images, but has: {contents.describe()}."
            + (f" Choose one, as in {spec.name}:{spec.target},variable={keys[0]}" if keys else "")
        )
    array = np.asarray(contents.items[keys[0]]).squeeze()
    axes = array.ndim - (array.ndim > 2 and array.shape[-1] == 3)
    if axes not in (2, 3):
        raise InputError(f"{path.name} has the shape {array.shape}, which is no image or stack of images.")
    if axes == 2:
        return [array]
    sides = array.shape[:3]
    stack = np.moveaxis(array, min(range(3), key=lambda axis: (sides.count(sides[axis]), sides[axis])), 0)
    if min(sides) >= _SMALLEST:
        note = (
            f"An array of shape {array.shape} was read as {len(stack):,} images of {stack.shape[1]} × "
            f"{stack.shape[2]} pixels. If that is wrong, save each image in a file of its own."
        )
        record.extend(Record(notes=[note]))
    return list(stack)
