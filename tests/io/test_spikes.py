from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from effdata.core.errors import InputError
from effdata.io import load

SPIKES = pd.DataFrame({"neuron": [1, 1, 1, 2, 2], "spike_times": [1.0, 1.4, 3.2, 2.0, 3.9]})
SHOWN = pd.DataFrame({"onset": [1.0, 3.0], "direction": [0, 90]})


@given(
    st.lists(st.tuples(st.integers(0, 2), st.integers(0, 40)), max_size=50),
    st.integers(-3, 0),
    st.integers(1, 15),
)
def test_counts_equal_a_plain_loop(spikes, start, stop):
    spikes = [*spikes, (0, 10)]
    onsets = [30, 10, 20]
    shown = pd.DataFrame({"onset": onsets, "stimulus": [1, 2, 3]})
    recording = load(pd.DataFrame(spikes, columns=["cell", "time"]), trials=shown, window=(start, stop))
    for cell in recording["cell"].values:
        counts = [sum(c == cell and onset + start <= t < onset + stop for c, t in spikes) for onset in onsets]
        assert recording["response"].sel(cell=cell).values.ravel().tolist() == counts


def test_units_in_headings_are_converted():
    shown = pd.DataFrame({"onset (ms)": [1000, 3000], "direction": [0, 90]})
    recording = load(SPIKES.rename(columns={"spike_times": "time (s)"}), trials=shown, window=(0, 1000))
    assert_array_equal(recording["response"].squeeze(), [[2, 1], [0, 1]])


def test_trials_of_unequal_length_are_put_on_one_scale(told):
    recording = load(SPIKES, trials=SHOWN.assign(offset=[1.5, 4.5]))
    assert_allclose(recording["response"].squeeze(), [[4, 2 / 3], [0, 2 / 3]])
    assert "1 spike: outside every trial" in told(recording)


@pytest.mark.parametrize(
    ("scale", "options", "message"),
    [
        (1, {}, "--trials FILE"),
        (1, {"trials": SHOWN}, "--window START STOP"),
        (1, {"trials": SHOWN, "window": (1, 0)}, "later stop"),
        (1000, {"trials": SHOWN, "window": (0, 1)}, "one clock"),
        (1, {"trials": SHOWN.assign(speed=[1, 2]), "window": (0, 1)}, "--column stimulus=direction"),
    ],
)
def test_mistakes_name_their_way_out(scale, options, message):
    with pytest.raises(InputError, match=message):
        load(SPIKES.assign(spike_times=SPIKES["spike_times"] * scale), **options)


def test_a_workbook_with_both_tables(tmp_path):
    with pd.ExcelWriter(tmp_path / "day.xlsx") as book:
        SPIKES.to_excel(book, sheet_name="spikes", index=False)
        SHOWN.to_excel(book, sheet_name="shown", index=False)
    assert_array_equal(load(tmp_path / "day.xlsx", window=(0, 1))["response"].squeeze(), [[2, 1], [0, 1]])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("length", [1.0, np.nan])
def test_nwb_units_with_trials(tmp_path, length):
    pynwb = pytest.importorskip("pynwb")
    file = pynwb.NWBFile("simulated", "one", datetime(2020, 1, 1, tzinfo=UTC))
    file.add_trial_column("direction", "degrees")
    file.add_unit_column("quality", "of sorting")
    for onset, direction in SHOWN.itertuples(index=False):
        file.add_trial(start_time=onset, stop_time=onset + length, direction=direction)
    for times, quality in (([1.0, 1.4, 3.2], "good"), ([1.1], "noise"), ([2.0, 3.9], "good"), ([], "good")):
        file.add_unit(spike_times=times, quality=quality)
    with pynwb.NWBHDF5IO(tmp_path / "day.nwb", "w") as io:
        io.write(file)
    options = {"where": {"quality": "good"}}
    if np.isnan(length):
        with pytest.raises(InputError, match="--window"):
            load(tmp_path / "day.nwb")
        options["window"] = (0, 1)
    recording = load(tmp_path / "day.nwb", **options)
    assert recording["cell"].values.tolist() == [0, 2, 3]
    assert_array_equal(recording["response"].squeeze(), [[2, 1], [0, 1], [0, 0]])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("options", [{}, {"variable": "units"}])
def test_trials_that_were_not_observed_are_missing_not_silent(tmp_path, told, options):
    pynwb = pytest.importorskip("pynwb")
    file = pynwb.NWBFile("simulated", "one", datetime(2020, 1, 1, tzinfo=UTC))
    file.add_trial_column("speed", "of the stimulus")
    for trial in range(4):
        file.add_trial(start_time=2.0 * trial, stop_time=2.0 * trial + 1, speed=trial + 1)
    file.add_invalid_time_interval(start_time=6.5, stop_time=6.6)
    file.add_invalid_time_interval(start_time=1.0, stop_time=2.0)
    file.add_unit(spike_times=[0.5, 4.2, 4.7, 6.1], obs_intervals=[[4.5, 9.0], [0.0, 4.5]])
    file.add_unit(spike_times=[0.1, 0.2, 2.1], obs_intervals=[[0.0, 2.5]])
    file.add_unit(spike_times=[20.0], obs_intervals=[[10.0, 30.0]])
    with pynwb.NWBHDF5IO(tmp_path / "day.nwb", "w") as io:
        io.write(file)
    recording = load(tmp_path / "day.nwb", **options)
    assert_array_equal(recording["response"].squeeze(), [[1, 0, 2, np.nan], [2, np.nan, np.nan, np.nan]])
    for sentence in (
        "1 trial: overlap with invalid_times",
        "5 responses: not within",
        "1 cell: no responses",
    ):
        assert sentence in told(recording)
    with pytest.raises(InputError, match="obs_intervals"):
        load(tmp_path / "day.nwb", window=(0, 7))


@pytest.mark.parametrize(
    "arrays",
    [
        {"spike_times": SPIKES["spike_times"], "spike_clusters": SPIKES["neuron"]},
        {"units.id": [1, 2], "units.spikeTimes": [[1.0, 1.4, 3.2], [2.0, 3.9, np.nan]]},
    ],
)
@pytest.mark.parametrize("names", [("stim_onset", "stim_dir"), ("trials.onset", "trials.direction")])
def test_spikes_and_trials_as_arrays_in_one_file(arrays, names, told):
    recording = load(arrays | dict(zip(names, SHOWN.T.to_numpy(), strict=True)), window=(0, 1))
    assert recording["cell"].values.tolist() == [1, 2]
    assert_array_equal(recording["response"].squeeze(), [[2, 1], [0, 1]])
    assert "not part of the recording" not in told(recording)
