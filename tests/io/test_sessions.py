"""One simulated population, saved as trials, spikes, a phy folder and traces; and a continuous stimulus."""

import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import effdata
from effdata import InputError, load

RNG = np.random.default_rng(0)
SPEEDS, FRAME_RATE, CLOCK = 0.5 * 2.0 ** np.arange(7), 10, 30_000
TRIALS = pd.DataFrame({"onset": 2.0 + 3 * np.arange(42), "speed": RNG.permutation(np.repeat(SPEEDS, 6))})
PREFERRED = np.geomspace(0.5, 32, 40)
COUNTS = RNG.poisson(2 + 25 * np.exp(-(np.log(TRIALS["speed"].values / PREFERRED[:, None]) ** 2) / 1.2))
CELL, TRIAL = (np.repeat(each.ravel(), COUNTS.ravel()) for each in np.indices(COUNTS.shape))
TIME = TRIALS["onset"].values[TRIAL] + RNG.uniform(0.001, 0.999, len(TRIAL))
TABLE = pd.DataFrame(
    {"cell": np.repeat(range(40), 42), "speed": np.tile(TRIALS["speed"], 40), "response": COUNTS.ravel()}
)
BINNED = np.histogram2d(CELL, TIME, [np.arange(41), np.arange(1301) / FRAME_RATE])[0]
TIMED = {"trials": TRIALS, "window": (0, 1)}


def responses(source, **options):
    return load(source, **options)["response"].values


@pytest.fixture
def phy(tmp_path):
    order = np.argsort(TIME)
    np.save(tmp_path / "spike_times.npy", (np.r_[TIME[order], 5.0, 6.0] * CLOCK).astype(np.uint64)[:, None])
    np.save(tmp_path / "spike_clusters.npy", np.r_[CELL[order], 40, 41].astype(np.int32))
    labels = pd.DataFrame({"cluster_id": range(42), "group": ["good"] * 40 + ["mua", "noise"]})
    labels.to_csv(tmp_path / "cluster_group.tsv", sep="\t", index=False)
    (tmp_path / "params.py").write_text(f"raise SystemExit\nsample_rate = {CLOCK}.\n")
    return tmp_path


def test_spikes_in_every_form_give_the_trials(phy, told):
    expected = responses(TABLE)
    samples = pd.DataFrame({"cell": CELL, "spike_time": (TIME * CLOCK).astype(int)})
    assert_array_equal(responses(samples, rate=CLOCK, **TIMED), expected)
    assert_array_equal(responses(phy, **TIMED), expected)
    in_samples = TRIALS.assign(onset=TRIALS["onset"] * CLOCK)
    assert_array_equal(responses(phy, trials=in_samples, window=(0, 1)), expected)
    assert "2 clusters: labelled mua, noise" in told(load(phy, **TIMED))
    assert load(phy, where={"quality": ["good", "mua"]}, **TIMED).sizes["cell"] == 41
    (phy / "params.py").unlink()
    with pytest.raises(InputError, match="--rate"):
        load(phy, **TIMED)


def test_calcium_traces_give_the_exponents_of_the_spikes():
    from scipy.signal import lfilter

    calcium = 5 + lfilter([1], [1, -0.8], BINNED) + np.random.default_rng(1).normal(0, 1, BINNED.shape)
    timing = {"trials": TRIALS, "window": (0, 1.5), "baseline_window": (-0.5, 0), "rate": FRAME_RATE}
    exponents = [
        effdata.score(source, "speed", range=(0.5, 32), resamples=0, **options)["value"].sel(
            metric=["density_exponent", "width_exponent", "gain_exponent"]
        )
        for source, options in ((TABLE, {}), (calcium, timing))
    ]
    assert_allclose(*exponents, atol=0.1)


