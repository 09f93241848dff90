"""Short pieces of images and sounds, drawn at random, to learn filters from."""

from fractions import Fraction

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from effdata.core.errors import InputError
from effdata.core.progress import track
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.environment.images import contrast, pixels_per_degree, scenes
from effdata.environment.sounds import find_sounds
from effdata.environment.spec import Spec

_PIXELS_PER_DEGREE = 16  # so that a patch is about a degree wide and its filters span those of V1
_HIGHEST_RATE = 16_000
_SECONDS = 0.5


def image_patches(
    spec: Spec, size: int, count: int, rng: np.random.Generator, record: Record
) -> tuple[Array, float]:
    """Patches of contrast (count × size × size) less their means, and their pixels per degree."""
    resolution = pixels_per_degree(spec, record)
    block = max(1, round(resolution / _PIXELS_PER_DEGREE))
    images = [_shrunk(contrast(image), block) for image in scenes(spec, record)]
    usable = [image for image in images if min(image.shape) >= size]
    if not usable:
        raise InputError(
            f"Every image of {spec.target} is smaller than a patch of {size * block} pixels. "
            "Check pixels_per_degree=."
        )
    record.leave_out("images", len(images) - len(usable), f"smaller than a patch of {size * block} pixels")
    return _draw(usable, (size, size), count, rng), resolution / block


def sound_patches(
    spec: Spec, size: int, count: int, rng: np.random.Generator, record: Record
) -> tuple[Array, float]:
    """Snippets (count × size) less their means, and their samples per second. Silence is passed over."""
    sounds = find_sounds(spec, _SECONDS, record)
    rate = min(_HIGHEST_RATE, *(sound.rate for sound in sounds))
    pieces = []
    for sound in track(sounds, "Reading sounds"):
        up, down = Fraction(rate, sound.rate).as_integer_ratio()
        channels = [channel for segment in sound.segments(_SECONDS) for channel in segment if np.ptp(channel)]
        pieces += [signal.resample_poly(one, up, down, padtype="line").astype(np.float32) for one in channels]
    if not pieces or len(pieces[0]) < size:
        raise InputError(f"The sounds of {spec.target} are silent, or have too few samples per second.")
    return _draw(pieces, (size,), count, rng), float(rate)


def _shrunk(image: Array, block: int) -> Array:
    rows, columns = (size // block for size in image.shape)
    blocks = image[: rows * block, : columns * block].reshape(rows, block, columns, block)
    return blocks.mean(axis=(1, 3), dtype=np.float32)


def _draw(sources: list[Array], shape: tuple[int, ...], count: int, rng: np.random.Generator) -> Array:
    patches = []
    for source, share in zip(
        sources, rng.multinomial(count, np.ones(len(sources)) / len(sources)), strict=True
    ):
        windows = sliding_window_view(source, shape)
        patches.append(
            windows[tuple(rng.integers(places, size=share) for places in windows.shape[: len(shape)])]
        )
    drawn = rng.permutation(np.concatenate(patches))
    return drawn - drawn.mean(axis=tuple(range(1, drawn.ndim)), keepdims=True)
