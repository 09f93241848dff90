import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from effdata.theory.linear.channel import Responses, information, noise_at
from effdata.theory.linear.infomax import optimum_for
from effdata.theory.linear.procrustes import least_relative_error, nearest_rotation, random_rotation
from effdata.theory.linear.projective import pf_correlation
from effdata.theory.linear.redundancy import cell_shares, input_shares, pair_redundancy
from effdata.theory.linear.signal import Signal

SHAPES = [(3, 6), (4, 4), (7, 3)]


def relative_error(weights, member, rows=slice(None)):
    return np.sum((member[rows] - weights[rows]) ** 2) / np.sum(weights[rows] ** 2)


def solved(shape, seed=0, snr=(0, 10), covariance=None):
    rng = np.random.default_rng(seed)
    if covariance is None:
        root = rng.standard_normal((shape[1], shape[1])) * 0.6 ** np.arange(shape[1])
        covariance = root @ root.T
    weights = rng.standard_normal(shape)
    responses, signal = Responses.of(weights, covariance), Signal.of(covariance)
    noise = noise_at(responses, covariance, *snr)
    return weights, signal, responses, noise, optimum_for(weights, signal, responses, noise)


def bits(weights, covariance, noise):
    """The paper's eq. 2, as printed."""
    unexplained = noise.input * weights @ weights.T + noise.output * np.eye(len(weights))
    return (
        np.log2(np.linalg.det(weights @ covariance @ weights.T + unexplained) / np.linalg.det(unexplained))
        / 2
    )


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", range(3))
def test_optimum_matches_a_general_optimiser_over_the_whole_matrix(shape, seed):
    weights, signal, responses, noise, optimum = solved(shape, seed)
    noisy = signal.covariance + noise.input * np.eye(shape[1])

    def slack(flat):
        trial = flat.reshape(shape)
        return [
            1 - np.vdot(trial @ m, trial) / np.vdot(weights @ m, weights) for m in (noisy, np.eye(shape[1]))
        ]

    best = minimize(
        lambda flat: -bits(flat.reshape(shape), signal.covariance, noise),
        weights.ravel(),
        method="SLSQP",
        constraints={"type": "ineq", "fun": slack},
        options={"ftol": 1e-12, "maxiter": 500},
    )
    assert information(responses, noise) == pytest.approx(bits(weights, signal.covariance, noise))
    assert optimum.allocation.information == pytest.approx(-best.fun, abs=1e-6)


@given(
    st.tuples(st.integers(1, 8), st.integers(1, 8)),
    st.integers(0, 10**6),
    st.tuples(st.floats(-40, 40), st.floats(-40, 40)),
)
def test_every_member_carries_the_optimum_within_both_budgets(shape, seed, snr):
    weights, signal, responses, noise, optimum = solved(shape, seed, snr)
    member = optimum.member(random_rotation(len(weights), optimum, np.random.default_rng(seed)))
    optimal, best = Responses.of(member, signal.covariance), optimum.allocation
    assert information(optimal, noise) == pytest.approx(best.information, rel=1e-6)
    assert information(responses, noise) <= best.information * (1 + 1e-6)
    assert best.information <= input_shares(signal.covariance, noise.input).together
    assert optimal.squared_weight / responses.squared_weight == pytest.approx(best.weight_used)
    assert optimal.variance(noise.input) / responses.variance(noise.input) == pytest.approx(
        best.variance_used
    )
    assert max(best.weight_used, best.variance_used) == pytest.approx(1)


@pytest.mark.parametrize("shape", SHAPES)
def test_no_random_member_is_nearer_than_the_nearest(shape):
    weights, _, _, _, optimum = solved(shape)
    rng = np.random.default_rng(1)
    least = least_relative_error(weights, optimum)
    others = [
        relative_error(weights, optimum.member(random_rotation(shape[0], optimum, rng))) for _ in range(500)
    ]
    assert least == pytest.approx(relative_error(weights, optimum.member(nearest_rotation(weights, optimum))))
    assert least < min(others)
    assert np.mean(others) == pytest.approx(1 + optimum.allocation.weight_used, abs=0.08)


