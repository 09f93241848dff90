from itertools import permutations

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from effdata.core.errors import InputError
from effdata.io import load, load_tuning

MEANS = np.array([[1.0, 5, 2, 0], [0, 1, 3, 9]])
SPEEDS = [1, 2, 4, 8]


@given(st.lists(st.tuples(st.sampled_from("abc"), st.sampled_from(SPEEDS), st.integers(0, 50)), max_size=60))
def test_every_trial_of_a_long_table_lands_in_its_place(rows):
    rows = [*rows, ("a", 1, 0), ("a", 2, 0)]
    recording = load(pd.DataFrame(rows, columns=["cell", "speed", "response"]))
    assert recording["response"].count() == len(rows)
    for cell, speed in {row[:2] for row in rows}:
        trials = recording["response"].sel(cell=cell, stimulus=speed).dropna("trial")
        assert trials.values.tolist() == [row[2] for row in rows if row[:2] == (cell, speed)]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("cell,1,2,4,8|a,1,5,2,0|b,0,1,3,9", {}),
        ("cell,speed_8,speed_1,speed_2,speed_4|a,0,1,5,2|b,9,0,1,3", {}),
        ("cell,1,1,2,4,8|a,0,2,5,2,0|b,0,0,1,3,9", {"kind": "tuning"}),
        ("cell,0,1,2,3|a,1,5,2,0|b,0,1,3,9", {"kind": "tuning", "log_values": 2}),
        ("speed,a,b|1,1,0|2,5,1|4,2,3|8,0,9", {}),
        ("trial,speed,a,b|1,1,0,0|2,1,2,0|3,2,5,1|4,4,2,3|5,8,0,9", {}),
        ("speed,a,b|1,1,0|2,5,1|4,2,3|8,0,9", {"transpose": True}),
        (",a,b|1,1,0|2,5,1|4,2,3|8,0,9", {"kind": "tuning", "transpose": True}),
    ],
)
def test_wide_tables(write, text, options):
    recording = load(write(text), **options)
    assert recording["cell"].values.tolist() == ["a", "b"]
    assert_allclose(recording["stimulus"], SPEEDS)
    assert_allclose(recording["response"].mean("trial"), MEANS)
    assert_allclose(recording["preferred"], [2, 8])
    assert recording.attrs["unfitted"] == 1


@pytest.mark.parametrize(
    "source",
    [
        xr.DataArray(MEANS, {"unit": [7, 9], "feature0": SPEEDS}, attrs={"occupancy": np.ones(4)}),
        xr.DataArray(MEANS.T, {"speed": SPEEDS, "neuron": [7, 9]}),
        xr.DataArray([MEANS - 1, MEANS + 1], {"speed": SPEEDS}, ("trial", "cell", "speed")),
        xr.Dataset({"response": (("stimulus", "cell"), MEANS.T)}, {"stimulus": SPEEDS}),
        {"responses": np.dstack([MEANS - 1, MEANS + 1]), "speeds": SPEEDS},
    ],
)
def test_arrays_of_responses(source):
    recording = load(source)
    assert recording["response"].dims == ("cell", "stimulus", "trial")
    assert_allclose(recording["response"].mean("trial"), MEANS)
    assert_allclose(recording["preferred"], [2, 8])


def test_numbered_names_are_not_stimulus_values(write):
    with pytest.raises(InputError, match="no column of preferred values"):
        load_tuning(write("name,n1,n2,n3|a,1,2,3|b,4,5,6"))


def test_folding_joins_opposite_directions_before_the_peak_is_found(write):
    recording = load(write("cell,direction,rate|a,0,10|a,180,0|a,90,7|a,270,7"), period=180)
    assert_array_equal(recording["response"], [[[10, 0], [7, 7]]])
    assert recording["preferred"].item() == 90
    assert load(load(write("cell,direction,rate|a,0,10|a,180,0|a,90,7|a,270,7")), period=180).equals(
        recording
    )


