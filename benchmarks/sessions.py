"""Tuning from a continuous variable against pynapple, and the memory that long traces take."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import effdata
from benchmarks.common import cpu_seconds, peak_gigabytes, show


def against_pynapple():
    """300 simulated head-direction cells of about 8 spikes/s, for an hour at 50 samples/s."""
    import pynapple

    rng, time = np.random.default_rng(0), np.arange(0, 3600, 0.02)
    angle = pynapple.Tsd(time, np.cumsum(rng.normal(0, 0.05, len(time))) % (2 * np.pi))
    rates = (1 + 35 * np.exp(4 * (np.cos(angle.d - peak) - 1)) for peak in rng.uniform(0, 2 * np.pi, 300))
    trains = (np.repeat(time, rng.poisson(0.02 * rate)) for rate in rates)
    trains = [pynapple.Ts(np.sort(train + rng.uniform(-0.01, 0.01, len(train)))) for train in trains]
    cells = pynapple.TsGroup(trains, angle.time_support)

    def theirs():
        return pynapple.compute_tuning_curves(cells, angle, bins=24, range=(0, 2 * np.pi)).values

    def ours():
        return effdata.load(cells, behavior=angle)["response"].mean("trial").values

    gap = np.abs(ours() / theirs() - 1).max()
    fast, slow = cpu_seconds(ours), cpu_seconds(theirs)
    detail = f"{fast:.2f} s, {slow:.2f} s; rates differ by at most {gap:.2%}"
    show(
        "300 cells and an hour, against `compute_tuning_curves`",
        fast / slow,
        "× the time",
        at_most=1,
        detail=detail,
    )


def long_traces(n_cells=10_000, n_frames=100_000):
    with tempfile.TemporaryDirectory() as scratch:
        traces, trials = Path(scratch) / "traces.npy", Path(scratch) / "trials.csv"
        block = np.random.default_rng(0).random((100, n_frames), dtype=np.float32)
        with traces.open("wb") as file:
            header = {"descr": "<f4", "fortran_order": False, "shape": (n_cells, n_frames)}
            np.lib.format.write_array_header_1_0(file, header)
            for _ in range(n_cells // 100):
                block.tofile(file)
        pd.DataFrame({"onset": 2 + 4 * np.arange(800), "direction": np.arange(800) % 8 * 45}).to_csv(trials)
        options = {"trials": str(trials), "rate": 30, "window": (0, 2), "baseline_window": (-1, 0)}
        peak = peak_gigabytes(f"import effdata\neffdata.load({str(traces)!r}, **{options!r})\n")
    show("Reading 10,000 cells × 100,000 frames (4 GB), result included", peak, "GB", at_most=2)


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"):  # of pynapple
        against_pynapple()
    long_traces()
