"""Tuning curves as pynapple really computes them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import effdata


@pytest.mark.filterwarnings("ignore")  # of pynapple and numba
def test_both_forms_give_the_curves_on_a_circle():
    import pynapple

    rng, peaks = np.random.default_rng(0), np.array([22.5, 112.5, 187.5, 262.5, 352.5])
    time = np.arange(0, 600, 0.01)
    angle = 1.3 * time % (2 * np.pi)
    rates = 1 + 80 * np.exp(20 * (np.cos(angle - np.radians(peaks)[:, None]) - 1))
    spikes = pynapple.TsGroup([pynapple.Ts(time[rng.random(len(time)) < 0.01 * rate]) for rate in rates])
    array, frame = (
        pynapple.compute_tuning_curves(
            spikes, pynapple.Tsd(time, angle), bins=24, range=(0, 2 * np.pi), return_pandas=as_frame
        )
        for as_frame in (False, True)
    )
    for source in (array, frame):
        recording = effdata.load_tuning(source, unit="rad")
        curves = recording["response"].mean("trial")
        assert recording.attrs["period"] == 360
        assert_allclose(curves, array)
        assert_allclose(curves.idxmax("stimulus"), peaks)
        with pytest.raises(effdata.InputError, match="--unit rad"):
            effdata.load_tuning(source)
