"""Spreadsheets, MATLAB, NumPy, HDF5, NetCDF, Parquet, NWB and objects in memory."""

import hashlib
import pickle
import shutil

import h5py
import matio
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
import xarray as xr
from numpy.testing import assert_array_equal

from effdata.core.errors import InputError
from effdata.formats import FileOptions, read_contents, read_matrix, read_table

WEIGHTS = np.array([[1.0, 0, 2], [0, 3, 0]])


def test_every_format_gives_the_same_table(saved, fibres):
    for name, path in saved.items():
        table = read_table(path)
        pd.testing.assert_frame_equal(table.frame, fibres, check_dtype=False, check_exact=True, obj=name)
        assert table.record.sources == [
            {"name": name, "sha256": hashlib.sha256(path.read_bytes()).hexdigest()}
        ]


def test_the_extension_does_not_matter(saved, tmp_path):
    for path in saved.values():
        assert read_table(shutil.copy(path, tmp_path / "wrong.xls")).frame.shape == (3, 3)


def test_a_sheet_as_a_person_lays_it_out(workbook):
    rows = [
        [None, "Fibres of 2019"],
        [],
        [None, "animal", "cell", "Frequency (kHz)", None],
        [None, None, None, "best", "width"],
        [None, "m1", 1, 1.234, "0,5"],
        [None, None, 2, "2,5", "#DIV/0!"],
        [None, "m2", 3, ">30", " 2 "],
        [],
        [None, "* a footnote"],
    ]
    table = read_table(workbook({"data": rows}, merged=["B1:E1", "B3:B4", "C3:C4", "D3:E3", "B5:B6"]))
    expected = {
        "animal": ["m1", "m1", "m2"],
        "cell": [1, 2, 3],
        "best": [1.234, 2.5, 30],
        "width": [0.5, np.nan, 2],
    }
    pd.testing.assert_frame_equal(table.frame, pd.DataFrame(expected))
    assert table.units == {"best": "kHz", "width": "kHz"}
    assert list(table.bounds["best"]) == [0, 0, 1]


def test_true_numbers_do_not_settle_what_typed_text_means(workbook):
    with pytest.raises(InputError, match="--decimal"):
        read_table(workbook({"data": [["x"], [1.5], ["1,234"]]}))


def test_choosing_a_sheet(workbook):
    one, two, readme = [["x"], [1]], [["x"], [2]], [["About these data"]]
    table = read_table(workbook({"Read me": readme, "old": one, "new": two, "blank": []}, hidden=["old"]))
    assert list(table.frame["x"]) == [2]
    assert all(name in " ".join(table.record.sentences()) for name in ("Read me", "old"))
    path = workbook({"Left": one, "Right": two})
    with pytest.raises(InputError, match=r"Left .*Right(.|\n)*--sheet"):
        read_table(path)
    for sheet in ("right", "2", 2):
        assert list(read_table(path, FileOptions(sheet=sheet)).frame["x"]) == [2]
    with pytest.raises(InputError, match="Left, Right"):
        read_table(path, FileOptions(sheet=0))


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_matlab_matrices_are_the_right_way_round(tmp_path, version):
    path = tmp_path / "w.mat"
    matio.save_to_mat(
        path, {"exp": {"dense": WEIGHTS}, "sp": scipy.sparse.csc_array(WEIGHTS)}, version=version
    )
    for variable in ("exp.dense", "EXP", "sp"):
        assert_array_equal(read_matrix(path, FileOptions(variable=variable)).values, WEIGHTS)
    with pytest.raises(InputError, match=r"exp.dense \(2 × 3\)(.|\n)*--variable"):
        read_matrix(path)
    with pytest.raises(InputError, match=r"no variable exp\.den\. It has: exp\.dense, sp"):
        read_matrix(path, FileOptions(variable="exp.den"))


def test_matlab_struct_arrays_are_stacked_and_padded(tmp_path):
    cells = np.array(
        [([1.0, 2, 3], WEIGHTS), (4.0, 2 * WEIGHTS)], dtype=[("rates", object), ("field", object)]
    )
    scipy.io.savemat(tmp_path / "s.mat", {"cells": cells})
    items = read_contents(tmp_path / "s.mat").items
    assert_array_equal(items["cells.rates"], [[1, 2, 3], [4, np.nan, np.nan]])
    assert_array_equal(items["cells.field"], [WEIGHTS, 2 * WEIGHTS])


def test_matlab_version_4(tmp_path):
    scipy.io.savemat(tmp_path / "old.mat", {"w": WEIGHTS}, format="4")
    assert_array_equal(read_matrix(tmp_path / "old.mat").values, WEIGHTS)


def test_names_saved_beside_a_matrix(tmp_path):
    np.savez(tmp_path / "w.npz", w=WEIGHTS, inputs=["x", "y", "z"], type=["ON", "ON"])
    matrix = read_matrix(tmp_path / "w.npz", FileOptions(variable="w"))
    assert (matrix.row_names, matrix.column_names) == (None, ["x", "y", "z"])


