"""Time and memory of a default score at the usual size and at ten times that, and under an awkward prior."""

import time

from benchmarks.common import peak_gigabytes, show

SCORE = """
import effdata
cells = effdata.simulate.{}
effdata.score(cells, cells.attrs["prior"], **({{"range": (0.5, 32)}} if cells.kind == "tuning" else {{}}))
"""
SIZES = {
    "131 cells on 706 inputs": "retina(n_cells=131 * {}, n_inputs=706, quality=0.5)",
    "300 tuning curves": "tuning_population(n_cells=300 * {})",
    "300 thresholds": "threshold_population(n_cells=300 * {})",
}
GAP = """
import numpy as np, effdata
rng = np.random.default_rng(0)
samples = np.r_[rng.normal(0, 1, 2000), rng.normal(20, 1, 2000)]
preferred = np.r_[rng.normal(0, 1, 50), rng.normal({}, 1, 50)]
effdata.score({{"preferred": preferred, "width": rng.lognormal(0, 0.2, 100)}}, samples)
"""


def measured(code):
    start = time.perf_counter()
    return peak_gigabytes(code), time.perf_counter() - start


if __name__ == "__main__":
    for what, recording in SIZES.items():
        (small, quick), (large, slow) = (measured(SCORE.format(recording.format(times))) for times in (1, 10))
        detail = f"{slow:.0f} s and {large:.2f} GB, against {quick:.0f} s and {small:.2f} GB"
        show(f"Ten times {what}", slow / quick, "× the time", detail=detail)
    (_, quick), (_, slow) = (measured(GAP.format(centre)) for centre in (20, 3))
    what = "100 tuning curves, half of them where a prior from samples is near zero, against none"
    show(what, slow / quick, "× the time", detail=f"{slow:.0f} s, against {quick:.0f} s")
