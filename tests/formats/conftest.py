"""One small table, saved in every binary format by that format's own library."""

import datetime
import warnings

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pynwb
import pytest
import scipy.io
import xarray as xr

with warnings.catch_warnings(action="ignore"):  # it sets a deprecated option of pandas
    import matio


@pytest.fixture(scope="session")
def fibres():
    return pd.DataFrame({"cell": ["a", "bé", "c"], "cf": [1.234, np.nan, 30.0], "count": [3.0, 4.0, 5.0]})


@pytest.fixture(scope="session")
def saved(tmp_path_factory, fibres):
    """The files by name."""
    folder = tmp_path_factory.mktemp("saved")
    numbers = {name: fibres[name].to_numpy() for name in ("cf", "count")}
    labels = np.array(fibres["cell"].tolist())
    fibres.to_csv(folder / "text.csv", index=False)
    fibres.to_csv(folder / "text.csv.gz", index=False)
    fibres.to_excel(folder / "book.xlsx", index=False)
    fibres.to_excel(folder / "book.ods", index=False)
    fibres.to_parquet(folder / "table.parquet")
    np.savez_compressed(folder / "arrays.npz", cell=labels, **numbers)
    np.save(folder / "records.npy", np.rec.fromarrays([labels, *numbers.values()], names=list(fibres)))
    dataset = xr.Dataset({name: ("cell", values) for name, values in numbers.items()}, {"cell": labels})
    dataset.to_netcdf(folder / "four.nc", engine="h5netcdf")
    dataset.to_netcdf(folder / "three.nc", engine="scipy")
    with h5py.File(folder / "plain.h5", "w", track_order=True) as file:
        file.update({"cell": fibres["cell"].tolist()} | numbers)
    rows = [(cell, [] if np.isnan(cf) else cf, count) for cell, cf, count in fibres.itertuples(index=False)]
    structs = np.array(rows, dtype=[(name, object) for name in fibres])
    scipy.io.savemat(folder / "structs.mat", {"fibres": structs})
    scipy.io.savemat(
        folder / "struct.mat", {"s": {"cell": labels.astype(object)} | numbers}, do_compression=True
    )
    scipy.io.savemat(folder / "cells.mat", {"raw": np.array([tuple(fibres), *rows], dtype=object)})
    with warnings.catch_warnings(action="ignore"):
        matio.save_to_mat(folder / "table7.mat", {"t": fibres.astype({"cell": "string"})}, version="v7")
        matio.save_to_mat(folder / "table73.mat", {"t": fibres.astype({"cell": "string"})})
    return {path.name: path for path in folder.iterdir()}


@pytest.fixture(scope="session")
def nwb_file(tmp_path_factory):
    file = pynwb.NWBFile("simulated", "simulated", datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC))
    file.add_unit_column("area", "where")
    for times, area in (([0.1, 0.2, 1.5], "V1"), ([], "V2"), ([2.5], "V1")):
        file.add_unit(spike_times=times, area=area, waveform_mean=np.zeros(8), obs_intervals=[[0.0, 3.0]])
    file.add_trial_column("direction", "degrees")
    for start, direction in ((0.0, 45.0), (1.0, 90.0)):
        file.add_trial(start_time=start, stop_time=np.nan, direction=direction, tags=["a", "b"])
    path = tmp_path_factory.mktemp("nwb") / "units.nwb"
    with pynwb.NWBHDF5IO(path, "w") as writer:
        writer.write(file)
    return path


@pytest.fixture
def workbook(tmp_path):
    """Saves sheets given as rows, with optional merged ranges on the first."""

    def save(sheets, merged=(), hidden=()):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            sheet.sheet_state = "hidden" if name in hidden else "visible"
            for row in rows:
                sheet.append(row)
        for cells in merged:
            book.worksheets[0].merge_cells(cells)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save
