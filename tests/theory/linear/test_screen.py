"""A screen's covariance, applied by FFT and split by its mirrors, against the plain matrix."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import effdata
from effdata.theory.linear.redundancy import input_shares
from effdata.theory.linear.screen import Stationary
from effdata.theory.linear.signal import Signal


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(1, 6), st.integers(2, 7), st.sampled_from([0, 0.6]))
def test_it_equals_the_matrix_for_any_sides_and_order_of_pixels(height, width, slant):
    def kernel(down, across):
        return np.exp(-np.hypot(down, across + slant * down) / 2)

    rng = np.random.default_rng(0)
    rows, columns = np.divmod(rng.permutation(height * width), width)
    screen = Stationary(kernel(*np.ogrid[1 - height : height, 1 - width : width]), rows, columns)
    matrix, weights = (
        kernel(rows[:, None] - rows, columns[:, None] - columns),
        rng.normal(size=(3, len(rows))),
    )
    assert_allclose(np.asarray(screen), matrix)
    assert_allclose(weights @ screen, weights @ matrix, atol=1e-12)
    assert_allclose(
        weights[:, 1:] @ screen.among(np.arange(1, len(rows))), weights[:, 1:] @ matrix[1:, 1:], atol=1e-12
    )
    signal = Signal.of(screen, 2)
    modes = signal.project(np.eye(len(rows)))
    assert_allclose(modes * signal.eigenvalues @ modes.T, matrix, atol=1e-12)
    assert_allclose(signal.eigenvalues, np.linalg.eigvalsh(matrix)[::-1], atol=1e-12)
    assert_allclose(signal.eigenvectors[:, :2], modes[:, :2])
    assert_allclose(signal.expand(signal.project(weights)), weights, atol=1e-12)
    assert_allclose(signal.project(weights**2, 2), weights**2 @ modes**2)
    assert_allclose(input_shares(screen, 0.5).unique, input_shares(matrix, 0.5).unique)


@pytest.mark.parametrize("options", [{}, {"inputs": "covered"}, {"blur": "gaussian:0.1"}])
def test_a_score_is_the_same_either_way(options, monkeypatch):
    rng, (y, x) = np.random.default_rng(1), np.mgrid[:12, :13]
    maps = np.array([np.exp(-((x - a) ** 2 + (y - b) ** 2) / 3) for a, b in rng.uniform(1, 10, (10, 2))])
    maps += rng.normal(0, 0.03, maps.shape)

    def values():
        return effdata.score(maps, "natural-images", pixel_size=0.1, resamples=0, **options)["value"]

    plain = values()
    for module in ("theory.linear.screen", "analysis.connectivity.prepare"):
        monkeypatch.setattr(f"effdata.{module}.FEWEST_PIXELS", 10)
    assert_allclose(
        values().drop_sel(metric="procrustes_error_whitening"),
        plain.drop_sel(metric="procrustes_error_whitening"),
        atol=1e-6,
    )
