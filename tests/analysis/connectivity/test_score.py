import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from effdata.analysis.connectivity.members import optimal_weights
from effdata.analysis.connectivity.score import score_connectivity, subset_scorer
from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.core.results import summary, to_dict
from effdata.io import load_connectivity
from effdata.simulate import retina

CHAIN = 0.8 ** np.abs(np.subtract.outer(np.arange(6), np.arange(6)))
SURROUND = np.array([[1, 0.8, -0.2, -0.1, 0, 0], [-0.1, -0.2, 1, 0.7, -0.3, 0], [0, 0, -0.1, -0.2, 0.9, 1]])
BLOBS = np.array([[1, 1, 0.5, 0, 0, 0], [0, 0.5, 1, 1, 0.5, 0], [0, 0, 0, 0.5, 1, 1]])


def wiring(weights, **columns):
    extra = {
        name: ("input" if name.startswith("input") else "cell", values) for name, values in columns.items()
    }
    return xr.Dataset({"weights": (("cell", "input"), np.asarray(weights)), **extra})


def point(recording, prior=CHAIN, **options):
    return score_connectivity(recording, prior, resamples=0, **options)


def values(recording, prior=CHAIN, **options):
    return summary(point(recording, prior, **options))["value"]


def headline(weights, covariance):
    return subset_scorer(wiring(weights), covariance).score(np.arange(len(weights)))


def notes(result):
    return " ".join(Record.of(result).sentences())


@pytest.mark.parametrize(
    ("weights", "expected", "used", "binding"),
    [
        (
            SURROUND,
            [1.534943, 1.652279, 0.928985, 0.192772, -0.091374, 0.415973, 0.386341],
            [1, 0.8067],
            "response variance",
        ),
        (
            BLOBS,
            [1.591609, 1.613937, 0.986166, 0.027527, 0.552639, 0.390821, 0.386341],
            [0.9322, 1],
            "squared weight",
        ),
    ],
)
def test_independently_computed_examples(weights, expected, used, binding):
    result = point(wiring(weights))
    names = ["information", "optimal_information", "efficiency", "procrustes_error", "redundancy"]
    names += ["reconstruction_error", "optimal_reconstruction_error"]
    assert summary(result)["value"][names].tolist() == pytest.approx(expected, abs=1e-6)
    assert [result["variance_budget_used"], result["weight_budget_used"]] == pytest.approx(used, abs=1e-4)
    assert f"Only the {binding} budget binds" in notes(result)


@given(
    st.integers(1, 9), st.integers(3, 7), st.integers(0, 10**6), st.integers(-150, 150), st.integers(-30, 30)
)
def test_scores_ignore_order_and_scale(n_cells, n_inputs, seed, weight_power, signal_power):
    rng = np.random.default_rng(seed)
    weights, covariance = (
        rng.standard_normal((n_cells, n_inputs)),
        np.cov(rng.standard_normal((n_inputs, 12))),
    )
    plain, order = headline(weights, covariance), rng.permutation(n_inputs)
    moved = rng.permutation(weights)[:, order] * 10.0**weight_power
    assert 0 < plain["efficiency"] <= 1
    assert headline(moved, covariance[np.ix_(order, order)] * 10.0**signal_power) == pytest.approx(
        plain, abs=1e-6
    )


def test_every_metric_ignores_order_and_scale():
    types = np.array(["a", "b", "a"])
    moved = values(wiring(-1e-9 * SURROUND[::-1], type=types), 1e7 * CHAIN)
    assert moved.tolist() == pytest.approx(values(wiring(SURROUND, type=types)).tolist(), nan_ok=True)


@pytest.mark.parametrize("member", ["nearest", "random"])
def test_optimal_weights_score_one(member):
    best = optimal_weights(wiring(SURROUND), CHAIN, member=member)
    scores = values(best)
    assert scores[["efficiency", "procrustes_error", "pf_correlation"]].tolist() == pytest.approx(
        [1, 0, 1], abs=1e-7
    )
    distance = np.sum((best["weights"].to_numpy() - SURROUND) ** 2) / np.sum(SURROUND**2)
    assert distance == pytest.approx(0.192772, abs=1e-6) if member == "nearest" else distance > 0.2
    assert best.simulated == 1


def test_an_optimum_that_leaves_variance_unspent_scores_one_at_its_own_snr():
    best = optimal_weights(wiring(BLOBS), CHAIN)
    snrs = json.loads(best.truth)
    assert snrs["output_snr"] == pytest.approx(10 * np.log10(10 * 0.9322), abs=1e-3)
    assert values(best, **snrs)["efficiency"] == pytest.approx(1, abs=1e-12)
    assert values(best)["efficiency"] == pytest.approx(1, abs=1e-3)


