"""Timing, memory and the printed table that every benchmark shares."""

import subprocess
import sys
import time

from threadpoolctl import threadpool_limits

PRINT_PEAK = """
import resource, sys
if sys.platform == "linux":  # getrusage would include the parent's peak there
    print(next(int(line.split()[1]) for line in open("/proc/self/status") if "VmHWM" in line) * 1024)
else:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def cpu_seconds(function, repeats=3):
    """The least processor time of `repeats` calls on one thread, which other load barely changes."""
    times = []
    with threadpool_limits(1):
        for _ in range(repeats):
            start = time.process_time()
            function()
            times.append(time.process_time() - start)
    return min(times)


def peak_gigabytes(code):
    """Peak resident memory of a fresh Python process that runs `code`."""
    done = subprocess.run([sys.executable, "-c", code + PRINT_PEAK], stdout=subprocess.PIPE, check=True)
    return int(done.stdout.split()[-1]) / 1e9


def show(what, measured, unit, *, at_least=None, at_most=None, detail=""):
    """Print one Markdown table row: what, measured, target, whether it is met, and the raw figures."""
    if at_least is not None:
        target, met = f"≥ {at_least:g}", "met" if measured >= at_least else "MISSED"
    elif at_most is not None:
        target, met = f"≤ {at_most:g}", "met" if measured <= at_most else "MISSED"
    else:
        target, met = "", ""
    figure = f"{measured:,.0f}" if measured >= 1000 else f"{measured:.3g}"
    print(f"| {what} | {figure} {unit} | {target} | {met} | {detail} |", flush=True)
