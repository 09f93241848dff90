"""Arrays with a row per cell and NaN after its last value, as a struct array gives them, as long tables."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from effdata.core.types import Array
from effdata.formats import Table, frame_of, read_table
from effdata.io import roles
from effdata.io.job import Job
from effdata.io.roles import AXIS

# Values per cell under these names would be taken for the recording itself.
_RIVALS = (("tuning", "preferred"), ("thresholds", "threshold"), ("tuning", "response"), *AXIS.items())


def holds_spikes(name: str, job: Job) -> bool:
    """Whether an array is named as spike times; a bare "time" is too often something else."""
    return bool(job.playing("time", [name], "tuning")) and (
        "time" in job.options.columns or "spike" in roles.key(name)
    )


def table_of_rows(name: str, beside: Mapping[str, Any], alone: bool, job: Job) -> Table | None:
    """Spike times, or responses beside an array of each cell's own stimuli; None for any other array.

    `beside` holds the arrays of one struct, `name` among them. Its lists with a value per row describe cells.
    An array that is `alone` in being chosen holds the responses, whatever it is called.
    """
    array = beside[name]
    if sparse.issparse(array) or job.kinds == ["connectivity"]:
        return None
    is_spikes = array.ndim == 2 and holds_spikes(name, job)
    arrays = {} if is_spikes else _stimuli_of(name, beside, job)
    if not (is_spikes or arrays):
        return None
    arrays[name] = np.asarray(array)
    if job.options.transpose:
        arrays = {own: values.T for own, values in arrays.items()}
    size = len(arrays[name])
    lists = {
        own: np.asarray(item)
        for own, item in beside.items()
        if item.shape == (size,) and not any(roles.tiers(kind, role, [own]) for kind, role in _RIVALS)
    }
    if not any(job.playing("cell", lists, kind) for kind in AXIS):
        lists["cell"] = np.arange(size)
    if is_spikes:
        columns = lists | {name: list(arrays[name])}
    else:
        kept = np.logical_or.reduce([~pd.isna(values) for values in arrays.values()])
        if alone and not job.playing("response", [name], "tuning"):
            arrays["response"] = arrays.pop(name)
        rows = np.nonzero(kept)[0]
        columns = {own: values[rows] for own, values in lists.items()}
        columns |= {own: values[kept] for own, values in arrays.items()}
    return replace(read_table(frame_of(columns, beside)), name=job.name)


def _stimuli_of(name: str, beside: Mapping[str, Any], job: Job) -> dict[str, Array]:
    """The stimulus of each response, from arrays of the same shape or that lack only the axis of repeats."""
    shape, found = beside[name].shape, {}
    for other in job.stimuli_among(beside):
        item = beside[other]
        if other == name or item.ndim < 2 or sparse.issparse(item):
            continue
        repeats = [axis for axis in (1, 2) if len(shape) == 3 and item.shape == (shape[0], shape[3 - axis])]
        if item.shape == shape or (len(repeats) == 1 and not job.options.transpose):
            found[other] = np.broadcast_to(np.expand_dims(np.asarray(item), tuple(repeats)), shape)
    return found
