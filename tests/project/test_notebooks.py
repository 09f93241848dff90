"""Each tutorial runs from its first cell to its last in a real kernel."""

import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.py"))
EXECUTE = """
import sys, jupytext, nbclient, nbformat
notebook = jupytext.read(sys.argv[1])
nbclient.execute(notebook, cwd="notebooks", kernel_name="python3")
nbformat.write(notebook, "executed.ipynb")
"""


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_and_draws(notebook, examples, tmp_path, monkeypatch):
    shutil.copytree(examples, tmp_path / "datasets")
    (tmp_path / "notebooks").mkdir()
    monkeypatch.delenv("MPLBACKEND")
    subprocess.run([sys.executable, "-c", EXECUTE, notebook], cwd=tmp_path, check=True)
    cells = nbformat.read(tmp_path / "executed.ipynb", as_version=4).cells
    assert any("image/png" in output.get("data", {}) for cell in cells for output in cell.get("outputs", []))