@pytest.mark.parametrize(
    ("name", "angles", "period"),
    [
        ("direction", [-90, 0, 90, 180], 360),
        ("direction", [0, 90, 180, 270, 360], 360),
        ("orientation", [0, 45, 90, 135], 180),
        ("direction", [0, 45, 90, 135], None),
        ("frequency", [0, 90, 180, 270], None),
    ],
)
def test_tested_angles_that_fill_a_circle_are_circular(name, angles, period):
    assert load(pd.DataFrame({"cell": "a", name: angles, "rate": 1.0})).attrs.get("period") == period


def test_conditions_are_selected_or_reported(write, told):
    path = write(
        "cell,area,contrast,speed,sf,rate|a,MT,1,1,2,5|a,MT,9,1,2,7|a,MT,9,2,2,8|a,MT,9,,2,1|a,MT,9,2,2,"
    )
    assert "pooled over contrast" in told(load(path))
    recording = load(path, where={"contrast": 9})
    assert_array_equal(recording["response"].mean("trial"), [[7, 8]])
    assert recording["area"].item() == "MT"
    assert "pooled" not in told(recording)
    assert "1 row: no stimulus value" in told(recording)
    assert "1 trial: no response" in told(recording)


def test_the_same_cell_number_in_two_animals_is_two_cells(write):
    recording = load(write("animal,cell,speed,rate|x,1,1,5|x,1,2,6|y,1,1,8|y,1,2,7"))
    assert recording["preferred"].to_series().to_dict() == {"x/1": 2, "y/1": 1}


def test_a_folder_with_a_file_per_cell(write, told):
    write("speed (deg/s),rate|1,1|2,5", "cells/a.csv")
    write("Rate;Speed (deg/ms)|3;0.001|1;0.002", "cells/b.txt")
    write("", "cells/c.csv")
    write("A note", "cells/README.md")
    folder = write("speed,rate|1,0|2,2", "cells/d.csv").parent
    recording = load(folder)
    assert recording["preferred"].to_series().to_dict() == {"a": 2, "b": 1, "d": 2}
    assert "unreadable (c.csv)" in told(recording)
    assert "README.md" in told(recording)
    write("speed,rate|1,0|2,3", "cells/d.csv")
    assert load(folder).attrs["sources"] != recording.attrs["sources"]


def test_dose_response_trials_wide_and_long():
    wide = pd.DataFrame({"Odor": [*"mmll"], "Exp_ID": 5, "Concentration": [1e-6, 1e-5] * 2})
    wide[["OrA", "OrB"]] = [[0, 1], [2, 3], [4, 5], [6, 7]]
    long = wide.melt(["Odor", "Exp_ID", "Concentration"], var_name="receptor", value_name="response")
    for recording in (load(wide), load(long)):
        assert recording.attrs["kind"] == "thresholds"
        assert "threshold" not in recording
        pair = recording.sel(cell="l/OrA")
        assert (pair["group"], pair["response"].values.tolist()) == ("l", [[4], [6]])
    assert load(wide, where={"cell": "OrB"})["cell"].values.tolist() == ["m/OrB", "l/OrB"]


def test_padding_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setenv("EFFDATA_MAX_VALUES", "5000")
    with pytest.raises(InputError, match="100 cells by 100 stimulus values"):
        load(pd.DataFrame({"cell": range(100), "speed": range(100), "rate": 1.0}))


@pytest.mark.parametrize(
    "fields",
    [
        [(SPEEDS, MEANS[0]), (SPEEDS, MEANS[1])],
        [(SPEEDS[::-1], MEANS[0, ::-1]), (SPEEDS * 2, np.tile(MEANS[1], 2))],
        [(SPEEDS, row[:, None] + [-1, 0, 1]) for row in MEANS],
        [(SPEEDS, row + np.array([[-1], [0], [1]])) for row in MEANS],
    ],
)
def test_a_struct_per_cell_with_its_own_stimuli(tmp_path, fields):
    structs = np.empty(2, [("name", object), ("speeds", object), ("rates", object)])
    for at, (speeds, rates) in enumerate(fields):
        structs[at] = f"unit {at}", np.array(speeds, float), rates
    savemat(tmp_path / "cells.mat", {"cells": structs})
    recording = load(tmp_path / "cells.mat")
    assert recording["cell"].values.tolist() == ["unit 0", "unit 1"]
    assert recording["stimulus"].values.tolist() == SPEEDS
    assert_allclose(recording["response"].mean("trial"), MEANS)


