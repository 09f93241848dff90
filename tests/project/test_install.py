"""What a new user installs works outside the checkout. These need the network: set EFFDATA_TEST_INSTALL=1."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(
    not os.environ.get("EFFDATA_TEST_INSTALL"), reason="EFFDATA_TEST_INSTALL is not set"
)
UV = Path(sys.executable).parent / "uv"
SCRIPT = """import effdata
result = effdata.score("cells.csv", "speed", range=(0.5, 32), columns={"preferred": "best"})
reveal_type(result)
effdata.plot.scores(result)
effdata.score("cells.csv", "speed", rnage=(0.5, 32))
effdata.simulate.retina(n_cells="many")
effdata.plot.no_such_figure(result)
"""


def run(*command, cwd):
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


def test_the_readmes_first_command_runs_the_demo_in_a_fresh_clone(root, code_blocks, tmp_path):
    run("git", "clone", "--quiet", root, tmp_path, cwd=root)
    (command,) = [code for place, _, code in code_blocks(root / "README.md") if place == "fresh clone"]
    assert "simulated" in run("bash", "-ec", command, cwd=tmp_path)
    assert len(list(tmp_path.glob("report/*/report.html"))) == 3


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_runs_the_demo_and_scores_a_real_file(source, root, data_dir, tmp_path):
    requirement = f"git+{root.as_uri()}"
    if source == "wheel":
        run(UV, "build", "--quiet", "--wheel", "--out-dir", tmp_path, cwd=root)
        (requirement,) = tmp_path.glob("*.whl")
    run(UV, "venv", "--quiet", "--python", sys.executable, "env", cwd=tmp_path)
    run(UV, "pip", "install", "--quiet", "--python", "env/bin/python", requirement, cwd=tmp_path)
    effdata = tmp_path / "env/bin/effdata"
    demo = json.loads(run(effdata, "demo", "--resamples", "20", "--json", cwd=tmp_path))
    assert [result["simulated"] for result in demo.values()] == [True] * 3
    options = ("--prior", "speed", "--range", "0.01", "32", "--resamples", "0", "--json", "--out", "mt")
    result = json.loads(run(effdata, "score", data_dir / "mt-speed/fitted.csv", *options, cwd=tmp_path))
    assert result["metrics"]["ks"]["value"] == pytest.approx(0.0828, abs=1e-4)
    assert (tmp_path / "mt/report.html").is_file()
    assert "mt-speed" in run(effdata, "datasets", "list", cwd=tmp_path)
    if source == "wheel":
        check_types(tmp_path)


def check_types(folder):
    """mypy on a user's script sees real signatures, and catches a misspelt keyword and a wrong type."""
    (folder / "script.py").write_text(SCRIPT)
    command = [sys.executable, "-m", "mypy", "--python-executable", "env/bin/python", "script.py"]
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    said = subprocess.run(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True).stdout
    assert re.findall(r"script.py:(\d+): error", said) == ["5", "6", "7"], said
    assert 'Revealed type is "xarray.core.dataset.Dataset"' in said and 'did you mean "range"' in said
