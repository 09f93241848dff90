import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from effdata.core.errors import InputError
from effdata.io import load, load_thresholds, load_tuning


@pytest.mark.parametrize(
    "header",
    ["cell,preferred,width,gain", "Unit ID,CF,FWHM,Amplitude", "NEURON,pref_speed,Bandwidth,peak rate"],
)
def test_synonyms_need_no_options(write, header):
    cells = load(write(f"{header}|a,1,2,30|b,4,5,60"))
    assert cells.attrs["kind"] == "tuning"
    assert cells["cell"].values.tolist() == ["a", "b"]
    assert cells[["preferred", "width", "gain"]].to_dataarray().values.tolist() == [[1, 4], [2, 5], [30, 60]]


def test_a_role_taken_from_a_synonym_is_reported(write, told):
    assert not told(load(write("threshold,max count|1,2|3,4")))
    assert "max_count=count" in told(load(write("threshold,count|1,2|3,4")))


def test_a_missing_column_gets_a_suggestion(write):
    with pytest.raises(InputError) as error:
        load_tuning(write("unit,cf_khz,q10|1,2.5,3|2,4.5,5"))
    assert str(error.value) == (
        "cells.csv fits no layout as it stands. It has: unit, cf_khz, q10.\n"
        "As tuning (cell-rows): it has no column of preferred values. Add --column preferred=cf_khz."
    )


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("cf,bf|1,2|3,4", {}, "--column preferred=cf or --column preferred=bf"),
        ("preferred,Preferred|1,2|3,4", {}, "more than one column"),
        ("cf,threshold|1,2|3,4", {}, "--kind tuning or --kind thresholds"),
        ("1.5|2.5|3.5", {}, "--kind thresholds or --kind tuning"),
        ("cell,cf,drug|a,1,no|a,2,yes", {}, "duplicate cell names.*\n.*--where drug=no"),
        ("cf,sigma,q|1,2,3|4,5,6", {}, "widths in more than one way"),
        ("cf,width|1,-2|3,4", {}, "negative widths"),
        ("cf,q|1,-2|3,4", {}, "negative widths"),
        ("cf,width|1,2|3,wide|4,5", {}, "wide"),
        ("cell,cf|a,|b,", {}, "no preferred value"),
        ("cf|1|2", {"columns": {"gain": "size"}}, "no such column"),
        ("cf|1|2", {"columns": {"colour": "cf"}}, "no role colour"),
        ("cf|1|2", {"where": {"area": "MT"}}, "--where names area"),
        ("cf,area|1,V1|2,V2", {"where": {"area": "MT"}}, "keeps none.*V1, V2"),
        ("cf|1|2", {"transpose": True}, "--transpose does not apply"),
        ("cf|1|2", {"log_values": 3}, "10, e or 2"),
        ("cf|1000|2000", {"log_values": 10}, "too large to be a logarithm"),
        ("cf (kHz)|1|2", {"unit": "Hz"}, "--unit says Hz"),
        ("cf|1|2", {"period": -1}, "--period"),
        ("cf|1|2", {"colums": {}}, "no loading option colums"),
        ("threshold|1|2", {"kind": "thresholds", "period": 180}, "--period does not apply"),
        ("threshold,polarity|1,ON|2,ON-OFF", {}, "neither ON nor OFF: on-off"),
        ("threshold,polarity|1,1|2,0", {}, "neither ON nor OFF: 0"),
        ("threshold,pathway|1,ON|2,OFF", {}, "--column polarity=pathway"),
        ("threshold,count|1,2|2,-1", {}, "not negative"),
        ("cell,a,b|x,1,2|y,3,4", {"kind": "thresholds"}, "no column of thresholds"),
        ("orientation,width,gain|0,20,3|90,30,4", {}, "no column of preferred values"),
        ("name,a,b,c|preferred,1,2,3|width,4,5,6", {}, "--transpose"),
    ],
)
def test_mistakes_name_their_way_out(write, text, options, message):
    with pytest.raises(InputError, match=message):
        load(write(text), **options)


def test_duplicate_names_are_settled_three_ways(write):
    path = write("cell,cf,day|a,1,mon|a,2,tue|b,3,tue")
    assert load(path, where={"day": "tue"})["preferred"].values.tolist() == [2, 3]
    assert load(path, columns={"group": "day"})["cell"].values.tolist() == ["mon/a", "tue/a", "tue/b"]
    assert load(path, columns={"cell": None})["cell"].values.tolist() == [0, 1, 2]


