"""Whether cells recorded together carry as much information as independent ones would."""

import numpy as np
import xarray as xr

from effdata.analysis.trials import folded
from effdata.analysis.uncertainty import Sampling, Source, with_interval
from effdata.core.record import Record
from effdata.core.results import Metric
from effdata.core.types import Array
from effdata.environment import Prior
from effdata.theory.tuning.fisher import linear_fisher

LABELS = {
    "linear_fisher": "Linear Fisher information",
    "linear_fisher_independent": "Linear Fisher information if the cells were independent",
    "shared_noise_ratio": "Linear Fisher information over that of independent cells",
}
BLOCKS = 20  # of successive trials, which the jackknife leaves out in turn
_SPARE = 10  # trials beyond the number of cells; with fewer, the estimate's variance is all but infinite
_LEAST_PRIOR = 0.5


def shared_noise(
    recording: xr.Dataset, prior: Prior, sampling: Sampling, record: Record
) -> dict[str, Metric]:
    """Linear Fisher information between neighbouring stimuli, averaged under the prior.

    Empty unless every cell has the same trials, as cells recorded together do.
    """
    if (found := _trials(recording, prior)) is None:
        return {}
    stimuli, trials = found
    n_cells = recording.sizes["cell"]
    needed = int(np.ceil((n_cells + _SPARE) / (2 - 2 / BLOCKS))) + 1
    mass, steps = np.diff(prior.cdf(stimuli)), np.diff(stimuli)
    if prior.period:
        mass = np.diff(prior.cdf(prior.low + (stimuli - prior.low) % prior.period)) % 1
    pairs = [i for i in np.flatnonzero(mass > 0) if min(len(trials[i]), len(trials[i + 1])) >= needed]
    if not mass[pairs].sum() > _LEAST_PRIOR * mass.sum():
        record.notes.append(
            f"Information takes the cells as independent. If they were recorded together, {needed:,} trials of each "
            "stimulus would test that."
        )
        return {}
    weights = mass[pairs] / mass[pairs].sum() / steps[pairs] ** 2
    blocks = [np.arange(len(each)) * BLOCKS // len(each) for each in trials]

    def without(block: int) -> Array:
        kept = [each[own != block] for each, own in zip(trials, blocks, strict=True)]
        together, alone = weights @ np.array([linear_fisher(kept[i], kept[i + 1]) for i in pairs])
        return np.array([together, alone, together / alone if alone > 0 else np.nan])

    values = np.array([without(block) for block in range(-1, BLOCKS * bool(sampling.resamples))])
    record.methods.append(
        "Linear Fisher information between neighbouring stimuli was corrected for the number of trials (Kanitscheider "
        "et al. 2015) and averaged under the prior, with and without the covariance between cells."
    )
    return {
        name: with_interval(
            Metric(float(each[0]), label, why_undefined="the cells do not tell neighbouring stimuli apart"),
            [Source.jackknife("blocks of trials", each[1:])] if sampling.resamples else [],
            target="its value for these cells",
        )
        for (name, label), each in zip(LABELS.items(), values.T, strict=True)
    }


def _trials(recording: xr.Dataset, prior: Prior) -> tuple[Array, list[Array]] | None:
    """The stimuli in order, with the first again after a full circle, and the responses (trial, cell) to each."""
    if "trial" not in recording["response"].dims or recording.sizes["cell"] < 2:
        return None
    shown = recording["stimulus"].to_numpy().astype(float)
    values = recording["response"].transpose("cell", "stimulus", "trial").to_numpy().astype(float)
    if prior.period:
        shown, values = folded(shown, values, prior.period)
    values = np.moveaxis(values, 0, -1)
    seen = np.isfinite(values)
    if (seen != seen[..., :1]).any() or seen[..., 0].sum(axis=1).max() < 2:
        return None
    stimuli = np.unique(shown[seen.any(axis=(1, 2))])
    trials = [values[shown == each][seen[shown == each, :, 0]] for each in stimuli]
    if prior.period:
        return np.r_[stimuli, stimuli[0] + prior.period], [*trials, trials[0]]
    return stimuli, trials
