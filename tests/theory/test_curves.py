import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from effdata.theory import curves

peaks, sigmas = st.floats(0.1, 50), st.floats(0.03, 3)


@given(peaks, sigmas, st.floats(0.01, 10))
def test_half_points_are_at_half_of_a_peak_of_one(preferred, sigma, offset):
    for shape, half_points, extra in (
        (curves.gaussian, curves.gaussian_half_points, ()),
        (curves.gamma, curves.gamma_half_points, ()),
        (curves.log_gaussian, curves.log_gaussian_half_points, (offset,)),
    ):
        below, above = half_points(preferred, sigma, *extra)
        heights = shape(np.array([below, preferred, above]), preferred, sigma, *extra)
        assert below < preferred < above
        assert heights[1:] == pytest.approx([1, 0.5])
        assert heights[0] == pytest.approx(0.5) or (below == 0 and heights[0] > 0.5)


@given(sigmas, st.floats(0, 1))
def test_von_mises_spans_zero_to_one_and_its_width_matches_a_fine_grid(sigma, opposite):
    angle = np.linspace(0, np.pi, 20001)
    curve = curves.von_mises(angle, 0.0, sigma, opposite)
    assert (curve.min(), curve.max(), curve[0]) == pytest.approx((0, 1, 1), abs=1e-6)
    above = curves.von_mises_half_points(0.0, sigma, opposite)[1]
    assert above == pytest.approx(angle[np.argmax(curve < 0.5)], abs=2e-4)


def test_shapes_are_the_textbook_distributions():
    s = np.linspace(0.1, 6, 30)
    gamma = stats.gamma(a=5, scale=0.5)
    np.testing.assert_allclose(curves.gamma(s, 2, 0.5), gamma.pdf(s) / gamma.pdf(2))
    mises = stats.vonmises(kappa=4, loc=1).pdf
    expected = (mises(s) - mises(1 + np.pi)) / (mises(1) - mises(1 + np.pi))
    np.testing.assert_allclose(curves.von_mises(s, 1, 0.5), expected)
    np.testing.assert_allclose(curves.hill(np.log(s), np.log(2), 1.4), s**1.4 / (s**1.4 + 2**1.4))