def test_stimuli_along_the_rows_ask_for_transpose():
    arrays = {"curves": MEANS.T, "speeds": SPEEDS}
    with pytest.raises(InputError, match="--transpose"):
        load(arrays)
    assert_array_equal(load(arrays, transpose=True)["response"].squeeze(), MEANS)


@pytest.mark.parametrize("order", list(permutations(range(3))))
@pytest.mark.parametrize("axis", ["speeds", "doses"])
def test_trials_in_every_order_of_axes(order, axis):
    cube = np.arange(24.0).reshape(2, 4, 3)
    arrays, later = {"response": cube.transpose(order), axis: SPEEDS}, order.index(0) > order.index(2)
    named = xr.DataArray(cube, {axis: SPEEDS}, ("cell", axis, "trial"), "response")
    for source, options in [
        (arrays, {"transpose": later}),
        (arrays | {"cell": ["a", "b"]}, {}),
        (arrays | {"trial": [1, 2, 3]}, {}),
        (named.transpose(*np.take(named.dims, order)), {}),
    ]:
        assert_array_equal(load(source, **options)["response"], cube)
    if order[1] != 1:
        with pytest.raises(InputError, match="--no-transpose if the axis of cells"):
            load(arrays)


def test_maps_with_an_orientation_for_each_cell_are_not_trials():
    maps = xr.DataArray(np.ones((2, 4, 3)), {"orientation": ("cell", [0, 45])}, ("cell", "y", "x"))
    assert load(maps)["weights"].shape == (2, 12)


@pytest.mark.parametrize(
    ("order", "lists"),
    [
        ((0, 1, 2), {"conditions": ["1 Hz", "2 Hz", "4 Hz", "8 Hz"]}),
        ((0, 1, 2), {"speeds": SPEEDS, "angle": [0, 45]}),
        ((0, 2, 1), {"speeds": SPEEDS, "angle": [0, 45]}),
    ],
)
def test_trials_without_one_clear_list_of_stimuli_are_read_with_a_note(order, lists, told):
    cube = np.arange(24.0).reshape(2, 4, 3)
    recording = load({"response": cube.transpose(order)} | lists)
    assert_array_equal(recording["response"], cube)
    assert "2 cells by 4 stimulus values, with 3 trials" in told(recording)


def test_as_many_trials_as_stimuli_are_noted(told):
    assert "More than one axis" in told(load({"response": np.ones((2, 4, 4)), "speeds": SPEEDS}))


@pytest.mark.parametrize("tag", [":Y", "_rep", " Trial ", ".replicate_"])
@pytest.mark.parametrize("axis", ["speed", "dose"])
def test_replicate_columns_are_trials_and_not_more_cells(write, tag, axis):
    header = f"{axis},a{tag}1,a{tag}2,b{tag}1,b{tag}2"
    recording = load(write(header + "|1,0,2,0,0|2,4,6,1,1|4,2,2,2,4|8,0,0,9,9"))
    assert recording["cell"].values.tolist() == ["a", "b"]
    assert_array_equal(recording["response"].mean("trial"), MEANS)


@pytest.mark.parametrize("shape", [(4, 4), (2, 4, 3)])
def test_an_axis_taken_for_the_cells_by_its_place_is_noted(shape, told):
    assert "--transpose" in told(load({"response": np.ones(shape), "speeds": SPEEDS}))


