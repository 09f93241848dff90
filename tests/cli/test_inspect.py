import json
import shlex

import pytest

from effdata.cli.main import main
from effdata.cli.reading import Reading


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "my cells.csv"
    path.write_text("fibre,cf_khz,hearing,[red]depth\n1,0.5,NH,3\n2,2.5,NH,9\n3,4.5,HI,12\n4,8.5,NH,20\n")
    return str(path)


def test_the_command_it_suggests_reads_the_file(table, capsys):
    assert main(["inspect", table, "--where", "hearing=NH", "--where", "[red]depth>3"]) == 0
    shown = capsys.readouterr().out
    assert "Not ready to score" in shown
    assert "[red]depth" in shown
    command = shlex.split(next(line for line in shown.splitlines() if line.startswith("  effdata score")))
    assert main(["inspect", *command[2:-2], "--json"]) == 0
    recording = json.loads(capsys.readouterr().out)["recording"]
    assert (recording["sizes"], recording["variables"]["preferred"]) == ({"cell": 2}, "2.5 to 8.5")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--column", "cf"], "ROLE=NAME"),
        (["--column", "cell=a", "--column", "CELL=b"], "two columns"),
        (["--where", "NH"], "NAME=VALUE"),
        (["--kind", "tunning"], "--kind must be one of"),
    ],
)
def test_malformed_flags_exit_2(table, capsys, flags, message):
    assert main(["inspect", table, *flags]) == 2
    assert message in capsys.readouterr().err


def test_a_missing_file_exits_2(tmp_path, capsys):
    assert main(["inspect", str(tmp_path / "none.csv")]) == 2
    assert "no file" in capsys.readouterr().err


def test_flags_become_the_options_of_load():
    reading = Reading(column=["Width=", "cell=a=b"], where=["x=1", "x=2", "y != a"], transpose=False)
    assert reading.options() == {
        "columns": {"width": None, "cell": "a=b"},
        "where": {"x": ["1", "2"], "y": ["!=a"]},
        "transpose": False,
    }
