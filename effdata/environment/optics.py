"""What the eye does to an image before any neuron pools it: blur, then compression in the cones."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from effdata.core.errors import InputError
from effdata.core.types import Array

# Navarro, Artal and Williams 1993: two decay constants (degrees) and the second one's share.
_ECCENTRICITIES = (0, 5, 10, 20, 30, 40, 50, 60)
_FAST_DECAY = (0.172, 0.245, 0.245, 0.328, 0.606, 0.82, 0.93, 1.89)
_SLOW_DECAY = (0.037, 0.041, 0.041, 0.038, 0.064, 0.064, 0.059, 0.108)
_SLOW_SHARE = (0.22, 0.2, 0.2, 0.14, 0.12, 0.09, 0.067, 0.05)


def eye_transfer(frequency: ArrayLike, eccentricity: float) -> Array:
    """The human eye's modulation transfer at a frequency in cycles/deg and an eccentricity in degrees."""
    if not 0 <= eccentricity <= _ECCENTRICITIES[-1]:
        raise InputError(
            f"The eye's optics are known for eccentricities from 0 to {_ECCENTRICITIES[-1]} degrees, "
            f"not {eccentricity:g}."
        )
    fast, slow, share = (
        np.interp(eccentricity, _ECCENTRICITIES, column) for column in (_FAST_DECAY, _SLOW_DECAY, _SLOW_SHARE)
    )
    frequency = np.abs(frequency)
    return (1 - share) * np.exp(-fast * frequency) + share * np.exp(-slow * frequency)


def blur_by_eye(image: Array, pixels_per_degree: float, eccentricity: float) -> Array:
    """The retinal image. The cosine transform mirrors the scene at its borders instead of wrapping it."""
    return fft.idctn(fft.dctn(image) * _transfer_map(image.shape, pixels_per_degree, eccentricity))


@lru_cache(maxsize=1)
def _transfer_map(shape: tuple[int, int], pixels_per_degree: float, eccentricity: float) -> Array:
    down, across = (np.arange(size) / (2 * size) * pixels_per_degree for size in shape)
    return eye_transfer(np.hypot(down[:, None], across), eccentricity)


def cone_response(luminance: Array) -> Array:
    """1 − exp(−k r), with k such that the scene's median response is one half (Doi et al. 2012)."""
    return 1 - np.exp2(-np.maximum(luminance, 0) / np.median(luminance))