@pytest.mark.parametrize("form", ["rows", "columns", "fortran", "hdf5", "table", "named", "frames"])
def test_traces_in_blocks_equal_the_trials(form, tmp_path, monkeypatch):
    import h5py

    for module in ("formats.stored", "formats.read", "io.sessions.signals"):
        monkeypatch.setattr(f"effdata.{module}.BLOCK_VALUES", 9000)
    source, options = tmp_path / "traces.npy", TIMED | {"rate": FRAME_RATE}
    np.save(source, {"columns": BINNED.T.copy(), "fortran": np.asfortranarray(BINNED)}.get(form, BINNED))
    if form == "hdf5":
        with h5py.File(source := tmp_path / "traces.h5", "w") as file:
            file["imaging/dff"] = BINNED.T
    elif form == "table":
        source, options = (
            pd.DataFrame(BINNED.T).add_prefix("roi").assign(**{"time (ms)": np.arange(1300) * 100}),
            TIMED,
        )
    elif form == "named":
        source = pd.DataFrame(BINNED, pd.Index([f"roi {at}" for at in range(40)], name="roi"))
    elif form == "frames":
        options["trials"] = pd.DataFrame(
            {"onset_frame": TRIALS["onset"] * FRAME_RATE, "speed": TRIALS["speed"]}
        )
    assert_allclose(responses(source, **options) * FRAME_RATE, responses(TABLE))


def test_suite2p_loses_its_neuropil_and_its_pickles_stay_shut(tmp_path):
    (plane := tmp_path / "plane0").mkdir()
    neuropil = np.random.default_rng(2).uniform(40, 60, BINNED.shape)
    np.save(plane / "F.npy", fluorescence := 100 + BINNED + 0.7 * neuropil)
    np.save(plane / "Fneu.npy", neuropil)
    np.save(plane / "iscell.npy", np.c_[np.arange(40) > 0, np.ones(40)])
    for name in ("ops", "stat"):
        (plane / f"{name}.npy").write_bytes(b"not even a pickle")
    found = responses(tmp_path, rate=FRAME_RATE, baseline_window=(-1, 0), **TIMED)
    assert_allclose(
        found, (responses(TABLE) / FRAME_RATE / fluorescence.mean(axis=1)[:, None, None])[1:], atol=1e-12
    )
    with pytest.raises(InputError, match=r"ops\.npy.*--rate"):
        load(tmp_path, **TIMED)


@pytest.mark.filterwarnings("ignore")  # of pynwb
def test_nwb_roi_responses(tmp_path):
    import pynwb
    from pynwb import ophys

    file = pynwb.NWBFile("simulated", "a", datetime.datetime.now(datetime.UTC))
    channel = ophys.OpticalChannel("green", "", 500.0)
    plane = file.create_imaging_plane(
        name="p", optical_channel=channel, description="", device=file.create_device("d"),
        excitation_lambda=900.0, indicator="GCaMP", location="V1",
    )  # fmt: skip
    module = file.create_processing_module("ophys", "")
    module.add(segmentation := ophys.ImageSegmentation())
    rois = segmentation.create_plane_segmentation(description="", imaging_plane=plane, name="rois")
    for cell in range(40):
        rois.add_roi(id=100 + cell, pixel_mask=[(0, 0, 1.0)])
    module.add(dff := ophys.DfOverF())
    region = rois.create_roi_table_region("", region=list(range(40)))
    dff.create_roi_response_series(
        "dff", BINNED.T, "a.u.", region, conversion=10.0, starting_time=7.0, rate=10.0
    )
    file.add_trial_column("speed", "")
    for onset, speed in TRIALS.values:
        file.add_trial(7 + onset, 8 + onset, speed=speed)
    with pynwb.NWBHDF5IO(tmp_path / "a.nwb", "w") as target:
        target.write(file)
    recording = load(tmp_path / "a.nwb")
    assert_allclose(recording["response"], responses(TABLE))
    assert recording["cell"][0] == 100


@pytest.mark.parametrize(
    ("onsets", "rate", "cause"),
    [
        (TRIALS["onset"], None, "does not give the rate.*\n?.*--rate"),
        (TRIALS["onset"] * 1000, FRAME_RATE, "not to be in seconds"),
        (TRIALS["onset"] + 60, FRAME_RATE, "outside the recording"),
        (TRIALS["onset"], 30, "Check --rate"),
    ],
)
def test_clocks_that_do_not_fit_traces_are_named(onsets, rate, cause):
    with pytest.raises(InputError, match=cause):
        load(BINNED, trials=TRIALS.assign(onset=onsets), window=(0, 1), rate=rate)


