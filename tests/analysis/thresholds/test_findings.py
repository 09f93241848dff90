"""Small seeded versions of `analyses.calibration.placement`, whose generators share nothing with the score."""

import pytest

from analyses.calibration.placement import experiments, rates


@pytest.mark.parametrize("truth", ["infomax", "readout", "uniform", "log-uniform"])
def test_the_truth_is_seldom_ruled_out_and_often_favoured(truth):
    found = rates(experiments("exact", truth, 100, 12), truth)
    assert max(found["truth ruled out"], found["rival favoured"]) <= 1 / 12
    assert found["truth favoured"] >= 0.25
    if truth == "uniform":
        assert found["better than chance"] == 0


@pytest.mark.parametrize("design", ["known error", "doses"])
def test_errors_of_measurement_are_carried_into_tests_and_intervals(design):
    found = rates(experiments(design, "infomax", 30, 8), "infomax")
    assert max(found["truth ruled out"], found["KS rejects"]) <= 1 / 8
    assert found["efficiency covered"] >= 7 / 8
