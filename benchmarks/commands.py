"""Start-up time and batches, by the wall clock: run this on an idle machine."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from benchmarks.common import peak_gigabytes, show
from effdata import simulate


def wall_seconds(*arguments, repeats=1):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)
        times.append(time.perf_counter() - start)
    return min(times)


def manifest(folder, recordings):
    """A manifest of simulated threshold populations with 150 cells each."""
    lines = []
    for seed in range(recordings):
        cells = simulate.threshold_population(n_cells=150, quality=0.7, seed=seed)
        cells[["threshold", "polarity"]].to_dataframe().to_csv(folder / f"{seed}.csv")
        lines.append({"file": f"{seed}.csv", "prior": cells.attrs["prior"]})
    pd.DataFrame(lines).to_csv(folder / f"{recordings}-lines.csv", index=False)
    return folder / f"{recordings}-lines.csv"


def main():
    ours, pandas = (
        wall_seconds("-m", "effdata", "--help", repeats=7),
        wall_seconds("-c", "import pandas", repeats=7),
    )
    show(
        "`effdata --help` against `import pandas`",
        ours / pandas,
        "×",
        at_most=1,
        detail=f"{ours:.2f} s, {pandas:.2f} s",
    )
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        lines = manifest(folder, 32)
        one, two = (
            wall_seconds("-m", "effdata", "batch", lines, "--out", folder / f"j{j}", "--jobs", j)
            for j in (1, 2)
        )
        show(
            "Batch of 32 with reports, two cores against one",
            one / two,
            "× faster",
            at_least=1.6,
            detail=f"{one:.0f} s, {two:.0f} s",
        )
        peaks = []
        for count in (20, 200):
            arguments = ["batch", str(manifest(folder, count)), "--out", str(folder / f"m{count}")]
            arguments += ["--no-reports", "--resamples", "100"]
            peaks.append(
                peak_gigabytes(f"from effdata.cli.main import main\nassert main({arguments!r}) == 0\n")
            )
        show(
            "Peak memory of a batch, 200 recordings against 20",
            peaks[1] / peaks[0],
            "×",
            at_most=1.1,
            detail=f"{peaks[0]:.3f} GB, {peaks[1]:.3f} GB",
        )


if __name__ == "__main__":
    main()
