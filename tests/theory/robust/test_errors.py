import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import toeplitz
from scipy.optimize import minimize

from effdata.theory.linear.signal import Signal
from effdata.theory.robust.codes import signal_modes, whitening_encoder
from effdata.theory.robust.errors import (
    allocate_power,
    reconstruction_error,
    recoverable_variance,
    split_error,
    wiener_decoder,
)


def least_error(eigenvalues, n_cells, input_noise, snr):
    """Without blur."""
    recoverable = recoverable_variance(eigenvalues, 1.0, input_noise)
    return split_error(recoverable, eigenvalues.sum(), n_cells, snr).total


def problem(seed, n_inputs):
    """A covariance, and a blur that is neither symmetric nor commutes with it."""
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(n_inputs, n_inputs)) / np.arange(1, n_inputs + 1)
    return root @ root.T, np.eye(n_inputs) + 0.5 * rng.normal(size=(n_inputs, n_inputs)), rng


def plain_error(weights, covariance, blur, input_noise, output_noise):
    """Doi and Lewicki 2007, eq. 4 with eq. 8, written out."""
    observed = blur @ covariance @ blur.T + input_noise * np.eye(len(blur))
    responses = weights @ observed @ weights.T + output_noise * np.eye(len(weights))
    decoder = covariance @ blur.T @ weights.T @ np.linalg.inv(responses)
    return 1 + np.trace(
        decoder @ responses @ decoder.T - 2 * decoder @ weights @ blur @ covariance
    ) / np.trace(covariance)


@pytest.mark.parametrize(
    ("weights", "expected"),
    [
        ([[1, 0.8, -0.2, -0.1, 0, 0], [-0.1, -0.2, 1, 0.7, -0.3, 0], [0, 0, -0.1, -0.2, 0.9, 1]], 0.415973),
        ([[1, 1, 0.5, 0, 0, 0], [0, 0.5, 1, 1, 0.5, 0], [0, 0, 0, 0.5, 1, 1]], 0.390821),
    ],
)
def test_worked_examples(weights, expected):
    weights, covariance = np.array(weights), toeplitz(0.8 ** np.arange(6))
    output_noise = np.trace(weights @ (covariance + np.eye(6)) @ weights.T) / 30
    assert reconstruction_error(weights, covariance, 1, output_noise) == pytest.approx(expected, abs=1e-6)
    assert least_error(np.linalg.eigvalsh(covariance), 3, 1, 10) == pytest.approx(0.386341, abs=1e-6)


@pytest.mark.parametrize("per_cell", [False, True])
@pytest.mark.parametrize(("n_cells", "snr"), [(1, 10), (2, 10), (4, 10), (4, 0.2), (7, 3)])
def test_a_general_optimiser_finds_the_same_error(n_cells, snr, per_cell):
    covariance, blur, rng = problem(n_cells, 4)
    assert np.abs(blur @ covariance - covariance @ blur).max() > 0.05
    observed = blur @ covariance @ blur.T + 0.3 * np.eye(4)

    def error(flat):
        weights = flat.reshape(n_cells, 4)
        variances = np.diag(weights @ observed @ weights.T)[:, None]
        return plain_error(
            weights / np.sqrt(variances if per_cell else variances.mean()), covariance, blur, 0.3, 1 / snr
        )

    found = min(minimize(error, rng.normal(size=4 * n_cells), options={"gtol": 1e-7}).fun for _ in range(2))
    assert signal_modes(covariance, 0.3, blur).least_error(n_cells, snr).total == pytest.approx(
        found, abs=1e-7
    )


@given(st.integers(0, 999), st.integers(1, 6), st.integers(1, 9), st.floats(-3, 3), st.floats(-3, 3))
def test_the_encoder_reaches_the_least_error_and_no_other_code_beats_it(seed, n_inputs, n_cells, noise, snr):
    covariance, blur, rng = problem(seed, n_inputs)
    noise, snr = 10**noise, 10**snr
    observed = blur @ covariance @ blur.T + noise * np.eye(n_inputs)
    modes = signal_modes(covariance, noise, blur)
    split, best = modes.least_error(n_cells, snr), modes.encoder(n_cells, snr)
    assert min(split) >= 0
    assert np.trace(best @ observed @ best.T) == pytest.approx(n_cells)
    assert plain_error(best, covariance, blur, noise, 1 / snr) == pytest.approx(split.total, abs=1e-8)

    other = rng.normal(size=(n_cells, n_inputs))
    other *= np.sqrt(n_cells / np.trace(other @ observed @ other.T))
    error = reconstruction_error(other, covariance, noise, 1 / snr, blur)
    assert error == pytest.approx(plain_error(other, covariance, blur, noise, 1 / snr), abs=1e-8)
    assert split.total - 1e-9 <= error <= 1


