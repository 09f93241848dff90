import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special

from effdata.core.errors import InputError
from effdata.environment import input_covariance
from effdata.environment.optics import eye_transfer
from effdata.environment.spatial import natural_covariance, pixel_size
from effdata.io import load_connectivity

NAMES = ["DM1", "DM2", "VA6", "DL5"]
SAMPLES = np.random.default_rng(0).normal(size=(30, 4)) @ np.triu(np.ones((4, 4)))
COVARIANCE = np.cov(SAMPLES.T)


def inputs(labels=range(4), **positions):
    return xr.Dataset({k: ("input", v) for k, v in positions.items()}, coords={"input": list(labels)})


@pytest.mark.parametrize("sideways", [False, True])
def test_samples_are_matched_by_name_in_any_case(tmp_path, sideways):
    table = pd.DataFrame(SAMPLES, columns=NAMES, index=[f"odour {i}" for i in range(30)])
    (table.T if sideways else table).to_csv(tmp_path / "odours.csv")
    found = input_covariance(f"samples:{tmp_path / 'odours.csv'}", inputs(["va6", "other", "dm1", "Dm2"]))
    assert found.inputs.tolist() == [0, 2, 3]
    assert found.matrix == pytest.approx(COVARIANCE[np.ix_([2, 0, 1], [2, 0, 1])])
    assert [(entry["what"], entry["count"]) for entry in found.record.left_out] == [
        ("inputs", 1),
        ("stimulus channels", 1),
    ]


def test_case_decides_where_it_is_the_only_difference():
    found = input_covariance(pd.DataFrame(SAMPLES, columns=["a", "A", "b", "c"]), inputs(["A", "a", "B"]))
    assert np.diag(found.matrix) == pytest.approx(np.diag(COVARIANCE)[[1, 0, 2]])


def test_a_named_covariance_is_put_in_the_recordings_order(tmp_path):
    pd.DataFrame(COVARIANCE, NAMES, NAMES).iloc[[2, 0, 3, 1]].to_csv(tmp_path / "c.csv")
    found = input_covariance(f"covariance:{tmp_path / 'c.csv'}", inputs(name.lower() for name in NAMES[::-1]))
    assert found.matrix == pytest.approx(COVARIANCE[::-1, ::-1])
    assert found.n_units == 0


def test_different_names_need_an_explicit_match_by_order(tmp_path):
    pd.DataFrame(SAMPLES, columns=NAMES).to_csv(tmp_path / "s.csv", index=False)
    with pytest.raises(InputError, match="match=order"):
        input_covariance(f"samples:{tmp_path / 's.csv'}", inputs("wxyz"))
    found = input_covariance(f"samples:{tmp_path / 's.csv'},match=order", inputs("wxyz"))
    assert found.matrix == pytest.approx(COVARIANCE)


def test_square_samples_need_their_direction(tmp_path):
    np.save(tmp_path / "s.npy", SAMPLES[:4])
    with pytest.raises(InputError, match="transpose="):
        input_covariance(f"samples:{tmp_path / 's.npy'}", inputs())
    found = input_covariance(f"samples:{tmp_path / 's.npy'},transpose=yes", inputs())
    assert found.matrix == pytest.approx(np.cov(SAMPLES[:4]))


@given(st.lists(st.integers(0, 3), min_size=30, max_size=30).filter(lambda counts: sum(counts) > 1))
def test_reweighting_is_the_covariance_of_the_repeated_samples(counts):
    expected = np.cov(np.repeat(SAMPLES, counts, axis=0).T)
    assert input_covariance(SAMPLES, inputs()).reweighted(np.array(counts)) == pytest.approx(
        expected, abs=1e-12
    )


def test_missing_samples_and_empty_inputs_are_counted():
    samples = SAMPLES.copy()
    samples[:2, 0], samples[:, 3] = np.nan, np.nan
    found = input_covariance(samples, inputs())
    assert found.matrix == pytest.approx(np.cov(SAMPLES[2:, :3].T))
    assert [entry["count"] for entry in found.record.left_out] == [1, 2]


def test_a_singular_covariance_survives_rounding():
    singular = np.cov(SAMPLES[:3].T)
    found = input_covariance(singular.round(4), inputs())
    assert np.linalg.eigvalsh(found.matrix).min() > -1e-12
    assert found.matrix == pytest.approx(singular, abs=2e-4)


@pytest.mark.parametrize(
    ("prior", "words"),
    [
        (np.eye(5), "5 inputs but the recording has 4"),
        (np.triu(np.ones((4, 4))), "not symmetric"),
        (1.1 * np.ones((4, 4)) - 0.2 * np.eye(4), "not positive semi-definite"),
        (np.zeros((4, 4)), "not positive semi-definite"),
        (np.where(np.eye(4), 1, np.nan), "missing or infinite"),
        (np.ones((9, 4)), "must differ"),
        (1e200 * np.eye(4), "Rescale"),
        (1e-100 * SAMPLES, "Rescale"),
        ("speed", "no prior for connectivity"),
        ("natural-images", "input_x"),
        ("images:anywhere", "input_x"),
    ],
)
def test_what_is_no_covariance_is_refused(prior, words):
    with pytest.raises(InputError, match=words):
        input_covariance(prior, inputs())


