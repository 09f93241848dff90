import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

from effdata.io import inspect, load


def test_every_recording_and_table_opens_in_inspect(data_dir):
    paths = [
        path
        for path in data_dir.glob("*/*")
        if path.is_file() and path.parent.name not in ("images", "sounds")
    ]
    assert len(paths) > 20
    for path in [*paths, data_dir / "images", data_dir / "sounds"]:
        found = inspect(path)
        assert found["contents"], path
        assert found["next"][0]["command"].startswith("effdata "), path


def test_kenyon_claws(data_dir):
    path = data_dir / "kenyon" / "STable_201001_bouton_claw_table.csv"
    weights = load(path, columns={"cell": "kc_skid", "input": "pn_type"})["weights"]
    table = pd.read_csv(path)
    assert_array_equal(weights.sortby(["cell", "input"]), pd.crosstab(table["kc_skid"], table["pn_type"]))


def test_kenyon_synapses_with_names(data_dir):
    folder = data_dir / "kenyon"
    recording = load(folder / "200914-glom_kc_conn_w_syn.csv", input_names=folder / "200914-glom_seq.csv")
    expected = pd.read_csv(folder / "200914-glom_kc_conn_w_syn.csv", index_col=0)
    assert_array_equal(recording["weights"], expected)
    assert_array_equal(recording["input"], pd.read_csv(folder / "200914-glom_seq.csv")["0"])


def test_parasol(data_dir):
    recording = load(data_dir / "parasol" / "weights.npz")
    with np.load(data_dir / "parasol" / "weights.npz") as saved:
        for name in ("weights", "type", "input_x", "input_y"):
            assert_array_equal(recording[name], saved[name])


def test_larval_wiring(data_dir):
    path = data_dir / "larval" / "elife-14859-supp1-v2_no_blanks.xlsx"
    recording = load(path, transpose=True, where={"cell": "?*a PN *", "input": "*ORN*"})
    whole = pd.read_excel(path, index_col=0, engine="calamine")
    assert recording.sizes["input"] == 21
    assert_array_equal(recording["weights"].T, whole.loc[recording["input"].values, recording["cell"].values])


def test_larval_thresholds_in_both_files(data_dir):
    text = load(data_dir / "larval" / "log_10_EC50.csv", "thresholds", log_values=10)
    matlab = load(data_dir / "larval" / "log10EC50.mat", log_values=10)
    assert text.sizes["cell"] == matlab.sizes["cell"] == 259
    assert_allclose(text["threshold"], matlab["threshold"], rtol=1e-6)
    trials = load(data_dir / "larval" / "Data S1.csv")
    assert trials.sizes["cell"] == 34 * 21
    assert (
        trials["response"].count()
        == pd.read_csv(data_dir / "larval" / "Data S1.csv").iloc[:, 3:].count().sum()
    )


def test_auditory_nerve(data_dir):
    path = data_dir / "auditory-nerve" / "Fig1_AN_data_all.txt"
    where = {"hearing": "NH", "Q10local": ">0"}
    cells = load(path, columns={"preferred": "cf_Hz_log", "q": "Q10local"}, log_values="e", where=where)
    table = pd.read_csv(path, sep="\t").query("hearing == 'NH' and Q10local > 0")
    assert (cells.sizes["cell"], cells.attrs["units"]) == (295, "Hz")
    assert_allclose(cells["width"], np.exp(table["cf_Hz_log"]) / table["Q10local"])


def test_mt_folder(data_dir):
    recording = load(data_dir / "mt-speed" / "cells")
    assert recording.sizes["cell"] == 470
    path = min((data_dir / "mt-speed" / "cells").iterdir())
    assert recording["response"].sel(cell=path.stem).sum() == pytest.approx(
        loadmat(path)["response_values"].sum()
    )


def test_macaque_v1_spikes(data_dir):
    folder = data_dir / "v1-direction"
    recording = load(
        folder / "nds_cl_4_spiketimes.csv", trials=folder / "nds_cl_4_stimulus.csv", window=(0, 2000)
    )
    assert recording["response"].sum() == 129_740
    assert recording["response"].sel(cell=28, stimulus=202.5).mean() == pytest.approx(44.4, abs=0.05)


def test_mouse_v1_folds_to_orientation(data_dir):
    cells = load(data_dir / "mouse-v1" / "drifting_gratings_2Hz.csv", period=180)
    assert cells["preferred"].to_series().value_counts().to_dict() == {0: 2641, 45: 2111, 90: 2376, 135: 2013}