@pytest.mark.parametrize("shape", [(4, 6), (6, 3)])
def test_fit_without_boundary_cells_matches_a_constrained_optimiser(shape):
    weights, _, _, _, optimum = solved(shape, snr=(10, 10))
    fitted = np.arange(shape[0]) >= 2
    size = (shape[0], len(optimum.gains))
    upper = np.triu_indices(size[1])
    rng = np.random.default_rng(0)
    tries = [
        minimize(
            lambda flat: relative_error(weights, optimum.member(flat.reshape(size)), fitted),
            random_rotation(shape[0], optimum, rng).ravel(),
            method="SLSQP",
            constraints={
                "type": "eq",
                "fun": lambda p: (p.reshape(size).T @ p.reshape(size) - np.eye(size[1]))[upper],
            },
            options={"ftol": 1e-11, "maxiter": 300},
        )
        for _ in range(3)
    ]
    best = min(attempt.fun for attempt in tries if attempt.success)
    assert least_relative_error(weights, optimum, fitted) == pytest.approx(best, abs=1e-6)


def test_white_signal_is_best_coded_in_the_measured_subspace():
    weights, _, _, _, optimum = solved((3, 8), covariance=np.eye(8))
    singular = np.linalg.svd(weights, compute_uv=False)
    equalised = np.sqrt(np.mean(singular**2))
    expected = np.sum((singular - equalised) ** 2) / np.sum(singular**2)
    assert least_relative_error(weights, optimum) == pytest.approx(expected)


@pytest.mark.parametrize("shape", SHAPES)
def test_pf_correlation_matches_the_full_matrices(shape):
    weights, _, responses, _, optimum = solved(shape)
    member = optimum.member(random_rotation(shape[0], optimum, np.random.default_rng(0)))
    upper = np.triu_indices(shape[1], 1)
    expected = np.corrcoef((weights.T @ weights)[upper], (member.T @ member)[upper])[0, 1]
    assert pf_correlation(weights, responses, optimum) == pytest.approx(expected)


@pytest.mark.parametrize("shape", SHAPES)
def test_redundancies_match_one_determinant_per_cell(shape):
    weights, signal, responses, noise, _ = solved(shape)

    def info(rows):
        return bits(weights[rows], signal.covariance, noise)

    cells = np.arange(shape[0])
    expected = [(info([k]) + info(cells != k) - info(cells)) / info([k]) for k in cells]
    shares = cell_shares(responses, noise)
    assert shares.redundancy == pytest.approx(expected)
    assert shares.population_redundancy == pytest.approx(sum(info([k]) for k in cells) - info(cells))

    unexplained = noise.input * weights @ weights.T + noise.output * np.eye(shape[0])
    pair = pair_redundancy(weights @ signal.covariance @ weights.T, unexplained, np.array([0]), np.array([2]))
    assert pair[0] == pytest.approx((info([0]) + info([2]) - info([0, 2])) / min(info([0]), info([2])))


def test_inputs_are_a_code_with_identity_weights_and_no_output_noise():
    _, signal, _, noise, _ = solved((3, 6))
    silent = type(noise)(noise.input, 0.0)
    expected = cell_shares(Responses.of(np.eye(6), signal.covariance), silent)
    assert input_shares(signal.covariance, noise.input).redundancy == pytest.approx(expected.redundancy)
    assert input_shares(signal.covariance, noise.input).together == pytest.approx(
        bits(np.eye(6), signal.covariance, silent)
    )


@pytest.mark.parametrize("rank", [3, 600])
def test_leading_modes_are_those_of_the_full_decomposition(rank):
    samples = np.random.default_rng(0).standard_normal((rank, 520)) / np.arange(1, rank + 1)[:, None]
    covariance = samples.T @ samples
    leading = Signal.leading(covariance, 8)
    assert leading.eigenvalues[:8] == pytest.approx(np.linalg.eigvalsh(covariance)[::-1][:8], abs=1e-9)
    assert covariance @ leading.eigenvectors[:, :8] == pytest.approx(
        leading.eigenvectors[:, :8] * leading.eigenvalues[:8], abs=1e-8
    )
