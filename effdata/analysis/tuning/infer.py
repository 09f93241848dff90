"""The theory in reverse: the prior under which measured tuning would be optimal."""

import itertools
import os
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from effdata.analysis.axis import tested_range
from effdata.analysis.coding import code_of
from effdata.analysis.coding.infer import infer_coding
from effdata.analysis.population.observed import Estimates, Trials
from effdata.analysis.prior import psychometric_table
from effdata.analysis.tuning.cells import Cells
from effdata.analysis.tuning.discrimination import measured_thresholds
from effdata.analysis.tuning.distance import bound_distance
from effdata.analysis.tuning.drawn import stimulus_axis
from effdata.analysis.tuning.implied import Implied, from_preferred, from_reciprocals
from effdata.analysis.tuning.likelihood import NotBells, OtherShape
from effdata.analysis.tuning.metrics import Powers, without_coarse_tests
from effdata.analysis.tuning.prepare import has_curves, observed_in
from effdata.analysis.tuning.regression import Relation
from effdata.analysis.tuning.replicates import Replicates, ratio
from effdata.analysis.tuning.selection import (
    NoPeaks,
    check_circle,
    on_whole_steps,
    tuned_cells,
    usable_cells,
    with_fits,
)
from effdata.analysis.verdict import ALPHA, note_sample_size
from effdata.core.checks import check_sampling
from effdata.core.errors import InputError
from effdata.core.public import public
from effdata.core.record import Record
from effdata.core.results import Metric, build_result
from effdata.core.wording import number, p_text
from effdata.environment import scalar_prior
from effdata.environment.angles import require_whole_circle
from effdata.stats.density import Domain, smoothing_axis
from effdata.stats.resampling import holm, monte_carlo_p, percentile_interval
from effdata.theory.tuning.mesh import Mesh

FEWEST_CELLS = 5
SOURCES = {"preferred": "preferred values", "width": "widths", "discrimination": "discrimination thresholds"}
_MOST_RESAMPLES = 2000


@public
def infer_tuning(
    recording: xr.Dataset,
    *,
    range: tuple[float, float] | None = None,
    period: float | None = None,
    discrimination: str | os.PathLike[str] | None = None,
    resamples: int = 1000,
    seed: int = 0,
    jobs: int = 1,
) -> xr.Dataset:
    """The priors that preferred values, widths and discrimination thresholds imply, and whether they agree.

    Under infomax the prior is proportional to cell density, to 1/width and to 1/threshold (Ganguli and
    Simoncelli 2016). Raw trials are fitted first, but only `infer` keeps the fits for their figure.

    Parameters
    ----------
    range : (float, float)
        The stimuli to consider; by default the tested range.

    Returns
    -------
    xarray.Dataset
        A result with the implied priors and their bands.

    Examples
    --------
    >>> cells = effdata.simulate.tuning_population(n_cells=40)
    >>> "prior_from_preferred" in effdata.infer_tuning(cells, resamples=0)
    True
    """
    check_sampling(resamples, seed, jobs)
    whole = with_fits(recording, period)
    sampling, unit = Replicates(min(resamples, _MOST_RESAMPLES), seed, jobs), whole.attrs.get("units", "")
    period = whole.attrs.get("period") if period is None else period
    settings = {"unit": unit, "resamples": sampling.resamples, "seed": seed}
    from_curves = partial(_from_curves_alone, whole, range, period, discrimination, sampling, settings)
    try:
        cells, observed, axis, record = _prepare(whole, range, period)
    except NoPeaks:
        if not has_curves(whole):
            raise
        return from_curves("too few cells have a peak")
    powers = Powers.of(cells, observed, sampling)
    if isinstance(powers.unfit, OtherShape):
        return from_curves(str(powers.unfit))
    counts = cells.units.bootstrap_counts(sampling.resamples, sampling.rng("cells"))
    exact, relations = cells.censored == 0, {}
    implied = {"preferred": from_preferred(cells.take(exact), axis, counts[:, exact])}
    widths = Relation.of(cells, cells.width)
    if len(widths.values) >= FEWEST_CELLS and len(np.unique(widths.stimulus)) > 2:
        relations["width"] = widths
        implied["width"] = from_reciprocals(
            widths, axis, counts[:, np.isfinite(cells.width)], cells.units.count
        )
    else:
        record.notes.append(
            f"Fewer than {FEWEST_CELLS} cells, or 3 preferred values, have a width: too few to use."
        )
    fits = xr.Dataset()
    if discrimination is not None:
        thresholds, fits = measured_thresholds(discrimination, cells.axis, unit, record)
        relations["discrimination"] = thresholds
        if cells.axis.circular:
            require_whole_circle(thresholds.stimulus, cells.axis.span, "discrimination thresholds")
        drawn = thresholds.units.bootstrap_counts(sampling.resamples, sampling.rng("thresholds"))
        implied["discrimination"] = from_reciprocals(thresholds, axis, drawn, thresholds.units.count)
    disagreements = _disagreements(implied, cells.axis.circular, sampling)
    disagreements = without_coarse_tests(disagreements, observed, record)
    metrics = _power_laws(cells, observed, relations, sampling) | _median(implied["preferred"], cells, unit)
    metrics["uniform_distance"] = _reworded(
        powers.distance, "Distance of the prior from uniform", "the prior is uniform"
    )
    metrics |= disagreements
    _describe(cells, implied, sampling, record)
    if powers.likelihood:
        record.methods.append(
            "The prior's exponents and its distance from uniform came from the population likelihood."
        )
    flat = scalar_prior("uniform", range=None if period else (axis.low, axis.high), period=period)
    coding = infer_coding(code_of(whole, flat, record), unit, sampling, record)
    caution = f" It may mislead: {powers.unfit}." * isinstance(powers.unfit, NotBells)
    settings |= {"range": [axis.low, axis.high], "period": cells.axis.span if cells.axis.circular else None}
    return build_result(
        "infer",
        "tuning",
        n_cells=len(cells),
        metrics=metrics | coding.metrics,
        headline=[
            name
            for name in ("infomax_exponent", "uniform_distance", *disagreements)
            if np.isfinite(metrics[name].value)
        ],
        verdict=_verdict(metrics, list(implied), axis, unit, caution),
        settings=settings | {"smoothing": axis.scale},
        record=record,
        arrays=_arrays(implied, cells.axis, axis, unit).assign(coding.arrays).assign(fits),
        exports=_exports(implied, unit, bool(resamples)) | coding.exports | psychometric_table(fits),
        simulated=bool(whole.attrs.get("simulated")),
    )