def test_everything_left_out_is_counted(write, told):
    cells = load(write("cf,width,area|1,0,MT|,1,MT|inf,1,MT|2,>9,MT|3,1,V1|4,2,mt"), where={"AREA": "MT"})
    assert_array_equal(cells["preferred"], [1, 2, 4])
    assert_array_equal(cells["width"], [np.nan, np.nan, 2])
    for part in (
        "1 row: not selected",
        "1 cell: no preferred",
        "1 cell: an infinite",
        "1 width: zero",
        "a bound",
    ):
        assert part in told(cells)


def test_bounds_stay_with_their_cells_through_selection_and_logarithms(write):
    cells = load(write("threshold,keep|>2,n|,y|>3,y|1,y|<0,y"), where={"keep": "y"}, log_values=10)
    assert_allclose(cells["threshold"], [1000, 10, 1])
    assert_array_equal(cells["censored"], [1, 0, -1])
    assert cells["censored"].dtype == np.int8


def test_censoring_without_a_side_takes_the_nearer_end(write, told):
    cells = load(write("cf,censored|0.5,TRUE|2,FALSE|4,FALSE|32,TRUE"))
    assert_array_equal(cells["censored"], [-1, 0, 0, 1])
    assert "without a side" in told(cells)


def half_maximum_span(curve):
    axis = np.linspace(1e-6, 40, 400_001)
    return np.ptp(axis[curve(axis) >= 0.5])


@pytest.mark.parametrize(
    ("heading", "value", "curve"),
    [
        ("sigma", 1.5, lambda s: np.exp(-0.5 * ((s - 8) / 1.5) ** 2)),
        ("HWHM", 1.5, lambda s: 1 / (1 + ((s - 8) / 1.5) ** 2)),
        ("Q10", 4, lambda s: 1 / (1 + (s - 8) ** 2)),
        ("octaves", 2, lambda s: 0.5 ** (np.log2(s / 8) ** 2)),
        ("bandwidth (octaves)", 2, lambda s: 0.5 ** (np.log2(s / 8) ** 2)),
        ("sigma (oct)", 0.7, lambda s: np.exp(-0.5 * (np.log2(s / 8) / 0.7) ** 2)),
    ],
)
def test_widths_become_full_widths_at_half_maximum(heading, value, curve, told):
    cells = load(pd.DataFrame({"cf": [8.0], heading: [value]}))
    assert cells["width"].item() == pytest.approx(half_maximum_span(curve), abs=1e-3)
    assert "converted" in told(cells)


def test_a_q_named_as_width_is_still_a_q():
    cells = load(pd.DataFrame({"cf": [8.0], "Q10local": [4.0]}), columns={"width": "Q10local"})
    assert cells["width"].item() == 2


def test_logarithms_apply_to_a_width_only_if_its_name_says_so(told):
    logged = load(pd.DataFrame({"cf": [np.log(8)], "log_sigma": [0.5]}), log_values="e")
    assert logged["width"].item() == pytest.approx(
        half_maximum_span(lambda s: np.exp(-2 * np.log(s / 8) ** 2)), 1e-4
    )
    linear = load(pd.DataFrame({"cf": [3.0], "width": [0.5]}), log_values=2)
    assert (linear["preferred"].item(), linear["width"].item()) == (8, 0.5)
    assert "but not to width" in told(linear)


def test_units_come_from_headings(write):
    cells = load(write("CF (kHz),width [Hz]|2,500|4,250"))
    assert cells.attrs["units"] == "kHz"
    assert_allclose(cells["width"], [0.5, 0.25])
    assert load(write("cf|1|2"), unit="kHz").attrs["units"] == "kHz"
    assert load(write("preferred_hz|1|2")).attrs["units"].lower() == "hz"


def test_directions_fold_to_orientations(write):
    cells = load(write("preferred direction|22.7|202.7|-90|360"), period=180)
    assert cells["preferred"].values.tolist() == [22.7, 22.7, 90, 0]
    radians = load(write(f"preferred (rad),width|{1.5 * np.pi},{np.pi / 6}|0,1"), period=180)
    assert_allclose([radians["preferred"][0], radians["width"][0]], [90, 30])
    assert radians.attrs["units"] == "deg"


def test_a_column_per_cell_is_transposed(write):
    cells = load(write("name,a,b,c|preferred,1,2,>3|width,4,,6"), transpose=True)
    assert cells["cell"].values.tolist() == ["a", "b", "c"]
    assert_array_equal(
        cells[["preferred", "width", "censored"]].to_dataarray(), [[1, 2, 3], [4, np.nan, 6], [0, 0, 1]]
    )


