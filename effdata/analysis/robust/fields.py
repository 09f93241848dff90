"""The shape of receptive fields whose peaks are positive (Doi and Lewicki 2014, Fig. 8)."""

import numpy as np
import xarray as xr
from scipy.spatial.distance import cdist

from effdata.core.results import Metric
from effdata.core.types import Array
from effdata.environment.spatial import input_spacing

PROFILE_POINTS = 60


def field_metrics(weights: Array, profile: Array) -> dict[str, Metric]:
    """How many inputs lie above half the peak, and how far the mean `profile` dips below zero."""
    centre = np.sum(weights >= weights.max(axis=1, keepdims=True) / 2, axis=1)
    return {
        "center_size": Metric(float(centre.mean()), "Size of the field centre", "inputs"),
        "surround_strength": Metric(
            max(0.0, -float(profile.min())), "Depth of the surround, relative to the peak"
        ),
    }


def field_arrays(weights: Array, positions: Array) -> xr.Dataset:
    """Each cell's peak, and the mean weight in rings around the peaks as a share of the mean peak."""
    peaks = positions[weights.argmax(axis=1)]
    distances = cdist(peaks, positions).ravel()
    reach = np.ptp(positions, axis=0).max() / 2
    rings = np.round(distances / max(input_spacing(*positions.T) / 2, reach / PROFILE_POINTS)).astype(int)
    counts = np.bincount(rings)
    ring_distance, ring_weight = (
        np.bincount(rings, values)[counts > 0] / counts[counts > 0] for values in (distances, weights.ravel())
    )
    near = (ring_distance <= reach) | (np.arange(len(ring_distance)) < 2)
    return xr.Dataset(
        {
            "peak_x": ("cell", peaks[:, 0]),
            "peak_y": ("cell", peaks[:, 1]),
            "field_profile": ("peak_distance", ring_weight[near] / weights.max(axis=1).mean()),
        },
        coords={"peak_distance": ring_distance[near]},
    )
