"""The prior under which a population's own curves would be optimal."""

import numpy as np

from effdata.analysis.coding.channel import Channel
from effdata.analysis.coding.drawn import best_arrays, fisher_arrays
from effdata.analysis.coding.metrics import fisher_without_each
from effdata.analysis.coding.prepare import Code
from effdata.analysis.coding.score import LABELS, Coding
from effdata.analysis.uncertainty import Sampling
from effdata.core.record import Record
from effdata.core.results import Metric

COUNT = 1.0  # spikes per cell
_ROUNDS = 3  # the count is a mean under the prior, and so moves with the answer


def infer_coding(code: Code | None, unit: str, sampling: Sampling, record: Record) -> Coding:
    """The distribution that reaches capacity, and the root of Fisher information, which it nears with many spikes."""
    if code is None or not code.informative:
        return Coding({})
    mass = None
    for number in range(_ROUNDS):
        channel = Channel.of(code, COUNT, mass)
        found = channel.capacity(sampling.rng("capacity", number), free=True)
        mass = np.diff(np.interp(code.stimulus, channel.edges, np.r_[0, np.cumsum(found.best)]))
    several = sampling.resamples and code.units.count > 1
    replicates = fisher_without_each(code, sampling.folds(code.units)) if several else None
    arrays = fisher_arrays(channel, replicates, unit).assign(best_arrays(channel, found.best))
    edges = channel.edges
    arrays = arrays.assign(
        best_from=("capacity_bin", edges[:-1]),
        best_to=("capacity_bin", edges[1:]),
        prior_from_curves=("capacity_bin", found.best),
    )
    record.methods.append(
        f"The prior for which the curves of {len(code):,} cells are optimal was the distribution that reaches their "
        f"capacity (Blahut 1972), as independent Poisson cells with a mean of {COUNT:g} spike each."
    )
    record.notes.append(
        "The prior that reaches capacity is spiky, and many others come close to it: read its cumulative form. "
        "prior_from_curves.csv holds it, for --prior histogram:FILE,density=no."
    )
    values = {"capacity": found.lower, "capacity_bound": found.upper}
    metrics = {name: Metric(value, LABELS[name], "bits") for name, value in values.items()}
    if not code.prior.period:
        median = float(np.interp(0.5, arrays["best_share"], edges))
        metrics["capacity_median"] = Metric(median, "Prior that reaches capacity: median", unit)
    table = {"from": "best_from", "to": "best_to", "probability": "prior_from_curves"}
    return Coding(metrics, code, arrays, {"prior_from_curves.csv": table})
