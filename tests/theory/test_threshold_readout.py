import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from effdata.environment import scalar_prior
from effdata.environment.prior import TabulatedPrior
from effdata.theory.thresholds.densities import noiseless_cumulative, noisy_cumulative, stimulus_grid
from effdata.theory.thresholds.information import information
from effdata.theory.thresholds.mixtures import best_mixture, error_by_mixture, off_counts
from effdata.theory.thresholds.placement import best_placement
from effdata.theory.thresholds.readout import readout_error

LAPLACE = scalar_prior("laplace")


def skewed(bias):
    return scalar_prior(stats.laplace_asymmetric(kappa=np.sqrt(bias), scale=np.sqrt(bias)))


def two_humps():
    knots = np.linspace(-6, 12, 721)
    heights = 0.8 * stats.norm.pdf(knots) + 0.2 * stats.norm.pdf(knots, 8, 0.5)
    return TabulatedPrior(knots=knots, heights=heights, label="two humps")


def test_the_worked_example():
    thresholds, on = np.array([-1.5, -0.2, -0.5, 0.4, 1.2]), np.arange(5) >= 2
    assert information(LAPLACE.cdf(thresholds), on, 1.0) == pytest.approx(1.390924, abs=1e-6)
    assert readout_error(LAPLACE, thresholds, on, 1.0) == pytest.approx(0.460376, abs=1e-6)


def test_error_equals_a_simulated_regression():
    rng = np.random.default_rng(0)
    thresholds, on = np.array([0.8, 3, 3, 1.5, 6, 2.2]), np.array([0, 0, 1, 1, 1, 1], bool)
    counts, stimuli = np.array([0.5, 2, 1, 4, 0.3, 1]), rng.gamma(3, size=400_000)
    driven = np.where(on, stimuli[:, None] > thresholds, stimuli[:, None] < thresholds)
    spikes = np.column_stack([rng.poisson(counts * driven), np.ones(len(stimuli))])
    residual = np.linalg.lstsq(spikes, stimuli)[1][0] / len(stimuli) / stimuli.var()
    assert readout_error(scalar_prior("gamma:a=3"), thresholds, on, counts) == pytest.approx(
        residual, rel=0.01
    )


THRESHOLDS = st.one_of(st.floats(-4, 4), st.sampled_from([0.0, 1.0, -60.0, 60.0]))


@given(st.lists(st.tuples(THRESHOLDS, st.booleans(), st.floats(0.01, 1e4)), min_size=1, max_size=12))
def test_error_equals_the_dense_normal_equations(cells):
    thresholds, on, counts = map(np.array, zip(*cells, strict=True))
    below, sign = stats.norm.cdf(thresholds), np.where(on, 1, -1)
    steps = np.minimum.outer(below, below) - np.outer(below, below)
    covariance = np.outer(sign, sign) * steps + np.diag(np.where(on, 1 - below, below) / counts)
    with_stimulus = sign * stats.norm.pdf(thresholds)
    expected = 1 - with_stimulus @ np.linalg.pinv(covariance) @ with_stimulus
    assert readout_error(scalar_prior("norm:loc=7,scale=3"), 7 + 3 * thresholds, on, counts) == pytest.approx(
        expected, abs=1e-8
    )


@pytest.mark.parametrize(
    ("bias", "count", "n_off", "squared_error"),
    [
        (1, 1, 50, 0.075299),
        (2, 1, 66, 0.17867),
        (4, 1, 74, None),
        (2, 0.1, 70, 1.2307),
        (2, 0.02, 84, 2.9183),
    ],
)
def test_best_mixture_among_even_counts(bias, count, n_off, squared_error):
    prior = skewed(bias)
    error = error_by_mixture(prior, np.full(100, float(count)))
    assert error(n_off) < min(error(n_off - 2), error(n_off + 2))
    if squared_error:
        assert error(n_off) * prior.variance == pytest.approx(squared_error, rel=5e-5)


@pytest.mark.parametrize(("n_off", "squared_error"), [(0, 0.21161), (20, 0.09024)])
def test_unbalanced_mixtures(n_off, squared_error):
    assert 2 * best_placement(LAPLACE, np.ones(100), n_off).error == pytest.approx(squared_error, abs=5e-6)


def test_the_mixture_search_finds_what_trying_all_finds():
    error = error_by_mixture(skewed(3), np.ones(17))
    assert best_mixture(error, off_counts(17, 4)) == min(range(18), key=error)


def test_without_noise_it_is_the_lloyd_max_quantiser_for_any_mixture():
    for n_off in (0, 3):  # eight levels for a normal signal (Max 1960)
        best = best_placement(scalar_prior("norm"), np.full(7, 1e12), n_off)
        np.testing.assert_allclose(best.thresholds[3:], [0, 0.5006, 1.050, 1.748], atol=5e-4)
        assert best.error == pytest.approx(0.03454, abs=2e-5)


@pytest.mark.parametrize(("count", "n_off"), [(0.3, 1), (5.0, 0), (1e4, 2), (1.0, 3)])
def test_a_global_search_does_no_better_on_a_prior_with_two_humps(count, n_off):
    prior, on = two_humps(), np.arange(4) >= n_off
    search = optimize.differential_evolution(
        lambda thresholds: readout_error(prior, thresholds.T, on, count),
        [(-4, 10)] * 4,
        rng=0,
        vectorized=True,
        updating="deferred",
        popsize=40,
        tol=1e-6,
        polish=False,
    )
    assert best_placement(prior, np.full(4, count), n_off).error <= search.fun * (1 + 1e-4)


def test_large_populations_approach_the_predicted_densities():
    shares = (np.arange(1000) + 0.5) / 1000
    grid = stimulus_grid(LAPLACE)
    np.testing.assert_allclose(
        noiseless_cumulative(LAPLACE, grid), stats.laplace.cdf(grid, scale=3), atol=2e-4
    )
    noiseless = best_placement(LAPLACE, np.full(1000, 1e12), 0).thresholds
    np.testing.assert_allclose(stats.laplace.cdf(noiseless, scale=3), shares, atol=0.003)

    noisy = best_placement(LAPLACE, np.ones(1000), 0).thresholds
    np.testing.assert_allclose(noisy_cumulative(LAPLACE, noisy, on=True), shares, atol=0.02)
    assert np.abs(stats.laplace.cdf(noisy, scale=3) - shares).max() > 0.08


def test_one_cell_against_direct_integration():
    def explained(threshold):
        active = stats.expon.sf(threshold)
        covariance = integrate.quad(lambda s: (s - 1) * np.exp(-s), threshold, np.inf)[0]
        return covariance**2 / (active * (1 - active) + active / 2)

    best = optimize.minimize_scalar(lambda threshold: -explained(threshold), bounds=(0, 6))
    found = best_placement(scalar_prior("expon"), np.array([2.0]), 0)
    assert (found.thresholds[0], found.error) == pytest.approx((best.x, 1 + best.fun), abs=1e-4)
