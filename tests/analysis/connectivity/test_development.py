import numpy as np
import pytest

from effdata.analysis.connectivity.development import develop
from effdata.analysis.connectivity.score import subset_scorer
from effdata.core.attrs import get_attr
from effdata.core.errors import InputError
from effdata.environment import input_covariance
from effdata.simulate import retina


def test_both_targets_are_met_for_every_type():
    recording = retina(n_cells=30, quality=0.5)
    grown = develop(recording, recording.prior)
    noisy = input_covariance(recording.prior, recording).matrix + np.eye(recording.sizes["input"])
    for kind, outcome in get_attr(grown, "development").items():
        measured, weights = (each["weights"][each["type"] == kind].to_numpy() for each in (recording, grown))
        assert outcome["converged"]
        assert np.diag(weights @ noisy @ weights.T) == pytest.approx(
            np.diag(measured @ noisy @ measured.T).mean(), rel=1e-5
        )
        assert np.sum(weights**2, axis=0) == pytest.approx(np.sum(measured**2, axis=0).mean(), rel=1e-5)
    assert grown.simulated == 1
    assert subset_scorer(grown, recording.prior).score(np.arange(30))["efficiency"] > 0.7


def test_missing_positions_and_lone_cells_are_named():
    recording = retina(n_cells=12, quality=0.5)
    with pytest.raises(InputError, match="input_x"):
        develop(recording.drop_vars("input_x"), np.eye(recording.sizes["input"]))
    with pytest.raises(InputError, match="only one cell"):
        develop(recording, recording.prior)