@pytest.mark.parametrize("n_cells", [2, 8])
def test_error_measured_on_simulated_signals(n_cells):
    covariance, blur, rng = problem(5, 5)
    modes = signal_modes(covariance, 0.2, blur)
    canonical = modes.encoder(n_cells, 4)
    weights = np.linalg.qr(rng.normal(size=(n_cells, len(canonical)))).Q @ canonical
    signal = rng.multivariate_normal(np.zeros(5), covariance, 200_000)
    observed = signal @ blur.T + rng.normal(0, np.sqrt(0.2), signal.shape)
    responses = observed @ weights.T + rng.normal(0, 0.5, (len(signal), n_cells))
    decoder = wiener_decoder(weights, covariance, 0.2, 0.25, blur)
    measured = np.sum((responses @ decoder.T - signal) ** 2) / np.sum(signal**2)
    assert measured == pytest.approx(modes.least_error(n_cells, 4).total, rel=0.01)
    np.testing.assert_allclose(np.linalg.lstsq(responses, signal)[0].T, decoder, atol=0.01)


class TestTwoDimensions:
    """Doi and Lewicki 2007, eq. 14–27."""

    variances, attenuation, noise = np.array([1.8, 0.2]), np.array([1, 0.1]), 0.1
    passed = attenuation * variances / (attenuation * variances + noise)
    psi = passed * variances
    lost = np.sum(variances * (1 - passed))
    modes = signal_modes(np.diag(variances), noise, np.diag(np.sqrt(attenuation)))

    def error(self, n_cells, snr):
        return self.modes.least_error(n_cells, snr).total * self.variances.sum()

    @pytest.mark.parametrize("n_cells", [1, 2, 5])
    def test_equal_modes(self, n_cells):
        error = 2 * least_error(np.ones(2), n_cells, 1.0, 10)
        assert error == pytest.approx(1.5 + 0.5 / 11 if n_cells == 1 else 1 + 1 / (5 * n_cells + 1))

    def test_one_cell(self):
        assert self.error(1, 1000) == pytest.approx(self.lost + self.psi[0] / 1001 + self.psi[1])
        np.testing.assert_allclose(np.abs(self.modes.encoder(1, 1000)), [[1 / np.sqrt(1.9), 0]], atol=1e-12)

    @pytest.mark.parametrize("n_cells", [2, 3, 10])
    def test_either_side_of_the_critical_snr(self, n_cells):
        roots = np.sqrt(self.psi)
        critical = (roots[0] / roots[1] - 1) / n_cells
        assert len(self.modes.power(n_cells, critical * (1 - 1e-6))) == 1
        assert len(self.modes.power(n_cells, critical * (1 + 1e-6))) == 2
        low, high = critical / 2, critical * 2
        assert self.error(n_cells, low) == pytest.approx(
            self.lost + self.psi[0] / (n_cells * low + 1) + self.psi[1]
        )
        assert self.error(n_cells, high) == pytest.approx(self.lost + roots.sum() ** 2 / (n_cells * high + 2))
        first, second = self.modes.power(n_cells, high)
        assert first - second == pytest.approx((roots[0] - roots[1]) / roots.sum() * (2 / high + n_cells))


@pytest.mark.parametrize(("n_cells", "snr"), [(5, 1e12), (10**12, 1)])
def test_wiener_limit(n_cells, snr):
    covariance, blur, _ = problem(1, 5)
    wiener = covariance @ blur.T @ np.linalg.inv(blur @ covariance @ blur.T + 0.3 * np.eye(5))
    modes = signal_modes(covariance, 0.3, blur)
    limit = 1 - np.trace(wiener @ blur @ covariance) / np.trace(covariance)
    assert modes.least_error(n_cells, snr) == pytest.approx((limit, 0, 0), abs=1e-9)
    weights = modes.encoder(n_cells, snr)
    np.testing.assert_allclose(
        wiener_decoder(weights, covariance, 0.3, 1 / snr, blur) @ weights, wiener, atol=1e-6
    )


def test_too_few_cells_is_what_noiseless_cells_still_lose():
    covariance, blur, _ = problem(2, 5)
    modes = signal_modes(covariance, 0.3, blur)
    split = modes.least_error(2, 10)
    noiseless = plain_error(modes.encoder(2, 10), covariance, blur, 0.3, 0)
    assert split.too_few_cells > 0.001
    assert split.observation + split.too_few_cells == pytest.approx(noiseless)


def test_half_whitening_without_input_noise():
    variances = 1 / np.arange(1, 6) ** 2
    power = allocate_power(variances, 5, 1e9)
    np.testing.assert_allclose(power / power[0], np.sqrt(variances), rtol=1e-6)


def test_modes_without_signal_get_no_power():
    assert least_error(np.array([0, 0, 2.0]), 3, 0.0, 10) == pytest.approx(1 / 31)
    assert split_error(np.array([1.0, 0]), 1, 1, 9) == pytest.approx((0, 0, 0.1))


def test_whitening_flattens_the_blurred_signal_at_the_same_power():
    covariance, blur, _ = problem(3, 5)
    blurred = Signal.of(blur @ covariance @ blur.T)
    weights = whitening_encoder(blurred, 0.3, like=np.ones((3, 5)))
    signal = weights @ blurred.covariance @ weights.T
    np.testing.assert_allclose(signal, signal[0, 0] * np.eye(3), atol=1e-12)
    np.testing.assert_allclose(weights @ blurred.eigenvectors[:, 3:], 0, atol=1e-12)
    assert np.trace(signal + 0.3 * weights @ weights.T) == pytest.approx(3)
    assert whitening_encoder(blurred, 0.3, like=np.ones((6, 5))) is None
    assert whitening_encoder(Signal.of(np.ones((5, 5))), 0.3, like=np.ones((2, 5))) is None
