import numpy as np
import pytest

from effdata.environment.optics import eye_transfer
from effdata.theory.linear.signal import Signal
from effdata.theory.robust.codes import signal_modes, whitening_encoder
from effdata.theory.robust.errors import reconstruction_error
from effdata.theory.robust.fourier import (
    StationarySignal,
    hartley,
    inverse_square_spectrum,
    radial_frequencies,
)


def scene(shape, snr=1.0):
    frequencies = radial_frequencies(shape)
    return StationarySignal.at_snr(
        inverse_square_spectrum(frequencies), eye_transfer(5 * frequencies, 30), snr
    )


def circulant(gains, shape):
    impulses = np.eye(len(gains)).reshape(-1, *shape)
    return np.fft.ifft2(np.fft.fft2(impulses) * gains.reshape(shape)).real.reshape(len(gains), -1)


@pytest.mark.parametrize("n_cells", [1, 7, 20, 45])
def test_the_fourier_path_agrees_with_full_matrices(n_cells):
    signal = scene((6, 5))
    covariance, blur = circulant(signal.variances, (6, 5)), circulant(signal.blur_gains, (6, 5))
    dense = signal_modes(covariance, signal.input_noise, blur).least_error(n_cells, 10).total
    assert signal.error(signal.least_error_gains(n_cells, 10), 0.1) == pytest.approx(dense)
    if n_cells < 30:
        white = whitening_encoder(
            Signal.of(blur @ covariance @ blur.T), signal.input_noise, np.ones((n_cells, 30))
        )
        expected = reconstruction_error(white, covariance, signal.input_noise, 0.1, blur)
        assert signal.error(signal.whitening_gains(n_cells), 0.1) == pytest.approx(expected)


def test_figure_4_of_doi_and_lewicki_2014_at_5_pixels_per_degree():
    signal = scene((121, 121))
    errors = [signal.observed_error()]
    for n_cells in (121**2, 915):
        errors += [signal.error(signal.whitening_gains(n_cells), 0.1)]
        errors += [signal.error(signal.least_error_gains(n_cells, 10), 0.1)]
    np.testing.assert_allclose(errors, [0.730, 0.820, 0.314, 0.429, 0.383], atol=0.02)


def test_errors_measured_on_simulated_images():
    rng, signal = np.random.default_rng(0), scene((32, 31))
    gains = signal.least_error_gains(101, 10)
    observed_errors, errors = [], []
    for _ in range(300):
        image = hartley(np.sqrt(signal.variances).reshape(32, 31) * rng.normal(size=(32, 31)))
        observed = signal.observe(image, rng)
        observed_errors.append(np.mean((observed - image) ** 2))
        errors.append(np.mean((signal.reconstruct(observed, gains, 0.1, rng) - image) ** 2))
    assert np.mean(observed_errors) == pytest.approx(signal.observed_error(), rel=0.01)
    assert np.mean(errors) == pytest.approx(signal.error(gains, 0.1), rel=0.015)
