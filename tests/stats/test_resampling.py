import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from effdata.stats import resampling
from effdata.stats.parallel import parallel_map
from effdata.stats.resampling import Spread, Units, stream


def test_jackknife_of_the_mean_is_students_interval():
    values = stream(0, "values").normal(size=12)
    units = Units.of(12)
    replicates = np.array([values[units.without(unit)].mean() for unit in range(12)])
    interval = resampling.t_interval(values.mean(), resampling.jackknife_spread(replicates))
    assert interval == pytest.approx(tuple(stats.ttest_1samp(values, 0).confidence_interval()))


def test_combined_spread_has_welchs_degrees_of_freedom():
    rng = stream(1, "values")
    a, b = rng.normal(size=8), 3 * rng.normal(size=15)
    spread = resampling.combined(Spread(stats.sem(a) ** 2, 7), Spread(stats.sem(b) ** 2, 14))
    assert spread.df == pytest.approx(stats.ttest_ind(a, b, equal_var=False).df)


@given(st.lists(st.sampled_from("abcd"), min_size=2, max_size=30).filter(lambda g: len(set(g)) > 1))
def test_the_bootstrap_takes_groups_whole(groups):
    groups = np.array(groups)
    counts = Units.of(len(groups), groups).bootstrap_counts(5, stream(0, "draws"))
    of_group = [counts[:, groups == label] for label in set(groups)]
    assert all((block == block[:, :1]).all() for block in of_group)
    assert (sum(block[:, 0] for block in of_group) == len(of_group)).all()


def test_widened_percentiles_cover_with_eight_units():
    rng = stream(2, "coverage")
    samples = rng.normal(size=(1500, 8))
    intervals = [
        resampling.percentile_interval(Units.of(8).bootstrap_counts(400, rng) @ sample / 8, 8)
        for sample in samples
    ]
    assert 0.92 <= np.mean([low <= 0 <= high for low, high in intervals]) <= 0.98


def test_a_monte_carlo_p_is_never_zero_and_counts_ties():
    assert resampling.monte_carlo_p(5.0, np.zeros(99)) == 0.01
    assert resampling.monte_carlo_p(0.1 + 0.2, np.full(9, 0.3)) == 1


def test_holm_by_hand():
    corrected = resampling.holm(np.array([0.04, np.nan, 0.01, 0.03]))
    np.testing.assert_allclose(corrected, [0.06, np.nan, 0.03, 0.06])


def test_jobs_do_not_change_an_answer():
    def draw(index):
        return stream(3, "work", index).random()

    assert parallel_map(draw, range(6), 2, "") == parallel_map(draw, range(6), 1, "")


def test_a_ratio_interval_is_students_on_the_logarithm_and_counts_bias():
    logs = np.random.default_rng(0).normal(0.3, 0.4, 200_000)
    half = stats.t.ppf(0.975, 9) * np.hypot(0.3, 0.4) * np.sqrt(10 / 9)
    assert resampling.ratio_interval(2, 2 * np.exp(logs), 10) == pytest.approx(
        2 * np.exp([-half, half]), rel=0.01
    )
    assert np.isnan(resampling.ratio_interval(2, np.empty(0), 10)).all()
