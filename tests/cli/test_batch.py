import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time

import pandas as pd
import pytest

from effdata.cli.batch import workers
from effdata.cli.batch.job import Job, score_parser
from effdata.cli.batch.manifest import read_manifest

QUICK = ("--resamples", "100", "--seed", "4", "--no-reports")


@pytest.fixture(scope="module")
def study(tmp_path_factory, examples):
    """A folder with a manifest of ten lines, which cover all three kinds."""
    folder = tmp_path_factory.mktemp("study")
    for name in ("thresholds", "tuning", "weights", "stimuli"):
        shutil.copy(examples / f"simulated-{name}.csv", folder / f"{name}.csv")
    lines = [{"file": "thresholds.csv", "prior": "norm", "count": count} for count in range(1, 9)]
    lines.append({"file": "tuning.csv", "prior": "speed", "range": "0.1 32", "lab": "=north"})
    lines.append({"file": "weights.csv", "prior": "samples:stimuli.csv", "Input-SNR": 3})
    pd.DataFrame(lines).to_csv(folder / "manifest.csv", index=False)
    return folder


@pytest.fixture(scope="module")
def reference(study):
    """The table from one job."""
    from effdata.cli.main import main

    assert main(["batch", study / "manifest.csv", "--out", study / "one", *QUICK]) == 0
    return (study / "one/summary.csv").read_text()


def wait_for_a_result(out):
    deadline = time.monotonic() + 240
    while not list(out.glob("recordings/*/done.json")):
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_line_gives_what_score_gives(cli, study, reference):
    _, out, _ = cli(
        "score", study / "thresholds.csv", "--prior", "norm", "--count", "2", *QUICK[:4], "--json"
    )
    table = pd.read_csv(study / "one/summary.csv").set_index(["recording", "metric"])
    row, expected = table.loc["thresholds.csv (2)", "efficiency"], json.loads(out)["metrics"]["efficiency"]
    assert [row[key] for key in ("value", "low", "p")] == pytest.approx(
        [expected[k] for k in ("value", "low", "p")]
    )
    assert table.loc[("tuning.csv", "ks"), "lab"] == "'=north"


def test_two_jobs_give_the_same_table(cli, study, reference, tmp_path):
    assert cli("batch", study / "manifest.csv", "--out", tmp_path, "--jobs", "2", *QUICK)[0] == 0
    assert (tmp_path / "summary.csv").read_text() == reference


def test_a_killed_run_resumes(cli, study, reference, tmp_path):
    arguments = ["batch", study / "manifest.csv", "--out", tmp_path, *QUICK]
    with subprocess.Popen([sys.executable, "-m", "effdata", *arguments], stderr=subprocess.DEVNULL) as run:
        wait_for_a_result(tmp_path)
        run.kill()
    done = {file: file.stat().st_mtime_ns for file in tmp_path.glob("recordings/*/done.json")}
    assert f"{10 - len(done)} to score" in cli(*arguments)[2]
    assert all(file.stat().st_mtime_ns == stamp for file, stamp in done.items())
    assert (tmp_path / "summary.csv").read_text() == reference


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_cluster_gives_the_same_table_when_a_worker_is_killed(cli, study, reference, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(**options) as cluster:
        victim = cluster.workers[0].pid
        unfinished = []

        def kill():
            wait_for_a_result(tmp_path)
            os.kill(victim, signal.SIGKILL)
            unfinished.append(10 - len(list(tmp_path.glob("recordings/*/done.json"))))

        killer = threading.Thread(target=kill)
        killer.start()
        arguments = ("--out", tmp_path, "--scheduler", cluster.scheduler_address, *QUICK)
        status = cli("batch", study / "manifest.csv", *arguments)[0]
        killer.join()
    assert status == 0
    assert unfinished[0] > 0
    assert (tmp_path / "summary.csv").read_text() == reference


def test_bad_lines_do_not_stop_the_rest_and_only_changes_are_redone(cli, tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.csv").write_text("threshold\n-1\n0\n1\n")
    (tmp_path / "list.csv").write_text("file,count\na.csv,1\nlost.csv,1\nb.csv,many\nb.csv,2\n")
    arguments = ("batch", tmp_path / "list.csv", "--out", tmp_path / "out", "--prior", "norm", *QUICK)
    status, _, message = cli(*arguments)
    table = pd.read_csv(tmp_path / "out/summary.csv").groupby("recording").first()
    assert status == 2
    assert "2 of 4 recordings could not be scored" in message
    assert table["error"].notna().to_dict() == {
        "a.csv": False,
        "b.csv": True,
        "b.csv (2)": False,
        "lost.csv": True,
    }
    assert "--count" in table.loc["b.csv", "error"]
    (tmp_path / "a.csv").write_text("threshold\n-1\n0\n1\n2\n")
    assert "3 to score; 1 already done" in cli(*arguments)[2]
    assert pd.read_csv(tmp_path / "out/summary.csv")["n_cells"][0] == 4


def test_a_job_that_kills_its_process_fails_alone(monkeypatch, tmp_path):
    monkeypatch.setattr(workers, "run_job", lambda job: os._exit(1) if job.name == "b" else (job.name, ""))
    jobs = [Job(name, [], tmp_path, "", None) for name in "abc"]
    assert dict(workers.on_local_cores(jobs, 2)) == {"a": "", "b": workers.DIED, "c": ""}


def test_a_manifest_written_on_windows(cli, examples, tmp_path):
    (tmp_path / "new data").mkdir()
    for name in ("weights", "stimuli"):
        shutil.copy(examples / f"simulated-{name}.csv", tmp_path / f"new data/{name}.csv")
    (tmp_path / "new data/t.csv").write_text("threshold,rig\n1,a\\1\n2,a\\1\n3,a\\1\n4,a1\n")
    lines = [
        "name,file,prior,where",
        "slash,new data/weights.csv,samples:new data/stimuli.csv,",
        r"backslash,.\new data\weights.csv,samples:new data\stimuli.csv,",
        r"rig,new data\t.csv,norm,rig=a\1",
    ]
    (tmp_path / "m.csv").write_bytes("\r\n".join(lines).encode("utf-8-sig"))
    options = ("--out", tmp_path / "out", "--resamples", "0", "--no-reports", "--json")
    results = json.loads(cli("batch", tmp_path / "m.csv", *options)[1])
    assert results["backslash"]["metrics"] == results["slash"]["metrics"]
    assert results["rig"]["n_cells"] == 3


def test_every_file_that_a_flag_names_is_located_and_watched(tmp_path):
    def job():
        return read_manifest(tmp_path / "manifest.csv", tmp_path, {}, None).jobs[0]

    flags = [flag.name for flag in score_parser().params if str(flag.metavar).startswith("FILE")]
    pd.DataFrame([{flag: f"{flag}.csv" for flag in flags}]).to_csv(tmp_path / "manifest.csv", index=False)
    for flag in flags:
        (tmp_path / f"{flag}.csv").write_text("1")
        before = job()
        assert str(tmp_path.resolve() / f"{flag}.csv") in before.arguments
        (tmp_path / f"{flag}.csv").write_text("2")
        assert job().fingerprint != before.fingerprint


def test_names_and_labels_keep_their_leading_zeros(tmp_path):
    (tmp_path / "manifest.csv").write_text("name,file,subject\n007,a.csv,001\n7,b.csv,010\n")
    manifest = read_manifest(tmp_path / "manifest.csv", tmp_path, {}, None)
    assert [job.name for job in manifest.jobs] == ["007", "7"]
    assert manifest.labels["subject"].tolist() == ["001", "010"]
