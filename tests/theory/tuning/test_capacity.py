import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from effdata.theory.tuning.capacity import BITS, capacity, influence, most_informative
from effdata.theory.tuning.fisher import fisher_exponent, fisher_information, linear_fisher

RATES = np.array([[0.2, 0.5, 2, 4, 4.5], [3, 1, 0.2, 1, 3], [0.5, 2, 3, 1, 0.5]]).T
PEAKED, SKEWED = np.array([0.05, 0.2, 0.5, 0.2, 0.05]), np.array([0.3, 0.55, 0.1, 0.04, 0.01])
CHECKED = [(PEAKED, 0.957670, 1.351233), (SKEWED, 0.826414, 0.864073)]


def every_pattern(rates):
    counts = np.array(list(itertools.product(range(22), repeat=3)))
    return stats.poisson.pmf(counts[:, None, :], rates).prod(axis=2)


def exact_bits(likelihood, mass):
    return (likelihood * np.log2(likelihood / (likelihood @ mass)[:, None])).sum(axis=0) @ mass


def exact_capacity(rates, budget):
    likelihood = every_pattern(rates)
    own = (likelihood * np.log(likelihood)).sum(axis=0)
    return exact_bits(likelihood, most_informative(likelihood, lambda _: own, rates.sum(axis=1), budget)[0])


@pytest.mark.parametrize(("prior", "information", "most"), [*CHECKED, (None, None, 1.365050)])
def test_the_optimiser_reaches_the_exact_capacity(prior, information, most):
    budget = 100 if prior is None else prior @ RATES.sum(axis=1)
    assert exact_capacity(RATES, budget) == pytest.approx(most, abs=2e-6)


@pytest.mark.parametrize(("prior", "information", "most"), CHECKED)
def test_simulated_responses_agree_with_exact_summation(prior, information, most):
    found = capacity(RATES, prior, np.random.default_rng(0), 50_000)
    assert (found.information, found.lower) == pytest.approx((information, most), abs=0.006)
    assert found.efficiency == pytest.approx(information / most, abs=0.002)
    assert found.lower <= found.upper < most + 0.015
    assert found.best @ RATES.sum(axis=1) <= prior @ RATES.sum(axis=1) + 1e-6


def test_on_cells_with_free_spikes_reach_the_optimum_of_thresholds():
    rates = np.tri(11, 10, -1)
    found = capacity(rates, np.full(11, 1 / 11), np.random.default_rng(0), 100_000, limit_spikes=False)
    assert found.lower == pytest.approx(2.1802, abs=0.01)


def test_influence_is_the_derivative_of_the_exact_values():
    found = capacity(RATES, SKEWED, np.random.default_rng(0), 20_000)

    def exact(gain):
        rates = RATES * gain
        return np.array(
            [exact_bits(every_pattern(rates), SKEWED), exact_capacity(rates, SKEWED @ rates.sum(1))]
        )

    slopes = np.array([(exact(1 + h) - exact(1 - h)) / 0.02 for h in 0.01 * np.eye(3)]).T
    assert np.array(influence(found, SKEWED, RATES)) == pytest.approx(slopes, abs=0.02)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(2, 12), st.integers(1, 8), st.floats(-3, 3), st.floats(0.05, 3))
def test_efficiency_is_a_share_and_the_best_prior_keeps_to_the_budget(
    seed, n_stimuli, n_cells, level, evenness
):
    rng = np.random.default_rng(seed)
    rates = 10**level * rng.exponential(size=(n_stimuli, n_cells)) * (rng.random((n_stimuli, n_cells)) > 0.3)
    rates[0, 0] += 10**level
    prior = 0.999 * rng.dirichlet(np.full(n_stimuli, evenness)) + 0.001 / n_stimuli
    found = capacity(rates, prior, rng, 500)
    assert 0 <= found.information <= found.lower <= found.upper
    assert found.lower <= np.log2(n_stimuli) + 0.02
    assert found.best @ rates.sum(axis=1) <= 1.001 * prior @ rates.sum(axis=1)


def test_with_many_spikes_the_loss_is_the_divergence_from_root_fisher():
    angle = np.linspace(0, 2 * np.pi, 120, endpoint=False)
    rates = 3 * np.exp(np.cos(angle[:, None] - np.linspace(0, 2 * np.pi, 40, endpoint=False)))
    prior = np.exp(np.cos(angle)) / np.exp(np.cos(angle)).sum()
    found = capacity(rates, prior, np.random.default_rng(0), 2000)
    assert found.lower - found.information == pytest.approx(prior @ np.log(120 * prior) * BITS, abs=0.01)


def test_fisher_information_of_a_gaussian_curve():
    stimulus = np.linspace(-2, 2, 2001)
    centres = (stimulus[1:] + stimulus[:-1]) / 2
    found = fisher_information(2 * np.sqrt(5 * np.exp(-(stimulus**2) / 2)), stimulus)
    assert found == pytest.approx(5 * centres**2 * np.exp(-(centres**2) / 2), abs=1e-4)


def test_the_fisher_exponent_minimises_the_divergence():
    rng = np.random.default_rng(0)
    density, widths, fisher = rng.random(30) + 0.05, rng.random(30), rng.random(30) ** 3
    best = optimize.minimize_scalar(lambda a: stats.entropy(np.sqrt(fisher) * widths, density**a * widths))
    rows = np.array([fisher, density**2, np.sqrt(density), 0 * fisher])
    assert fisher_exponent(rows, density, widths) == pytest.approx(
        [best.x, 1, 0.25, np.nan], abs=1e-4, nan_ok=True
    )
    assert np.isnan(fisher_exponent(fisher, np.ones(30), widths))


def test_linear_fisher_information_is_unbiased_with_few_trials():
    rng = np.random.default_rng(0)
    difference = np.linspace(0.2, 1, 8)
    covariance = np.eye(8) + 0.5 * np.outer(difference, difference)
    noise = rng.normal(size=(3000, 24, 8)) @ np.linalg.cholesky(covariance).T
    found = np.mean([linear_fisher(each[:10] + difference, each[10:]) for each in noise], axis=0)
    truth = difference @ np.linalg.solve(covariance, difference), np.sum(difference**2 / np.diag(covariance))
    assert found == pytest.approx(truth, rel=0.06)
    assert np.isnan(linear_fisher(noise[0, :5], noise[1, :5])).all()
