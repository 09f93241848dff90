"""Text files as people and programs write them, each with the values it must give."""

import gzip
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from effdata.core.errors import InputError
from effdata.formats import ROW_NAMES, FileOptions, read_matrix, read_table

NAN = np.nan
CELLS = {"cell": ["a", "b", "c"], "cf": [1.5, -2.25, 30.0]}


@pytest.fixture
def read(tmp_path):
    def read(text, reader=read_table, **options):
        path = tmp_path / "cells.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return reader(path, FileOptions(**options))

    return read


def assert_columns(table, expected):
    assert list(table.frame) == list(expected)
    for name, values in expected.items():
        pd.testing.assert_series_equal(
            table.frame[name], pd.Series(values, name=name), check_dtype=False, check_exact=True
        )


@pytest.mark.parametrize(
    "text",
    [
        "cell,cf\na,1.5\nb,-2.25\nc,30",
        "cell;cf\ra;1,5\rb;−2,25\rc;3e1\r",
        'cell,cf\na,"1,5"\nb,"-2,25"\nc,+30\n',
        "sep=|\ncell|cf\na|1.5\nb|-2.25\nc|30.\n",
        "cell    cf\n   a   1,5\n   b -2,25\n   c    30\n",
        "# cell cf\na 1.5\nb -2.25\nc 30\n",
        "'cell' , 'cf'\n' a' , 1.5 \n'b',\u00a0-2.25\n \"c\", '30\n",
        'Fibres, normal hearing\n\ncell,cf\n\na,1.5\n,\nb,-2.25\n# an "odd one\nc,30\n\n* from 2019, mostly\n',
        "Gain:,20\nRig:,3\ncell,cf\na,1.5\nb,-2.25\nc,30\n",
        "Rate,20000\n\ncell,cf\na,1.5\nb,-2.25\nc,30\n",
        "Table 1 of 2\ncell cf\na 1.5\nb -2.25\nc 30\nRecorded in May 2019\n",
        ",,,\n,cell,cf,\n,a,1.5,\n,b,-2.25,\n,c,30,\n",
        '"","cell","cf"\n"1","a",1.5\n"2","b",-2.25\n"3","c",30\n',
        '"cell" "cf"\n"1" "a" 1.5\n"2" "b" -2.25\n"3" "c" 30\n',
        "Unnamed: 0,cell,cf\n0,a,1.5\n1,b,-2.25\n2,c,30\n",
        "cell,cf\na,1.5\ncell,cf\nb,-2.25\nc,30\nMean,9.75\nSD,17\n",
        "cell,cf\n,kHz\na,1.5\nb,-2.25\nc,30\n",
        "cell,cf (kHz)\n-,kHz\na,1.5\nb,-2.25\nc,30\n",
        "cell,cf..kHz.\na,1.5\nb,-2.25\nc,30\n",
        "cell,cf\n-,-\na,1.5\nb,-2.25\nc,30\n",
        "```csv\ncell,cf （kHz）\na,１．５\nb,－2.25\nc,30\n```\n",
        "cell,tuning\n,cf\na,1.5\nb,-2.25\nc,30\n",
        "cell cf (kHz)\na 1.5\nb -2.25\nc 30\n",
        "cell,cf\na,1.5 kHz\nb,-2.25 kHz\nc,30kHz\n",
        gzip.compress(b"cell,cf\na,1.5\nb,-2.25\nc,30\n", mtime=0),  # the bytes name the test
        "cell\tcf\r\na\t1.5\r\nb\t-2.25\r\nc\t30\r\n".encode("utf-16-be"),
    ],
)
def test_every_spelling_of_one_table(read, text):
    assert_columns(read(text), CELLS)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.5\n2\n", {0: [1.5, 2]}),
        ("NaN\n1.5\n2\n", {0: [NAN, 1.5, 2]}),
        ("Rig 2, day 3\ncell,count\na,1\nb,2\n", {"cell": ["a", "b"], "count": [1, 2]}),
        ("odour,A\nrose,NaN\nmint,1\nlime,2\n", {"odour": ["rose", "mint", "lime"], "A": [NAN, 1, 2]}),
        (
            "odour,sign,A\nrose,ON,\nmint,OFF,1\n",
            {"odour": ["rose", "mint"], "sign": ["ON", "OFF"], "A": [NAN, 1]},
        ),
        ("cf\n1,5\n2,25\n", {"cf": [1.5, 2.25]}),
        ("1,5\n2\n3,25\n", {0: [1.5, 2, 3.25]}),
        ("cf\n1 200\n13 000,5\n", {"cf": [1200, 13000.5]}),
        ("pre,post\n1,5\n2,25\n", {"pre": [1, 2], "post": [5, 25]}),
        ('cf\n"1,234"\n"12,345.5"\n', {"cf": [1234, 12345.5]}),
        ("a;b\n1,234;0,5\n2,345;1\n", {"a": [1.234, 2.345], "b": [0.5, 1]}),
        ("a;b\n1.234;0,5\n950;1\n", {"a": [1234, 950], "b": [0.5, 1]}),
        ("a;b\n1.234;1\n2.345;2\n", {"a": [1.234, 2.345], "b": [1, 2]}),
        ("a,b\n1,n.d.\n#N/A,-\n3,Inf\n", {"a": [1, NAN, 3], "b": [NAN, NAN, np.inf]}),
        ("sign,drug,x\n-,none,1\n-,TTX,2\n", {"sign": ["-", "-"], "drug": ["none", "TTX"], "x": [1, 2]}),
        ("cell,x\n#1,5\n#2,6\n#3,7\n", {"cell": ["#1", "#2", "#3"], "x": [5, 6, 7]}),
        ("cell,x\nc1,5\nc2,6\nc3,\n", {"cell": ["c1", "c2", "c3"], "x": [5, 6, NAN]}),
        ("pre,post\nORN 1,PN 2\nORN 2,PN 2\n", {"pre": ["ORN 1", "ORN 2"], "post": ["PN 2", "PN 2"]}),
        ('a,note\n1,"two\nlines"\n2,b\n', {"a": [1, 2], "note": ["two\nlines", "b"]}),
        (",x\np,1\nq,2\n", {ROW_NAMES: ["p", "q"], "x": [1, 2]}),
        ("x,x\n1,2.5\n", {"x #1": [1], "x #2": [2.5]}),
        ("id,x\n720575940612345677,1.5\n", {"id": [720575940612345677], "x": [1.5]}),
        (
            ",ON,,OFF,\ncell,x,y,x,y\na,1,2,3,4\n",
            {"cell": ["a"], "ON x": [1], "ON y": [2], "OFF x": [3], "OFF y": [4]},
        ),
        ("cell,0,45\n1,2.5,3\n2,4,1\n", {"cell": [1, 2], "0": [2.5, 4], "45": [3, 1]}),
        (",Speed,\ncell,1,2\na,2.5,3\nb,4,1\n", {"cell": ["a", "b"], "1": [2.5, 4], "2": [3, 1]}),
        ("a,1,2,3\nb,4,5,7\n", {0: ["a", "b"], 1: [1, 4], 2: [2, 5], 3: [3, 7]}),
    ],
)
def test_values(read, text, expected):
    assert_columns(read(text), expected)


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        ('cf\n"1,234"\n', "--decimal", {"decimal": "comma"}, {"cf": [1.234]}),
        ("cf\n1,234\n", "--decimal", {"decimal": "point"}, {"cf": [1234]}),
        ("a;b\n1.200;1\n950;2\n", "--decimal", {"decimal": "comma"}, {"a": [1200, 950], "b": [1, 2]}),
        ("1,5\n2,7\n", "--separator comma", {"separator": "comma"}, {0: [1, 2], 1: [5, 7]}),
        ("1,5\n2,7\n", "--decimal comma", {"decimal": ","}, {0: [1.5, 2.7]}),
        ("a,b\n", "--header 0", {"header": 0}, {0: ["a"], 1: ["b"]}),
    ],
)
def test_ambiguity_names_the_option_that_settles_it(read, text, message, options, expected):
    with pytest.raises(InputError, match=message):
        read(text)
    assert_columns(read(text, **options), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("\n ,\n", "is empty"),
        ("# nothing\n", "no rows of data"),
        ("cell,cf\na,1,5\nb,2,5\n", "Line 2 .* 3 fields"),
        ("cell,cf\na,1.5\nb, the second,2.5\nc,3.5\n", "Line 3 .* 3 fields"),
        ("a b c\n1 2 3\n4 6\n7 8 9\n", "Line 3 .* 2 fields"),
        ('cell,cf\na,1\n"b,2\nc,3\n', "Line 3 .* never closed"),
        ('cell,cf\n"a,1\nb,2\n"c",3\n', "Line 2 .* never closed"),
        ("a,b\n1,\0\n", "Line 2 .* NUL"),
        ("a\tb\n1\t\t2\n3\t\t4\n", "Line 2 .* 3 fields"),
        ("<html><table>", "web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\1", "does not read"),
    ],
)
def test_refusals_name_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("cf\n1\n2\nabc\n4\n5\n", 4),
        ("cell,cf\nfoo,no response\nbar,2\nbaz,3\n", 2),
        ("cell,cf,q\na,1,2\nb,2,3\n\ncell,threshold\nc,7\nd,9\n", 5),
        ("cell;cf\nc1;oops\nc2;2,5\nc3;3\n", 2),
        ("cf\n1\n2\n3.4.5\n", 4),
    ],
)
def test_a_typing_mistake_is_pointed_at_and_never_skipped(read, text, line):
    with pytest.raises(InputError, match=f"line {line} has"):
        read(text).numbers("cf")


