import os
from pathlib import Path

import matplotlib
import pandas as pd
import pytest

import effdata
from effdata.reports import folder

LABELS = ["<script>alert(1)</script>", "=1+1", "$x_{"]


@pytest.fixture(scope="module")
def labelled():
    cells = pd.DataFrame({"threshold": [0.1, -1, 0.7, 2, -0.3, 1.1] * 2, "mood": LABELS * 4})
    return effdata.compare(cells, "norm", by="mood", resamples=20)


def contents(path):
    return {file.relative_to(path): file.read_bytes() for file in path.rglob("*") if file.is_file()}


def test_labels_stay_text_in_page_table_and_figure(labelled, tmp_path):
    before = dict(matplotlib.rcParams)
    page = effdata.report(labelled, tmp_path).read_text(encoding="utf-8")
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert ">$x_{<" in (tmp_path / "figures/forest.svg").read_text(encoding="utf-8")
    assert dict(matplotlib.rcParams) == before


def test_text_that_a_spreadsheet_would_run_is_quoted(tmp_path):
    cells = effdata.load_thresholds([1.0, 2.0, 4.0])
    effdata.report(effdata.jackknife(cells, lambda c: {"=1+1": -c["threshold"].sum()}), tmp_path)
    row = pd.read_csv(tmp_path / "summary.csv").iloc[0]
    assert (row["metric"], row["value"]) == ("'=1+1", -7)


def test_an_interrupted_run_leaves_the_previous_report_whole(labelled, tmp_path, monkeypatch):
    effdata.report(labelled, tmp_path)
    before = contents(tmp_path)

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(folder, "save_result", interrupt)
    with pytest.raises(KeyboardInterrupt):
        effdata.report(effdata.power("speed", range=(1, 30)), tmp_path)
    assert contents(tmp_path) == before


def test_a_new_report_clears_old_figures_and_keeps_the_users_files(labelled, tmp_path):
    effdata.report(labelled, tmp_path)
    (tmp_path / "figures/mine.png").touch()
    effdata.report(effdata.power("speed", range=(1, 30)), tmp_path, vector="pdf")
    names = {file.name for file in (tmp_path / "figures").iterdir()}
    assert names == {"mine.png", "power_curves.png", "power_curves.pdf"}
    assert b"/Type3" not in (tmp_path / "figures/power_curves.pdf").read_bytes()  # text stays editable


def test_an_input_is_never_overwritten(cli, tmp_path):
    cells = tmp_path / "summary.csv"
    cells.write_text("threshold\n1\n0\n-1\n")
    status, _, message = cli("score", cells, "--prior", "norm", "--resamples", "0", "--out", tmp_path)
    assert status == 2
    assert "one of its inputs" in message
    assert [file.name for file in tmp_path.iterdir()] == ["summary.csv"]
    assert cells.read_text() == "threshold\n1\n0\n-1\n"


def test_a_saved_result_redraws_the_same_page(cli, labelled, tmp_path):
    effdata.report(labelled, tmp_path / "first")
    assert cli("report", tmp_path / "first/results.nc", "--out", tmp_path / "again")[0] == 0
    assert (tmp_path / "again/report.html").read_bytes() == (tmp_path / "first/report.html").read_bytes()


def test_a_file_in_the_folders_place_is_a_message(labelled, tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(effdata.InputError, match="Cannot write"):
        effdata.report(labelled, tmp_path / "taken")


@pytest.fixture
def held_open(monkeypatch):
    """Paths that cannot be replaced or deleted, as on Windows while another program has them open."""
    held = set()

    def guard(name, position):
        real = getattr(os, name)

        def refusing(*paths, **options):
            if Path(paths[position]) in held:
                raise PermissionError(13, "Access is denied")
            return real(*paths, **options)

        monkeypatch.setattr(os, name, refusing)

    guard("replace", 1)
    guard("unlink", 0)
    return held


def test_a_file_open_in_another_program_leaves_the_whole_report_as_it_was(labelled, tmp_path, held_open):
    effdata.report(labelled, tmp_path)
    before, other = contents(tmp_path), effdata.estimate_prior("norm")
    for name in ("summary.csv", "report.html", "figures/forest.png"):
        held_open.add(tmp_path / name)
        with pytest.raises(effdata.InputError, match=rf"{Path(name).name}.*open in Excel"):
            effdata.report(other, tmp_path)
        assert contents(tmp_path) == before
        held_open.clear()


def test_reports_written_together_are_replaced_together(tmp_path, held_open):
    folder.report_together(dict.fromkeys("ab", effdata.estimate_prior("norm")), tmp_path, "Old", "svg")
    before = contents(tmp_path)
    held_open.add(tmp_path / "b/summary.csv")
    with pytest.raises(effdata.InputError, match="open in Excel"):
        folder.report_together(dict.fromkeys("ab", effdata.estimate_prior("expon")), tmp_path, "New", "svg")
    assert contents(tmp_path) == before


def test_part_of_a_result_is_refused(tmp_path):
    result = effdata.score([-1.0, 0.2, 0.9], "norm", kind="thresholds", resamples=0)
    with pytest.raises(effdata.InputError, match="whole result"):
        effdata.report(result.sel(metric=["ks"]), tmp_path)
