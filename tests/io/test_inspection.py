import json

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from effdata.core.errors import InputError
from effdata.io import inspect, load

HEADINGS = "cell animal preferred threshold width q gain polarity count censored tuned speed rate trial odor"
HEADINGS += " concentration input weight x y type time onset 1 2 4 8 other ON OFF"
COLUMNS = [
    [1, 2, 3],
    [2, 2, 1],
    [0.5, np.nan, -1],
    [0, 0, 0],
    [np.inf, 1, 1e300],
    [np.nan] * 3,
    [True, False, True],
]
COLUMNS += [["a", "b", "c"], ["a", "a", None], ["ON", "OFF", "ON"], [">1", "2", "<3"], ["1", "x", "3"]]
OPTIONS = [{}, {"transpose": True}, {"log_values": 10}, {"period": 2}, {"where": {"cell": "a"}}]
OPTIONS += [{"columns": {"cell": None}}, {"columns": {"group": "other"}}, {"input_names": ["p", "q"]}]


@settings(max_examples=150)
@given(
    st.dictionaries(st.sampled_from(HEADINGS.split()), st.sampled_from(COLUMNS), min_size=1, max_size=6),
    st.sampled_from([None, "tuning", "thresholds", "connectivity"]),
    st.sampled_from(OPTIONS),
)
def test_any_table_gives_a_settled_recording_or_a_message(columns, kind, options):
    try:
        recording = load(pd.DataFrame(columns), kind, **options)
    except InputError as error:
        assert len(str(error)) > 20
    else:
        assert load(recording).identical(recording)


def test_a_file_that_loads(write):
    found = inspect(write("cell,CF (kHz),area|a,1,V1|b,,V1|c,>4,MT"))
    json.dumps(found, allow_nan=False)
    assert found["contents"][0]["columns"][1] == {
        "name": "CF",
        "unit": "kHz",
        "holds": "1 to 4; 1 missing; 1 bounds",
    }
    assert found["recording"]["columns"] == {"preferred": "CF (kHz)", "cell": "cell"}
    assert found["left_out"] == [{"what": "cells", "count": 1, "why": "no preferred value"}]


def test_a_file_that_does_not_load_gets_commands_that_do(write):
    path = write("cf,bf,threshold|1,2,3|4,5,6")
    found = inspect(path)
    assert found["recording"] is None
    assert [step["command"].split(" ", 3)[3] for step in found["next"]] == [
        "--kind tuning --column preferred=cf --prior SPEC",
        "--kind tuning --column preferred=bf --prior SPEC",
        "--kind thresholds --prior SPEC",
    ]


def test_objects_in_memory():
    assert inspect(np.ones((2, 7)))["recording"]["sizes"] == {"cell": 2, "input": 7}
    assert "--kind" in inspect(pd.Series([1.5, 2.5]))["problem"]
