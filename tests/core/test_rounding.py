import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from effdata.core.rounding import without_rounding_error


def test_what_was_meant_to_be_equal_is_equal():
    values = [
        0.1 + 0.2,
        0.3,
        0.1 + 0.2 - 0.3,
        1 / 3,
        1 - 2 / 3,
        float(np.float32(21.7)),
        21.7,
        np.nan,
        np.inf,
    ]
    cleaned = without_rounding_error(np.array(values))
    np.testing.assert_array_equal(cleaned, [0.3, 0.3, 0, 1 / 3, 1 / 3, 21.7, 21.7, np.nan, np.inf])


@pytest.mark.parametrize(
    "values",
    [
        1e9 + np.arange(20),
        10.0 ** np.arange(-22, 1),
        np.r_[1.5, 2.5, 3.5, 9.97e36],
        1e-30 * np.random.default_rng(0).normal(size=50),
        np.random.default_rng(0).normal(size=2000),
    ],
)
def test_values_that_are_merely_close_or_small_stay_apart(values):
    cleaned = without_rounding_error(values)
    assert len(np.unique(cleaned)) == len(values)
    np.testing.assert_allclose(cleaned, values, rtol=2e-14)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.tuples(st.integers(-999, 999), st.integers(-8, 8)), min_size=1), st.integers(-30, 30))
def test_a_few_last_bits_change_nothing(pairs, exponent):
    exact = np.array([float(f"{whole}e{exponent}") for whole, _ in pairs])
    nudged = exact * (1 + 2.0**-52 * np.array([bits for _, bits in pairs]))
    np.testing.assert_array_equal(without_rounding_error(nudged), exact)