@pytest.mark.parametrize("mistake", ["(1.5)", "1.5-", "about 1.5", "~2", "1..5"])
@pytest.mark.parametrize("layout", ["cf\n{}\n1\n2\n3\n", "{}\n1\n2\n3\n", "cf\n1\n2\n3\n{}\n"])
def test_a_mistake_at_either_end_is_neither_header_nor_footnote(read, layout, mistake):
    table = read(layout.format(mistake))
    with pytest.raises(InputError, match=re.escape(mistake)):
        table.numbers(table.frame.columns[0])


def test_units_and_bounds(read):
    table = read("CF (kHz);width_Hz;dose [µM];odour (0.1%)\n>100;1;<= 0,5;1\n2;2;3;2\n".encode("cp1252"))
    assert table.units == {"CF": "kHz", "width_Hz": "Hz", "dose": "µM"}
    assert_columns(table, {"CF": [100, 2], "width_Hz": [1, 2], "dose": [0.5, 3], "odour (0.1%)": [1, 2]})
    assert {name: list(signs) for name, signs in table.bounds.items()} == {"CF": [1, 0], "dose": [-1, 0]}
    assert table.find("cf (khz)") == table.find("CF") == "CF"
    assert "cp1252" in table.record.notes[0]


def test_whatever_is_skipped_is_reported(read):
    said = " ".join(read("My title\ncell,cf,q\na,1,1\n#b,2,2\nc,3\nd,4,4\nTotal,8,5\n").record.sentences())
    for part in ("My title", "#b", "Total", "line 5, end early"):
        assert part in said