@pytest.mark.parametrize(
    ("arrays", "axis"),
    [
        ({"data.resp": MEANS, "shown.speeds": SPEEDS}, "stimulus"),
        ({"resp": MEANS, "concentration": SPEEDS}, "dose"),
    ],
)
def test_a_list_of_stimuli_is_an_axis_and_no_recording(arrays, axis):
    recording = load(arrays)
    assert recording[axis].values.tolist() == SPEEDS
    assert_array_equal(recording["response"].squeeze(), MEANS)


@pytest.mark.parametrize(
    ("text", "options", "axis", "unit"),
    [
        ("Frequency (kHz),1,2,4,8|n1,1,5,2,0|n2,0,1,3,9", {}, "stimulus", "kHz"),
        ("Concentration (nM),1,2,4,8|n1,1,5,2,0|n2,0,1,3,9", {}, "dose", "nM"),
        ("Pitch (kHz),1,2,4,8|n1,1,5,2,0|n2,0,1,3,9", {"columns": {"stimulus": "Pitch"}}, "stimulus", "kHz"),
        (",X1,X2,X4,X8|n1,1,5,2,0|n2,0,1,3,9", {}, "stimulus", ""),
        ("cell,blank,1,2,4,8|n1,7,1,5,2,0|n2,7,0,1,3,9", {"kind": "tuning"}, "stimulus", ""),
        ("speed,n1,n2,Mean|1,1,0,0.5|2,5,1,3|4,2,3,2.5|8,0,9,4.5", {}, "stimulus", ""),
    ],
)
def test_curves_as_spreadsheets_lay_them_out(write, text, options, axis, unit):
    recording = load(write(text), **options)
    assert recording["cell"].values.tolist() == ["n1", "n2"]
    assert (recording[axis].values.tolist(), recording.attrs["units"]) == (SPEEDS, unit)
    assert_array_equal(recording["response"].squeeze(), MEANS)


def test_curves_saved_with_the_stimuli_as_their_index(write):
    path = write(",n1,n2,n3|1,1,0,1|2,5,1,1|4,2,3,1|8,0,9,1")
    with pytest.raises(InputError, match="--kind tuning --transpose"):
        load(path)
    assert_array_equal(load_tuning(path, transpose=True)["response"].squeeze()[:2], MEANS)


def test_an_array_chosen_from_a_file_keeps_its_stimuli(tmp_path):
    arrays = {"before": MEANS, "after": 2 * MEANS, "speeds": SPEEDS}
    savemat(
        tmp_path / "day.mat", arrays | {"log": np.array([["rig", "gain"], ["a", 1.0], ["b", 2.0]], object)}
    )
    with h5py.File(tmp_path / "day.h5", "w") as file:
        file.update(arrays)
    for name in ("day.mat", "day.h5"):
        recording = load(tmp_path / name, variable="before")
        assert recording["stimulus"].values.tolist() == SPEEDS
        assert_array_equal(recording["response"].squeeze(), MEANS)


def test_radians_that_go_round_the_circle_get_its_period():
    recording = load({"response": MEANS, "angles": np.arange(4) * np.pi / 2}, unit="rad")
    assert (recording.attrs["period"], recording.attrs["units"]) == (360, "deg")
    assert_allclose(recording["stimulus"], [0, 90, 180, 270])


def test_arrays_of_stimuli_keep_their_unit(tmp_path):
    dims = ("a", "b")
    made = xr.Dataset({"response": (dims, MEANS), "frequency": (dims, [SPEEDS] * 2, {"units": "kHz"})})
    for cell in "ab":
        with h5py.File(tmp_path / f"{cell}.h5", "w") as file:
            file["response"] = MEANS
            file.create_dataset("frequency", data=SPEEDS).attrs["units"] = "kHz"
    assert load(made).attrs["units"] == load(tmp_path).attrs["units"] == "kHz"


def test_a_folder_keeps_unit_1_1_apart_from_unit_1_10(write):
    for name in "ab":
        path = write("unit,speed,response|1.1,1,3|1.1,2,4|1.10,1,5|1.10,2,6", f"{name}.csv")
    assert load(path.parent)["cell"].values.tolist() == ["a/1.1", "a/1.10", "b/1.1", "b/1.10"]
