"""What every analysis script shares: its options, its output folder and its printed tables."""

import argparse
import os
import sys
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

from effdata.core.wording import number
from effdata.plots.style import figure_size, panels


@dataclass(frozen=True)
class Run:
    """One run of a script."""

    quick: bool
    folder: Path

    def save(self, figure, name):
        """Write a figure to this script's folder."""
        figure.savefig(self.folder / f"{name}.png", dpi=130)


def start(name, description):
    """Parse the command line of the script `name`, and make its output folder."""
    parser = argparse.ArgumentParser(prog=f"python -m analyses.{name}", description=description)
    parser.add_argument("--quick", action="store_true", help="a small version, to check that the script runs")
    parser.add_argument("--out", type=Path, default=Path(__file__).parent / "output" / name)
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    return Run(options.quick, options.out)


def data_path(relative):
    """A file or folder of real data."""
    folder = os.environ.get("EFFDATA_DATA_DIR")
    if not folder or not (Path(folder) / relative).exists():
        sys.exit(
            f"This script needs {relative} in the folder that EFFDATA_DATA_DIR names: see docs/datasets.md."
        )
    return Path(folder) / relative


def new_figure(rows=1, columns=1, size=None):
    """A figure in the project's style, and its axes as a flat list."""
    figure = Figure(figsize=size or figure_size(rows, columns), layout="constrained")
    return figure, panels(figure.subplots(rows, columns, squeeze=False), rows * columns)


def print_table(title, rows, header=("quantity", "paper", "ours")):
    """Print rows as a Markdown table."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(number(cell) if isinstance(cell, float) else str(cell) for cell in row)} |")
    sys.stdout.flush()
