import math

import pytest

from effdata.core.wording import to_precision


@pytest.mark.parametrize(
    ("value", "width", "text"),
    [
        (0.91834, 0.038, "0.918"),
        (1.0123, 0.28, "1.01"),
        (42180.3, 6000, "42,200"),
        (-0.001, 0.3, "0.00"),
        (1.2345e-9, 2e-10, "1.23e-09"),
        (0.5, math.nan, "0.5"),
    ],
)
def test_a_value_is_rounded_to_the_second_digit_of_its_interval(value, width, text):
    assert to_precision(value, width) == text