def test_scipy_sparse_files(tmp_path):
    scipy.sparse.save_npz(tmp_path / "w.npz", scipy.sparse.csr_array(WEIGHTS))
    assert_array_equal(read_matrix(tmp_path / "w.npz").values, WEIGHTS)


def test_hdf5_groups_and_units(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update({"day1/cf": np.array([1, 2], ">f8"), "day2/cf": [3.0, 4.0]})
        file["day2/cf"].attrs["units"] = "kHz"
        file.create_dataset("raw", (10**6, 10**6), "f4", chunks=True)
    for variable in ("day2", "/day2/cf"):
        table = read_table(tmp_path / "a.h5", FileOptions(variable=variable))
        assert (list(table.frame["cf"]), table.units) == ([3, 4], {"cf": "kHz"})
    with pytest.raises(InputError, match=r"--variable(.|\n)*EFFDATA_MAX_VALUES"):
        read_table(tmp_path / "a.h5")


def test_hdf5_never_reads_other_files(tmp_path):
    (tmp_path / "other").write_bytes(bytes(8))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("x", (8,), "u1", external=[(str(tmp_path / "other"), 0, 8)])
    with pytest.raises(InputError, match="another file"):
        read_table(tmp_path / "a.h5")


def test_netcdf_keeps_coordinates_and_attributes(tmp_path):
    weights = xr.DataArray(WEIGHTS, {"cell": ["a", "b"], "input": [5, 6, 7]}, attrs={"units": "nA"})
    xr.Dataset({"weights": weights}, attrs={"kind": "connectivity"}).to_netcdf(tmp_path / "w.nc")
    contents = read_contents(tmp_path / "w.nc")
    assert (contents.format, contents.attrs) == ("NetCDF", {"kind": "connectivity"})
    xr.testing.assert_identical(contents.items["weights"], weights.rename("weights"))
    assert contents.matrix().column_names == ["5", "6", "7"]


def test_nwb_units_and_trials(nwb_file):
    contents = read_contents(nwb_file)
    units, trials = contents.items["units"], contents.items["trials"]
    assert contents.format == "NWB"
    assert [list(times) for times in units["spike_times"]] == [[0.1, 0.2, 1.5], [], [2.5]]
    assert list(units["area"]) == ["V1", "V2", "V1"]
    assert_array_equal(trials[["start_time", "stop_time", "direction"]], [[0, np.nan, 45], [1, np.nan, 90]])
    assert contents.table("trials").units["start_time"] == "s"


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_pickles_are_refused_unopened(tmp_path):
    trap = Trap(tmp_path / "sprung")
    (tmp_path / "a.csv").write_bytes(pickle.dumps(trap))
    (tmp_path / "b.pkl").write_bytes(pickle.dumps(trap, 0))
    np.save(tmp_path / "c.npy", np.array([trap]))
    np.savez(tmp_path / "d.npz", w=WEIGHTS, names=np.array([trap]))
    for path in list(tmp_path.iterdir()):
        with pytest.raises(InputError, match=r"pickled(.|\n)*savez"):
            read_contents(path)
    assert_array_equal(read_matrix(tmp_path / "d.npz", FileOptions(variable="w")).values, WEIGHTS)
    assert not trap.path.exists()


def test_objects_in_memory_are_parsed_and_left_unchanged():
    frame = pd.DataFrame({" CF (kHz)": ["1,5", ">2", None], "n": pd.array([1, None, 3])}, index=list("abc"))
    before = frame.copy()
    table = read_table(frame.rename_axis("cell"))
    expected = pd.DataFrame({"cell": list("abc"), "CF": [1.5, 2, np.nan], "n": [1, np.nan, 3]})
    pd.testing.assert_frame_equal(table.frame, expected)
    assert (table.units, list(table.bounds["CF"])) == ({"CF": "kHz"}, [0, 1, 0])
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize("wrap", [np.array, list, pd.DataFrame, xr.DataArray, scipy.sparse.coo_array])
def test_matrices_in_memory(wrap):
    matrix = read_matrix(wrap(WEIGHTS))
    assert_array_equal(matrix.values, WEIGHTS)
    assert matrix.row_names is matrix.column_names is None


def test_a_covariance_frame_keeps_numeric_names():
    matrix = read_matrix(pd.DataFrame(np.eye(2), index=[17, 12], columns=[17, 12]))
    assert matrix.row_names == matrix.column_names == ["17", "12"]


@pytest.mark.parametrize("source", [np.ones((2, 2, 2)), [[1, 2], [3]], np.ones(2) * 1j, [], 3.0])
def test_objects_that_are_no_matrix(source):
    with pytest.raises(InputError):
        read_matrix(source)


@pytest.mark.filterwarnings("ignore")  # of the writer
@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_a_matlab_table_with_its_text_in_a_cell_array(tmp_path, version):
    frame = pd.DataFrame({"cell": pd.Series(["a", "bé", "c"], dtype=object), "cf": [1.0, 2.0, 30.0]})
    matio.save_to_mat(tmp_path / "t.mat", {"t": frame}, version=version)
    assert read_table(tmp_path / "t.mat").frame.to_dict("list") == frame.to_dict("list")
