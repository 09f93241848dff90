"""Each analysis script runs in its quick form, prints a table and draws a figure."""

import runpy
import sys
from pathlib import Path

import pytest

MODULES = sorted((Path(__file__).parents[2] / "analyses").glob("*.py"))


@pytest.mark.usefixtures("data_dir")
@pytest.mark.parametrize("name", [path.stem for path in MODULES if b"__main__" in path.read_bytes()])
def test_a_script_runs(name, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [name, "--quick", "--out", str(tmp_path)])
    monkeypatch.delitem(sys.modules, f"analyses.{name}", raising=False)
    runpy.run_module(f"analyses.{name}", run_name="__main__")
    assert "|---|" in capsys.readouterr().out
    assert list(tmp_path.rglob("*.png"))
