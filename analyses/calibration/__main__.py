"""Print the calibration table: ``python -m analyses.calibration [PART ...]``."""

import argparse
import importlib
import itertools

from analyses.common import print_table
from effdata.stats.parallel import parallel_map

PARTS = (
    "connectivity",
    "tuning",
    "thresholds",
    "tails",
    "goodness",
    "comparison",
    "coding",
    "inference",
    "priors",
)


def calibrate(part, options):
    run = importlib.import_module(f"analyses.calibration.{part}").run
    designs = list(itertools.product((False, True), options.cells))
    outcomes = parallel_map(
        lambda design: run(design[1], design[0], options.simulations, options.seed),
        designs,
        options.jobs,
        part,
    )
    table = {}
    for column, rows in enumerate(outcomes):
        for row in rows:
            mark = {"": "", "conservative": " c", "MISS": " **miss**"}[row.finding]
            table.setdefault((row.metric, row.check), [""] * len(designs))[column] = (
                f"{100 * row.rate:.1f}{mark}"
            )
    fewest = min(row.simulations for rows in outcomes for row in rows)
    print_table(
        f"{part}: percent of at least {fewest} simulations (c: conservative)",
        [(*key, *cells) for key, cells in table.items()],
        ("metric", "check", *(f"{n} grouped" if grouped else f"{n} cells" for grouped, n in designs)),
    )


def main():
    parser = argparse.ArgumentParser(prog="python -m analyses.calibration", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; default all")
    parser.add_argument("--cells", type=int, nargs="+", default=[20, 75, 300])
    parser.add_argument("--simulations", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    for part in options.parts or PARTS:
        calibrate(part, options)


if __name__ == "__main__":
    main()
