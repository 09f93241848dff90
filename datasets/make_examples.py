"""Writes the simulated examples in this folder: ``python datasets/make_examples.py [FOLDER]``."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

SPEEDS = np.array([0.25, 0.5, 1, 2, 4, 8, 16, 32])
GLOMERULI = ["DA1", "DL5", "DM2", "DM6", "VA2", "VC1", "VL2a", "VM7"]


def write(table: pd.DataFrame, path: Path, index: bool = False) -> None:
    table.to_csv(path, index=index, float_format="%.5g", lineterminator="\n")


def speed_cells(rng: np.random.Generator, n_cells: int) -> pd.DataFrame:
    """Cells drawn from p(s) ∝ 1 / (0.05 s^0.93 + 0.11) on 0.1–32 deg/s, with widths ∝ 1 / p(s)."""
    speeds = np.geomspace(0.1, 32, 4000)
    share = np.cumsum(np.gradient(speeds) / (0.05 * speeds**0.93 + 0.11))
    preferred = np.interp(rng.uniform(size=n_cells), share / share[-1], speeds)
    return pd.DataFrame(
        {
            "cell": [f"c{number:02d}" for number in range(1, n_cells + 1)],
            "preferred (deg/s)": preferred,
            "width (deg/s)": 12 * (0.05 * preferred**0.93 + 0.11) * rng.lognormal(0, 0.25, n_cells),
            "gain": rng.lognormal(np.log(40), 0.35, n_cells),
        }
    )


def speed_trials(rng: np.random.Generator, n_cells: int, repeats: int) -> pd.DataFrame:
    """Poisson counts of log-Gaussian speed tuning."""
    rows = []
    for cell, preferred, _, gain in speed_cells(rng, n_cells).itertuples(index=False):
        speeds = np.tile(SPEEDS, repeats)
        rates = 3 + gain * np.exp(-0.5 * np.log((speeds + 0.3) / (preferred + 0.3)) ** 2)
        rows.append(pd.DataFrame({"cell": cell, "speed (deg/s)": speeds, "response": rng.poisson(rates)}))
    return pd.concat(rows)


def tuning(rng: np.random.Generator, folder: Path) -> None:
    cells = speed_cells(rng, 80)
    cells["animal"] = np.repeat(list("ABCDEFGHIJ"), 8)
    cells["condition"] = np.repeat(["control", "adapted"], 40)
    write(cells, folder / "simulated-tuning.csv")

    trials = speed_trials(rng, 24, 4)
    write(trials, folder / "simulated-trials.csv")
    means = trials.pivot_table("response", "cell", "speed (deg/s)")
    write(means.rename(columns="{:g} deg/s".format), folder / "simulated-curves.csv", index=True)
    (folder / "simulated-cells").mkdir(exist_ok=True)
    for cell, rows in list(trials.groupby("cell"))[:6]:
        write(rows.drop(columns="cell"), folder / "simulated-cells" / f"{cell}.csv")


def spikes(rng: np.random.Generator, folder: Path) -> None:
    """Ten orientation-tuned cells, shown twelve directions three times for half a second."""
    directions = rng.permutation(np.tile(np.arange(0, 360, 30), 3))
    onsets = 1.0 + np.arange(len(directions))
    shown = pd.DataFrame({"onset (s)": onsets, "offset (s)": onsets + 0.5, "direction (deg)": directions})
    write(shown, folder / "simulated-onsets.csv")
    rows = []
    for cell, preferred in enumerate(rng.uniform(0, 180, 10), start=1):
        counts = rng.poisson(0.5 + 12 * np.exp(2.5 * (np.cos(np.radians(2 * (directions - preferred))) - 1)))
        times = np.repeat(onsets, counts) + rng.uniform(0.001, 0.499, counts.sum())
        rows.append(pd.DataFrame({"cell": cell, "spike time (s)": np.sort(times)}))
    write(pd.concat(rows), folder / "simulated-spikes.csv")


def thresholds(rng: np.random.Generator, folder: Path) -> None:
    """OFF cells below the median of a standard normal stimulus and ON cells above it, roughly evenly."""
    values = stats.norm.ppf((np.arange(40) + 0.5) / 40) + rng.normal(0, 0.15, 40)
    cells = {"cell": [f"c{n:02d}" for n in range(1, 41)], "threshold": values}
    write(
        pd.DataFrame(cells | {"polarity": np.repeat(["OFF", "ON"], 20)}), folder / "simulated-thresholds.csv"
    )


def odours(rng: np.random.Generator, folder: Path) -> None:
    """log10 EC50 of eight odours and five receptors, and Hill responses (coefficient 1.4) at those values."""
    names = pd.Index([f"odour {letter}" for letter in "ABCDEFGH"], name="odour")
    logs = pd.DataFrame(rng.uniform(-7, -4.5, (8, 5)), names, [f"Or{n}" for n in range(1, 6)])
    logs = logs.mask(rng.uniform(size=logs.shape) < 0.25)
    write(logs, folder / "simulated-log-ec50.csv", index=True)
    index = pd.MultiIndex.from_product([names, [1, 2, 3], 10.0 ** np.arange(-9, -2)])
    index.names = ["odour", "trial", "concentration"]
    ec50 = 10 ** logs.loc[index.get_level_values("odour")].to_numpy()
    hill = 1 / (1 + (ec50 / index.get_level_values("concentration").to_numpy()[:, None]) ** 1.4)
    responses = np.round(3 * np.nan_to_num(hill) + rng.normal(0, 0.08, hill.shape), 3)
    write(pd.DataFrame(responses, index, logs.columns), folder / "simulated-doses.csv", index=True)


def wiring(rng: np.random.Generator, folder: Path) -> None:
    """Five cells that sample eight correlated inputs, written in each layout of a matrix."""
    mixing = np.linalg.cholesky(0.7 ** np.abs(np.subtract.outer(np.arange(8), np.arange(8))))
    write(
        pd.DataFrame(rng.normal(size=(120, 8)) @ mixing.T, columns=GLOMERULI),
        folder / "simulated-stimuli.csv",
    )
    near = np.exp(-0.5 * np.subtract.outer(np.linspace(0.3, 6.7, 5), np.arange(8)) ** 2)
    cells = pd.Index([f"PN{n}" for n in range(1, 6)], name="cell")
    weights = pd.DataFrame(rng.poisson(25 * near), cells, GLOMERULI)
    write(weights, folder / "simulated-weights.csv", index=True)
    edges = weights.reset_index().melt("cell", var_name="input", value_name="weight")
    write(edges[edges["weight"] > 0], folder / "simulated-edges.csv")
    np.savetxt(folder / "simulated-bare-weights.txt", weights, fmt="%d")
    write(pd.DataFrame({"input": GLOMERULI}), folder / "simulated-input-names.csv")
    nodes = [f"{name} ORN" for name in GLOMERULI] + list(cells)
    adjacency = pd.DataFrame(0, nodes, nodes)
    adjacency.iloc[:8, 8:] = weights.T.to_numpy()
    write(adjacency, folder / "simulated-adjacency.csv", index=True)


def maps(rng: np.random.Generator, folder: Path) -> None:
    """Nine centre-surround receptive fields on 9 × 9 pixels."""
    y, x = np.mgrid[:9, :9]
    centres = np.mgrid[1:8:3, 1:8:3].reshape(2, -1).T + rng.normal(0, 0.3, (9, 2))
    squared = np.array([(y - row) ** 2 + (x - column) ** 2 for row, column in centres])
    np.save(folder / "simulated-maps.npy", (np.exp(-squared / 3) - 0.15 * np.exp(-squared / 12)).astype("f4"))


def main(folder: Path) -> None:
    for seed, make in enumerate((tuning, spikes, thresholds, odours, wiring, maps)):
        make(np.random.default_rng(seed), folder)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
