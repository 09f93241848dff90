import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.io import savemat

from effdata.core.errors import InputError
from effdata.io import load, load_connectivity

WEIGHTS = np.array([[1.0, 0, 2], [0, 3, 4]])


@pytest.mark.parametrize(
    "source",
    [
        WEIGHTS,
        WEIGHTS.astype(int).tolist(),
        sparse.coo_matrix(WEIGHTS),
        sparse.csr_array(WEIGHTS),
        pd.DataFrame(WEIGHTS),
        pd.DataFrame(WEIGHTS, ["a", "b"], ["x", "y", "z"]),
        xr.DataArray(WEIGHTS.T, dims=("input", "cell")),
        xr.Dataset({"W": (("cone", "neuron"), WEIGHTS.T)}),
        {"Weights": WEIGHTS, "other": np.ones((4, 4))},
    ],
)
def test_matrices_in_memory(source):
    assert_array_equal(load(source)["weights"].transpose("cell", "input"), WEIGHTS)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("1,0,2|0,3,4", {}),
        (",p,q,r|a,1,0,2|b,0,3,4", {}),
        ("kc_skid,p,q,r|731,1,0,2|655,0,3,4", {}),
        ("cell,type,animal,p,q,r|7,ON,1,1,0,2|9,OFF,2,0,3,4", {}),
        (",a,b|p,1,0|q,0,3|r,2,4", {"transpose": True}),
        ("input,a,b|p,1,0|q,0,3|r,2,4", {"transpose": True}),
        ("post,pre,weight|a,p,1|b,q,3|a,r,2|b,r,1|b,r,3", {}),
        ("k,g,size|a,p,1|b,q,3|a,r,2|b,r,4", {"columns": {"cell": "k", "input": "g", "weight": "size"}}),
    ],
)
def test_layouts_in_text(write, text, options):
    assert_array_equal(load(write(text), **options)["weights"], WEIGHTS)


@given(st.lists(st.tuples(st.integers(0, 5), st.sampled_from("pqrs")), min_size=1, max_size=40))
def test_an_edge_list_without_weights_counts_its_rows(edges):
    weights = load(pd.DataFrame(edges, columns=["cell", "input"]))["weights"]
    assert weights.sum() == len(edges)
    for cell, source in edges:
        assert weights.sel(cell=cell, input=source) == edges.count((cell, source))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (",p,q,r|a,1,,2|b,0,3,4", {}, "missing .NaN. or infinite weights, the first for cell a and input q"),
        (",p,q,r|a,1,inf,2|b,0,3,4", {}, "infinite weights"),
        (",p,q,r|a,1,>2,2|b,0,3,4", {}, "bounds"),
        (",p,q,r|a,0,0,0|b,0,0,0", {}, "Every weight"),
        (",p,q,r|a,1,0,2|a,0,3,4", {}, "duplicate cell names: a"),
        (",p,q,r|a,1,0,2|b,O,3,4|c,1,1,1|d,1,2,3", {}, "should hold numbers"),
        ("cell,input,weight|a,p,1|a,q,|b,p,2|b,q,1", {}, "missing"),
        ("cell,input,size|a,p,1|a,q,2", {}, "--column weight=size"),
        ("kc,pn,size|1,p,3|1,q,2|2,p,5", {}, "--column cell="),
        ("cell,preferred,width|a,1,2|b,3,4", {}, "no matrix of weights"),
        (",a,b|a,0,1|b,2,0", {}, "--transpose.*--no-transpose"),
        ("1,0,2|0,3,4", {"input_names": ["p", "q"]}, "names 2 inputs.*add --transpose"),
        ("1,0,2|0,3,4", {"input_names": ["p", "q", "p"]}, "duplicate input names"),
        ("1,0,2|0,3,4", {"log_values": 10}, "--log-values does not apply"),
    ],
)
def test_mistakes_name_their_way_out(write, text, options, message):
    with pytest.raises(InputError, match=message):
        load_connectivity(write(text), **options)


def test_a_square_matrix_without_names_says_which_way_it_was_read(told):
    assert "rows were taken as the cells" in told(load(np.triu(np.ones((6, 6)))))
    assert not told(load(np.triu(np.ones((6, 6))), "connectivity", transpose=False))


def test_a_block_of_an_adjacency_matrix(write, told):
    path = write(",ORN a,ORN b,PN [1],LN|ORN a,0,1,5,2|ORN b,0,0,7,3|PN [1],9,8,0,4|LN,1,1,1,0")
    block = load(path, transpose=True, where={"cell": ["pn [?]", "LN"], "input": "ORN*"})
    assert block["weights"].to_pandas().to_dict("index") == {
        "PN [1]": {"ORN a": 5, "ORN b": 7},
        "LN": {"ORN a": 2, "ORN b": 3},
    }
    assert "2 inputs: not selected" in told(block)


def test_a_block_of_a_large_sparse_matrix_is_cut_before_it_is_filled():
    size = 100_000
    whole = sparse.coo_array(([5.0, 7.0], ([0, 1], [size - 1, size - 2])), shape=(size, size))
    names = np.array([f"n{number}" for number in range(size)])
    where = {"cell": ["n0", "n1"], "input": "n9999?"}
    block = load({"adjacency": whole, "names": names}, where=where, transpose=False)
    assert block["weights"].shape == (2, 10)
    assert block["weights"].sel(cell="n1", input="n99998") == 7
    with pytest.raises(InputError, match="EFFDATA_MAX_INPUTS"):
        load(whole)


