import io

import numpy as np
import pytest

from effdata.analysis.connectivity.score import score_connectivity
from effdata.environment import input_covariance
from effdata.plots.connectivity import FIGURES
from effdata.simulate import retina


@pytest.fixture(scope="module")
def results():
    recording = retina(n_cells=10, quality=0.5)
    recording["type"] = "cell", np.where(np.arange(10) < 5, "$x_{", "_other")
    prior = input_covariance(recording.prior, recording)
    unplaced = recording.drop_vars(["x", "y", "input_x", "input_y"])
    return [score_connectivity(each, prior, resamples=20) for each in (recording, unplaced)]


@pytest.mark.parametrize("spec", FIGURES, ids=lambda spec: spec.name)
def test_every_figure_draws_data_in_every_panel(results, spec):
    result = next(each for each in results if all(name in each.variables for name in spec.needs))
    figure = spec.render(result)
    figure.savefig(io.BytesIO(), format="png", dpi=20)
    assert all(axes.has_data() for axes in figure.axes)
