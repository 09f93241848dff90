"""Each format as the libraries and programs that labs use really write it."""

import datetime
import warnings

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pynwb
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal
from odf import opendocument
from odf import table as ods

from effdata.core.errors import InputError
from effdata.formats import FileOptions, read_contents, read_table

with warnings.catch_warnings(action="ignore"):  # of deprecated options of pandas, and of NumPy's struct sizes
    import matio
    import netCDF4
    from matio.utils.converters import mattables

LONG = [864691135000000001, 864691135000000002, 864691135000000003]


def names(table, column):
    return [None if pd.isna(label) else str(label) for label in table.labels(column)]


@pytest.mark.parametrize("kind", [pa.int64(), pa.uint64()])
def test_a_gap_does_not_merge_long_identifiers_in_parquet(tmp_path, kind):
    columns = {"id": pa.array([*LONG, None], kind), "count": pa.array([1, None, 3, 4], kind)}
    pa.parquet.write_table(pa.table(columns), tmp_path / "t.parquet")
    table = read_table(tmp_path / "t.parquet")
    assert names(table, "id") == [*map(str, LONG), None]
    assert_array_equal(table.numbers("count"), [1, np.nan, 3, 4])


def test_nor_in_a_frame_a_netcdf_file_or_matlab_structs(tmp_path):
    with netCDF4.Dataset(tmp_path / "t.nc", "w") as file:
        file.createDimension("row", 4)
        file.createVariable("id", "i8", "row")[:3] = LONG
    structs = np.array([(np.int64(n),) for n in LONG] + [([],)], dtype=[("id", object)])
    scipy.io.savemat(tmp_path / "t.mat", {"s": structs})
    for source in (pd.DataFrame({"id": pd.array([*LONG, None])}), tmp_path / "t.nc", tmp_path / "t.mat"):
        assert names(read_table(source), "id") == [*map(str, LONG), None]


@pytest.mark.parametrize("labels", [["Zoë 1", "Zoë 2"], ["视网膜甲", "视网膜乙"], ["aé", "aè"]])
@pytest.mark.parametrize("holder", [str, object])
def test_matlab_text_beyond_ascii_is_whole(tmp_path, labels, holder):
    scipy.io.savemat(tmp_path / "t.mat", {"animal": np.array(labels, holder), "x": [1.0, 2.0]})
    assert list(read_table(tmp_path / "t.mat").frame["animal"]) == labels


@pytest.mark.filterwarnings("ignore")  # of the writer
@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_matlab_tables_keep_their_units_and_categories_are_text(tmp_path, version, monkeypatch):
    properties = mattables.make_table_props()  # the writer has no way of its own to state units
    properties["VariableUnits"][0, 0] = np.array([["kHz", "", ""]], dtype=object)
    monkeypatch.setattr(mattables, "make_table_props", lambda: properties)
    frame = pd.DataFrame({"best": [1.0, 2, 4], "q": [3.0, 3, 5], "ear": pd.Categorical(list("LRL"))})
    matio.save_to_mat(tmp_path / "t.mat", {"t": frame}, version=version)
    table = read_table(tmp_path / "t.mat")
    assert (table.units, list(table.frame["ear"])) == ({"best": "kHz"}, list("LRL"))
    lists = {"ear": pd.Categorical(["left", None, "right"]), "best": np.array([1.0, 2, 4])}
    matio.save_to_mat(tmp_path / "c.mat", lists, version=version)
    assert names(read_table(tmp_path / "c.mat"), "ear") == ["left", None, "right"]