@pytest.mark.parametrize("names", ["p|q|r", "glomerulus|p|q|r", ",0|0,p|1,q|2,r", "p,q,r"])
def test_input_names_in_a_second_file(write, names):
    recording = load(write("1,0,2|0,3,4"), input_names=write(names, "names.csv"))
    assert recording["input"].values.tolist() == ["p", "q", "r"]
    assert "names.csv" in recording.attrs["sources"]


def test_positions_are_degrees_or_are_set_aside(write, told):
    names = write("name,x (arcmin),y (arcmin)|p,0,30|q,60,30|r,120,30", "names.csv")
    recording = load(WEIGHTS, input_names=names)
    assert_allclose(recording[["input_x", "input_y"]].to_dataarray(), [[0, 1, 2], [0.5, 0.5, 0.5]])
    microns = load(write("cell,x (um),y (um),p,q,r|a,5,6,1,0,2|b,7,8,0,3,4"))
    assert_array_equal(microns["weights"], WEIGHTS)
    assert "x" not in microns
    assert "Positions in um were not used" in told(microns)


def test_lists_beside_a_matrix_show_which_way_round_it_is(tmp_path):
    path = tmp_path / "retina.mat"
    savemat(
        path,
        {"retina": {"W": WEIGHTS.T, "input_x": [0, 1, 2.0], "input_y": [0, 0, 1.0], "type": ["ON", "OF"]}},
    )
    with pytest.raises(InputError, match="Add --transpose"):
        load(path)
    recording = load(path, transpose=True, variable="retina.W")
    assert_array_equal(recording["weights"], WEIGHTS)
    assert (recording["input_y"].values.tolist(), recording["type"].values.tolist()) == (
        [0, 0, 1],
        ["ON", "OF"],
    )


def test_each_pixel_of_a_map_keeps_its_place():
    maps = np.zeros((2, 3, 4))
    maps[1, 2, 1] = 1
    labelled = xr.DataArray(maps, {"y": [0, 0.5, 1], "x": [0, 0.5, 1, 1.5]}, ("cell", "y", "x"))
    for recording in (
        load(maps, pixel_size=0.5),
        load(np.moveaxis(maps, 0, -1), pixel_size=0.5, transpose=True),
        load(labelled),
        load(labelled.transpose("x", "cell", "y")),
    ):
        peak = recording.isel(recording["weights"].argmax(...))
        assert (peak["cell"], peak["input_x"], peak["input_y"]) == (1, 0.5, 1)


def test_maps_with_the_cells_last_are_not_misread():
    with pytest.raises(InputError, match="y × x × cell"):
        load(np.ones((5, 5, 3)))


def test_two_matrices_need_a_choice(tmp_path):
    np.savez(tmp_path / "two.npz", left=WEIGHTS, right=2 * WEIGHTS)
    with pytest.raises(InputError, match="--variable left or --variable right"):
        load(tmp_path / "two.npz")
    assert_array_equal(load(tmp_path / "two.npz", variable="right")["weights"], 2 * WEIGHTS)


@pytest.mark.parametrize(
    "text",
    [
        "cell,a,b,c,Total|p,1,0,2,3|q,0,3,4,7|Total,1,3,6,10",
        "post,a,b,c,All|p,1,0,2,3|q,0,3,4,7|All,1,3,6,10",
        "bodyId_pre,bodyId_post,roi,weight|1,7,AL,1|2,8,AL,3|3,7,MB,2|3,8,AL,4",
        "pre_root_id,post_root_id,neuropil,syn_count|1,7,AL,1|2,8,AL,3|3,7,MB,2|3,8,AL,4",
    ],
)
def test_totals_and_regions_are_neither_cells_nor_inputs(write, text):
    assert_array_equal(load(write(text))["weights"], WEIGHTS)


def test_the_row_counter_of_r_is_no_input():
    weights = np.random.default_rng(0).random((6, 3))
    table = pd.DataFrame(weights, columns=list("abc"))
    table.insert(0, "X", range(1, 7))
    assert_array_equal(load(table)["weights"], weights)


def test_a_cross_table_with_a_row_per_input(write):
    path = write("pre,p,q|a,1,0|b,0,3|c,2,4")
    with pytest.raises(InputError, match="--transpose"):
        load(path)
    assert_array_equal(load(path, transpose=True)["weights"], WEIGHTS)


@pytest.mark.parametrize("options", [{}, {"variable": "maps"}])
def test_patches_of_different_places_are_refused(options):
    maps = np.random.default_rng(0).random((4, 5, 5))
    with pytest.raises(InputError, match="its own x_coord"):
        load({"maps": maps, "x_coord": np.arange(5) + np.arange(4)[:, None]}, **options)
    shared = load({"maps": maps, "x_coord": np.tile(np.arange(5), (4, 1))}, variable="maps")
    assert_array_equal(shared["weights"], maps.reshape(4, 25))