def test_identifiers_keep_their_spelling(read):
    table = read("unit,rig,big,plain\n1.1,007,720575940612345677,1\n1.10,7,NA,2.0\n")
    assert list(table.labels("unit")) == ["1.1", "1.10"]
    assert list(table.labels("rig")) == ["007", "7"]
    assert table.labels("big")[0] == "720575940612345677"
    assert list(table.labels("plain")) == [1, 2]


@pytest.mark.parametrize(
    ("text", "rows", "columns"),
    [
        ("0.5,2,3\n4,5,6\n", None, None),
        (",0,1,2\n0,0.5,2,3\n1,4,5,6\n", None, None),
        ("0,1,2\n0.5,2,3\n4,5,6\n", None, None),
        ("cell,a (s),b,b\n17,0.5,2,3\n12,4,5,6\n", ["17", "12"], ["a (s)", "b", "b"]),
        (",11,12,13\n17,0.5,2,3\n12,4,5,6\n", ["17", "12"], ["11", "12", "13"]),
        ("x,y,z,name\n0.5,2,3,p\n4,5,6,q\n", ["p", "q"], ["x", "y", "z"]),
        ("x\ty\tz\np\t0.5\t2\t3\nq\t4\t5\t6\n", ["p", "q"], ["x", "y", "z"]),
    ],
)
def test_matrices(read, text, rows, columns):
    matrix = read(text, read_matrix)
    assert_array_equal(matrix.values, [[0.5, 2, 3], [4, 5, 6]])
    assert (matrix.row_names, matrix.column_names) == (rows, columns)


