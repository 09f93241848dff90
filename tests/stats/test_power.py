import numpy as np
import pytest
from scipy import stats

from effdata.stats.power import smallest_sufficient, sum_test_power


@pytest.mark.parametrize(("n", "shift"), [(1, 1.5), (30, 0.5), (500, 0.1), (501, 0.1)])
def test_power_is_that_of_the_z_test(n, shift):
    values = np.linspace(-8, 8, 4001)
    null, truth = (stats.norm.pdf(values, mean) / stats.norm.pdf(values, mean).sum() for mean in (0, shift))
    z = stats.norm.ppf(0.975)
    expected = stats.norm.sf(z - shift * n**0.5) + stats.norm.cdf(-z - shift * n**0.5)
    assert sum_test_power(values, null, truth, n, 0.05) == pytest.approx(expected, abs=0.002)


def test_the_smallest_sufficient_size():
    assert smallest_sufficient(lambda n: n / 1000, 0.377, 10**6) == 377
    assert smallest_sufficient(lambda n: 0.05, 0.8, 1000) is None
