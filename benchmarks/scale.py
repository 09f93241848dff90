"""Time and memory of a default score at the usual size and at ten times that, for each kind."""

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


def measured(recording):
    start = time.perf_counter()
    return peak_gigabytes(SCORE.format(recording)), time.perf_counter() - start


if __name__ == "__main__":
    for what, recording in SIZES.items():
        (small, quick), (large, slow) = (measured(recording.format(times)) for times in (1, 10))
        detail = f"{slow:.0f} s and {large:.2f} GB, against {quick:.0f} s and {small:.2f} GB"
        show(f"Ten times {what}", slow / quick, "× the time", detail=detail)