def test_a_matrix_refuses_bounds_and_stray_words(read):
    with pytest.raises(InputError, match="bounds"):
        read("a,b\n1.5,>2\n", read_matrix)
    with pytest.raises(InputError, match='line 3 has "x"'):
        read("a,b\n1.5,2\nx,3\n4,5\n", read_matrix)


@pytest.mark.parametrize("intruder", ["", "\n", "# pause\n", "cell,x\n", ",\n"])
@pytest.mark.parametrize("separator", [",", " "])
def test_a_long_file_reads_exactly_whatever_is_in_its_middle(read, intruder, separator):
    values = np.random.default_rng(0).normal(size=4000).tolist()
    lines = [f"c{i},{value!r}\n" for i, value in enumerate(values)]
    text = "Title\ncell,x\n" + "".join(lines[:2000]) + intruder + "".join(lines[2000:]) + "\nThat is all\n"
    assert_columns(read(text.replace(",", separator)), {"cell": [f"c{i}" for i in range(4000)], "x": values})


def test_a_mistake_deep_in_a_long_file_has_its_line_number(read):
    with pytest.raises(InputError, match="line 20003 has"):
        read("x,y\n" + "1.5,2\n" * 10000 + "\n" + "1.5,2\n" * 10000 + "l.5,2\n" + "1.5,2\n" * 500).numbers(
            "x"
        )


@pytest.mark.parametrize(
    "option", [{"separator": "ab"}, {"decimal": "x"}, {"header": -1}, {"encoding": "hex"}]
)
def test_bad_options(option):
    with pytest.raises(InputError, match=f"--{next(iter(option))}"):
        FileOptions(**option)


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("speed (deg/s)\ndeg/s\n1\n2\n", "deg/s"),
        ("speed..deg.s.\n1\n2\n", "deg/s"),
        ("speed..m..\n1\n2\n", None),
    ],
)
def test_units_said_twice_or_respelt_by_r(read, text, unit):
    assert read(text).units.get("speed") == unit


def test_one_label_in_two_encodings_or_with_a_no_break_space_is_one_label(read):
    text = "cell,n\nbü é,1\nbü\u00a0é,2\n".encode() + "bü é,3\n".encode("cp1252")
    assert read(text).frame["cell"].tolist() == ["bü é"] * 3


@pytest.mark.parametrize(
    ("first", "is_header"),
    [("0", True), ("0.0", False), ("1", False)],
)
def test_the_zero_that_pandas_puts_over_a_list(read, first, is_header):
    table = read(f"{first}\n3.5\n1.0\n2.5\n7.25\n4.0\n")
    assert len(table.frame) == 6 - is_header
    assert any("--header 0" in note for note in table.record.notes) == is_header


def test_a_sorted_list_may_start_at_zero(read):
    assert len(read("0\n0.5\n1.5\n2.5\n3.5\n4.5\n").frame) == 6


@pytest.mark.parametrize(
    ("first", "rows"), [("0,45,90,135,180,225", 2), ("0,0.5,1,2,4,8", 2), ("0,1,3,4,9,11", 3)]
)
def test_a_regular_series_over_a_bare_matrix_is_its_header(read, first, rows):
    assert len(read(f"{first}\n3,1,4,1,5,9\n2,6,5,3,5,8\n").frame) == rows


@pytest.mark.parametrize(("gap", "rows"), [("\n", 4), ("", 6)])
def test_unlabelled_rows_below_a_gap_are_summaries(read, gap, rows):
    assert len(read(f"cell,cf\na,1\nb,2\nc,3\nd,4\n{gap},2.5\n,1.29\n").frame) == rows


@pytest.mark.parametrize("text", ["[1.5, 2.0, 3.0]", "[ 1.5  2.\n  3. ]", "[1] 1.5 2.0 3.0", "array([1, 2])"])
def test_printed_lists_are_refused(read, text):
    with pytest.raises(InputError, match="printed list"):
        read(text)


def test_a_row_of_data_with_a_negative_number_before_equal_ratios_is_no_header(read):
    table = read("a,-7,1,2,4,8\nb,3,1,9,2,5\nc,6,0,4,7,1\nd,2,8,3,1,6\n")
    assert table.frame.iloc[:, 1].tolist() == [-7, 3, 6, 2]