@pytest.mark.parametrize(
    ("heading", "on", "off"),
    [
        ("polarity", "On", "oFF"),
        ("polarity", "+", "-"),
        ("sign", "+", "−"),
        ("Sign", "1", "-1"),
        ("sign", "+1.0", "−1"),
        ("cell type", "ON parasol", "off-midget"),
    ],
)
def test_polarity_spellings(write, heading, on, off):
    cells = load(write(f"threshold,{heading}|1,{on}|2,{off}|3,{off}"))
    assert cells["polarity"].values.tolist() == ["ON", "OFF", "OFF"]


def test_cells_without_polarity_or_count_are_left_out(write, told):
    cells = load(write("threshold,polarity,max count|1,ON,2|2,,2|3,OFF,|4,OFF,5"))
    assert cells["max_count"].values.tolist() == [2, 5]
    assert "no polarity" in told(cells)
    assert "no spike count" in told(cells)


@pytest.mark.parametrize(
    "text", ["0.5|1.5|2.5", "0.5,1.5,2.5", "level_db_x|0.5|1.5|2.5", "a,0.5|b,1.5|c,2.5"]
)
def test_lists_of_thresholds_in_files(write, text):
    cells = load_thresholds(write(text))
    assert cells["threshold"].values.tolist() == [0.5, 1.5, 2.5]
    assert set(cells["polarity"].values) == {"ON"}


@pytest.mark.parametrize(
    "make", [list, tuple, np.array, pd.Series, np.atleast_2d, lambda x: {"Thresholds": x}]
)
def test_lists_of_thresholds_in_memory(make):
    assert load_thresholds(make([0.5, 1.5, 2.5]))["threshold"].values.tolist() == [0.5, 1.5, 2.5]


def test_a_wide_table_of_thresholds(write, told):
    cells = load_thresholds(write(",OrA,OrB|mint,-3,|lime,>-2,-5"), log_values=10)
    assert cells["cell"].values.tolist() == ["mint/OrA", "lime/OrA", "lime/OrB"]
    assert cells["group"].values.tolist() == ["mint", "lime", "lime"]
    assert_allclose(cells["threshold"], [1e-3, 1e-2, 1e-5])
    assert_array_equal(cells["censored"], [0, 1, 0])
    assert "1 pair" in told(cells)
    turned = load_thresholds(write(",mint,lime|OrA,-3,>-2|OrB,,-5"), log_values=10, transpose=True)
    assert turned.equals(cells)


def test_columns_of_on_and_off_thresholds(write):
    cells = load_thresholds(write("ON,OFF|1,-1|2,"))
    assert dict(zip(cells["threshold"].values, cells["polarity"].values, strict=True)) == {
        1: "ON",
        -1: "OFF",
        2: "ON",
    }


def test_the_limit_on_cells(monkeypatch):
    monkeypatch.setenv("EFFDATA_MAX_CELLS", "2")
    with pytest.raises(InputError, match="EFFDATA_MAX_CELLS"):
        load_thresholds([1.0, 2, 3])


@given(st.lists(st.floats(0.01, 100), min_size=1, max_size=20), st.sampled_from([10, "e", 2]), st.randoms())
def test_column_order_case_and_logarithms_change_nothing(values, base, random):
    logs = np.log(values) / np.log(np.e if base == "e" else base)
    columns = [("PREFERRED", logs), ("Gain", values), ("notes", ["x"] * len(values))]
    random.shuffle(columns)
    cells = load(pd.DataFrame(dict(columns)), log_values=base)
    assert_allclose(cells["preferred"], values)
    assert_allclose(cells["gain"], values)


@pytest.mark.parametrize(("name", "options"), [("pref_ori", {}), ("preferred", {"period": 180})])
def test_radians_are_not_taken_for_degrees(name, options):
    cells = pd.DataFrame({name: np.deg2rad([10, 50, 100, 170])})
    with pytest.raises(InputError, match="--unit rad"):
        load(cells, **options)
    assert_allclose(load(cells, unit="rad", period=180)["preferred"], [10, 50, 100, 170])
    assert_array_equal(load(cells, unit="deg", period=180)["preferred"], cells[name])


def test_theta_is_not_taken_for_a_threshold():
    with pytest.raises(InputError, match="--column threshold=NAME"):
        load(pd.DataFrame({"theta": [0.5, 1.5], "kappa": [2, 3]}))


