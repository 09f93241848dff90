import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from effdata.stats.resampling import monte_carlo_p
from effdata.stats.tails.checks import compare_exponential, compare_log_normal, simulated_distance
from effdata.stats.tails.fit import MIN_TAIL, Tail, fit_tail, rival_tail, scan_cutoffs


def every_fit(values):
    for cutoff in np.unique(values)[:-1]:
        tail = values[values >= cutoff]
        if len(tail) >= MIN_TAIL:
            exponent = 1 / np.log(tail / cutoff).mean()
            distance = stats.ks_1samp(
                tail / cutoff, lambda x, a=exponent: 1 - x**-a, method="asymp"
            ).statistic
            yield Tail(cutoff, exponent, len(tail), distance)


@given(st.integers(0, 10**6), st.integers(12, 70), st.sampled_from([0, 1, 8]))
def test_the_pruned_search_finds_what_brute_force_finds(seed, n, decimals):
    values = np.random.default_rng(seed).lognormal(1, 1, n).round(decimals) + 1
    fits = list(every_fit(values))
    best = fit_tail(values)
    assert vars(best) == pytest.approx(vars(min(fits, key=lambda fit: fit.distance)))
    close = [
        fit.distance
        for fit in fits
        if max(fit.size / best.size, best.size / fit.size) >= 2 and fit.distance <= 1.1 * best.distance
    ]
    rival = rival_tail(values, best)
    assert (rival.distance if rival else None) == pytest.approx(min(close, default=None))


def test_pruning_is_exact_on_a_large_sample():
    values = np.random.default_rng(0).lognormal(0, 2, 3000)
    assert fit_tail(values) == min(scan_cutoffs(values, 3000), key=lambda fit: fit.distance)


@pytest.mark.parametrize("values", [[], [1.0] * 30, range(1, MIN_TAIL)])
def test_no_tail(values):
    assert fit_tail(np.array(values)) is None


@pytest.mark.parametrize(
    ("name", "cutoff", "exponent", "sizes"),
    [
        ("blackouts", 230_000, 2.27, [59]),
        ("cities", 52_500, 2.37, range(576, 581)),
        ("flares", 323, 1.79, [1711]),
        ("quakes", 794, 1.64, [11_697]),
    ],
)
def test_the_fits_of_clauset_et_al(data_dir, name, cutoff, exponent, sizes):
    tail = fit_tail(np.loadtxt(data_dir / "power-laws" / f"{name}.txt"))
    assert tail.cutoff == pytest.approx(cutoff, rel=0.003)
    assert tail.exponent + 1 == pytest.approx(exponent, abs=0.005)
    assert tail.size in sizes


def whole(values):
    return Tail(1.0, 1 / np.log(values).mean(), len(values), np.nan)


def test_likelihood_ratios_equal_those_of_scipy_distributions():
    values = np.random.default_rng(1).lognormal(0.5, 1, 400)
    values = np.sort(values[values > 1])
    power_law = stats.pareto(whole(values).exponent).logpdf(values).sum()

    def cost(p):
        other = stats.lognorm(np.exp(p[1]), scale=np.exp(p[0]))
        return -np.sum(other.logpdf(values) - other.logsf(1))

    best = optimize.minimize(cost, [0.5, 0])
    found = compare_log_normal(values, whole(values))
    assert found.log_ratio == pytest.approx(power_law + best.fun, abs=1e-5)
    other = stats.lognorm(np.exp(best.x[1]), scale=np.exp(best.x[0]))
    np.testing.assert_allclose(found.survival, other.sf(values) / other.sf(1), atol=1e-4)
    assert found.p < 1e-4
    exponential = stats.expon(1, values.mean() - 1).logpdf(values).sum()
    assert compare_exponential(values, whole(values)).log_ratio == pytest.approx(power_law - exponential)


def test_the_log_normal_test_holds_its_level_under_a_power_law():
    samples = 1 + np.random.default_rng(2).pareto(1.3, (600, 500))
    assert 0.03 <= np.mean([compare_log_normal(values, whole(values)).p < 0.05 for values in samples]) <= 0.08


def test_the_exponential_test_points_the_right_way():
    rng = np.random.default_rng(3)
    for values, sign in ((1 + rng.pareto(1.5, 2000), 1), (1 + rng.exponential(2, 2000), -1)):
        found = compare_exponential(values, whole(values))
        assert np.sign(found.log_ratio) == sign and found.p < 0.01


def test_goodness_of_fit_seldom_rejects_a_power_law_and_rejects_other_tails():
    rng = np.random.default_rng(4)

    def p(values):
        tail = fit_tail(values)
        return monte_carlo_p(
            tail.distance, np.array([simulated_distance(values, tail, rng) for _ in range(39)])
        )

    under_the_null = np.array([p(1 + rng.pareto(1, 60)) for _ in range(30)])
    assert np.mean(under_the_null <= 0.1) <= 0.15 and np.mean(under_the_null <= 0.5) > 0.2
    assert p(rng.uniform(1, 100, 1000)) <= 0.05
