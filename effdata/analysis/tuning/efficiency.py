"""The information that the cells carry, beside that of the homogeneous and the optimal population."""

from dataclasses import replace

import numpy as np
import xarray as xr

from effdata.analysis.tuning.cells import Cells
from effdata.analysis.tuning.chance import add_chance_and_ceiling
from effdata.analysis.tuning.code import POPULATIONS, QUICK_TRIALS, BellCode, scores_from, trials_for
from effdata.analysis.tuning.replicates import Replicates
from effdata.analysis.uncertainty import Source, with_interval
from effdata.core.checks import check_number, check_positive
from effdata.core.progress import track
from effdata.core.record import Record
from effdata.core.results import Metric
from effdata.core.types import Array
from effdata.core.wording import percent
from effdata.stats.parallel import parallel_map
from effdata.stats.resampling import skewed_spread
from effdata.theory.tuning.information import Information, Unresolvable
from effdata.theory.tuning.populations import curve_shape

COUNTS = (0.1, 1.0, 10.0)
LABELS = {
    "efficiency": "Information against optimal Gaussian curves",
    "information": "Information",
    "optimal_information": "Information of the optimal population",
    "normalized_information": "Normalized information",
}
_PRIOR_RESAMPLES = 20
_FEWEST_BITS = 1e-6
_LITTLE_GAIN = 0.1  # bits
_STEP = 0.2  # in log width, for the slope of the reference populations' information
_THIS_SIZE = "its mean over recordings of this size from the same population"


def checked_count(count: float | None) -> float:
    """Spikes per cell: 1 unless given."""
    return 1.0 if count is None else check_number("--count", check_positive("--count", count), 1e-3, 1e6)


def information_metrics(
    cells: Cells, count: float, sampling: Replicates, record: Record
) -> tuple[dict[str, Metric], xr.Dataset]:
    """The metrics at `count` spikes per cell, and arrays that also hold them at each of `COUNTS`."""
    code = BellCode.of(cells, count)
    if not len(code.cells):
        return _undefined("no cell has a width"), xr.Dataset()
    counts, trials = sorted({*COUNTS, count}), trials_for(len(code.cells))
    try:
        sweep = [
            measure(replace(code, count=each), sampling, trials) for each in track(counts, "Information")
        ]
    except Unresolvable as reason:
        return _undefined(str(reason)), xr.Dataset()
    metrics, estimates = sweep[counts.index(count)]
    arrays = _sweep_arrays(counts, sweep)
    for name, metric in metrics.items():
        values = [at_count[name].value for at_count, _ in sweep]
        if np.isfinite(metric.value):
            metric.noise_low, metric.noise_high = float(np.nanmin(values)), float(np.nanmax(values))
    if sampling.resamples:
        try:
            add_chance_and_ceiling(
                metrics, [estimate.bits for estimate in estimates[1:]], code, sampling, record
            )
        except Unresolvable as reason:
            record.notes.append(
                f'Information has no chance or "if optimal" level: in their populations {reason}.'
            )
    _describe(code, cells, metrics, [estimate for _, three in sweep for estimate in three], trials, record)
    gain = estimates[1].bits - estimates[2].bits
    if np.isfinite(metrics["normalized_information"].value) and gain < _LITTLE_GAIN:
        record.notes.append(
            f"The optimal population carries only {gain:.2g} bits more than the homogeneous one. Normalized "
            "information divides by that, so it magnifies effects of shape and baseline: quote efficiency instead."
        )
    if cells.curves is None and cells.axis.log_axis:
        _note_shape(code, metrics, sampling, trials, record)
    return metrics, arrays


