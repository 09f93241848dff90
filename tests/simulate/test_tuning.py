import numpy as np
import pytest
from scipy import stats

from effdata.core.attrs import get_attr
from effdata.core.errors import InputError
from effdata.simulate import tuning_population


@pytest.mark.parametrize(
    ("options", "density", "gain"),
    [
        ({}, 1, 0),
        ({"objective": "discrimax"}, 0.5, -0.5),
        ({"quality": 0.5}, 0.5, 0),
        ({"groups": 2000}, 1, 0),
    ],
)
def test_cells_follow_their_truth(options, density, gain):
    cells = tuning_population(n_cells=4000, prior="expon", range=(0, 4), **options)
    assert get_attr(cells, "truth") == {
        "density_exponent": density,
        "width_exponent": density,
        "gain_exponent": gain,
    }
    assert (
        stats.kstest(cells.preferred, stats.truncexpon(4 * density, scale=1 / density).cdf).statistic < 0.03
    )
    slopes = np.polyfit(cells.preferred, np.log([cells.width, cells.gain]).T, 1)[0]
    assert slopes == pytest.approx([density, -gain], abs=0.02)


def test_cells_of_a_group_are_alike():
    cells = tuning_population(n_cells=20_000, groups=10_000)
    for name in ("preferred", "gain"):
        assert stats.spearmanr(cells[name][:10_000], cells[name][10_000:]).statistic == pytest.approx(
            0.19, abs=0.03
        )


def test_trials_are_raw_and_keep_the_truth():
    cells = tuning_population(n_cells=20, trials=50)
    assert (cells.attrs["unfitted"], cells.attrs["simulated"], cells.response.shape) == (1, 1, (20, 24, 50))
    assert "width" not in cells
    assert np.corrcoef(cells.preferred, get_attr(cells, "truth")["preferred"])[0, 1] > 0.98


@pytest.mark.parametrize(
    "options", [{"n_cells": 0}, {"quality": 2}, {"groups": 500}, {"trials": -1}, {"seed": -1}]
)
def test_mistakes_are_refused(options):
    with pytest.raises(InputError):
        tuning_population(**options)
