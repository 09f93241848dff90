import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from effdata.core.errors import InputError
from effdata.io import load, load_thresholds


def test_a_hand_made_dataset_is_completed_and_left_as_it_was():
    made = xr.Dataset({"threshold": ("cell", [1, 2, np.nan]), "polarity": ("cell", ["on", "-", "on"])})
    before = made.copy(deep=True)
    cells = load(made)
    assert cells["polarity"].values.tolist() == ["ON", "OFF"]
    assert cells.attrs["kind"] == "thresholds"
    assert made.identical(before)


def test_a_hand_made_dataset_may_use_synonyms():
    made = xr.Dataset(
        {"CF": ("unit", [1, 2], {"units": "kHz"}), "FWHM": ("unit", [3, 4])}, {"unit": ["a", "b"]}
    )
    cells = load(made.assign_attrs(simulated=1))
    assert cells["width"].to_series().to_dict() == {"a": 3, "b": 4}
    assert (cells.attrs["units"], cells.attrs["simulated"]) == ("kHz", 1)
    grouped = load(xr.Dataset({"preferred": ("cell", [1, 2]), "animal": ("cell", ["x", "y"])}))
    assert grouped["group"].values.tolist() == ["x", "y"]


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"preferred": ("cell", [1, 2]), "width": ("cell", [1, -1])}, "negative widths"),
        ({"preferred": ("cell", ["a", "b"])}, "real numbers"),
        ({"preferred": ("cell", [1, 2]), "width": ("other", [1, 2, 3])}, "one dimension cell"),
        ({"preferred": ("cell", [])}, "empty"),
        ({"preferred": ("cell", [1, 2]), "cell": ["a", "a"]}, "duplicate cell names"),
        ({"preferred": ("cell", [1, 2]), "threshold": ("cell", [1, 2])}, "--kind"),
        ({"weights": (("cell", "input"), [[1, np.nan], [1, 2]])}, "NaN"),
        ({"weights": (("cell", "input"), [[1j, 2]])}, "real numbers"),
        ({}, "nothing to read"),
    ],
)
def test_a_hand_made_dataset_is_checked(variables, message):
    with pytest.raises(InputError, match=message):
        load(xr.Dataset(variables))


def test_one_trial_picked_from_a_recording_is_still_a_recording():
    coords = {"stimulus": [1, 2], "trial": [7, 8]}
    trials = xr.Dataset({"response": (("cell", "stimulus", "trial"), [[[1, 9], [2, 3]]])}, coords)
    assert load(trials.sel(trial=8))["response"].values.tolist() == [[[9], [3]]]


def test_a_recording_of_another_kind_is_refused():
    with pytest.raises(InputError, match="tuning, not of thresholds"):
        load_thresholds(load({"preferred": [1.0, 2.0]}))


def test_untuned_cells_of_a_fit_stay_in():
    fit = load({"preferred": [1.0, np.nan, 3.0], "tuned": [True, False, True]})
    assert_array_equal(fit["tuned"], [True, False, True])
    assert load(fit).identical(fit)


def test_options_apply_to_a_loaded_recording_once():
    cells = load({"threshold": [1.0, 2, 3], "area": ["V1", "MT", "MT"]})
    chosen = load(cells, where={"area": "MT"}, log_values=10)
    assert_allclose(chosen["threshold"], [100, 1000])
    assert load(chosen, log_values=10).identical(chosen)
    assert_allclose(cells["threshold"], [1, 2, 3])


def test_loading_again_copies_no_weights():
    recording = load(np.ones((3, 7)))
    assert np.shares_memory(load(recording)["weights"].values, recording["weights"].values)


def test_awkward_columns_survive_netcdf(write, tmp_path):
    cells = load(
        write("cf,a/b,<script>,threshold,width|1,x,=1+1,5,2|2,,y,6,"), "tuning", columns={"width": None}
    )
    assert "width" not in cells
    cells.to_netcdf(tmp_path / "cells.nc", engine="h5netcdf")
    assert load(tmp_path / "cells.nc").equals(cells)


def test_widths_and_errors_follow_the_scale_of_their_values():
    made = {"preferred": ("cell", [1, 2], {"units": "kHz"}), "width": ("cell", [200, 400], {"units": "Hz"})}
    assert_allclose(load(load(xr.Dataset(made)))["width"], [0.2, 0.4])
    logs = xr.Dataset({"threshold": ("cell", [-6, -5]), "standard_error": ("cell", [0.1, 0.1])})
    again = load(load(logs, log_values=10), log_values=10)
    assert_allclose(again["standard_error"], 0.1 * np.log(10) * np.array([1e-6, 1e-5]))


def test_a_layout_cannot_force_a_recording_into_another_kind():
    with pytest.raises(InputError, match="nothing to read as --layout dataset"):
        load(load_thresholds([1.0, 2, 3]), "tuning", layout="dataset")