def test_the_eyes_transfer_follows_navarros_table():
    assert eye_transfer(10, 30) == pytest.approx(0.88 * np.exp(-6.06) + 0.12 * np.exp(-0.64))
    assert eye_transfer(0, 17) == pytest.approx(1)
    with pytest.raises(InputError, match="0 to 60"):
        eye_transfer(1, 61)


def test_the_model_scene_agrees_with_direct_integration():
    x = np.array([0, 0.05, 0.13, 1.7])

    def covariance(distance):
        f = np.linspace(0, 120, 240_001)
        power = eye_transfer(f, 30) ** 2 / (f**2 + 0.2**2)
        return integrate.simpson(power * special.j0(2 * np.pi * f * distance) * f, x=f)

    matrix = natural_covariance(x * 0.6, x * 0.8, corner=0.2, eccentricity=30)
    assert matrix[0] == pytest.approx([covariance(r) / covariance(0) for r in x], abs=1e-6)


def test_far_beyond_the_aperture_the_model_scene_is_a_bessel_function():
    x = np.arange(400) * 0.01
    row = natural_covariance(x, 0 * x, corner=0.1)[0, 20:]
    bessel = special.k0(2 * np.pi * 0.1 * x[20:])
    assert row / row[0] == pytest.approx(bessel / bessel[0], rel=1e-5)


@given(st.integers(0, 99), st.sampled_from([1e-3, 0.05, 5]), st.sampled_from([None, 0, 60]))
def test_the_model_covariance_is_positive_semidefinite(seed, spacing, eccentricity):
    x, y = np.random.default_rng(seed).uniform(0, 8 * spacing, (2, 64))
    assert np.linalg.eigvalsh(natural_covariance(x, y, corner=0.1, eccentricity=eccentricity)).min() > -1e-7


def test_inputs_without_a_position_are_left_out_and_units_are_converted():
    x = np.array([0, np.nan, 6, 30])
    recording = inputs(input_x=x, input_y=np.zeros(4))
    recording["input_x"].attrs["units"] = "arcmin"
    found = input_covariance("natural-images:corner=0.3", recording)
    assert found.inputs.tolist() == [0, 2, 3]
    assert found.matrix == pytest.approx(natural_covariance([0, 0.1, 0.5], [0, 0, 0], corner=0.3))


def test_only_a_square_grid_has_pixels():
    row, column = np.divmod(np.arange(30), 6)
    assert pixel_size(0.2 * column[7:], 0.2 * row[7:]) == pytest.approx(0.2)
    assert pixel_size(column + row % 2 / 2, row * np.sqrt(0.75)) == 0
    assert pixel_size(*np.random.default_rng(0).random((2, 30))) == 0


def test_the_odours_share_37_glomeruli_with_the_kenyon_wiring(data_dir):
    claws = pd.read_csv(data_dir / "kenyon" / "STable_201001_bouton_claw_table.csv")
    found = input_covariance(
        f"samples:{data_dir / 'kenyon/badel_2016_s2.xls'}", inputs(claws["pn_type"].unique())
    )
    assert (found.matrix.shape, found.n_units) == ((37, 37), 84)


def edge_list(labels):
    """Three cells whose rows mention the inputs in the order third, first, fourth, second."""
    rows = {"cell": [0, 0, 1, 2], "input": np.array(labels)[[2, 0, 3, 1]], "weight": 1.0}
    return load_connectivity(pd.DataFrame(rows))


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("prior", [COVARIANCE, SAMPLES], ids=["covariance", "samples"])
def test_the_numbered_inputs_of_an_edge_list_are_matched_by_number(first, prior):
    recording = edge_list(np.arange(4) + first)
    places = recording.input.values.astype(int) - first
    assert input_covariance(prior, recording).matrix == pytest.approx(COVARIANCE[np.ix_(places, places)])


@pytest.mark.parametrize("recording", [edge_list(NAMES), inputs([3, 1, 4, 2])], ids=["edges", "numbers"])
def test_an_order_that_may_be_accidental_must_be_confirmed(tmp_path, recording):
    np.save(tmp_path / "c.npy", COVARIANCE)
    with pytest.raises(InputError, match="match=order"):
        input_covariance(f"covariance:{tmp_path / 'c.npy'}", recording)
    found = input_covariance(f"covariance:{tmp_path / 'c.npy'},match=order", recording)
    assert found.matrix == pytest.approx(COVARIANCE)


def test_a_covariance_numbered_out_of_order_is_not_matched_to_unnamed_inputs():
    with pytest.raises(InputError, match="order 3, 1, 4, 2"):
        input_covariance(pd.DataFrame(COVARIANCE, [3, 1, 4, 2], [3, 1, 4, 2]), inputs())


@pytest.mark.parametrize("dropped", ["layout", "layout_name"])
def test_either_attribute_tells_that_the_inputs_have_no_order(dropped):
    edges = edge_list(NAMES)
    lists = load_connectivity(pd.DataFrame({"cell": list("abc"), "claw_1": NAMES[:3], "claw_2": NAMES[1:]}))
    del edges.attrs[dropped], lists.attrs[dropped]
    with pytest.raises(InputError, match="match=order"):
        input_covariance(COVARIANCE, edges)
    assert "sorted order (DL5, DM1" in input_covariance(COVARIANCE, lists).record.doubts[0]