def measure(code: BellCode, sampling: Replicates, trials: int) -> tuple[dict[str, Metric], list[Information]]:
    """The metrics with their intervals, and the information of each of `POPULATIONS`."""
    prior, jackknife = code.cells.axis, sampling.jackknife(code.cells.units)
    estimates = code.compared(prior, sampling, trials)
    bits, errors = np.array([[estimate.bits, estimate.error] for estimate in estimates]).T
    if not bits[1] > 5 * errors[1] + _FEWEST_BITS:
        raise Unresolvable("curves this narrow or this broad carry no measurable information")
    replicates = np.tile(bits, (len(jackknife.weights), 1))
    if len(replicates) > 1:
        replicates += (jackknife.weights - jackknife.weights[0]) @ _influence(
            code, estimates[0], sampling, trials
        )
    others, fewer = sampling.priors[:_PRIOR_RESAMPLES], max(trials // 8, QUICK_TRIALS)

    def under(draw: int) -> list[float]:
        return [estimate.bits for estimate in code.compared(others[draw], sampling, fewer, draw + 1)]

    redrawn = parallel_map(under, range(len(others)), sampling.jobs, "Information under other priors")
    scores, under_priors = scores_from(replicates), scores_from(np.reshape(redrawn, (-1, 3)))
    nudged = scores_from(bits + np.diag(errors))
    metrics = {}
    for name, label in LABELS.items():
        sources = jackknife.sources(scores[name], under_priors[name], skewed_spread)
        sources.append(Source.known("Monte Carlo error", np.sum((nudged[name] - scores[name][0]) ** 2)))
        metrics[name] = with_interval(
            Metric(float(scores[name][0]), label, "bits" * (name in ("information", "optimal_information"))),
            sources,
            bounds=(-np.inf if name == "normalized_information" else 0, np.inf),
            target=_THIS_SIZE,
            caveat="linearised",
        )
    if prior.is_flat or bits[1] - bits[2] < 5 * np.hypot(*errors[1:]):
        why = "under this prior the optimal population does not carry measurably more than a homogeneous one"
        metrics["normalized_information"] = Metric.undefined(LABELS["normalized_information"], why)
    return metrics, estimates


def _influence(code: BellCode, data: Information, sampling: Replicates, trials: int) -> Array:
    """The derivative of each population's bits by each cell's share of the sample: (cell, population).

    Counting a Poisson cell twice is doubling its gain. A cell moves the references through the fitted width.
    """
    assert data.influence is not None
    cells, prior = code.cells, code.cells.axis
    scales, fewer = code.scale(prior) * np.exp([-_STEP, _STEP]), max(trials // 4, QUICK_TRIALS)
    narrower, wider = np.array([code.reference_bits(scale, sampling, fewer) for scale in scales])
    log_scale = np.log(cells.width * prior.pdf(cells.preferred))
    return np.c_[len(cells) * data.influence, np.outer(log_scale, (wider - narrower) / (2 * _STEP))]


def _sweep_arrays(
    counts: list[float], sweep: list[tuple[dict[str, Metric], list[Information]]]
) -> xr.Dataset:
    arrays = xr.Dataset(coords={"spike_count": counts, "population": list(POPULATIONS)})
    for name, part in (("population_information", "bits"), ("population_information_error", "error")):
        arrays[name] = (
            ("spike_count", "population"),
            [[getattr(e, part) for e in three] for _, three in sweep],
        )
    for name in ("efficiency", "normalized_information"):
        for suffix, part in (("", "value"), ("_low", "low"), ("_high", "high")):
            arrays[f"{name}_by_count{suffix}"] = "spike_count", [getattr(at[name], part) for at, _ in sweep]
    return arrays


def _undefined(why: str) -> dict[str, Metric]:
    return {name: Metric.undefined(label, why) for name, label in LABELS.items()}


def _note_shape(
    code: BellCode, metrics: dict[str, Metric], sampling: Replicates, trials: int, record: Record
) -> None:
    """A table does not say how its curves are skewed, which for broad curves matters more than sampling."""
    prior = code.cells.axis
    symmetric = replace(code, cells=replace(code.cells, axis=replace(prior, log_axis=False)))
    try:
        bits = code.bits(symmetric.table(), prior, sampling.rng("information", 0), trials).bits
    except Unresolvable:
        return
    record.notes.append(
        "The table gives no curve shapes, so information assumes log-Gaussians. With Gaussians of the same widths, "
        f"efficiency is {percent(bits / metrics['optimal_information'].value)} in place of "
        f"{percent(metrics['efficiency'].value)}. The interval leaves out this choice; raw trials settle it."
    )


def _describe(
    code: BellCode,
    cells: Cells,
    metrics: dict[str, Metric],
    estimates: list[Information],
    trials: int,
    record: Record,
) -> None:
    shape = curve_shape(cells.axis)
    curves = f"{shape} curves of the cells' widths" if cells.curves is None else "the cells' own curves"
    record.methods.append(
        f"Information was estimated for independent Poisson cells with {curves}, scaled by one factor to a mean "
        f"of {code.count:g} spikes per cell under the prior, by averaging the posterior's divergence from the "
        f"prior over up to {trials:,} stratified stimuli. It was compared with homogeneous and optimally warped "
        "Gaussian populations of the same size, total count and fitted width (Ganguli and Simoncelli 2016)."
    )
    if cells.curves is not None:
        record.notes.append(
            "Information uses the cells' own curves, baseline included; noise in them counts as tuning."
        )
    elif unknown := np.sum(np.isfinite(cells.width) & np.isnan(cells.gain)):
        given = (
            "equal gains"
            if unknown == len(code.cells)
            else f"the median gain for {unknown:,} cells with none"
        )
        record.notes.append(f"Information assumes {given}.")
    if metrics["efficiency"].value > 1:
        record.notes.append(
            "The metric efficiency is above 1. The optimal population is the best of one family, warped Gaussians of "
            "one width; cells with other shapes, or with widths that scatter, can carry more."
        )
    if any(estimate.extrapolated for estimate in estimates):
        record.notes.append(
            "At high counts this population resolves more stimuli than a grid in memory can hold, so information "
            "was simulated at 1,000 or more spikes in all and carried on along its slope in the log count."
        )
