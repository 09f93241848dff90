import numpy as np
import pytest
from scipy.spatial import Delaunay

from effdata.analysis.connectivity.mosaics import neighbours_in, outline, steadied

POSITIONS = np.indices((41, 41)).reshape(2, -1).T - 20.0
TRIANGLES = Delaunay(POSITIONS).simplices


def bump(x, sigma):
    return np.exp(-np.sum((POSITIONS - [x, 0]) ** 2, axis=1) / (2 * sigma**2))


def drawn(field):
    return outline(steadied(field, neighbours_in(TRIANGLES, len(field))), POSITIONS, TRIANGLES)


@pytest.mark.parametrize("seed", range(3))
def test_an_outline_survives_noise_of_a_fifth_of_the_peak(seed):
    noisy = bump(0, 4) + np.random.default_rng(seed).normal(0, 0.2, len(POSITIONS))
    radius = 4 * np.sqrt(-2 * np.log(0.3))
    assert np.linalg.norm(outline(noisy, POSITIONS, TRIANGLES), axis=-1).max() > 2 * radius
    radii = np.linalg.norm(drawn(noisy), axis=-1)
    assert np.median(radii) == pytest.approx(radius, rel=0.1)
    assert radii.max() < 1.5 * radius


def test_a_second_lobe_is_no_speck():
    x = drawn(bump(-8, 2) + 0.7 * bump(8, 2))[..., 0]
    assert x.min() < -10 < 10 < x.max()
