"""The curves and points that the tuning figures draw."""

import numpy as np
import xarray as xr

from effdata.analysis.population.check import Check
from effdata.analysis.tuning.cells import Cells
from effdata.analysis.tuning.regression import Relation
from effdata.core.types import Array
from effdata.theory.tuning.mesh import Mesh
from effdata.theory.tuning.objectives import POWERS, exponents

POINTS = 361
_MOST_BINS = 24


def stimulus_axis(axis: Mesh, unit: str, stimuli: Array | None = None) -> xr.Dataset:
    """The coordinate along which curves are stored, which also tells a figure how to draw that axis."""
    attrs = {"units": unit, "scale": "circular" if axis.circular else "log" if axis.log_axis else "linear"}
    stimuli = axis.evenly(POINTS) if stimuli is None else stimuli
    return xr.Dataset(coords={"tuning_axis": ("tuning_axis", stimuli, attrs)})


def score_arrays(cells: Cells, thresholds: Relation | None, unit: str) -> xr.Dataset:
    """The prior, the cells, and the predictions of each objective scaled to the data."""
    prior = cells.axis
    arrays = stimulus_axis(prior, unit).assign_coords(objective=list(POWERS))
    stimuli, optima = arrays["tuning_axis"].to_numpy(), [exponents(name) for name in POWERS]
    arrays["tuning_prior"] = "tuning_axis", prior.pdf(stimuli)
    density = np.where(prior.pdf(stimuli) > 0, prior.pdf(stimuli), np.nan)
    relations = {
        "width": (Relation.of(cells, cells.width), [-optimum.density for optimum in optima]),
        "gain": (Relation.of(cells, cells.gain), [optimum.gain for optimum in optima]),
        "discrimination": (thresholds, [-optimum.threshold for optimum in optima]),
    }
    for name, (relation, powers) in relations.items():
        if relation is not None and len(relation.values):
            arrays[f"measured_{name}_at"] = f"{name}_point", relation.stimulus
            arrays[f"measured_{name}"] = f"{name}_point", relation.values
            predicted = [relation.scale(prior, power) * density**power for power in powers]
            arrays[f"predicted_{name}"] = ("objective", "tuning_axis"), predicted
    densities = [prior.power(optimum.density) for optimum in optima]
    return arrays.assign(_histogram(cells, densities, stimuli[0])).assign(
        _cumulative(cells, densities, stimuli)
    )


def check_arrays(check: Check | None) -> xr.Dataset:
    """The recording and simulations of the fitted model, summed up alike."""
    if check is None:
        return xr.Dataset()
    arrays = xr.Dataset({"check_stimulus": ("check_bin", check.stimuli)})
    for name, summary in (("share", check.share), ("breadth", check.breadth)):
        for part, values in summary._asdict().items():
            arrays[f"check_{name}_{part}"] = "check_bin", values
    return arrays


def _histogram(cells: Cells, densities: list[Mesh], start: float) -> xr.Dataset:
    """Cells per bin, beside the numbers that each density expects."""
    axis = cells.axis
    count = int(np.clip(1.3 * np.sqrt(len(cells)), 4, _MOST_BINS))
    edges = np.r_[axis.low, axis.evenly(count + 1)[1:]]
    if cells.bins is not None and len(cells.bins) <= _MOST_BINS + 1:
        edges = cells.bins
    elif cells.bins is not None:
        nearest = np.abs(cells.bins[:, None] - edges[1:-1]).argmin(axis=0)
        edges = cells.bins[np.unique(np.r_[0, nearest, len(cells.bins) - 1])]
    shown = np.r_[min(start, edges[1] / 2), edges[1:]] if axis.log_axis and edges[0] == 0 else edges
    expected = [len(cells) * np.diff(density.cdf(edges)) for density in densities]
    return xr.Dataset(
        {
            "preferred_edges": ("preferred_edge", shown),
            "preferred_count": ("preferred_bin", np.bincount(cells.bin_in(edges), minlength=len(edges) - 1)),
            "predicted_count": (("objective", "preferred_bin"), expected),
            "uniform_count": ("preferred_bin", len(cells) * np.diff(edges) / axis.span),
        }
    )


def _cumulative(cells: Cells, densities: list[Mesh], stimuli: Array) -> xr.Dataset:
    """The share of cells below each stimulus; where they are binned, only at the edges of the bins."""
    if cells.bins is None:
        at = np.unique(np.r_[stimuli, np.quantile(cells.preferred, np.linspace(0, 1, 500), method="nearest")])
        below, start = np.searchsorted(np.sort(cells.preferred), at, side="right"), cells.axis.low
    else:
        at, start = cells.bins[1:], cells.bins[0]
        below = np.cumsum(np.bincount(cells.bin_in(cells.bins), minlength=len(at)))
    kept = at > 0 if cells.axis.log_axis else slice(None)
    at, below = at[kept], below[kept]
    return xr.Dataset(
        {
            "cumulative_at": ("cumulative_point", at),
            "preferred_share": ("cumulative_point", below / len(cells)),
            "predicted_share": (
                ("objective", "cumulative_point"),
                [d.cdf(at) - d.cdf(start) for d in densities],
            ),
            "uniform_share": ("cumulative_point", (at - start) / cells.axis.span),
        }
    )