def test_blur_changes_the_signal_for_information_but_not_the_target_of_reconstruction():
    blur = 0.5 * np.eye(6) + 0.25 * (np.eye(6, k=1) + np.eye(6, k=-1))
    blurred, seen = values(wiring(SURROUND), blur=blur), blur @ CHAIN @ blur.T
    assert blurred["efficiency"] == pytest.approx(values(wiring(SURROUND), seen)["efficiency"])
    noisy = SURROUND @ (seen + np.trace(seen) / 6 * np.eye(6)) @ SURROUND.T
    link = SURROUND @ blur @ CHAIN
    explained = np.trace(link.T @ np.linalg.solve(noisy + np.trace(noisy) / 30 * np.eye(3), link))
    assert blurred["reconstruction_error"] == pytest.approx(1 - explained / 6)
    assert blurred["optimal_reconstruction_error"] < blurred["reconstruction_error"]


def test_uncovered_inputs_are_reported_and_can_be_left_out():
    covariance = 0.8 ** np.abs(np.subtract.outer(np.arange(30), np.arange(30)))
    recording = wiring(np.pad(BLOBS, ((0, 0), (0, 24)), constant_values=1e-9))
    everything = point(recording, covariance)
    assert "--inputs covered" in everything.verdict and "6 of 30 inputs" in notes(everything)
    assert float(everything["covered_efficiency"]) == pytest.approx(0.986166, abs=1e-6)
    assert values(recording, covariance, inputs="covered", blur=np.eye(30))["efficiency"] == pytest.approx(
        0.986166, abs=1e-6
    )


def test_boundary_cells_leave_the_fit_but_not_the_information():
    plain, result = (
        values(wiring(SURROUND)),
        point(wiring(SURROUND, Edge=["yes", "no", "no"]), boundary="edge"),
    )
    assert summary(result)["value"]["efficiency"] == plain["efficiency"]
    nearest = optimal_weights(wiring(SURROUND), CHAIN)["weights"].to_numpy()
    assert summary(result)["value"]["procrustes_error"] < np.sum((nearest - SURROUND)[1:] ** 2) / np.sum(
        SURROUND[1:] ** 2
    )
    assert "1 of 3 cells" in notes(result)


def test_automatic_boundary_is_the_outer_ring_of_a_lattice():
    x, y = np.indices((4, 4)).reshape(2, -1).astype(float)
    distances = cdist(np.c_[x, y], np.c_[x, y])
    result = point(wiring(np.eye(16), input_x=x, input_y=y), np.exp(-distances), boundary="auto")
    assert np.flatnonzero(result["boundary_cell"] == 0).tolist() == [5, 6, 9, 10]


@pytest.mark.parametrize(
    ("recording", "prior", "options", "message"),
    [
        (wiring(np.where(BLOBS == 0, np.nan, BLOBS)), CHAIN, {}, "NaN or infinite weights: 8"),
        (wiring(np.where(BLOBS == 0, np.inf, BLOBS)), CHAIN, {}, "cell 0 and input 3"),
        (wiring(0 * BLOBS), CHAIN, {}, "Every weight is 0"),
        (wiring(BLOBS[:0]), CHAIN, {}, "empty"),
        (xr.Dataset({"preferred": ("cell", [1.0])}), CHAIN, {}, "load_connectivity"),
        (wiring(BLOBS), np.eye(5), {}, "5"),
        (wiring(BLOBS), CHAIN - 0.5 * np.eye(6), {}, "positive semi-definite"),
        (wiring([[1, -1]]), np.ones((2, 2)), {}, "no information"),
        (wiring(BLOBS), "natural-images", {}, "position"),
        (wiring(BLOBS), CHAIN, {"inputs": "some"}, "--inputs"),
        (wiring(BLOBS), CHAIN, {"input_snr": np.nan}, "--input-snr"),
        (wiring(BLOBS), CHAIN, {"output_snr": 400}, "--output-snr"),
        (wiring(BLOBS), CHAIN, {"boundary": "auto"}, "needs positions"),
        (wiring(BLOBS), CHAIN, {"boundary": "edge"}, "no such column"),
        (wiring(BLOBS, edge=[1, 1, 1]), CHAIN, {"boundary": "edge"}, "every cell"),
        (wiring(BLOBS, edge=[1, 2, 0]), CHAIN, {"boundary": "edge"}, "1 or 0"),
    ],
)
def test_mistakes_are_named(recording, prior, options, message):
    with pytest.raises(InputError, match=message):
        point(recording, prior, **options)


AWKWARD = {
    "one cell": (wiring(BLOBS[:1]), CHAIN, {}),
    "one input": (wiring([[1.0], [2.0], [0.5]]), np.eye(1), {}),
    "white signal": (wiring(SURROUND), np.eye(6), {}),
    "rank one": (wiring(BLOBS), np.ones((6, 6)), {}),
    "silent inputs": (wiring(BLOBS), np.diag([1.0, 2, 0, 0, 0, 0]), {}),
    "identity": (wiring(np.eye(6, dtype=int)), CHAIN, {}),
    "copies": (wiring(np.repeat(BLOBS[:1], 8, axis=0)), CHAIN, {"input_snr": 60, "output_snr": 60}),
    "noisy": (wiring(SURROUND), CHAIN, {"input_snr": -60, "output_snr": -60}),
    "on a line": (wiring(SURROUND, input_x=np.arange(6.0), input_y=np.zeros(6)), CHAIN, {}),
    "a position missing": (wiring(SURROUND, input_x=[np.nan, *range(5)], input_y=np.zeros(6)), CHAIN, {}),
    "lone types": (wiring(SURROUND, type=["a", "b", "c"], group=[1, 1, 2]), CHAIN, {}),
    "three samples": (wiring(SURROUND), CHAIN[[0, 0, 3]], {}),
}


