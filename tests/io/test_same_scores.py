"""A recording scores the same however its file, or its prior's file, was saved."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import effdata

FOLDER = Path(__file__).parents[2] / "datasets"
STIMULI = FOLDER / "simulated-stimuli.csv"
SETTINGS = {
    "tuning": {"prior": "speed", "range": (0.1, 32)},
    "thresholds": {"prior": "norm"},
    "weights": {"prior": f"samples:{STIMULI}"},
}


def german(table, path):
    table.to_csv(path, sep=";", decimal=",", encoding="utf-16")


def typed(table, path):
    rows = table.to_csv(sep="\t", index=False).replace("-", "−").replace("\n", "\r\n\r\n")
    path.write_bytes(f"Table 1, day 3\r\n# checked\r\n{rows}* simulated\r\n".encode("utf-8-sig"))


def workbook(table, path):
    with path.open("wb") as file:
        table.astype(str).to_excel(file, engine="openpyxl", startrow=3, startcol=2, index=False)


def struct(table, path):
    fields = {
        name.split(" (")[0]: np.array(column.tolist(), object if column.dtype.kind == "O" else float)
        for name, column in table.items()
    }
    savemat(path, {"session": fields}, appendmat=False)


def scores(path, name, **changed):
    return effdata.summary(effdata.score(path, **SETTINGS[name] | changed, resamples=0))["value"]


@cache
def clean_scores(name):
    found = scores(FOLDER / f"simulated-{name}.csv", name)
    assert found.count() >= 3
    return found


@pytest.mark.parametrize("save", [german, typed, workbook, struct])
@pytest.mark.parametrize("name", SETTINGS)
def test_a_recording_saved_another_way(name, save, tmp_path):
    save(pd.read_csv(FOLDER / f"simulated-{name}.csv"), tmp_path / "cells")
    pd.testing.assert_series_equal(scores(tmp_path / "cells", name), clean_scores(name), rtol=1e-9)


@pytest.mark.parametrize("save", [german, typed, workbook])
def test_stimulus_samples_saved_another_way(save, tmp_path):
    save(pd.read_csv(STIMULI).iloc[:, ::-1], tmp_path / "stimuli")
    found = scores(FOLDER / "simulated-weights.csv", "weights", prior=f"samples:{tmp_path / 'stimuli'}")
    pd.testing.assert_series_equal(found, clean_scores("weights"), rtol=1e-9)
