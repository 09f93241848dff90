"""Every command and code block of the README and the manual runs, and the manual builds."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer
from matplotlib import pyplot

import effdata
from effdata.cli.main import app

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def run_shell(code, cli):
    """Plain effdata commands run in this process, which saves starting Python for each."""
    commands = [line for line in code.replace("\\\n", " ").splitlines() if line.strip()]
    if not all(line.startswith("effdata ") and not re.search(r" [|>&]", line) for line in commands):
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        subprocess.run(["bash", "-euc", code], check=True, env=os.environ | {"PATH": path}, timeout=600)
        return
    for line in commands:
        status, _, message = cli(*shlex.split(os.path.expandvars(line), comments=True)[1:])
        assert status == 0, f"{line}\n{message}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_block_runs(page, code_blocks, cli, examples, tmp_path, monkeypatch, request):
    blocks = code_blocks(page)
    assert {place for place, _, _ in blocks} <= {"", "fresh clone", "ci", "real data"}
    assert len(blocks) == len(
        re.findall(r"^ *```(?!text|json|$)", page.read_text(encoding="utf-8"), re.MULTILINE)
    )
    shutil.copytree(examples, tmp_path / "datasets")
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for place, language, code in blocks:
        if place == "real data" or "EFFDATA_DATA_DIR" in code:
            request.getfixturevalue("data_dir")
        if place == "ci":
            assert code.strip() in (ROOT / ".ci/run").read_text().splitlines()
        elif language == "python":
            exec(compile(code, str(page), "exec"), namespace)
        elif place != "fresh clone":  # test_install.py runs those
            run_shell(code, cli)
    pyplot.close("all")


def commands_of(group):
    for command in group.commands.values():
        yield from commands_of(command) if hasattr(command, "commands") else [command]


def test_every_flag_name_and_figure_is_in_the_manual():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    flags = {
        (p.secondary_opts or p.opts)[0]
        for c in commands_of(typer.main.get_command(app))
        for p in c.params
        if p.opts[0][0] == "-"
    }
    names = {*flags, *effdata.__all__, *effdata.plot.__all__} - {"__version__"}
    assert not {name for name in names if not re.search(rf"[`. ]{name}(?![\w-])", manual)}


def test_the_site_builds_with_no_broken_link(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "mkdocs", "build", "--strict", "-q", "-d", tmp_path], cwd=ROOT, check=True
    )
    assert (tmp_path / "index.html").is_file()
