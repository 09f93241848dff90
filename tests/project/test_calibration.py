"""Small seeded versions of the calibrations that no kind of recording has among its own tests."""

import pytest

from analyses.calibration import goodness, tails


@pytest.mark.parametrize(("part", "simulations"), [(goodness, 150), (tails, 50)], ids=["goodness", "tails"])
def test_nothing_is_far_from_its_nominal_rate(part, simulations):
    for row in part.run(75, False, simulations, 0):
        assert row.rate >= 0.85 if row.check == "covers" else row.rate <= 0.12, row