def test_trials_after_the_last_spike_do_not_pass_for_silence(told):
    spikes = pd.DataFrame({"cell": CELL, "time": TIME})
    assert "9 of the 42 trials lie outside" in told(load(spikes[TIME < 100], **TIMED))
    with pytest.raises(InputError, match="one clock"):
        load(spikes[TIME < 40], **TIMED)


SESSION = np.arange(0, 400, 0.02)
ANGLE = (np.cumsum(RNG.normal(0, 0.1, len(SESSION))) + np.sin(SESSION / 9)) % (2 * np.pi)
FIRED = RNG.poisson(0.02 * (2 + 40 * np.exp(4 * (np.cos(ANGLE - np.arange(5)[:, None]) - 1))))
TRAINS = [np.repeat(SESSION, row) + RNG.uniform(-0.009, 0.009, row.sum()) for row in FIRED]
SPIKES = pd.DataFrame({"unit": np.repeat(range(5), FIRED.sum(axis=1)), "time": np.concatenate(TRAINS)})
HEADING = pd.DataFrame({"time": SESSION, "heading": ANGLE})


def curves(source, **options):
    return load(source, **options)["response"].mean("trial").values


@pytest.mark.filterwarnings("ignore")  # of pynapple and numba
def test_a_continuous_stimulus_agrees_with_pynapple():
    import pynapple

    angle = pynapple.Tsd(SESSION, ANGLE)
    group = pynapple.TsGroup(
        [pynapple.Ts(np.sort(train)) for train in TRAINS], time_support=angle.time_support
    )
    theirs = pynapple.compute_tuning_curves(group, angle, bins=24, range=(0, 2 * np.pi))
    assert_allclose(curves(group, behavior=angle), theirs, rtol=0.02)
    assert_allclose(curves(pynapple.TsdFrame(SESSION, FIRED.T), behavior=angle), theirs, rtol=0.02)
    for source in (theirs, theirs.to_pandas().T.rename_axis(index="0", columns=None)):
        recording = effdata.load_tuning(source, unit="rad")
        assert recording.attrs["period"] == 360
        assert_allclose(recording["response"].mean("trial"), theirs)
    epochs = pynapple.IntervalSet(
        TRIALS["onset"].values, TRIALS["onset"].values + 1, metadata=TRIALS[["speed"]]
    )
    cells = pynapple.TsGroup(
        [pynapple.Ts(np.sort(TIME[cell == CELL])) for cell in range(40)], pynapple.IntervalSet(0, 130)
    )
    assert_array_equal(responses(cells, trials=epochs), responses(TABLE))


def test_spikes_and_counts_are_divided_by_occupancy_and_gaps_do_not_count():
    tracked = (SESSION < 100) | (SESSION > 170)
    where = (ANGLE / (2 * np.pi) * 12).astype(int)
    expected = np.array([FIRED[:, tracked & (where == at)].mean(axis=1) / 0.02 for at in range(12)]).T
    in_ms = HEADING[tracked].assign(time=SESSION[tracked] * 1000).rename(columns={"time": "time (ms)"})
    for source, options in (
        (SPIKES.rename(columns={"time": "time (s)"}), {"behavior": in_ms}),
        (SPIKES, {"behavior": HEADING.assign(heading=np.where(tracked, ANGLE, np.nan))}),
        (FIRED, {"behavior": HEADING[tracked], "rate": 50}),
    ):
        assert_allclose(curves(source, bins=12, **options), expected, rtol=0.01)


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (SESSION * 1000, "different units"),
        (SESSION / 1000, "different units"),
        (SESSION + 900, "different clocks"),
    ],
)
def test_clocks_that_do_not_fit_a_stimulus_are_named(times, cause):
    with pytest.raises(InputError, match=cause):
        load(SPIKES, behavior=HEADING.assign(time=times))