@pytest.mark.parametrize(
    "text",
    [
        "odour,r1,r2,Remarks|a,1,2,fine|b,3,,noisy",
        "r1,r2,odour|1,2,a|3,,b",
        "odour,r1,r2,Mean|a,1,2,1.5|b,3,,3",
    ],
)
def test_a_wide_table_of_thresholds_with_other_columns(write, text):
    cells = load_thresholds(write(text))
    assert cells["threshold"].to_series().to_dict() == {"a/r1": 1, "a/r2": 2, "b/r1": 3}


@pytest.mark.parametrize(
    ("text", "options", "note"),
    [
        ("cell,threshold|a,1|b,-999", {}, "threshold!=-999"),
        ("cell,threshold,is_on|a,1,1|b,2,0", {}, "Every cell was taken as ON"),
        ("cell,threshold|a,1|b,2|,1.5", {}, "unnamed cells"),
        ("cell,pEC50|a,6|b,7", {"columns": {"threshold": "pEC50"}}, "Change its sign"),
    ],
)
def test_doubtful_thresholds_are_pointed_out(write, told, text, options, note):
    assert note in told(load(write(text), **options))


@pytest.mark.parametrize("role", ["cell", "group", "tuned", "gain"])
def test_a_column_of_lists_cannot_fill_a_role(role):
    with pytest.raises(InputError, match=f"Column {role}"):
        load_tuning(pd.DataFrame({"preferred": [1.0, 2.0], role: [[1, 2], [3]]}))


@pytest.mark.parametrize("main", ["threshold", "preferred"])
def test_standard_errors_are_read_only_when_named_and_in_stimulus_units(main):
    table = pd.DataFrame({f"{main} (kHz)": [1.0, 2, 4], "standard_error (Hz)": [100, np.nan, 300]})
    assert "standard_error" not in load(table)
    recording = load(table, columns={"error": "standard_error"})
    np.testing.assert_allclose(recording["standard_error"], [0.1, np.nan, 0.3])
    with pytest.raises(InputError, match="not negative"):
        load(table.fillna(-1), columns={"error": "standard_error"})


def test_the_error_of_a_logarithm_matches_the_spread_of_simulated_values():
    table = pd.DataFrame({"threshold": [-6.0, -4.0], "se": [0.01, 0.02]})
    draws = 10 ** np.random.default_rng(0).normal(table["threshold"], table["se"], (20_000, 2))
    recording = load(table, columns={"error": "se"}, log_values=10)
    np.testing.assert_allclose(recording["standard_error"], draws.std(axis=0), rtol=0.02)


@pytest.mark.parametrize(
    "text", ["odor,Or1,Or2|a,5 uM,3 mM|b,7 uM,4 mM", "ON (uM),OFF (mM)|5,3|7,4", "5 uM;3 mM;7 uM;4 mM"]
)
def test_wide_thresholds_are_brought_to_one_unit(write, text):
    cells = load_thresholds(write(text), header=0 if ";" in text else None)
    assert_allclose(cells["threshold"], [5, 3000, 7, 4000])
    assert cells.attrs["units"] == "uM"


def test_a_column_per_cell_keeps_its_unit(write):
    assert load(write("name,a,b|threshold,5 uM,3 uM"), transpose=True).attrs["units"] == "uM"
    for text, turned in (("name,a,b|threshold,5 uM,3 mM", True), ("ON (uM),OFF (Hz)|5,3|7,4", None)):
        with pytest.raises(InputError, match="different units: uM, "):
            load_thresholds(write(text), transpose=turned)


def test_a_list_in_one_row_keeps_its_bounds(write):
    assert_array_equal(load_thresholds(write("3.1;0.5;12;>100;7"))["censored"], [0, 0, 0, 1, 0])


@pytest.mark.parametrize(("wanted", "is_doubted"), [(">0", True), ("!=-999", True), ([">0", "*"], False)])
def test_only_a_star_confirms_a_value_that_looks_like_a_code(told, wanted, is_doubted):
    cells = load({"cf": [-999, 1.2, 2.5, 3.1, 4.4, 5.2, 9999]}, where={"cf": wanted})
    assert ("the value 9999" in told(cells)) == is_doubted


def test_a_source_without_a_name_has_a_capital_only_to_begin_a_sentence():
    with pytest.raises(InputError, match="none of the rows of the table"):
        load(pd.DataFrame({"cf": [1.0, 2.0]}), where={"cf": ">5"})
    with pytest.raises(InputError, match=r"^The data is empty"):
        load(pd.DataFrame())
