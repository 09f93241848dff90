import numpy as np
import pytest

from effdata.analysis.tuning.grid import find_grid
from effdata.theory.tuning.mesh import Mesh

LINE, CIRCLE = Mesh.flat(0, 20), Mesh.flat(0, 180, circular=True)


@pytest.mark.parametrize(
    ("preferred", "axis", "grid"),
    [
        ([1, 2, 4, 8, 16] * 9, LINE, [1, 2, 4, 8, 16]),
        ([0, 0.5, 1, 4, 8, 16] * 9, LINE, [0, 0.5, 1, 2, 4, 8, 16]),
        ([1, 2, 5, 10, 20] * 9, LINE, [1, 2, 5, 10, 20]),
        ([5, 10, 15] * 9, LINE, [0, 5, 10, 15, 20]),
        ([1, 1, 2, 2, 3, 5, 9, 17], LINE, range(21)),
        ([0, 30, 120] * 9, CIRCLE, range(0, 180, 30)),
        ([0, 22.5, 45.1, 67.5, 90] * 9, CIRCLE, np.arange(8) * 22.5),
    ],
)
def test_grids_are_recognised(preferred, axis, grid):
    assert find_grid(np.array(preferred, float), axis) == pytest.approx(list(grid))


def test_a_few_repeats_do_not_make_a_grid():
    values = np.random.default_rng(0).random(50) * 20
    assert find_grid(np.r_[values, values[:15]], LINE) is None


def test_the_tested_stimuli_are_the_grid_when_cells_sit_on_them():
    assert find_grid(np.array([1.0, 7]), LINE, np.array([0, 1, 3, 7, 30.0])).tolist() == [0, 1, 3, 7]