def _from_curves_alone(
    whole: xr.Dataset,
    range: tuple[float, float] | None,
    period: float | None,
    discrimination: Any,
    sampling: Replicates,
    settings: dict[str, Any],
    why: str,
) -> xr.Dataset:
    record = Record.of(whole)
    if discrimination is not None:
        record.notes.append(
            "--discrimination was not used: it is set against the prior from preferred values, and these cells give "
            "none. The prior discrimination:FILE is the one that the thresholds imply by themselves."
        )
    flat = scalar_prior("uniform", range=range, period=period, tested_range=tested_range(whole))
    coding = infer_coding(code_of(whole, flat, record), settings["unit"], sampling, record)
    if coding.code is None:
        raise InputError(
            "No cell's response depends on the stimulus beyond its noise, so they imply no prior."
        )
    return build_result(
        "infer",
        "tuning",
        n_cells=len(coding.code),
        metrics=coding.metrics,
        headline=["capacity_median", "capacity"],
        verdict=f"Preferred values imply no prior here: {why}. The prior given is the one "
        "under which these very curves would carry most information.",
        settings=settings | {"range": coding.code.stimulus[[0, -1]].tolist(), "period": period},
        record=record,
        arrays=coding.arrays,
        exports=coding.exports,
        simulated=bool(whole.attrs.get("simulated")),
    )


def _prepare(
    whole: xr.Dataset, range: tuple[float, float] | None, period: float | None
) -> tuple[Cells, Trials | Estimates | None, Domain, Record]:
    record = Record.of(whole)
    recording = tuned_cells(whole, record)
    tested, preferred = tested_range(recording), recording["preferred"].to_numpy()
    if len(np.unique(preferred)) < 2:
        raise NoPeaks("A prior cannot be inferred from cells that all have the same preferred value.")
    flat = scalar_prior("uniform", range=range, period=period, tested_range=tested)
    if range is None and period is None:
        record.notes.append(
            f"The range is that of the recording, {number(flat.low)} to {number(flat.high)}; --range sets another. "
            "The priors say nothing of stimuli outside it."
        )
    if period is None:
        flat = on_whole_steps(recording, flat, record)
    else:
        check_circle(recording, period, recording.attrs.get("units", ""), record)
    cells = usable_cells(recording, Mesh.flat(flat.low, flat.high, period is not None), record)
    values = cells.preferred[cells.censored == 0]
    if len(values) < FEWEST_CELLS or np.ptp(values) == 0:
        raise NoPeaks(
            f"A prior needs at least {FEWEST_CELLS} measured preferred values, not all equal; there are "
            f"{len(values)} from {flat.low:.4g} to {flat.high:.4g}. Check --range."
        )
    if "censored" in recording and recording["censored"].any():
        record.notes.append(
            "The curve of the prior leaves out censored cells, so it may be too low near the ends where they "
            "lie. A --range well inside the tested stimuli avoids this."
        )
    observed = observed_in(whole, recording, cells.axis, record)
    if period is not None:
        return cells, observed, Domain(flat.low, flat.high, "circular"), record
    return cells, observed, smoothing_axis(values, flat.low, flat.high, "preferred values"), record


