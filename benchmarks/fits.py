"""Curve fits against a loop of scipy's curve_fit, and the exact tail fit against the powerlaw package."""

import contextlib
import io
import warnings

import numpy as np
import powerlaw
import xarray as xr
from scipy.optimize import curve_fit

import effdata
from analyses.common import data_path
from benchmarks.common import cpu_seconds, peak_gigabytes, show
from effdata.analysis.curves.families import FAMILIES, MAX_GAIN
from effdata.analysis.trials import trial_means
from effdata.stats.tails.fit import fit_tail

MANY_CELLS = """
import effdata
effdata.fit_tuning(effdata.simulate.tuning_population(n_cells=10_000, trials=10))
"""


def log_gaussian(speed, baseline, gain, preferred, sigma, offset):
    return baseline + gain * np.exp(-0.5 * (np.log((speed + offset) / (preferred + offset)) / sigma) ** 2)


def curve_fit_loop(recording):
    """Each cell's residual sum of squares: the same model and bounds, started from its largest mean."""
    speeds = recording["stimulus"].to_numpy()
    narrowest, widest = FAMILIES["log-gaussian"].sigma
    errors = []
    for trials in recording["response"].to_numpy():
        level, trial = np.nonzero(~np.isnan(trials))
        x, y = speeds[level], trials[level, trial]
        means = np.nanmean(trials[np.unique(level)], axis=1)
        start = [means.min(), np.ptp(means), np.unique(x)[means.argmax()], 1, 0.5]
        lower = [0, 0, x.min(), narrowest, 0.01 * speeds[speeds > 0].min()]
        upper = [means.max(), MAX_GAIN * means.max(), x.max(), widest, speeds.max()]
        found = curve_fit(log_gaussian, x, y, start, bounds=(lower, upper), max_nfev=5000)[0]
        errors.append(np.sum((y - log_gaussian(x, *found)) ** 2))
    return np.array(errors)


def curves():
    recording = effdata.load_tuning(data_path("mt-speed/cells"))
    theirs = []
    loop = cpu_seconds(lambda: theirs.extend(curve_fit_loop(recording)), repeats=1)
    ours = cpu_seconds(lambda: effdata.fit_tuning(recording))
    means = trial_means(recording, "stimulus")
    errors = (1 - effdata.fit_tuning(recording)["fit_r2"].to_numpy()) * means.flat_error + means.scatter.sum(
        axis=1
    )
    ratio = errors / theirs
    detail = f"{ours:.2f} s against {loop:.1f} s"
    show(
        "Fitting 470 MT cells, against a curve_fit loop",
        loop / ours,
        "times faster",
        at_least=5,
        detail=detail,
    )
    better, worse = np.sum(ratio < 0.999), np.sum(ratio > 1.001)
    detail = f"over 0.1% better in {better} cells and worse in {worse}; worst ratio {ratio.max():.4f}"
    show(
        "Their squared residuals, over the loop's",
        errors.sum() / sum(theirs),
        "times",
        at_most=1,
        detail=detail,
    )
    large = xr.concat([recording] * 10, "cell")
    show(
        "Fitting ten times the cells",
        cpu_seconds(lambda: effdata.fit_tuning(large), 1) / ours,
        "times the time",
    )
    show("Fitting 10,000 simulated cells: peak memory", peak_gigabytes(MANY_CELLS), "GB", at_most=2)


def tail():
    values = np.loadtxt(data_path("power-laws/cities.txt"))
    found = []
    with (
        warnings.catch_warnings(),
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()),
    ):
        warnings.simplefilter("ignore")
        theirs = cpu_seconds(lambda: found.append(powerlaw.Fit(values).xmin), repeats=1)
    ours = cpu_seconds(lambda: fit_tail(values))
    cutoffs = [fit_tail(values, one_sided=one_sided).cutoff for one_sided in (False, True)]
    detail = (
        f"{1000 * ours:.1f} ms against {theirs:.1f} s; cut-off {cutoffs[0]:,.0f}, or {cutoffs[1]:,.0f} by "
        f"the one-sided distance, against {found[0]:,.0f}"
    )
    what = f"Exact tail fit of {len(values):,} cities, against powerlaw {powerlaw.__version__}"
    show(what, theirs / ours, "times faster", at_least=30, detail=detail)


if __name__ == "__main__":
    curves()
    tail()