@pytest.mark.parametrize("key", ["units", "Unit"])
@pytest.mark.parametrize("unit", ["ms", np.bytes_("ms"), ["ms"], np.array([b"ms "]), np.array([[b"ms"]])])
def test_an_hdf5_unit_is_text_however_it_is_stored(tmp_path, key, unit):
    with h5py.File(tmp_path / "t.h5", "w") as file:
        file.create_dataset("delay", data=[1.0, 2.0]).attrs[key] = unit
    assert read_table(tmp_path / "t.h5").units == {"delay": "ms"}


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET"])
def test_netcdf_has_gaps_where_its_own_library_does(tmp_path, format):
    settings = {
        "plain": {},
        "marked": {"missing_value": 7},
        "bounded": {"valid_range": [2, 50]},
        "packed": {"scale_factor": 0.5, "add_offset": 10.0},
    }
    with netCDF4.Dataset(tmp_path / "t.nc", "w", format=format) as file:
        file.createDimension("row", 5)
        for kind in ("f4", "f8", "i2", "i4"):
            for name, attributes in settings.items():
                for fill in (None, -99):
                    variable = file.createVariable(f"{name}_{kind}_{fill}", kind, "row", fill_value=fill)
                    variable.setncatts(attributes)
                    variable[:4] = np.ma.masked_equal([1, 7, 0, 60], 0)
    items = read_contents(tmp_path / "t.nc").items
    with netCDF4.Dataset(tmp_path / "t.nc") as file:
        for name, variable in file.variables.items():
            assert_array_equal(items[name], variable[:].astype(float).filled(np.nan), name)
    assert_array_equal(items["plain_f8_None"], [1, 7, np.nan, 60, np.nan])


def test_cdf5_is_named_and_not_called_damaged(tmp_path):
    netCDF4.Dataset(tmp_path / "t.nc", "w", format="NETCDF3_64BIT_DATA").close()
    with pytest.raises(InputError, match=r"CDF-5.*nccopy"):
        read_contents(tmp_path / "t.nc")


@pytest.mark.parametrize(
    ("format", "values", "unit"),
    [
        ("0%", [7, 29, 150], "%"),
        ("0.0 %;[Red]-0.0 %", [7, 29, 150], "%"),
        ('0.00"%"', [0.07, 0.29, 1.5], None),
        (r"0.00\%", [0.07, 0.29, 1.5], None),
    ],
)
def test_excel_percentages_are_read_as_they_are_shown(tmp_path, format, values, unit):
    book = openpyxl.Workbook()
    book.active.append(["gain", "contrast"])
    for row, fraction in enumerate([0.07, 0.29, 1.5], 2):
        book.active.append([fraction, fraction])
        book.active.cell(row, 2).number_format = format
    book.save(tmp_path / "t.xlsx")
    table = read_table(tmp_path / "t.xlsx")
    assert table.frame.to_dict("list") == {"gain": [0.07, 0.29, 1.5], "contrast": values}
    assert table.units.get("contrast") == unit


def test_so_are_those_of_libreoffice(tmp_path):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), ods.Table(name="cells")
    for fraction in (0.07, 0.29, 0.11):
        row = ods.TableRow()
        row.addElement(ods.TableCell(valuetype="float", value=fraction, numbercolumnsrepeated=2))
        row.addElement(ods.TableCell(valuetype="percentage", value=fraction))
        sheet.addElement(row)
    book.spreadsheet.addElement(sheet)
    book.save(tmp_path / "t.ods")
    assert_allclose(read_table(tmp_path / "t.ods").frame, np.outer([0.07, 0.29, 0.11], [1, 1, 100]))


def test_nwb_units_are_found_in_processing_modules(tmp_path):
    def saved(*sorters):
        file = pynwb.NWBFile("simulated", "one", datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC))
        module = file.create_processing_module("ecephys", "sorted")
        for number, sorter in enumerate(sorters):
            units = pynwb.misc.Units(name=sorter)
            units.add_unit(spike_times=[0.5, 1.0 + number])
            module.add(units)
        with pynwb.NWBHDF5IO(tmp_path / "t.nwb", "w") as writer:
            writer.write(file)
        return tmp_path / "t.nwb"

    assert list(read_contents(saved("kilosort")).items["units"]["spike_times"][0]) == [0.5, 1]
    second = "processing.ecephys.curated"
    items = read_contents(saved("kilosort", "curated"), FileOptions(variable=second)).items
    assert list(items[second]["spike_times"][0]) == [0.5, 2]
