import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from analyses.calibration import goodness
from effdata.stats.goodness import Support, goodness_of_fit, uniform_distance
from effdata.stats.resampling import stream


def test_statistic_and_p_agree_with_scipy():
    values = stream(0, "values").normal(0.2, size=60)
    test = goodness_of_fit(values, stats.norm(), draws=20_000, rng=stream(0, "null"))
    exact = stats.kstest(values, "norm")
    assert test.statistic == pytest.approx(exact.statistic)
    assert test.statistic == pytest.approx(uniform_distance(stats.norm.cdf(values)))
    assert test.p == pytest.approx(exact.pvalue, abs=0.01)


@given(st.floats(0, 180))
def test_kuiper_does_not_depend_on_the_origin(shift):
    values = stream(1, "values").uniform(0, 120, size=30)
    circle, model = Support(period=180), stats.uniform(0, 180)
    assert circle.distance((values + shift) % 180, model) == pytest.approx(circle.distance(values, model))


def test_a_circular_grid_value_collects_both_sides_of_the_origin():
    shares = Support(180, np.array([0.0, 45, 90])).shares(stats.uniform(0, 180))
    np.testing.assert_allclose(shares, [0.375, 0.25, 0.375])


def test_groups_do_not_hide_a_real_departure():
    values = stream(2, "values").normal(1, size=100)
    test = goodness_of_fit(values, stats.norm(), draws=999, rng=stream(0, "null"), groups=np.arange(100) % 10)
    assert test.p < 0.01


@pytest.mark.parametrize("grouped", [False, True])
def test_every_variant_holds_its_level(grouped):
    rows = goodness.run(40, grouped, simulations=150, seed=0, draws=39)
    assert len(rows) == 4
    assert all(0.005 <= row.rate <= 0.11 for row in rows), rows
