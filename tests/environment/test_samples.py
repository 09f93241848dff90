"""Stimulus samples as labs keep them: under other names, among other columns and rows, and with gaps."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

import effdata
from effdata.core.errors import InputError
from effdata.environment import input_covariance
from effdata.environment.gaps import GappedSamples

GLOMERULI, RECEPTORS = ["DM1", "DM2", "VA6", "DL5"], ["Or42b", "Or22a", "Or82a", "Or7a"]
SAMPLES = (np.random.default_rng(0).normal(size=(30, 4)) @ np.triu(np.ones((4, 4)))).round(3)
TABLE = pd.DataFrame(SAMPLES, pd.Index([f"odour {i}" for i in range(30)], name="odour"), GLOMERULI)
COVARIANCE = np.cov(SAMPLES.T)


def inputs(labels=GLOMERULI):
    return xr.Dataset(coords={"input": list(labels)})


@pytest.fixture
def read(tmp_path):
    def covariance(table, options="", labels=GLOMERULI):
        (tmp_path / "s.csv").write_text(table if isinstance(table, str) else table.to_csv())
        return input_covariance(f"samples:{tmp_path / 's.csv'}{options}", inputs(labels))

    return covariance


@pytest.mark.parametrize("labels", [GLOMERULI, RECEPTORS])
def test_either_of_two_rows_or_columns_of_names_serves(read, labels):
    header, body = TABLE.to_csv().split("\n", 1)
    assert_allclose(read(f"{header}\nodour,{','.join(RECEPTORS)}\n{body}", "", labels).matrix, COVARIANCE)
    sideways = TABLE.T.set_index(pd.Index(RECEPTORS, name="receptor"), append=True)
    assert_allclose(read(sideways, "", labels).matrix, COVARIANCE)


def test_columns_that_are_no_input_may_hold_anything_and_inputs_may_not(read):
    table = TABLE.assign(run=[*range(29), "29_b"], dose=[">1", *range(29)], cas="64-17-5", day=3)
    found = read(table)
    assert_allclose(found.matrix, COVARIANCE)
    assert all(name in " ".join(found.record.sentences()) for name in ("run", "dose", "cas", "day"))
    with pytest.raises(InputError, match=r"DM2 .*29_b"):
        read(table.assign(DM2=table["run"]))


def test_rows_are_chosen_as_a_recordings_are(read):
    table = TABLE.assign(dose=np.arange(30) % 3, animal=["a", "b"] * 15)
    assert_allclose(
        read(table, ",where=dose>0,where=animal=a").matrix, np.cov(SAMPLES[::2][np.arange(15) % 3 > 0].T)
    )


def test_named_lists_are_columns(tmp_path):
    np.savez(tmp_path / "s.npz", **TABLE)
    assert_allclose(input_covariance(f"samples:{tmp_path / 's.npz'}", inputs()).matrix, COVARIANCE)


@pytest.mark.parametrize("label", ["spontaneous firing rate", "Baseline", "SFR"])
@pytest.mark.parametrize("turn", [lambda table: table, pd.DataFrame.transpose], ids=["rows", "columns"])
def test_spontaneous_activity_is_no_stimulus(read, label, turn):
    table = pd.concat([TABLE[:7], pd.DataFrame([[20, 9, 14, 3]], [label], GLOMERULI), TABLE[7:]])
    found = read(turn(table))
    assert_allclose(found.matrix, COVARIANCE)
    assert label in " ".join(found.record.sentences())
    assert_allclose(read(turn(table), ",baseline=keep").matrix, table.cov())


@pytest.mark.parametrize("top", ["", "receptor,glomerulus\n", "From the atlas\n\nreceptor,glomerulus\n"])
@pytest.mark.parametrize("line", ["{},{}\n", "{1},{0}\n"])
def test_a_renaming_with_or_without_a_header_and_either_way_round(tmp_path, top, line):
    (tmp_path / "names.csv").write_text(
        top + "".join(line.format(RECEPTORS[i], GLOMERULI[i]) for i in (0, 2, 3))
    )
    found = input_covariance(TABLE, inputs(["or7a", "DM2", "Or42b", "Or99"]), tmp_path / "names.csv")
    assert found.inputs.tolist() == [0, 1, 2]
    assert_allclose(found.matrix, COVARIANCE[np.ix_([3, 1, 0], [3, 1, 0])])
    assert "names.csv" in [source["name"] for source in found.record.sources]


def test_numbers_can_be_renamed_and_two_inputs_can_share_a_signal(tmp_path):
    (tmp_path / "names.csv").write_text("720575940600000001,dm1\n720575940600000002,dm1\n7,VA6\n")
    found = input_covariance(
        TABLE, inputs([7, 720575940600000001, 720575940600000002]), tmp_path / "names.csv"
    )
    assert_allclose(found.matrix, COVARIANCE[np.ix_([2, 0, 0], [2, 0, 0])])


@pytest.mark.parametrize(
    ("rename", "words"),
    [
        ({"x": "y"}, "renames no input"),
        (pd.DataFrame({"a": ["Or7a", "Or7a"], "b": ["DL5", "DM1"]}), "several names"),
        (pd.DataFrame({"a": RECEPTORS}), "two columns"),
        (3, "takes a file"),
    ],
)
def test_a_renaming_that_cannot_be_meant(rename, words):
    with pytest.raises(InputError, match=words):
        input_covariance(TABLE, inputs(RECEPTORS), rename)


def test_the_flag_gives_the_score_of_the_same_wiring_under_the_priors_names(cli, tmp_path):
    weights = np.random.default_rng(1).random((3, 4))
    pd.DataFrame(weights, list("abc"), RECEPTORS).to_csv(tmp_path / "w.csv")
    pd.Series(GLOMERULI, RECEPTORS).to_csv(tmp_path / "names.csv", header=False)
    TABLE.to_csv(tmp_path / "s.csv")
    options = ("--prior", f"samples:{tmp_path / 's.csv'}", "--resamples", "0", "--json")
    out = cli("score", tmp_path / "w.csv", "--rename", tmp_path / "names.csv", *options)[1]
    expected = effdata.score(effdata.load_connectivity(weights), COVARIANCE, resamples=0)
    assert json.loads(out)["metrics"]["efficiency"]["value"] == pytest.approx(
        effdata.summary(expected)["value"]["efficiency"]
    )


def with_gaps(samples, share, seed=0):
    return np.where(np.random.default_rng(seed).random(samples.shape) < share, np.nan, samples)


def test_the_estimate_is_the_maximum_of_the_likelihood():
    samples = with_gaps(np.random.default_rng(2).normal(size=(2000, 3)) @ np.triu(np.ones((3, 3))), 0.35)
    seen = np.isfinite(samples)
    alike = [(k, samples[(seen == k).all(1)][:, k]) for k in np.unique(seen[seen.any(1)], axis=0)]

    def unpacked(numbers):
        root = np.zeros((3, 3))
        root[np.tril_indices(3)] = numbers[3:]
        return numbers[:3], root @ root.T

    def cost(numbers):
        mean, covariance = unpacked(numbers)
        return -sum(
            stats.multivariate_normal(mean[k], covariance[np.ix_(k, k)]).logpdf(x).sum() for k, x in alike
        )

    best = unpacked(optimize.minimize(cost, [0, 0, 0, 1, 1, 1, 1, 1, 1], tol=0.1).x)[1]
    assert_allclose(input_covariance(samples, inputs(range(3))).matrix, best, rtol=0.01)


def test_gaps_that_depend_on_another_input_bias_complete_samples_but_not_the_estimate(read):
    rng = np.random.default_rng(3)
    truth = 0.8 ** np.abs(np.subtract.outer(range(4), range(4)))
    samples = rng.multivariate_normal(np.full(4, 5), truth, 4000)
    samples[samples[:, 0] < 5.3, 2:] = np.nan  # the rest were tried only where the first responded well
    table = pd.DataFrame(samples, columns=GLOMERULI)
    assert_allclose(read(table).matrix, truth, atol=0.08)
    assert read(table, ",gaps=drop").matrix[0, 0] < 0.4


@settings(max_examples=25)
@given(st.integers(0, 999), st.integers(6, 25), st.integers(2, 12), st.floats(0.1, 0.5))
def test_the_estimate_is_positive_semidefinite_for_any_gaps_and_weights(seed, count, size, share):
    rng = np.random.default_rng(seed)
    whole = rng.normal(size=(count, 2)) @ rng.normal(size=(2, size)) * rng.lognormal(0, 3, size)
    samples = np.vstack([with_gaps(whole, share, seed), np.where(np.arange(size) % 2, whole[:2], np.nan)])
    samples = np.vstack([samples, np.where(np.arange(size) % 2, np.nan, whole[2:4])])
    matrix = GappedSamples(samples).covariance(rng.integers(1, 3, len(samples)).astype(float))
    spread = np.sqrt(np.diag(matrix))
    assert np.linalg.eigvalsh(matrix / np.outer(spread, spread))[0] > -1e-10


def test_without_gaps_it_is_the_covariance_of_the_repeated_samples():
    counts = np.arange(30) % 3
    assert_allclose(GappedSamples(SAMPLES).covariance(counts), np.cov(np.repeat(SAMPLES, counts, axis=0).T))


def test_inputs_never_measured_together_are_a_doubt_and_a_silent_one_has_no_variance(read):
    table = TABLE.assign(DL5=0.0)
    table.iloc[:15, 0] = table.iloc[15:, 1] = table.iloc[::4, 3] = np.nan
    found = read(table)
    assert "1 of the 6 pairs" in found.record.doubts[0]
    assert (found.n_units, found.matrix[3].any()) == (30, False)