def _power_laws(
    cells: Cells, observed: Trials | Estimates | None, relations: dict[str, Relation], sampling: Replicates
) -> dict[str, Metric]:
    """The exponent of a prior ∝ s^a: minus that of `score` for a prior ∝ 1/s."""
    labels = {"infomax_exponent": "Prior exponent from preferred values"}
    labels |= {f"infomax_exponent_{name}": f"Prior exponent from {SOURCES[name]}" for name in relations}
    powers = Powers.in_octaves(cells, observed, sampling) if cells.axis.low > 0 else None
    if powers is None:
        why = "a power law needs a --range above 0 that is not circular"
        return {name: Metric.undefined(label, why) for name, label in labels.items()}
    found = {
        "infomax_exponent": powers.exponents["density"],
        "infomax_exponent_width": powers.exponents["width"],
    }
    if "discrimination" in relations:
        reciprocal = cells.axis.with_density(1 / cells.axis.centres)
        found["infomax_exponent_discrimination"] = relations["discrimination"].exponent_metric(
            "", -1, reciprocal, sampling
        )
    return {name: _negated(_reworded(found[name], label, "")) for name, label in labels.items()}


def _negated(metric: Metric) -> Metric:
    draws = None if metric.draws is None else -metric.draws
    return replace(metric, value=-metric.value, low=-metric.high, high=-metric.low, draws=draws, p=np.nan)


def _reworded(metric: Metric, label: str, null: str) -> Metric:
    """A statistic of `score` under a new meaning, for which its chance level and ceiling say nothing."""
    return replace(
        metric,
        label=label,
        null=null if metric.null else "",
        chance=np.nan,
        ceiling=np.nan,
        chance_draws=None,
    )


def _median(implied: Implied, cells: Cells, unit: str) -> dict[str, Metric]:
    label = "Infomax prior: median"
    if cells.axis.circular:
        return {"infomax_median": Metric.undefined(label, "a circle has no median", unit)}
    value, draws = implied.density.quantile(0.5)
    metric = Metric(value, label, unit)
    if len(draws):
        metric.low, metric.high = percentile_interval(draws, cells.units.count)
        metric.method, metric.draws = f"bootstrap over {cells.units.name}", draws
        metric.interval_for = "the prior that the whole population implies, at this smoothing and range"
    return {"infomax_median": metric}


def _disagreements(implied: dict[str, Implied], circular: bool, sampling: Replicates) -> dict[str, Metric]:
    """The KS or Kuiper distance between each two priors, over the stimuli that both cover."""
    metrics = {}
    for first, second in itertools.combinations(implied, 2):
        label = f"Distance between the priors from {SOURCES[first]} and {SOURCES[second]}"
        metrics[f"{first}_{second}_distance"] = _distance(
            label, implied[first], implied[second], circular, sampling
        )
    for metric, p in zip(metrics.values(), holm(np.array([m.p for m in metrics.values()])), strict=True):
        metric.p = float(p)
    return metrics


def _distance(label: str, first: Implied, second: Implied, circular: bool, sampling: Replicates) -> Metric:
    shared = np.isfinite(first.cumulative[0]) & np.isfinite(second.cumulative[0])
    curves = np.array([first.cumulative[:, shared], second.cumulative[:, shared]])
    if not circular:
        curves = ratio(curves - curves[..., :1], curves[..., -1:] - curves[..., :1])
    gaps = curves[0] - curves[1]
    if shared.sum() < 3 or not np.isfinite(gaps[0]).all():
        return Metric.undefined(label, "the two were measured over different stimuli")
    # On a gridded circle the two start at different angles, an offset that `gap_size` would count.
    metric = Metric(float(np.ptp(gaps[0]) if circular else np.abs(gaps[0]).max()), label)
    errors = (gaps[1:] - gaps[0])[np.isfinite(gaps[1:]).all(axis=1)]
    df = min(first.density.n_units, second.density.n_units) - 1
    if len(errors) >= 19 and df > 0:
        errors = errors * np.sqrt((df + 1) / sampling.rng("few units").chisquare(df, (len(errors), 1)))
        metric.method, metric.null = (
            "bootstrap band",
            "both imply the same prior (bootstrap, Holm's correction)",
        )
        metric.p = monte_carlo_p(metric.value, bound_distance(metric, gaps[0], errors, circular))
    return metric


