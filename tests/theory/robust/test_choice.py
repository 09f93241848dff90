import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import sqrtm
from scipy.optimize import check_grad
from scipy.spatial.distance import cdist

from effdata.theory.robust import penalties
from effdata.theory.robust.choice import choose_code
from effdata.theory.robust.codes import signal_modes
from effdata.theory.robust.errors import reconstruction_error
from effdata.theory.robust.power import equalize_power

POSITIONS = np.indices((4, 4)).reshape(2, -1).T.astype(float)
COVARIANCE = np.exp(-cdist(POSITIONS, POSITIONS) / 3)
OBSERVED = COVARIANCE + 0.1 * np.eye(16)
MODES = signal_modes(COVARIANCE, 0.1)
SAMPLES = np.random.default_rng(0).laplace(0, 0.5**0.5, (300, 16)) @ sqrtm(OBSERVED).real
PENALTIES = {
    "weights": penalties.weight_sparsity(),
    "responses": penalties.response_sparsity(SAMPLES),
    "locality": penalties.locality(POSITIONS),
    "wiring": penalties.wiring_length(POSITIONS),
}


def choose(n_cells, penalty, start=None, modes=MODES, **options):
    start = (
        np.random.default_rng(1).normal(size=(n_cells, modes.filters.shape[1])) if start is None else start
    )
    return choose_code(modes.encoder(n_cells, 10), modes.power(n_cells, 10), start, penalty, **options)


@pytest.mark.parametrize("equal_power", [True, False])
@pytest.mark.parametrize("n_cells", [1, 5, 20])
@pytest.mark.parametrize("name", PENALTIES)
def test_each_penalty_falls_and_the_error_stays_least(name, n_cells, equal_power):
    choice = choose(n_cells, PENALTIES[name], equal_power=equal_power)
    variances = np.diag(choice.weights @ OBSERVED @ choice.weights.T)
    assert choice.converged
    arbitrary = choose(n_cells, None, equal_power=equal_power).weights
    assert choice.costs[-1] < 0.99 * PENALTIES[name](arbitrary)(arbitrary)[0] or n_cells == 1
    np.testing.assert_allclose(variances if equal_power else variances.mean(), 1, rtol=1e-9)
    error = reconstruction_error(choice.weights, COVARIANCE, 0.1, 0.1)
    assert error == pytest.approx(MODES.least_error(n_cells, 10).total, abs=1e-10)


def test_a_search_cut_short_says_so_and_still_gives_an_optimal_code():
    choice = choose(16, PENALTIES["weights"], equal_power=True, rounds=range(1))
    assert not choice.converged
    np.testing.assert_allclose(np.diag(choice.weights @ OBSERVED @ choice.weights.T), 1, rtol=1e-9)


@pytest.mark.parametrize("penalty", [*PENALTIES.values(), penalties.distance_from(np.eye(3, 16))])
def test_gradients(penalty):
    weights = np.random.default_rng(2).normal(size=(3, 16))
    cost = penalty(weights)
    miss = check_grad(
        lambda w: cost(w.reshape(3, 16))[0],
        lambda w: cost(w.reshape(3, 16))[1].ravel(),
        weights.ravel(),
        epsilon=1e-3,
    )
    assert miss < 1e-2 * np.linalg.norm(cost(weights)[1])


def test_costs_follow_the_papers_equations():
    line, weights = np.array([[0.0, 0], [1, 0], [3, 0]]), np.array([[1.0, 2, -1]])
    assert penalties.locality(line)(weights)(weights)[0] == pytest.approx(1 + 4)
    assert penalties.weight_sparsity()(weights)(weights)[0] == pytest.approx(4, rel=0.02)
    wiring = (0.5 * 1.25**2 + 1) + 2 * (0.5 * 0.25**2 + 1) + (0.5 * 1.75**2 + 1)
    assert penalties.wiring_length(line)(weights)(weights)[0] == pytest.approx(wiring, rel=0.02)
    assert penalties.response_sparsity(np.array([[8.0, 0, 0]]))(weights)(weights)[0] == pytest.approx(
        4, rel=1e-3
    )


def test_the_code_nearest_the_identity_is_the_symmetric_one():
    canonical, identity = MODES.encoder(16, 10), np.eye(16)
    assert len(canonical) == 16
    choice = choose(16, penalties.distance_from(identity), identity, equal_power=False)
    np.testing.assert_allclose(choice.weights, sqrtm(canonical.T @ canonical), atol=1e-7)


def test_locality_of_two_cells_matches_a_scan_of_every_rotation():
    penalty, canonical = PENALTIES["locality"], MODES.encoder(2, 10)
    angles = np.linspace(0, np.pi / 2, 2000)
    codes = [np.array([[np.cos(a), np.sin(a)], [-np.sin(a), np.cos(a)]]) @ canonical for a in angles]
    costs = [penalty(code)(code)[0] for code in codes]
    start = codes[(np.argmin(costs) + 200) % 2000]
    assert choose(2, penalty, start, equal_power=False).costs[-1] == pytest.approx(min(costs), rel=1e-4)


def test_response_sparsity_recovers_independent_sources():
    rng = np.random.default_rng(3)
    rotation = np.linalg.qr(rng.normal(size=(4, 4))).Q
    observed = rng.laplace(0, 0.5**0.5, (5000, 4)) @ rotation.T
    choice = choose(
        4, penalties.response_sparsity(observed), modes=signal_modes(np.eye(4), 1e-6), equal_power=True
    )
    assert np.abs(choice.weights @ rotation).max(axis=1).min() > 0.99


@given(st.integers(0, 999), st.integers(1, 12), st.integers(0, 6), st.booleans())
def test_power_is_equalised_by_an_orthogonal_mixing(seed, n_modes, extra, uncorrelated):
    rng, n_cells = np.random.default_rng(seed), n_modes + extra
    power = n_cells * rng.dirichlet(np.full(n_modes, 0.5))
    start = np.eye(n_cells, n_modes) if uncorrelated else np.linalg.qr(rng.normal(size=(n_cells, n_modes))).Q
    mixing = equalize_power(start, power)
    np.testing.assert_allclose(mixing.T @ mixing, np.eye(n_modes), atol=1e-9)
    np.testing.assert_allclose(np.diag(mixing @ np.diag(power) @ mixing.T), 1, atol=1e-9)


def test_bumps_tile_the_inputs():
    positions = np.indices((12, 12)).reshape(2, -1).T.astype(float)
    bumps = penalties.gaussian_bumps(positions, 4, np.random.default_rng(0))
    centres = bumps @ positions / bumps.sum(axis=1, keepdims=True)
    assert cdist([[2.5, 2.5], [2.5, 8.5], [8.5, 2.5], [8.5, 8.5]], centres).min(axis=1).max() < 0.4
    spread = np.sum(bumps * cdist(centres, positions, "sqeuclidean"), axis=1) / bumps.sum(axis=1)
    np.testing.assert_allclose(np.sqrt(spread / 2), np.sqrt(36 / np.pi) / 4, rtol=0.01)
