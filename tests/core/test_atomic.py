import subprocess
import sys

from effdata.core.atomic import atomic_path

WRITER = """
import sys
from effdata.core.atomic import atomic_path
with atomic_path(sys.argv[1]) as scratch:
    scratch.write_text("half")
    print(flush=True)
    input()
"""


def test_what_a_killed_run_left_is_cleared_and_what_a_live_one_holds_is_not(tmp_path):
    def write():
        with atomic_path(tmp_path / "b.txt") as scratch:
            scratch.write_text("whole")
        return sorted(path.read_text() for path in tmp_path.rglob("*.txt"))

    command = [sys.executable, "-c", WRITER, tmp_path / "a.txt"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        assert write() == ["half", "whole"]
        other.kill()
    assert write() == ["whole"]
    assert [path.name for path in tmp_path.iterdir()] == ["b.txt"]