def _arrays(implied: dict[str, Implied], mesh: Mesh, axis: Domain, unit: str) -> xr.Dataset:
    """A prior that covers part of the range is also given at the height of the first one over that part."""
    arrays = stimulus_axis(replace(mesh, log_axis=axis.scale == "log"), unit, axis.grid)
    whole = implied["preferred"].density
    for name, one in implied.items():
        spanned = np.flatnonzero(np.isfinite(one.density.value))
        share = whole.cumulative[spanned[-1]] - whole.cumulative[spanned[0]]
        for suffix, curve in zip(("", "_low", "_high"), (one.density.value, *one.density.band), strict=True):
            arrays[f"prior_from_{name}{suffix}"] = "tuning_axis", share * curve
    rival = whole.power(2)
    for suffix, curve in zip(("", "_low", "_high"), (rival.value, *rival.band), strict=True):
        arrays[f"discrimax_prior{suffix}"] = "tuning_axis", curve
    return arrays


def _exports(implied: dict[str, Implied], unit: str, bands: bool) -> dict[str, dict[str, str]]:
    files = {f"prior_from_{name}.csv": f"prior_from_{name}" for name in implied}
    files["discrimax_prior.csv"] = "discrimax_prior"
    return {
        file: {f"stimulus ({unit})" if unit else "stimulus": "tuning_axis", "density": variable}
        | ({"low": f"{variable}_low", "high": f"{variable}_high"} if bands else {})
        for file, variable in files.items()
    }


def _verdict(metrics: dict[str, Metric], sources: list[str], axis: Domain, unit: str, caution: str) -> str:
    span = f"from {number(axis.low, 3)} to {number(axis.high, 3)}{' ' + unit if unit else ''}"
    features = {"infomax_median": "a median of {}", "infomax_exponent": "a best power law of exponent {}"}
    known = [
        text.format(number(v, 3)) for name, text in features.items() if np.isfinite(v := metrics[name].value)
    ]
    sentences = [
        f"Under infomax, the preferred values imply a prior {span}{' with ' if known else ''}{' and '.join(known)}."
        + caution
    ]
    if np.isfinite(p := metrics["uniform_distance"].p):
        sentences.append(
            f"It {'differs' if p <= ALPHA else 'cannot be told'} from a uniform one ({p_text(p)})."
        )
    for first, second in itertools.combinations(sources, 2):
        metric = metrics[f"{first}_{second}_distance"]
        if np.isfinite(metric.p):
            finding = "disagree" if metric.p <= ALPHA else "agree within sampling error"
            test = f"distance {number(metric.value, 2)}, {p_text(metric.p)}"
            sentences.append(
                f"The priors from {SOURCES[first]} and from {SOURCES[second]} {finding} ({test})."
            )
    return " ".join([*sentences, "Each prior assumes that the code is optimal."])


def _describe(cells: Cells, implied: dict[str, Implied], sampling: Replicates, record: Record) -> None:
    record.methods.append(
        "The infomax prior was taken as a Gaussian kernel density of preferred values, and the discrimax prior as "
        "its square (Ganguli and Simoncelli 2016)."
    )
    if others := [SOURCES[name] for name in implied if name != "preferred"]:
        record.methods.append(
            f"It was also taken as the reciprocal of {' and of '.join(others)}, smoothed by a local linear fit of "
            "their logarithms. Bandwidths were chosen by cross-validation."
        )
    if sampling.resamples:
        note_sample_size(record, cells.units, cells.groups is not None)
        record.notes.append(
            "Bands leave out the bias of smoothing. In simulations, those of the prior from widths and of the "
            "discrimax prior held the true prior at only 78 to 91% of points."
        )
        record.methods.append(
            f"Pointwise 95% bands and tests of agreement came from {sampling.resamples:,} bootstrap samples of "
            f"{cells.units.name}{', and of thresholds' if 'discrimination' in implied else ''} (Holm 1979)."
        )
