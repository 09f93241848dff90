"""Limits are checked before reading, and only for what is to be read."""

import h5py
import matio
import numpy as np
import pytest
import scipy.io
import xarray as xr

from effdata.core.errors import InputError
from effdata.formats import FileOptions, read_contents, variables

ARRAYS = {"movie": np.zeros((100, 500)), "level": np.array([3.0, 1, 2])}


def save_hdf5(path):
    with h5py.File(path, "w") as file:
        file.update(ARRAYS)


def save_netcdf(path, engine):
    xr.Dataset({"movie": (("y", "x"), ARRAYS["movie"]), "level": ("cell", ARRAYS["level"])}).to_netcdf(
        path, engine=engine
    )


WRITERS = {
    "a.npz": lambda path: np.savez_compressed(path, **ARRAYS),
    "a.h5": save_hdf5,
    "three.nc": lambda path: save_netcdf(path, "scipy"),
    "four.nc": lambda path: save_netcdf(path, "h5netcdf"),
    "four.mat": lambda path: scipy.io.savemat(path, ARRAYS, format="4"),
    "six.mat": lambda path: scipy.io.savemat(path, ARRAYS),
    "seven.mat": lambda path: scipy.io.savemat(path, ARRAYS, do_compression=True),
    "hdf5.mat": lambda path: matio.save_to_mat(path, ARRAYS),
}


@pytest.fixture(params=WRITERS)
def mixed(request, tmp_path):
    WRITERS[request.param](tmp_path / request.param)
    return tmp_path / request.param


@pytest.mark.parametrize("limit", ["VALUES", "UNPACKED_BYTES", "FILE_BYTES"])
def test_a_small_variable_is_read_from_beside_one_past_the_limit(mixed, monkeypatch, limit):
    monkeypatch.setenv(f"EFFDATA_MAX_{limit}", "200")
    assert list(np.asarray(read_contents(mixed, FileOptions(variable="level")).items["level"])) == [3, 1, 2]
    for variable in [None] if limit == "FILE_BYTES" else [None, "movie"]:
        with pytest.raises(InputError, match=f"EFFDATA_MAX_{limit}"):
            read_contents(mixed, FileOptions(variable=variable))


def test_a_large_variable_that_was_not_asked_for_stays_on_disk(mixed, monkeypatch):
    monkeypatch.setattr(variables, "BESIDE_BYTES", 1000)
    assert list(read_contents(mixed, FileOptions(variable="level")).beside) == ["level"]
    assert set(read_contents(mixed, FileOptions(variable="movie")).beside) == {"level", "movie"}


def test_the_caller_sees_the_shapes_of_what_it_asked_for(mixed):
    seen = []
    read_contents(mixed, FileOptions(variable="movie"), seen.append)
    assert seen == [{"movie": (100, 500)}]
