import numpy as np
import pandas as pd
import pytest
import xarray as xr

from effdata.analysis.robust.blur import blur_matrix
from effdata.core.errors import InputError
from effdata.core.record import Record

Y, X = np.indices((9, 9)).reshape(2, -1) * 0.1
GRID = xr.Dataset({"input_x": ("input", X), "input_y": ("input", Y)})
NAMED = xr.Dataset(coords={"input": ["a", "b", "c"]})
MATRIX = np.arange(1.0, 10).reshape(3, 3)


def test_a_wide_gaussian_is_its_sampled_point_spread():
    spread = np.exp(-((X - 0.4) ** 2 + (Y - 0.4) ** 2) / (2 * 0.12**2))
    np.testing.assert_allclose(blur_matrix(" Gaussian: 0.12", GRID)[40], spread / spread.sum(), atol=0.006)


def test_positions_in_arcmin_give_the_same_blur():
    other = xr.Dataset({name: ("input", 60 * GRID[name].data, {"units": "arcmin"}) for name in GRID})
    np.testing.assert_allclose(blur_matrix("eye:20", other), blur_matrix("eye:20", GRID), atol=1e-8)


def test_a_matrix_is_matched_by_name_or_by_order(tmp_path):
    frame = pd.DataFrame(MATRIX, list("ABC"), list("ABC")).loc[list("CAB"), list("BCA")]
    frame.to_csv(tmp_path / "blur.csv")
    record = Record()
    np.testing.assert_array_equal(blur_matrix(f"matrix:{tmp_path / 'blur.csv'}", NAMED, record), MATRIX)
    assert [source["name"] for source in record.sources] == ["blur.csv"]
    np.testing.assert_array_equal(blur_matrix(MATRIX, NAMED), MATRIX)
    np.testing.assert_array_equal(blur_matrix(frame, NAMED.isel(input=[2, 0]), record), [[9, 7], [3, 1]])
    assert record.left_out[0]["count"] == 1


@pytest.mark.parametrize(
    ("blur", "recording", "message"),
    [
        ("eye", GRID, "Cannot read --blur"),
        ("lens:3", GRID, "eye:ECCENTRICITY"),
        ("eye:90", GRID, "0 to 60"),
        ("eye:nan", GRID, "0 to 60"),
        ("gaussian:-1", GRID, "finite number"),
        ("matrix:", GRID, "names no file"),
        ("eye:10", NAMED, "input_x and input_y"),
        ("eye:10", GRID * 0, "different positions"),
        ("eye:10", GRID.assign(input_x=("input", X, {"units": "um"})), "in degrees"),
        (0.5, GRID, "must be a matrix"),
        (MATRIX, GRID, "3 × 3, but 81"),
        (0 * MATRIX, NAMED, "all zeros"),
        (np.where(MATRIX == 5, np.nan, MATRIX), NAMED, "missing or infinite"),
        (pd.DataFrame(MATRIX, list("abz"), list("abz")), NAMED, "does not name every input"),
    ],
)
def test_mistakes_are_named(blur, recording, message):
    with pytest.raises(InputError, match=message):
        blur_matrix(blur, recording)
