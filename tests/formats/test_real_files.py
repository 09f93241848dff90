"""The published files, as their authors saved them."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from effdata.formats import ROW_NAMES, read_contents, read_matrix, read_table


def test_text_tables_agree_with_pandas(data_dir):
    paths = [path for path in data_dir.glob("*/*") if path.suffix in (".csv", ".txt")]
    assert len(paths) > 10
    for path in paths:
        separator = {"ORN_data_table.csv": ";", "Fig1_AN_data_all.txt": "\t"}.get(path.name, ",")
        header = None if path.parent.name in ("power-laws", "speed-discrimination") else 0
        expected = pd.read_csv(path, sep=separator, header=header)
        frame = read_table(path).frame.drop(columns=ROW_NAMES, errors="ignore")
        expected = expected.drop(columns="Unnamed: 0", errors="ignore")
        assert_allclose(
            frame.select_dtypes("number"), expected.select_dtypes("number"), rtol=1e-11, err_msg=path.name
        )


def test_binary_files_open(data_dir):
    paths = [path for path in data_dir.glob("*/*") if path.suffix in (".mat", ".xls", ".xlsx", ".npz")]
    assert len(paths) > 5
    for path in paths:
        assert read_contents(path).items
    odours = read_matrix(data_dir / "kenyon/badel_2016_s2.xls")
    assert odours.values.shape == (len(odours.row_names), len(odours.column_names)) == (84, 37)


def test_the_matlab_thresholds_are_those_of_the_text_file(data_dir):
    text, matlab = (read_matrix(data_dir / "larval" / name) for name in ("log_10_EC50.csv", "log10EC50.mat"))
    assert np.isfinite(text.values).sum() == 259
    assert_allclose(matlab.values, text.values, atol=1e-8)
    assert matlab.row_names == text.row_names
    assert [name.replace("/", "-") for name in matlab.column_names] == text.column_names
