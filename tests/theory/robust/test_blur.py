from functools import partial

import numpy as np
import pytest

from effdata.environment.optics import eye_transfer
from effdata.theory.robust.blur import blur_at_positions, gaussian_transfer

GRID = np.indices((21, 21)).reshape(2, -1).T * 0.2
MOSAIC = GRID + np.random.default_rng(0).uniform(-0.07, 0.07, GRID.shape)


@pytest.mark.parametrize("positions", [GRID, MOSAIC])
@pytest.mark.parametrize(
    "transfer",
    [
        partial(gaussian_transfer, sigma=0.06),
        partial(gaussian_transfer, sigma=0.2),
        partial(eye_transfer, eccentricity=30),
    ],
)
def test_gratings_are_attenuated_by_the_transfer_function(positions, transfer):
    blur = blur_at_positions(positions, 0.2, transfer)
    inner = (np.abs(positions - 2) < 0.9).all(axis=1)
    np.testing.assert_allclose(blur.sum(axis=1), 1)
    for frequency, tolerance in ((0.5, 0.02), (1.0, 0.02), (2.25, 0.11)):  # the Nyquist frequency is 2.5
        grating = np.exp(2j * np.pi * frequency * positions[:, 0])
        gain = np.mean((blur @ grating / grating)[inner])
        assert gain == pytest.approx(transfer(frequency), abs=tolerance)


def test_no_blur_is_the_identity():
    np.testing.assert_allclose(blur_at_positions(MOSAIC[:60], 0.2, np.ones_like), np.eye(60), atol=1e-6)


def test_inputs_at_one_position_share_their_signal():
    blur = blur_at_positions(np.array([[0, 0], [0, 0], [1.0, 0]]), 1, np.ones_like)
    np.testing.assert_allclose(blur, [[0.5, 0.5, 0], [0.5, 0.5, 0], [0, 0, 1]], atol=1e-5)


def test_units_and_order_do_not_matter():
    positions, order = MOSAIC[:50], np.random.default_rng(1).permutation(50)
    blur = blur_at_positions(positions, 0.2, partial(gaussian_transfer, sigma=0.2))
    other = blur_at_positions(60 * positions[order] + 7, 12, partial(gaussian_transfer, sigma=12))
    np.testing.assert_allclose(other, blur[np.ix_(order, order)], atol=1e-8)
