import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from effdata.core.errors import InputError
from effdata.stats.density import Domain, estimate_density


def quantiles(distribution, n):
    return distribution.ppf((np.arange(n) + 0.5) / n)


def test_interior_equals_two_passes_of_scipy_at_the_same_bandwidth():
    values = np.random.default_rng(0).normal(size=300)
    density = estimate_density(values, Domain(-8, 8))
    grid, sigma = density.axis.grid, 16 * density.bandwidth
    pilot = stats.gaussian_kde(values, sigma / values.std(ddof=1))
    expected = pilot(grid) * (stats.norm.pdf(grid[:, None], values, sigma) / pilot(values)).mean(axis=1)
    np.testing.assert_allclose(density.value, expected / np.trapezoid(expected, grid), atol=1e-3)


def test_a_slope_is_kept_up_to_both_ends():
    truth = stats.truncexpon(2)
    density = estimate_density(quantiles(truth, 2000), Domain(0, 2))
    np.testing.assert_allclose(density.value, truth.pdf(density.axis.grid), rtol=0.04)


def test_a_power_law_and_its_cube_on_either_axis():
    values = quantiles(stats.truncpareto(0.3, 1000), 3000)
    density = estimate_density(values, Domain.for_values(values, 1, 1000))

    def slope(d):
        return np.polyfit(np.log(d.axis.grid), np.log(d.value), 1)[0]

    assert density.axis.scale == "log"
    assert slope(density) == pytest.approx(-1.3, abs=0.01)
    assert slope(density.power(3)) == pytest.approx(-3.9, abs=0.03)
    assert slope(density.power(3, on_log_axis=True)) == pytest.approx(3 * -0.3 - 1, abs=0.03)
    assert np.trapezoid(density.power(3).value, density.axis.grid) == pytest.approx(1, abs=1e-3)


def test_evenly_spread_positive_values_stay_on_a_linear_axis():
    assert Domain.for_values(np.linspace(0.1, 100, 50), 0.1, 100).scale == "linear"


def test_circular_density_finds_two_peaks_wherever_zero_is():
    rng = np.random.default_rng(1)
    values = (np.degrees(rng.vonmises(0, 1, 4000)) / 4 + 90 * rng.integers(2, size=4000)) % 180
    axis = Domain(0, 180, "circular")
    density = estimate_density(values, axis)
    truth = np.exp(np.cos(np.radians(4 * axis.grid))) / (180 * np.i0(1))
    np.testing.assert_allclose(density.value, truth, rtol=0.25)
    turned = estimate_density(values + 45, axis)
    np.testing.assert_allclose(np.roll(density.value[:-1], 100), turned.value[:-1], rtol=1e-6)


def test_values_on_a_tested_grid_leave_no_ripple():
    density = estimate_density(np.repeat([0, 45, 90, 135], 500), Domain(0, 180, "circular"))
    np.testing.assert_allclose(density.value, 1 / 180, rtol=0.02)


def test_bands_cover_a_flat_truth_about_95_percent_of_the_time():
    rng = np.random.default_rng(2)
    covered = []
    for _ in range(25):
        low, high = estimate_density(rng.random(200), Domain(0, 1), rng.integers(200, size=(150, 200))).band
        covered.append(np.mean((low <= 1) & (high >= 1)))
    assert 0.89 < np.mean(covered) < 0.98


@given(st.lists(st.floats(1, 100), min_size=1, max_size=30), st.sampled_from(["linear", "log", "circular"]))
def test_any_values_give_a_positive_density_of_unit_mass(values, scale):
    density = estimate_density(np.array(values), Domain(1, 100, scale)).power(3)
    assert (density.value > 0).all()
    assert density.cumulative[-1] == pytest.approx(1)
    assert np.isnan(density.band).all()


@pytest.mark.parametrize("arguments", [(1, 1), (0, np.inf), (0, 1, "log")])
def test_an_impossible_axis_names_the_option(arguments):
    with pytest.raises(InputError, match="--range"):
        Domain(*arguments)
