"""Whole commands, report included, beside the first release: by the clock, so run this on an idle machine.

Both versions are unpacked from the clone's history, compiled, and run on this environment's libraries.
"""

import argparse
import compileall
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np

import effdata
from benchmarks.common import show

RELEASE = "ce47b2a"
ROOT = Path(__file__).parents[1]


def seconds(version, arguments):
    start = time.perf_counter()
    command = [sys.executable, "-m", "effdata", *map(str, arguments), "--out", "report"]
    subprocess.run(command, cwd=version, check=True, capture_output=True)
    return time.perf_counter() - start


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.release", description=__doc__)
    parser.add_argument("--repeats", type=int, default=2)
    repeats = parser.parse_args().repeats
    data = effdata.datasets.download("parasol").resolve()
    effdata.datasets.download("mt-speed-trials")
    with tempfile.TemporaryDirectory() as scratch:
        old, new, archive, listed = (
            Path(scratch) / name for name in ("old", "new", "old.tar", "thresholds.csv")
        )
        subprocess.run(["git", "archive", "-o", archive, RELEASE, "effdata"], cwd=ROOT, check=True)
        with tarfile.open(archive) as packed:
            packed.extractall(old, filter="data")
        shutil.copytree(ROOT / "effdata", new / "effdata")
        compileall.compile_dir(scratch, quiet=1)
        np.savetxt(listed, np.random.default_rng(0).laplace(size=40), header="threshold", comments="")
        commands = {
            "The demo": (2, "demo"),
            "80 parasol cells with images": (
                3,
                "score",
                data / "parasol/weights.npz",
                "--prior",
                f"images:{data}/images",
            ),
            "40 thresholds": (2, "score", listed, "--prior", "laplace:loc=0,scale=1"),
            "The raw MT trials": (
                0.5,
                "score",
                data / "mt-speed/cells",
                "--prior",
                "speed",
                "--range",
                0.5,
                32,
            ),
        }
        for what, (target, *arguments) in commands.items():
            before, now = np.min(
                [[seconds(each, arguments) for each in (old, new)] for _ in range(repeats)], axis=0
            )
            show(what, before / now, "× faster", at_least=target, detail=f"{now:.1f} s, {before:.1f} s")


if __name__ == "__main__":
    main()
