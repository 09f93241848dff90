"""What every command promises: quick help, clean streams, and a message for a mistake."""

import json
import os
import subprocess
import sys

import pytest


def test_help_imports_no_scientific_library():
    code = "from effdata.cli.main import main; import sys; main(['score', '--help']); print(*sys.modules)"
    shown = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    loaded = shown.splitlines()[-1].split()
    assert "--prior" in shown
    assert "typer" in loaded
    assert not {"numpy", "pandas", "scipy", "xarray", "matplotlib"} & set(loaded)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((), "--prior"),
        (("--prior", "norm", "--resamples", "5"), "too few"),
        (("--prior", "norm", "--resamples", "1000000000"), "EFFDATA_MAX_RESAMPLES"),
        (("--prior", "norm", "--seed", "-1"), "--seed"),
        (("--prior", "norm", "--jobs", "0"), "--jobs"),
        (("--prior", "norm", "--input-snr", "3"), "--input-snr does not apply to thresholds"),
        (("--prior", "norm", "--curve", "gaussian"), "raw trials"),
        (("--prior", "norm:loc=1000,scale=1"), "logarithms"),
    ],
)
def test_a_mistake_is_status_2_and_a_message(cli, examples, options, message):
    status, out, err = cli("score", examples / "simulated-thresholds.csv", *options)
    assert (status, out) == (2, "")
    assert message in err


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar_and_stdout_gets_json_alone(examples):
    ours, theirs = os.openpty()
    command = [
        sys.executable,
        "-m",
        "effdata",
        "score",
        examples / "simulated-thresholds.csv",
        "--prior",
        "norm",
    ]
    environment = os.environ | {"TERM": "xterm", "PYTHONIOENCODING": "utf-8"}
    with subprocess.Popen(
        [*command, "--json"], stdout=subprocess.PIPE, stderr=theirs, env=environment
    ) as run:
        os.close(theirs)
        shown = b""
        try:
            while chunk := os.read(ours, 4096):
                shown += chunk
        except OSError:  # how Linux reports that the other end has closed
            pass
        out = run.stdout.read()
    os.close(ours)
    assert "━" in shown.decode()
    assert json.loads(out)["kind"] == "thresholds"
