import itertools

import numpy as np
import pytest
from scipy import stats

from effdata.environment import scalar_prior
from effdata.theory.tuning import information as module
from effdata.theory.tuning.information import Unresolvable, information
from effdata.theory.tuning.mesh import Mesh
from effdata.theory.tuning.populations import table_population, warped_population

PRIOR = Mesh.of(scalar_prior(stats.expon(scale=4), range=(0, 10)))
PREFERRED, WIDTH, GAIN = np.array([1.0, 3, 7]), np.array([2.0, 3, 5]), np.array([1.0, 2, 1.5])


def estimate(population, spikes, prior=PRIOR, seed=0, **options):
    return information(population, prior, spikes, np.random.default_rng(seed), **{"samples": 4000} | options)


def exact_bits(gain, spikes):
    """Summed over every pattern of counts, with curves and prior written out afresh."""
    stimuli = (np.arange(200) + 0.5) / 20
    prior = np.exp(-stimuli / 4) / np.exp(-stimuli / 4).sum()
    rates = gain * stats.norm.pdf((stimuli[:, None] - PREFERRED) / (WIDTH / 2.354820045))
    rates *= spikes / (prior @ rates.sum(axis=1))
    each = stats.poisson.pmf(np.arange(20)[:, None, None], rates)
    patterns = np.array(list(itertools.product(range(20), repeat=3)))
    likelihood = each[patterns[:, 0], :, 0] * each[patterns[:, 1], :, 1] * each[patterns[:, 2], :, 2] + 1e-300
    return float(((likelihood * np.log2(likelihood / (likelihood @ prior)[:, None])) @ prior).sum())


@pytest.mark.parametrize("spikes", [0.3, 3])
def test_agrees_with_exact_summation(spikes):
    found = estimate(table_population(PRIOR, PREFERRED, WIDTH, GAIN), spikes, samples=100_000)
    assert found.error < 0.002
    assert found.bits == pytest.approx(exact_bits(GAIN, spikes), abs=4 * found.error + 1e-3)


def test_influence_is_the_derivative_of_the_exact_sum():
    found = estimate(table_population(PRIOR, PREFERRED, WIDTH, GAIN), 3, samples=50_000, influence=True)
    exact = [(exact_bits(GAIN * (1 + h), 3) - exact_bits(GAIN * (1 - h), 3)) / 0.02 for h in 0.01 * np.eye(3)]
    assert found.influence == pytest.approx(exact, abs=0.004)


@pytest.mark.parametrize("spikes", [7.6, 76, 760])
def test_doubling_the_grid_changes_nothing(spikes):
    cells = warped_population(PRIOR.uniform(), 76, 0.1)
    coarse, fine = (estimate(cells, spikes, fineness=fineness) for fineness in (1, 2))
    assert fine.n_nodes > 1.7 * coarse.n_nodes
    assert coarse.bits == pytest.approx(fine.bits, abs=3 * np.hypot(coarse.error, fine.error))


def test_many_spikes_reach_the_fisher_formula_and_are_not_capped_by_the_grid(monkeypatch):
    circle, spikes, sigma = Mesh.flat(0, 1, circular=True), 20_000, 0.1 / 2.354820045
    fisher = 0.5 * np.log2(spikes / sigma**2 / (2 * np.pi * np.e))
    cells = warped_population(circle, 60, 0.1)
    simulated = estimate(cells, spikes, circle, samples=200)
    monkeypatch.setattr(module, "_COMFORTABLE_RATES", 10_000)
    carried = estimate(cells, spikes, circle, samples=200)
    assert (simulated.extrapolated, carried.extrapolated) == (False, True)
    assert [simulated.bits, carried.bits] == pytest.approx([fisher, fisher], abs=0.005)


@pytest.mark.parametrize("gain", [1, 10])
def test_rare_and_frequent_spikes_are_independent_poisson_counts(gain):
    rates = gain * np.array([[0.5, 1e-40, 0.1], [1e-40, 0.2, 0.4], [1e-40, 1e-40, 1e-40]])
    shown = np.tile([2, 0, 1], 100_000)
    counts = module.poisson_counts(rates, shown, np.random.default_rng(0))
    for row, expected in enumerate(rates):
        own = counts[shown == row]
        np.testing.assert_allclose(own.mean(axis=0), expected, rtol=0.03, atol=1e-30)
        np.testing.assert_allclose(np.cov(own.T), np.diag(expected), atol=0.01 * gain)


def test_the_error_bar_is_the_scatter_between_seeds():
    found = [estimate(warped_population(PRIOR, 20, 0.2), 20, seed=seed, samples=300) for seed in range(150)]
    assert np.std([f.bits for f in found]) == pytest.approx(np.mean([f.error for f in found]), rel=0.2)


def test_a_curve_narrower_than_the_first_grid_is_found():
    """One cell that fires surely within a share q of the stimuli, and never outside, carries at least H(q)."""
    flat = Mesh.flat(0, 1)
    found = estimate(table_population(flat, np.r_[0.4321], np.r_[0.002]), 0.1, flat, samples=20_000)
    assert 0.03 < found.bits < 0.08
    assert found.bits > stats.bernoulli(0.002).entropy() / np.log(2)


def test_silent_cells_are_refused():
    with pytest.raises(Unresolvable, match="no cell responds"):
        estimate(table_population(PRIOR, PREFERRED, WIDTH, 0.0), 3)
