"""Random tables, written in random dialects, read back exactly or are refused as ambiguous."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from effdata.core.errors import InputError
from effdata.formats import FileOptions, read_table

NAMES = ["cf", "best speed", "Größe", "q10", "width", "peak, raw"]
LABELS = ["c{}", "unit {}", "née {}", "2,{}-dione", "{}a ORN left", "a;b{}"]
TITLES = ["Table 1", "Tuning of 12 cells, day 3", "# exported by the rig", "% notes; see below"]
FOOTNOTES = ["* measured twice", "Note: 3 cells were lost, sadly", "# end"]

dialects = st.fixed_dictionaries(
    {
        "separator": st.sampled_from([",", ";", "\t", " ", "|", "   ", ", "]),
        "decimal": st.sampled_from(".,"),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
        "newline": st.sampled_from(["\n", "\r\n", "\r"]),
        "missing": st.sampled_from(["", "NA", "NaN", "#N/A", "n.d.", "null"]),
        "number": st.sampled_from(["{!r}", "{:.2f}", "{:.3f}", "{:.4E}", "{:.0f}"]),
        "minus": st.sampled_from("-−"),
        "quote_all": st.booleans(),
        "index": st.booleans(),
        "blank_rows": st.booleans(),
        "title": st.none() | st.sampled_from(TITLES),
        "footnote": st.none() | st.sampled_from(FOOTNOTES),
    }
)


def write(header, rows, dialect):
    mark = dialect["separator"].strip(" ") or " "

    mark = "," if len(header) == 1 and mark != " " and "," in header[0] else mark

    def field(cell):
        if isinstance(cell, float):
            minus = "-" if dialect["encoding"] == "cp1252" else dialect["minus"]
            number = dialect["number"].format(cell).replace(".", dialect["decimal"]).replace("-", minus)
            cell = dialect["missing"] if np.isnan(cell) else number
        return f'"{cell}"' if dialect["quote_all"] or mark in cell or (mark == " " and not cell) else cell

    if dialect["index"]:
        header, rows = ["", *header], [[str(i + 1), *row] for i, row in enumerate(rows)]
    lines = [dialect["separator"].join(map(field, row)) for row in [header, *rows]]
    if dialect["blank_rows"]:
        lines.insert(len(lines) // 2, "")
    lines = [line for line in [dialect["title"], *lines, dialect["footnote"]] if line is not None]
    return dialect["newline"].join([*lines, ""]).encode(dialect["encoding"])


@settings(max_examples=150)
@given(
    dialects,
    st.lists(st.sampled_from(NAMES), min_size=1, max_size=4, unique=True),
    st.none() | st.sampled_from(LABELS),
    st.integers(4, 12),
    st.integers(0, 2**16),
)
def test_a_table_reads_back(tmp_path_factory, dialect, names, label, n_rows, seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(n_rows, len(names))) * 10.0 ** rng.integers(-1, 4, len(names))
    values[:, 1:][rng.random(values[:, 1:].shape) < 0.15] = np.nan
    labels = [[label.format(i)] if label else [] for i in range(n_rows)]
    header = ["cell"] * bool(label) + names
    path = tmp_path_factory.getbasetemp() / "dialect.txt"
    path.write_bytes(write(header, [a + b for a, b in zip(labels, values.tolist(), strict=True)], dialect))
    try:
        table = read_table(path)
    except InputError as error:
        assert "--decimal" in str(error) and dialect["number"] == "{:.3f}", path.read_bytes()
        table = read_table(path, FileOptions(decimal=dialect["decimal"]))
    assert list(table.frame) == header, path.read_bytes()
    expected = [[float(dialect["number"].format(value)) for value in row] for row in values.tolist()]
    assert_array_equal(table.frame[names].to_numpy(float), expected, path.read_bytes().decode("latin1"))
    if label:
        assert list(table.frame["cell"]) == [row[0] for row in labels]