def test_a_rate_that_contradicts_the_times_of_the_stimulus_is_refused():
    with pytest.raises(InputError, match="50 a second"):
        load(FIRED, behavior=HEADING, rate=25)


def test_head_direction_cells_prefer_what_their_authors_found(data_dir):
    from scipy.io import loadmat

    path = data_dir / "head-direction/dataHD.mat"
    means = load(path, behavior="angRun", bins=36)["response"].mean("trial")
    preferred = means.values @ np.exp(1j * np.radians(means["stimulus"].values))
    published = loadmat(path, variable_names="prefHD")["prefHD"].ravel()
    assert np.abs(np.angle(preferred * np.exp(-1j * published), deg=True)).max() < 14.5


CLOCKED = np.arange(1300) / FRAME_RATE
RUNNING = pd.DataFrame({"time": CLOCKED, "speed": 1 + np.sin(CLOCKED)})
FEW_SPIKES = pd.DataFrame({"cell": CELL, "spike_time (s)": TIME})[CELL < 3]


@pytest.mark.parametrize("column", ["time", "speed"])
def test_a_typo_in_a_stimulus_file_is_pointed_at(column):
    table = RUNNING.assign(pupil=np.cos(CLOCKED)).astype(object)
    table.loc[500, column] = "12..5"
    with pytest.raises(InputError, match=r'row 501 has "12\.\.5"'):
        load(FEW_SPIKES, behavior=table)


@pytest.mark.parametrize("unit", ["rad/s", "rad"])
def test_radians_on_a_line_stay_as_they_are(unit):
    recording = load(FEW_SPIKES, behavior=RUNNING.rename(columns={"speed": f"x ({unit})"}), bins=4)
    assert recording.attrs["units"] == unit
    assert_allclose(recording["stimulus"], [0.25, 0.75, 1.25, 1.75], atol=1e-3)


def test_the_stimulus_in_a_table_of_traces_is_no_cell(told):
    table = RUNNING.assign(a=BINNED[0], b=BINNED[1])
    recording = load(table, behavior=table, bins=4)
    assert recording["cell"].values.tolist() == ["a", "b"]
    assert "not a cell (speed)" in told(recording)
    assert "read as counts" in told(recording)


def test_rounded_times_do_not_contradict_their_rate():
    table = pd.DataFrame({"time": (np.arange(1300) / 30).round(2), "a": BINNED[0], "b": BINNED[1]})
    assert load(table, rate=30, behavior=RUNNING[:440], bins=4).sizes["cell"] == 2


def test_offsets_may_have_their_own_unit():
    trials = TRIALS.assign(end=1000 * (TRIALS["onset"] + 1)).set_axis(
        ["onset (s)", "speed", "end (ms)"], axis=1
    )
    assert_allclose(responses(FEW_SPIKES, trials=trials), responses(FEW_SPIKES, **TIMED))


def test_the_decimal_mark_settles_only_what_a_side_file_leaves_open(write):
    for row, mark, values in (("{};{},000", "point", [1000, 2000]), ("{},{}.250", "comma", [1.25, 2.25])):
        rows = [row.format(2 + 3 * at, 1 + at % 2) for at in range(40)]
        path = write("|".join([f"onset{row[2]}stimulus", *rows]))
        recording = load(FEW_SPIKES, trials=path, window=(0, 1), decimal=mark)
        assert recording["stimulus"].values.tolist() == values


def test_a_table_of_traces_may_have_remarks_and_has_its_mistakes_named(told):
    table = pd.DataFrame({"time": CLOCKED, "a": BINNED[0], "b": BINNED[1]})
    recording = load(table.assign(remarks="fine"), **TIMED)
    assert_array_equal(recording["response"], responses(table, **TIMED))
    assert "not a cell (remarks)" in told(recording)
    for column, cell, cause in (("b", "3-", 'row 8 has "3-"'), ("time", None, "with one for each")):
        spoilt = table.astype(object)
        spoilt.loc[7, column] = cell
        with pytest.raises(InputError, match=cause):
            load(spoilt, **TIMED)
