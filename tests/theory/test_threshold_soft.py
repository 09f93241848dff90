import numpy as np
import pytest
from scipy import special, stats

from effdata.environment import scalar_prior
from effdata.theory.thresholds.infomax import max_information
from effdata.theory.thresholds.information import information
from effdata.theory.thresholds.soft import (
    SoftCell,
    best_soft_thresholds,
    count_probabilities,
    soft_information,
)

LAPLACE = scalar_prior("laplace")
ON_ON, OFF_ON = np.array([True, True]), np.array([False, True])


def best_bits(on, cell):
    return soft_information(LAPLACE, best_soft_thresholds(LAPLACE, on, cell), on, cell)


def test_a_fano_factor_of_one_is_poisson():
    means = np.array([0, 0.01, 1, 7.5])
    expected = stats.poisson.pmf(np.arange(45), means[:, None])
    np.testing.assert_allclose(count_probabilities(means, 1.0, 45), expected, atol=1e-13)


@pytest.mark.parametrize("fano", [0.05, 0.4, 3.0, 10.0])
@pytest.mark.parametrize("mean", [0.2, 400.0])
def test_counts_have_the_mean_and_at_large_counts_the_fano_factor(mean, fano):
    counts = np.arange(SoftCell(mean, fano=fano).n_outcomes)
    probabilities = count_probabilities(np.array(mean), fano, len(counts))
    assert probabilities @ counts == pytest.approx(mean, rel=1e-6)
    if mean > 100:
        assert probabilities @ (counts - mean) ** 2 / mean == pytest.approx(fano, rel=0.02)


def test_counts_match_simulated_spike_trains():
    times = np.random.default_rng(0).gamma(4, 0.25, size=600_000).cumsum()
    counts = np.bincount((times // 1.5).astype(int))
    expected = count_probabilities(np.array(1.5), 0.25, 8)
    np.testing.assert_allclose(np.bincount(counts, minlength=8)[:8] / len(counts), expected, atol=0.003)


def test_a_plain_or_very_steep_cell_gives_the_exact_information():
    thresholds, on = np.array([-0.3, 0.5, 0.9]), np.array([True, False, True])
    exact = information(LAPLACE.cdf(thresholds), on, 1.3)
    assert soft_information(LAPLACE, thresholds, on, SoftCell(1.3)) == pytest.approx(exact, abs=1e-8)
    assert soft_information(LAPLACE, thresholds, on, SoftCell(1.3, slope=1e6)) == pytest.approx(
        exact, abs=1e-5
    )
    assert best_bits(OFF_ON, SoftCell(1.0)) == pytest.approx(max_information(np.ones(2)), abs=1e-7)


def test_sigmoid_cells_against_a_fine_grid():
    stimuli = np.linspace(-20, 20, 8001)
    weights = stats.laplace.pdf(stimuli) / stats.laplace.pdf(stimuli).sum()
    off, on = (
        stats.poisson.pmf(np.arange(25), 0.1 + 1.9 * special.expit(3 * beyond)[:, None])
        for beyond in (-0.4 - stimuli, stimuli - 0.7)
    )
    noise = weights @ (special.entr(off) + special.entr(on)).sum(axis=1)
    expected = (special.entr(off.T @ (weights[:, None] * on)).sum() - noise) / np.log(2)
    found = soft_information(LAPLACE, np.array([-0.4, 0.7]), OFF_ON, SoftCell(2.0, 0.1, 3.0))
    assert found == pytest.approx(expected, abs=1e-5)


def test_equal_coding_is_exact_for_sub_poisson_steps():
    cell = SoftCell(1.0, fano=0.3)
    silent = count_probabilities(np.array(1.0), 0.3, 2)[0]
    expected = max_information(np.full(2, -np.log(silent)))
    assert [best_bits(ON_ON, cell), best_bits(OFF_ON, cell)] == pytest.approx([expected] * 2, abs=1e-7)
