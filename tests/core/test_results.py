import json

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import effdata
from effdata.core.display import printable_result
from effdata.core.finding import Finding
from effdata.core.limits import check_limit
from effdata.core.record import Record
from effdata.core.results import FORMAT_VERSION, Metric, build_result
from effdata.core.tables import conclusion, metric_rows

TEXT = st.text(st.characters(exclude_categories=()), max_size=8)


def result_with(**arrays):
    record = Record()
    record.leave_out("cells", 1, "no weights")
    metrics = {
        "efficiency": Metric(0.1 + 0.2, "efficiency", low=0.2, high=np.inf, draws=np.arange(3.0)),
        "width_r2": Metric.undefined("width fit", "there are no widths"),
    }
    result = build_result(
        "score",
        "tuning",
        n_cells=2,
        metrics=metrics,
        headline=["efficiency"],
        verdict="Fine.",
        settings={"range": (0, np.inf)},
        record=record,
        arrays=xr.Dataset(arrays),
    )
    return printable_result(result)


def test_json_is_strict_unrounded_and_explains_every_null():
    content = json.loads(json.dumps(effdata.to_dict(result_with()), allow_nan=False))
    assert content["metrics"]["efficiency"]["value"] == 0.1 + 0.2
    assert content["metrics"]["width_r2"]["value"] is None
    assert content["notes"] == ["Left out 1 cell: no weights.", "width_r2 is undefined: there are no widths."]


@given(
    labels=st.lists(TEXT, max_size=3),
    attrs=st.dictionaries(TEXT.map("_".__add__), st.none() | st.booleans() | TEXT),
)
def test_any_label_or_attribute_survives_netcdf(tmp_path_factory, labels, attrs):
    result = result_with(tag=("cell", np.array(labels, dtype=object)), flag=("pair", [True, False]))
    result.attrs |= attrs | {"coordinates": "polar", "empty": "", "nested": {"a": [1, 2]}}
    path = tmp_path_factory.mktemp("saved") / "results.nc"
    effdata.save_result(result, path)
    xr.testing.assert_identical(effdata.load_result(path), result)


def test_plain_xarray_saves_and_opens_a_result(tmp_path):
    result_with().to_netcdf(tmp_path / "plain.nc", engine="h5netcdf")
    xr.testing.assert_identical(effdata.load_result(tmp_path / "plain.nc"), result_with())


def test_a_newer_format_and_a_damaged_file_are_refused(tmp_path):
    path = tmp_path / "results.nc"
    effdata.save_result(result_with().assign_attrs(format_version=FORMAT_VERSION + 1), path)
    with pytest.raises(effdata.InputError, match="Upgrade"):
        effdata.load_result(path)
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(effdata.InputError, match="damaged"):
        effdata.load_result(path)


def test_a_limit_names_the_variable_that_raises_it(monkeypatch):
    with pytest.raises(effdata.InputError, match="EFFDATA_MAX_CELLS"):
        check_limit("cells", 2e6, "big.csv")
    monkeypatch.setenv("EFFDATA_MAX_CELLS", "3e6")
    check_limit("cells", 2e6, "big.csv")


def test_part_of_a_result_gives_its_rows_or_a_plain_error():
    whole = result_with()
    assert effdata.summary(whole.sel(metric="efficiency")).equals(effdata.summary(whole).iloc[:1])
    assert effdata.summary(whole.drop_attrs()).equals(effdata.summary(whole))
    assert [row["name"] for row in metric_rows(whole.sel(metric=["width_r2"]))] == ["width_r2"]
    with pytest.raises(effdata.InputError, match="not an effdata result"):
        effdata.to_dict(whole.drop_attrs())


def test_a_doubted_headline_is_not_repeated_without_its_doubt():
    result = build_result(
        "score",
        "tuning",
        n_cells=2,
        metrics={},
        headline=[],
        verdict="A holds. More.",
        settings={},
        record=Record(doubts=["The unit is odd."]),
        finding=Finding("A holds."),
    )
    assert result.verdict == "A holds, but there is a doubt about the input. More. The unit is odd."
    assert conclusion(result).detail == "More."
