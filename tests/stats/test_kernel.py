import numpy as np
import pytest
from scipy import ndimage

from effdata.stats.kernel import Smoother


@pytest.mark.parametrize(("ends", "mode"), [("wrap", "wrap"), ("mirror", "reflect")])
def test_both_passes_agree_with_scipys_gaussian_filter(ends, mode):
    counts = np.random.default_rng(0).poisson(np.linspace(0.2, 9, 200)) + 0.01

    def blurred(values):
        return ndimage.gaussian_filter1d(values, 0.04 * 200, mode=mode, truncate=9)

    pilot = blurred(counts)
    expected = 200 * pilot * blurred(counts / pilot)
    assert Smoother(200, ends).density(counts, 0.04) == pytest.approx(expected, rel=1e-9)


def test_a_straight_slope_is_kept_up_to_the_ends():
    smoother = Smoother(101, "slope", bins=False)
    line = 1 + 3 * np.linspace(0, 1, 101)
    assert smoother.density(line * smoother.weights, 0.1) == pytest.approx(line, rel=0.02)


def test_cross_validation_narrows_the_kernel_for_narrow_peaks():
    rng, candidates = np.random.default_rng(1), np.geomspace(0.003, 0.1, 12)
    for sd in (0.02, 0.1):
        counts = np.histogram(rng.normal(0.5, sd, 3000), 400, (0, 1))[0]
        best = Smoother(400, "mirror").best_bandwidth(counts, candidates)
        assert 0.6 < best / (1.06 * sd * 3000**-0.2) < 1.7  # the optimum for a normal density
