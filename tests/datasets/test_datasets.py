"""The catalogue, downloads from a loopback server, and the real data if it is at hand."""

import hashlib
import json
import re
import shlex
import socket
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import effdata
from effdata import datasets
from effdata.cli.main import main
from effdata.datasets import catalogue, derived, fetch

BODY = b"cell,threshold\na,-1\nb,0\nc,2\n"
TOY = catalogue.Entry(
    "toy",
    "Three simulated cells",
    "The test suite.",
    "MIT.",
    [
        catalogue.File(
            "toy/cells.csv",
            "lab/repo",
            "c0ffee",
            "+raw/Data S1.csv",
            hashlib.sha256(BODY).hexdigest(),
            len(BODY),
        )
    ],
    recording="{toy/cells.csv}",
    reading={"kind": "thresholds"},
    prior="uniform",
    options={"range": [-3, 3]},
)


@pytest.fixture(autouse=True)
def offline(monkeypatch, tmp_path):
    """No test leaves this machine or touches the user's cache: the server is a port that does not listen."""
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(fetch, "_cache", lambda: tmp_path / "cache")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setattr(fetch, "_SERVER", f"http://127.0.0.1:{closed.getsockname()[1]}")
        yield


@pytest.fixture
def toy(monkeypatch):
    monkeypatch.delenv("EFFDATA_DATA_DIR", raising=False)
    monkeypatch.setattr(catalogue, "entries", lambda: {"toy": TOY})


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        status, length, body = self.server.reply
        self.send_response(status)
        if length:
            self.send_header("Content-Length", str(length))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(offline, toy, monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.reply = [], (200, len(BODY), BODY)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setattr(fetch, "_SERVER", f"http://127.0.0.1:{server.server_port}")
        yield server
        server.shutdown()


def test_a_download_is_pinned_and_made_once(server, tmp_path):
    assert datasets.download("toy") == tmp_path / "cache"
    data = datasets.load("toy")
    assert server.requests == ["/lab/repo/c0ffee/%2Braw/Data%20S1.csv"]
    assert list(data.recording.threshold) == [-1, 0, 2]
    assert "The test suite." in data.recording.attrs["notes"]


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ((200, len(BODY), BODY[:9]), "cut off"),
        ((200, None, BODY[:9]), "cut off"),
        ((200, len(BODY), BODY.replace(b"2", b"3")), "not the published file"),
        ((404, None, b""), "answered 404"),
    ],
)
def test_a_bad_reply_leaves_nothing_and_can_be_retried(server, tmp_path, reply, message):
    good, server.reply = server.reply, reply
    with pytest.raises(effdata.InputError, match=message):
        datasets.download("toy")
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
    server.reply = good
    assert (datasets.download("toy") / "toy/cells.csv").read_bytes() == BODY


def test_offline(toy, capsys):
    assert main(["datasets", "download", "toy"]) == 2
    assert re.search(r"offline(.|\n)*save http", capsys.readouterr().err)


def test_a_changed_file_is_neither_used_nor_replaced(server):
    path = datasets.download("toy") / "toy/cells.csv"
    path.write_text("edited")
    with pytest.raises(effdata.InputError, match="checksum differs"):
        datasets.load("toy")
    assert path.read_text() == "edited"


def test_the_data_folder_is_only_read_unless_named(server, tmp_path, monkeypatch):
    monkeypatch.setenv("EFFDATA_DATA_DIR", str(tmp_path / "data"))
    with pytest.raises(effdata.InputError, match="download toy --to"):
        datasets.load("toy")
    assert not server.requests
    assert main(["datasets", "download", "toy", "--to", str(tmp_path / "data")]) == 0
    assert datasets.load("toy").recording.sizes["cell"] == 3


def test_a_new_release_rebuilds_derived_files_in_the_cache_only(server, tmp_path, monkeypatch):
    def built(version, text, folder=None):
        monkeypatch.setattr(fetch, "__version__", version)
        monkeypatch.setitem(derived.RECIPES, "toy/made.csv", lambda _, target: target.write_text(text))
        root, _ = fetch.fetch(replace(TOY, recording="{toy/made.csv}"), folder)
        return (root / "toy/made.csv").read_text()

    assert [built("1", "a"), built("1", "b"), built("2", "c")] == ["a", "a", "c"]
    assert [built("1", "a", tmp_path / "own"), built("2", "b", tmp_path / "own")] == ["a", "a"]


def test_the_printed_command_scores_what_load_does(server, capsys):
    assert main(["datasets", "download", "--all"]) == 0
    printed = capsys.readouterr()
    assert "Credit: The test suite.\n  Licence: MIT." in printed.err
    assert main([*shlex.split(printed.out)[1:], "--resamples", "0", "--json"]) == 0
    data = datasets.load("toy")
    result = effdata.score(data.recording, data.prior, resamples=0, **data.options)
    assert json.loads(capsys.readouterr().out)["metrics"] == effdata.to_dict(result)["metrics"]


def test_every_file_is_pinned_and_belongs_to_a_dataset():
    listed = {file for entry in catalogue.entries().values() for file in entry.files}
    assert len(listed) == len(files("effdata.datasets").joinpath("files.tsv").read_text().splitlines()) - 1
    assert all(re.fullmatch("[0-9a-f]{40} [0-9a-f]{64}", f"{file.commit} {file.sha256}") for file in listed)


def test_the_list(capsys):
    assert main(["datasets", "list", "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)
    assert [row["name"] for row in rows] == list(catalogue.entries())
    assert all(row["credit"] and row["licence"] and row["megabytes"] > 0 for row in rows)


@pytest.mark.parametrize(
    ("name", "message"), [("retina", "There are: parasol"), ("images", "not a recording")]
)
def test_names_that_cannot_be_loaded(name, message):
    with pytest.raises(effdata.InputError, match=message):
        datasets.load(name)


def test_derived_files_are_rebuilt_from_the_published_ones(data_dir, tmp_path):
    derived.parasol_weights(data_dir, tmp_path / "weights.npz")
    with np.load(tmp_path / "weights.npz") as ours, np.load(data_dir / "parasol/weights.npz") as given:
        assert_array_equal(ours["type"], given["type"])
        for name in ("weights", "input_x", "input_y"):
            assert_allclose(ours[name], given[name], atol=1e-12)
    derived.mt_fits(data_dir, tmp_path / "fitted.csv")
    assert_allclose(
        pd.read_csv(tmp_path / "fitted.csv"), pd.read_csv(data_dir / "mt-speed/fitted.csv"), atol=1e-9
    )


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("parasol", 80),
        ("kenyon-synapses", 440),
        ("larval-wiring", 22),
        ("v1-direction", 41),
        ("mouse-v1", 9141),
        ("larval-thresholds", 259),
    ],
)
def test_real_recordings_load(data_dir, name, cells):
    recording = datasets.load(name).recording
    assert (recording.attrs["kind"], recording.sizes["cell"]) == (catalogue.entry(name).kind, cells)


@pytest.mark.parametrize(
    ("name", "metric", "value"),
    [
        ("kenyon", "efficiency", 0.99769),
        ("mt-speed", "ks", 0.0828),
        ("auditory-nerve-tuning", "ks", 0.3723),
        ("auditory-nerve-thresholds", "information", 4.531907),
    ],
)
def test_real_recordings_give_independently_computed_scores(data_dir, name, metric, value):
    data = datasets.load(name)
    result = effdata.score(data.recording, data.prior, resamples=0, **data.options)
    assert effdata.summary(result).loc[metric, "value"] == pytest.approx(value, abs=1e-4)
