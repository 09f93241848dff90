import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from effdata.core.errors import InputError
from effdata.environment import scalar_prior
from effdata.theory.tuning.density import PowerFamily
from effdata.theory.tuning.mesh import Mesh
from effdata.theory.tuning.objectives import Exponents, exponents, tiling
from effdata.theory.tuning.populations import (
    matched_coverage,
    sampled_population,
    table_population,
    warped_population,
)

SPEED = Mesh.of(scalar_prior("speed", range=(0.01, 32)))


def fitted_exponent(prior, preferred):
    family = PowerFamily(prior)
    return family.best(family.log_likelihood(np.log(prior.pdf(preferred)).mean(axis=-1)))


def test_named_objectives_are_the_papers():
    assert exponents("infomax") == Exponents(1, 0, 1)
    assert exponents("Discrimax") == exponents("-1") == Exponents(0.5, -0.5, 0.25)


@pytest.mark.parametrize("power", [-2, -1, -0.3, 0, 0.2])
def test_exponents_solve_the_constrained_problem(power):
    p = np.array([0.4, 0.3, 0.2, 0.1])

    def allocation(x):
        density, gain = np.exp(x[:4]), np.exp(x[4:])
        return density / density.mean(), gain / (p @ gain)

    def loss(x):
        density, gain = allocation(x)
        fisher = density**2 * gain
        return -p @ (np.log(fisher) if power == 0 else fisher**power / power)

    density, gain = allocation(optimize.minimize(loss, np.zeros(8), tol=1e-12).x)
    slopes = np.polyfit(np.log(p), np.log([density, gain, density * np.sqrt(gain)]).T, 1)[0]
    optimum = exponents(power)
    assert slopes == pytest.approx([optimum.density, optimum.gain, optimum.threshold], abs=1e-3)


@pytest.mark.parametrize("objective", ["best", 1 / 3, 2, np.nan, None])
def test_objectives_without_an_optimum_are_refused(objective):
    with pytest.raises(InputError, match="below 1/3"):
        exponents(objective)


def test_root_of_a_normal_is_a_wider_normal():
    root, at = Mesh.of(scalar_prior(stats.norm(), range=(-9, 9))).power(0.5), np.linspace(-4, 4, 9)
    assert root.cdf(at) == pytest.approx(stats.norm(0, 2**0.5).cdf(at), abs=1e-5)


@given(st.floats(-1, 3))
def test_exponent_of_an_exponential_prior_is_its_closed_form(rate):
    mesh = Mesh.of(scalar_prior(stats.expon(), range=(0, 3)))
    mean = (
        integrate.quad(lambda s: s * np.exp(-rate * s), 0, 3)[0]
        / integrate.quad(lambda s: np.exp(-rate * s), 0, 3)[0]
    )
    assert fitted_exponent(mesh, np.array([mean])) == pytest.approx(rate, abs=2e-3)


def test_fit_is_vectorised_over_samples():
    truths = np.array([[0, 0.5], [1, 2]])
    samples = np.array([[SPEED.power(a).ppf(tiling(2000)) for a in row] for row in truths])
    assert fitted_exponent(SPEED, samples) == pytest.approx(truths, abs=2e-3)


def test_a_flat_prior_has_no_exponent():
    assert np.isnan(fitted_exponent(SPEED.uniform(), np.array([1.0, 2.0])))


@pytest.mark.parametrize("axis", [SPEED, Mesh.flat(0, 32), Mesh.flat(0, 32, circular=True)])
def test_table_curves_have_the_width_and_peak_asked_for(axis):
    stimuli = np.linspace(0.01, 32, 32000)
    curve = table_population(axis, np.array([5.0]), np.array([7.0]), 3.0, 1.0).rates(stimuli)[:, 0]
    assert (stimuli[curve.argmax()], curve.max()) == pytest.approx((5, 4), abs=2e-3)
    assert np.ptp(stimuli[curve > 2.5]) == pytest.approx(7, abs=3e-3)


def test_warped_curves_tile_and_narrow_ones_have_the_predicted_width():
    cells = warped_population(SPEED, 100, matched_coverage(SPEED, 0.03))
    stimuli = np.linspace(2, 20, 9000)
    rates = cells.rates(stimuli)
    assert np.ptp(rates.sum(axis=1)) < 1e-6
    assert np.ptp(stimuli[rates[:, 50] > 0.5]) == pytest.approx(
        0.03 / SPEED.pdf(cells.preferred[50]), rel=0.01
    )


def test_sampled_curves_join_round_the_circle():
    tested = np.arange(0, 180, 10.0)
    curve = lambda angle: 2 + np.sin(np.radians(2 * angle))  # noqa: E731
    cells = sampled_population(
        Mesh.flat(-90, 90, True), tested, curve(tested)[None], np.r_[45.0], np.r_[90.0]
    )
    stimuli = np.linspace(-90, 90, 50)
    assert cells.rates(stimuli)[:, 0] == pytest.approx(curve(stimuli), abs=0.02)
