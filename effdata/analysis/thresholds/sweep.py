"""How much the scores of measured thresholds depend on the spike count."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from effdata.analysis.thresholds.metrics import has_variance, information_scores
from effdata.analysis.thresholds.prepare import Cells
from effdata.core.progress import track
from effdata.core.results import Metric
from effdata.environment import Prior
from effdata.theory.thresholds.readout import error_from_moments, partial_moments

SHOWN = np.logspace(-2, 2, 17)
PLAUSIBLE = (0.1, 10.0)  # spikes per coding window, when nothing was measured
WINDOW_FACTOR = 2.0  # measured counts still depend on the length of the coding window


def plausible_counts(cells: Cells) -> tuple[float, float]:
    """The range of the mean count over which the noise range of a score is taken."""
    mean = float(cells.counts.mean())
    if cells.counts_measured:
        return mean / WINDOW_FACTOR, mean * WINDOW_FACTOR
    return min(PLAUSIBLE[0], mean), max(PLAUSIBLE[1], mean)


def add_count_sweep(metrics: dict[str, Metric], scored: Sequence[Cells], prior: Prior) -> xr.Dataset:
    """Give each score its range over plausible counts, and return the curves. All counts scale together.

    A score is the mean over the populations `scored`.
    """
    cells, thresholds = scored[0], np.array([each.thresholds for each in scored])
    (low, high), mean = plausible_counts(cells), cells.counts.mean()
    means = np.unique([*SHOWN, low, mean, high])
    quantiles = prior.cdf(thresholds)
    moments = partial_moments(prior, thresholds) if has_variance(prior) else None
    rows = []
    for swept in track(means, "Spike counts"):
        counts = cells.counts * (swept / mean)
        error = np.nan if moments is None else error_from_moments(*moments, cells.on, counts)
        rows.append(information_scores(quantiles, cells.on, counts) | {"readout_error": error})
    curves = {name: np.array([np.mean(row[name]) for row in rows]) for name in rows[0]}
    for name, curve in curves.items():
        plausible = curve[(means >= low) & (means <= high)]
        metrics[name].noise_low, metrics[name].noise_high = float(plausible.min()), float(plausible.max())
    drawn = [name for name in ("efficiency", "readout_error") if np.isfinite(curves[name]).all()]
    return xr.Dataset(
        {f"swept_{name}": ("swept_count", curves[name]) for name in drawn}
        | {"plausible_count": ("count_end", [low, high])},
        coords={"swept_count": means},
    )
