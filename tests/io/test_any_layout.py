"""One recording in every layout, tables that are no recording, and the advice of `inspect`."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.io import inspect, load

CELLS, STIMULI = [f"c{i}" for i in range(7)], [1.0, 2.0, 4.0, 8.0, 16.0]
UNRELATED = {
    "depth": lambda rng, n: rng.uniform(100, 900, n),
    "remark": lambda rng, n: rng.choice(["ok", "x"], n),
}
MEASURES = "depth snr latency dsi osi age area duration amplitude_uv quality score temperature".split()  # noqa: SIM905


def long(values, row, column, name):
    return values.rename_axis(index=row, columns=column).stack().rename(name).reset_index()


def onsets_and_spikes(counts):
    trials = pd.DataFrame({"onset": 2.0 * np.arange(5), "offset": 2.0 * np.arange(5) + 1, "speed": STIMULI})
    spikes = [
        (cell, 2 * trial + time)
        for cell, row in counts.iterrows()
        for trial, count in enumerate(row)
        for time in np.linspace(0.1, 0.9, int(count))
    ]
    return pd.DataFrame(spikes, columns=["cell", "spike_time"]), {"trials": trials}


def inputs(values):
    return values.set_axis(list("pqrst"), axis=1)


WRITERS = {  # from cells × five values; and the variable that must come back
    "trial-rows": (lambda v: long(v, "cell", "speed", "response"), "response"),
    "trial-columns": (lambda v: v.T.rename_axis("speed").reset_index(), "response"),
    "replicate-columns": (
        lambda v: pd.concat([v.T.add_suffix(f"_rep{i}") for i in (1, 2)], axis=1).reset_index(names="speed"),
        "response",
    ),
    "curves": (lambda v: v.rename(columns="{:g} deg/s".format).reset_index(names="cell"), "response"),
    "trial-array": (lambda v: {"response": np.dstack([v, v]), "speed": STIMULI, "cell": CELLS}, "response"),
    "dataset": (lambda v: xr.Dataset({"response": xr.DataArray(v, dims=("cell", "stimulus"))}), "response"),
    "spikes": (onsets_and_spikes, "response"),
    "cell-rows": (lambda v: v[1.0].rename("threshold").rename_axis("cell").reset_index(), "threshold"),
    "cell-columns": (lambda v: v.iloc[:, :2].T.set_axis(["threshold", "x"]).reset_index(), "threshold"),
    "edges": (lambda v: long(inputs(v), "post", "pre", "weight"), "weights"),
    "weights": (lambda v: inputs(v).reset_index(names="cell"), "weights"),
}


@pytest.mark.parametrize("layout", WRITERS)
@settings(max_examples=12)
@given(seed=st.integers(0, 10**6), extras=st.sets(st.sampled_from(list(UNRELATED))), shuffle=st.booleans())
def test_any_order_and_unrelated_columns_give_the_same_recording_or_a_question(layout, seed, extras, shuffle):
    rng = np.random.default_rng(seed)
    truth = pd.DataFrame(rng.integers(1, 30, (7, 5)).astype(float), CELLS, STIMULI)
    writer, name = WRITERS[layout]
    source, options = written if isinstance(written := writer(truth), tuple) else (written, {})
    if isinstance(source, pd.DataFrame):
        source = source.assign(**{extra: UNRELATED[extra](rng, len(source)) for extra in sorted(extras)})
        if shuffle:
            source = source.iloc[rng.permutation(len(source)), rng.permutation(source.shape[1])]
    try:
        recording = load(source.reset_index(drop=True) if hasattr(source, "iloc") else source, **options)
    except InputError as error:
        assert "--" in str(error)
        assert extras or shuffle or layout == "cell-columns"
        return
    if not Record.of(recording).doubts:
        found = recording[name].sortby("cell")
        found = (
            found.mean("trial")
            if name == "response"
            else found.sortby("input")
            if name == "weights"
            else found
        )
        assert np.array_equal(found, truth[1.0] if name == "threshold" else truth)


@settings(max_examples=40)
@given(st.sets(st.sampled_from(MEASURES), min_size=2), st.integers(0, 10**6), st.booleans())
def test_unrelated_measurements_are_never_ready(names, seed, labelled):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({name: rng.random(20) * 10.0 ** rng.integers(3) for name in sorted(names)})
    found = inspect(table.assign(cell=[f"c{i}" for i in range(20)]) if labelled else table)
    assert found["recording"] is None or found["doubts"]
    assert not any(step["command"].startswith("effdata score FILE") for step in found["next"])


def follow(path, cli):
    """Each command that scores the file must load it without a doubt, and none may repeat a given option."""
    status, printed, _ = cli("inspect", path, "--json")
    for step in json.loads(printed)["next"] if status == 0 else []:
        _, verb, file, *flags = shlex.split(step["command"])
        if verb in ("score", "infer") and file == str(path):
            flags = flags[: flags.index("--prior")] if "--prior" in flags else flags
            again = json.loads(cli("inspect", path, *flags, "--json")[1])
            assert again["recording"], step
            assert not again["doubts"], step
            assert all(each["command"].split()[1] != "inspect" for each in again["next"]), step


@pytest.mark.parametrize(
    "path", sorted((Path(__file__).parents[2] / "datasets").glob("simulated-*")), ids=lambda path: path.name
)
def test_the_advice_on_every_example_works(path, cli):
    follow(path, cli)


def test_the_advice_on_every_real_file_works(data_dir, cli):
    """Also on any small inputs that are kept in a folder `cases` beside the data."""
    folders = [folder for root in (data_dir, data_dir.parent / "cases") for folder in sorted(root.glob("*/"))]
    for folder in folders:
        for path in sorted(folder.iterdir())[:8]:
            if path.is_file() and path.stat().st_size < 500_000 and "limit" not in folder.name:
                follow(path, cli)
