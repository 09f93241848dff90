"""Damaged and oversized files end in a result or a message."""

import os
import time
from contextlib import suppress

import numpy as np
import openpyxl
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

from effdata.core.errors import InputError
from effdata.formats import isolation, read_contents, read_matrix, read_table

PIECES = [
    *",,,;;\t  \n\n\n\"'#>-−.()",
    "1",
    "23",
    "4.5",
    "1,234",
    "e9",
    "x",
    "cell",
    "kHz",
    "NA",
    "Mean",
    "é",
    "\r",
]


def damaged(data, rng):
    data = bytearray(data)
    at = int(rng.integers(len(data)))
    match rng.integers(4):
        case 0:
            del data[at:]
        case 1:
            del data[at : at + 8]
        case 2:
            data[at : at + 4] = b"\xff\xff\xff\x7f"
        case _:
            for place in rng.integers(len(data), size=1 + len(data) // 500):
                data[place] = rng.integers(256)
    return bytes(data)


def read_or_refuse(path):
    """The error, if any, from reading a file in every way."""
    try:
        contents = read_contents(path)
    except InputError as error:
        return error
    for key in [None, *contents.items]:
        for read in (contents.table, contents.matrix):
            with suppress(InputError):
                read(key)
    return None


def test_damaged_files_of_every_format(saved, tmp_path):
    refused = 0
    for name, path in sorted(saved.items()):
        for seed in range(5):
            (tmp_path / name).write_bytes(damaged(path.read_bytes(), np.random.default_rng(seed)))
            error = read_or_refuse(tmp_path / name)
            assert error is None or name in str(error)
            refused += error is not None
    assert 0 < refused < 5 * len(saved)


@settings(max_examples=200)
@given(st.lists(st.sampled_from(PIECES), max_size=40))
def test_any_text_is_read_or_refused_on_purpose(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "noise.csv"
    path.write_bytes("".join(pieces).encode())
    assert getattr(read_or_refuse(path), "__cause__", None) is None


def test_a_reader_that_dies_or_hangs_is_replaced(saved, monkeypatch):
    class Doomed(type(saved["book.xlsx"])):
        """A path that reaches the reader as the argument 1000: an exit status, or seconds to sleep."""

        def absolute(self):
            return 1000

    path = Doomed(saved["book.xlsx"])
    monkeypatch.setattr(isolation, "_SECONDS", 0.1)
    for fate in (os._exit, time.sleep):
        with pytest.raises(InputError, match=r"book\.xlsx crashed"):
            isolation.in_own_process(fate, path)
    monkeypatch.undo()
    assert read_table(saved["book.xlsx"]).frame.shape == (3, 3)


@pytest.mark.parametrize(
    ("limit", "spared"),
    [("FILE_BYTES", ()), ("VALUES", ("records.npy",)), ("UNPACKED_BYTES", ("text.csv", "records.npy"))],
)
def test_limits_hold_for_every_format_and_can_be_raised(saved, monkeypatch, limit, spared):
    monkeypatch.setenv(f"EFFDATA_MAX_{limit}", "0" if limit == "VALUES" else "5")
    for name in sorted(set(saved) - set(spared)):
        with pytest.raises(InputError, match=f"EFFDATA_MAX_{limit}"):
            read_contents(saved[name])
    monkeypatch.setenv(f"EFFDATA_MAX_{limit}", "1e9")
    assert read_table(saved["book.xlsx"]).frame.shape == (3, 3)


def test_small_files_that_claim_vast_sizes(tmp_path):
    with (tmp_path / "vast.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f8", "fortran_order": False, "shape": (10**6,) * 2}
        )
    scipy.sparse.save_npz(tmp_path / "vast.npz", scipy.sparse.coo_array((10**6, 10**6)))
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "vast.xlsx")
    for path in tmp_path.iterdir():
        with pytest.raises(InputError, match=r"EFFDATA_MAX_|stray cell"):
            read_matrix(path)


def test_paths_that_are_not_files(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        read_table(tmp_path)
    with pytest.raises(InputError, match="no file"):
        read_table(tmp_path / "absent.csv")
