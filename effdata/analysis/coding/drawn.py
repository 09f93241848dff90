"""What the figures of capacity and Fisher information draw."""

import numpy as np
import xarray as xr

from effdata.analysis.coding.channel import Channel
from effdata.core.types import Array
from effdata.stats.resampling import Spread, t_interval
from effdata.theory.tuning.capacity import Capacity

FISHER_TABLE = {
    "stimulus": "fisher_axis",
    "prior": "fisher_prior",
    "fisher_information": "population_fisher",
    "predicted_threshold": "predicted_threshold",
}


def score_arrays(channel: Channel, found: Capacity, replicates: Array | None, unit: str) -> xr.Dataset:
    """Fisher information beside the prior, with a band from its `replicates`, and the best distribution."""
    arrays = fisher_arrays(channel, replicates, unit).assign(best_arrays(channel, found.best))
    arrays["fisher_prior"] = "fisher_axis", channel.code.density()
    arrays["prior_share"] = "capacity_axis", np.r_[0, np.cumsum(channel.mass())]
    return arrays


def fisher_arrays(channel: Channel, replicates: Array | None, unit: str) -> xr.Dataset:
    """J at the channel's count of spikes, and the discrimination thresholds 1/√J that it predicts."""
    code = channel.code
    scale = "circular" if code.prior.period else "log" if code.log_axis else "linear"
    centres = (code.stimulus[1:] + code.stimulus[:-1]) / 2
    arrays = xr.Dataset(coords={"fisher_axis": ("fisher_axis", centres, {"units": unit, "scale": scale})})
    gain = 4 * channel.gain * np.exp(channel.shortfall)
    fisher = gain * code.fisher.sum(axis=0)
    arrays["fisher_width"] = "fisher_axis", code.widths
    arrays["population_fisher"] = "fisher_axis", fisher.clip(0)
    arrays["predicted_threshold"] = "fisher_axis", np.where(fisher > 0, fisher, np.nan) ** -0.5
    if replicates is not None:
        df = len(replicates) - 1
        half = t_interval(0, Spread(df, df))[1] * gain * replicates.std(axis=0)
        arrays["population_fisher_low"] = "fisher_axis", (fisher - half).clip(0)
        arrays["population_fisher_high"] = "fisher_axis", (fisher + half).clip(0)
    return arrays


def best_arrays(channel: Channel, best: Array) -> xr.Dataset:
    """The distribution that reaches capacity, cumulatively: its masses are spiky, and their running total is not."""
    share = np.r_[0, np.cumsum(best)]
    return xr.Dataset({"best_share": ("capacity_axis", share)}, coords={"capacity_axis": channel.edges})
