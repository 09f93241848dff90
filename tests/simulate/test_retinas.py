import numpy as np
import pytest
import xarray as xr

from effdata.analysis.connectivity.score import subset_scorer
from effdata.core.errors import InputError
from effdata.simulate import retina


def efficiency(**options):
    recording = retina(**options)
    return subset_scorer(recording, recording.prior).score(np.arange(recording.sizes["cell"]))["efficiency"]


def test_quality_runs_from_chance_to_the_optimum():
    scores = [efficiency(n_cells=24, quality=quality) for quality in np.linspace(0, 1, 5)]
    assert scores == sorted(scores)
    assert scores[0] < 0.55
    assert scores[-1] == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize(("n_cells", "n_inputs"), [(1, 5), (3, 2), (40, 12)])
def test_any_shape_is_optimal_at_full_quality(n_cells, n_inputs):
    assert efficiency(n_cells=n_cells, n_inputs=n_inputs) == pytest.approx(1, abs=1e-9)


def test_the_seed_fixes_a_retina_with_the_papers_proportions():
    recording = retina(n_cells=131, quality=0.5, seed=4)
    assert dict(recording.sizes) == {"cell": 131, "input": 706}
    assert sum("parasol" in kind for kind in recording["type"].to_numpy()) == 21
    xr.testing.assert_identical(recording, retina(n_cells=131, quality=0.5, seed=4))


@pytest.mark.parametrize("options", [{"quality": 2}, {"n_cells": 0}, {"n_inputs": 10**6}])
def test_bad_options(options):
    with pytest.raises(InputError):
        retina(**options)
