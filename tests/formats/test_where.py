import numpy as np
import pytest

from effdata.core.errors import InputError
from effdata.formats.where import matching


@pytest.mark.parametrize(
    ("values", "wanted", "kept"),
    [
        (["NH", "nh", "HI", None], "NH", [0, 1]),
        (["NH", "HI", None], "!=nh", [1]),
        (["a.b", "axb", "a[1]"], ["a.b", "a[1]"], [0, 2]),
        (["1a PN", "1a ORN", "PN"], "* PN", [0]),
        ([1.0, 2.5, np.nan, 4], [">1", "<=4"], [1, 3]),
        ([1e-8, 1e-9], "1.00E-08", [0]),
        (np.array([0.1, 0.2], "f4"), 0.1, [0]),
        ([950911880, 950911881], "950911881", [1]),
        ([True, False], "yes", [0]),
        ([">5", "<5"], ">5", [0]),
        ([1, 2], "one", []),
        ([1, 2], [], []),
    ],
)
def test_conditions(values, wanted, kept):
    assert np.flatnonzero(matching(values, wanted)).tolist() == kept


def test_text_has_no_order():
    with pytest.raises(InputError, match="column of numbers"):
        matching(["a", "b"], ">a")
