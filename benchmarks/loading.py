"""Loading a long table of simulated trials, against pandas, and how it grows: ``python -m benchmarks.loading``."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from benchmarks.common import cpu_seconds, peak_gigabytes, show
from effdata.io import load_tuning

SPEEDS, REPEATS = 0.25 * 2.0 ** np.arange(10), 20


def write_trials(path, n_rows):
    """Named cells × 10 speeds × 20 repeats, in random order, with a trial number and a firing rate."""
    rng = np.random.default_rng(0)
    cell, speed, trial = np.unravel_index(rng.permutation(n_rows), (n_rows // 200, len(SPEEDS), REPEATS))
    names = pa.array([f"cell{number}" for number in range(n_rows // 200)]).take(cell)
    columns = {
        "cell": names,
        "trial": trial,
        "speed": SPEEDS[speed],
        "response": rng.gamma(3, 8, n_rows).round(3),
    }
    csv.write_csv(pa.table(columns), path, csv.WriteOptions(quoting_style="none"))
    return path


def pandas_means(path):
    return pd.read_csv(path).groupby(["cell", "speed"])["response"].mean()


def memory(path):
    return peak_gigabytes(f"from effdata.io import load_tuning; load_tuning({str(path)!r})\n")


def main():
    with tempfile.TemporaryDirectory() as folder:
        tiny, small, large = (write_trials(Path(folder) / f"{n}.csv", n) for n in (1000, 10**6, 10**7))
        means = load_tuning(small)["response"].mean("trial").to_series()
        np.testing.assert_allclose(means.sort_index(), pandas_means(small))

        ours, theirs = cpu_seconds(lambda: load_tuning(small), 5), cpu_seconds(lambda: pandas_means(small), 5)
        what = "Load 1 million trials, against `pandas.read_csv` and a group-by"
        show(what, ours / theirs, "× the time", at_most=2, detail=f"{ours:.2f} s, {theirs:.2f} s")

        longer = cpu_seconds(lambda: load_tuning(large), 2)
        pandas_longer = cpu_seconds(lambda: pandas_means(large), 2)
        detail = f"{longer:.2f} s, {pandas_longer:.2f} s"
        show(
            "Load 10 million trials, against the same",
            longer / pandas_longer,
            "× the time",
            at_most=2,
            detail=detail,
        )
        detail = f"{ours:.2f} s, {longer:.2f} s; linear is 10, and pandas takes {pandas_longer / theirs:.1f}"
        show(
            "Load 10 million trials, against 1 million",
            longer / ours,
            "× the time",
            at_most=13,
            detail=detail,
        )

        base, less, more = map(memory, (tiny, small, large))
        detail = (
            f"{less - base:.2f} GB, {more - base:.2f} GB above {base:.2f} GB for a tiny file; linear is 10"
        )
        what = "Memory for 10 million trials, against 1 million"
        show(what, (more - base) / (less - base), "×", at_most=13, detail=detail)


if __name__ == "__main__":
    main()
