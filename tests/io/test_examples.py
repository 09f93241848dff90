import runpy
from pathlib import Path

import pandas as pd
import pytest

from effdata.io import inspect, load

FOLDER = Path(__file__).parents[2] / "datasets"
WEIGHTS = {"cell": 5, "input": 8}
EXAMPLES = {
    "tuning.csv": ({}, {"cell": 80}),
    "trials.csv": ({}, {"cell": 24, "stimulus": 8, "trial": 4}),
    "curves.csv": ({}, {"cell": 24, "stimulus": 8, "trial": 1}),
    "cells": ({}, {"cell": 6, "stimulus": 8, "trial": 4}),
    "spikes.csv": (
        {"trials": FOLDER / "simulated-onsets.csv", "period": 180},
        {"cell": 10, "stimulus": 6, "trial": 6},
    ),
    "thresholds.csv": ({}, {"cell": 40}),
    "log-ec50.csv": ({"kind": "thresholds", "log_values": 10}, {"cell": 30}),
    "doses.csv": ({}, {"cell": 40, "dose": 7, "trial": 3}),
    "weights.csv": ({}, WEIGHTS),
    "edges.csv": ({}, WEIGHTS),
    "bare-weights.txt": ({"input_names": FOLDER / "simulated-input-names.csv"}, WEIGHTS),
    "adjacency.csv": ({"transpose": True, "where": {"cell": "PN*", "input": "*ORN"}}, WEIGHTS),
    "maps.npy": ({"pixel_size": 0.1}, {"cell": 9, "input": 81}),
}


def example(name):
    return load(FOLDER / f"simulated-{name}", **EXAMPLES[name][0])


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_loads_and_loads_again_unchanged(name, tmp_path):
    recording = example(name)
    assert dict(recording.sizes) == EXAMPLES[name][1]
    assert recording.attrs["simulated"] == 1
    assert load(recording).identical(recording)
    recording.to_netcdf(tmp_path / "saved.nc", engine="h5netcdf")
    saved = load(tmp_path / "saved.nc")
    assert saved.equals(recording)
    for attribute in ("kind", "units", "period", "unfitted", "notes", "simulated"):
        assert saved.attrs.get(attribute) == recording.attrs.get(attribute)


def test_layouts_of_the_same_cells_agree():
    weights = example("weights.csv")["weights"]
    assert example("edges.csv")["weights"].sel(input=weights["input"]).equals(weights)
    for name in ("bare-weights.txt", "adjacency.csv"):
        assert example(name)["weights"].values.tolist() == weights.values.tolist()
    trials = example("trials.csv")["response"]
    assert example("cells")["response"].equals(trials[:6])
    assert example("curves.csv")["response"].squeeze().equals(trials.mean("trial"))


def test_a_table_of_trials_is_no_recording():
    found = inspect(FOLDER / "simulated-onsets.csv")
    assert found["recording"] is None
    assert "--trials" in found["next"][0]["command"]


def test_the_script_writes_these_examples(tmp_path):
    runpy.run_path(str(FOLDER / "make_examples.py"))["main"](tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {path.name for path in FOLDER.glob("simulated-*")}
    assert all(path.name in (FOLDER / "README.md").read_text(encoding="utf-8") for path in tmp_path.iterdir())


SAVERS = {
    "german.csv": lambda table, path: table.to_csv(path, sep=";", decimal=",", encoding="utf-16"),
    "tabs.txt": lambda table, path: table.to_csv(path, sep="\t", index=False, lineterminator="\r\n"),
    "book.xlsx": lambda table, path: table.to_excel(path, startrow=3, startcol=2, index=False),
    "table.parquet": lambda table, path: table.to_parquet(path),
}


@pytest.mark.parametrize("saved_as", SAVERS)
@pytest.mark.parametrize("name", ["tuning.csv", "thresholds.csv", "weights.csv", "edges.csv", "doses.csv"])
def test_the_format_of_a_file_changes_nothing(name, saved_as, tmp_path):
    SAVERS[saved_as](pd.read_csv(FOLDER / f"simulated-{name}"), tmp_path / saved_as)
    assert load(tmp_path / saved_as).equals(example(name))