@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_recordings_give_a_result_that_explains_every_gap(case):
    recording, prior, options = AWKWARD[case]
    result = score_connectivity(recording, prior, resamples=20, **options)
    table = summary(result)
    assert 0 < table["value"]["efficiency"] <= 1
    assert all(name in notes(result) for name in table.index[table["value"].isna()])
    json.dumps(to_dict(result), allow_nan=False)


def test_one_cell_has_the_closed_form_information():
    cell = BLOBS[0]
    signal, noise = cell @ CHAIN @ cell, cell @ cell
    expected = np.log2(1 + signal / (noise + (signal + noise) / 10)) / 2
    assert values(wiring([cell, 0 * cell]))["information"] == pytest.approx(expected)


def test_inputs_are_matched_to_samples_by_name():
    samples = pd.DataFrame(
        np.random.default_rng(0).multivariate_normal(np.zeros(6), CHAIN, 40), columns=list("ABCDEF")
    )
    recording = wiring(np.c_[SURROUND, [5, 5, 5]]).assign_coords(input=list("abcdefg"))
    expected = values(wiring(SURROUND), samples.cov().to_numpy())["efficiency"]
    assert values(recording, samples[list("FEDCBA")])["efficiency"] == pytest.approx(expected)


def test_figure_data_match_direct_computation():
    recording = retina(n_cells=12, quality=0.5)
    result = point(recording, recording.prior)
    weights = recording["weights"].to_numpy()
    products = weights.T @ weights / np.mean(np.sum(weights**2, axis=0))
    assert result["pf_map"][0].to_numpy() == pytest.approx(products[result["pf_example_index"]], abs=1e-5)
    assert float(result["pf_high"][0, 0]) == pytest.approx(np.percentile(products.diagonal(), 95))
    assert result["pf_type_mean"].sum("cell_type").to_numpy() == pytest.approx(result["pf_mean"].to_numpy())
    other = values(recording, recording.prior, input_snr=10, output_snr=5)
    assert float(result["snr_efficiency"].sel(input_snr=10, output_snr=5)) == pytest.approx(
        other["efficiency"]
    )
    assert np.all(np.diff(result["budget_information"]) > -1e-9)
    assert float(result["budget_information"][12]) == pytest.approx(
        summary(result)["value"]["optimal_information"]
    )
    assert all(variable.dims.count("input") < 2 for variable in result.data_vars.values())


def test_outlines_lie_at_three_tenths_of_the_peak():
    x, y = np.indices((15, 15)).reshape(2, -1) - 7.0
    recording = wiring([-np.exp(-(x**2 + y**2) / 18)], input_x=x, input_y=y)
    result = point(recording, "natural-images")
    radii = np.linalg.norm(result["outline"][result["outline_member"] == 0], axis=-1)
    assert radii == pytest.approx(3 * np.sqrt(-2 * np.log(0.3)), abs=0.08)  # linear interpolation


def test_kenyon_cells_are_no_better_than_chance(data_dir):
    recording = load_connectivity(
        data_dir / "kenyon/STable_201001_bouton_claw_table.csv",
        columns={"cell": "kc_skid", "input": "pn_type"},
    )
    result = score_connectivity(recording, f"samples:{data_dir}/kenyon/badel_2016_s2.xls", resamples=20)
    found = summary(result)["value"][["information", "optimal_information", "efficiency", "procrustes_error"]]
    assert found.tolist() == pytest.approx([11.55494, 11.58173, 0.99769, 0.15889], abs=1e-5)
    assert (result.n_cells, result.sizes["input"]) == (1322, 37)
    assert "no better than chance" in result.verdict and "saturates" in result.verdict


@pytest.mark.parametrize(
    ("inputs", "expected"),
    [
        ("all", [55.2281, 100.3628, 0.5503, 1.0832, 0.3804]),
        ("covered", [54.0169, 64.5161, 0.8373, 0.4409, 0.3913]),
    ],
)
def test_parasol_cells(data_dir, inputs, expected):
    recording = load_connectivity(data_dir / "parasol/weights.npz")
    positions = np.column_stack([recording["input_x"], recording["input_y"]])
    found = values(recording, np.exp(-cdist(positions, positions)), inputs=inputs)
    names = ["information", "optimal_information", "efficiency", "procrustes_error", "redundancy"]
    assert found[names].tolist() == pytest.approx(expected, abs=1e-4)


def test_a_coordinate_can_mark_the_boundary():
    result = point(wiring(BLOBS).assign_coords(edge=("cell", [1, 0, 0])), boundary="edge")
    assert result["boundary_cell"].to_numpy().tolist() == [1, 0, 0]
