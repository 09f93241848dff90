import os
import subprocess
import sys

import pytest

from effdata.core.errors import InputError
from effdata.stats.parallel import FORKS, beside, parallel_map

pytestmark = pytest.mark.skipif(
    not FORKS or len(os.sched_getaffinity(0)) < 2, reason="needs forks and two cores"
)


def test_work_beside_runs_elsewhere_and_may_share_itself_out():
    def work():
        return os.getpid(), parallel_map(lambda _: os.getpid(), range(2), 2, "", slow=True)

    done = []
    worker, others = beside(work, lambda: done.append(os.getpid()), 2)
    assert done == [os.getpid()]
    assert len({os.getpid(), worker, others[0]}) == 3
    assert beside(os.getpid, done.clear, 1) == os.getpid()


def test_a_mistake_or_a_killed_worker_reaches_the_caller():
    def mistaken():
        raise InputError("There is no file.")

    with pytest.raises(InputError, match="no file"):
        beside(mistaken, list, 2)
    with pytest.raises(MemoryError):
        beside(lambda: os._exit(9), list, 2)


def test_workers_end_with_a_parent_that_is_killed():
    code = """
import time
from effdata.stats.parallel import beside, parallel_map
wait = lambda _: (print(flush=True), time.sleep(40))
beside(lambda: parallel_map(wait, range(2), 2, "", slow=True), list, 2)
"""
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as parent:
        parent.stdout.readline()
        parent.kill()
        parent.communicate(timeout=20)  # the pipe closes only when every process that holds it has ended
    assert parent.returncode == -9
