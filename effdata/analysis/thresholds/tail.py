"""A power law for the most (or least) sensitive cells, and the power laws that it implies for the prior."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from effdata.analysis.verdict import ALPHA
from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.core.results import Metric
from effdata.core.types import Array
from effdata.core.wording import number, p_text
from effdata.stats.parallel import chunks, parallel_map
from effdata.stats.resampling import Units, monte_carlo_p, percentile_interval, ratio_interval, stream
from effdata.stats.tails.checks import RivalFit, compare_exponential, compare_log_normal, simulated_distance
from effdata.stats.tails.fit import MIN_TAIL, RIVAL_SIZE, Tail, fit_tail, rival_tail, scan_cutoffs

RULED_OUT = 0.1  # the p-value below which Clauset et al. reject a power law
SMALL_TAIL = 50  # below this many values, they find the estimates unreliable
MOST_POINTS = 400  # per curve of the figure


class TailFindings(NamedTuple):
    metrics: dict[str, Metric]
    verdict: str
    arrays: xr.Dataset
    threshold: float  # the cut-off, as a threshold


def analyse_tail(
    thresholds: Array,
    units: Units,
    side: str,
    axis: str,
    unit: str,
    record: Record,
    *,
    resamples: int,
    seed: int,
    jobs: int,
) -> TailFindings:
    """Fit the "lower" tail, as the upper tail of the sensitivities 1/threshold, or the "upper" one."""
    values, tail = _fitted(thresholds, side)
    rival = rival_tail(values, tail)
    others = {
        "log_normal": compare_log_normal(values, tail),
        "exponential": compare_exponential(values, tail),
    }
    work = partial(_replicates, values, tail, units, seed)
    replicates = np.vstack(
        [np.empty((0, 4)), *parallel_map(work, chunks(resamples, 50), jobs, "Refitting the tail")]
    )
    value_unit = f"1/({unit})" if unit and side == "lower" else unit
    metrics = _estimates(tail, replicates, units, side, axis, value_unit)
    metrics |= _tests(tail, replicates[:, 3], others) | _rival_metrics(rival, value_unit)
    _describe(record, values, tail, units, side, resamples)
    if metrics["readout_exponent"].value <= -1 and side == "lower":
        record.notes.append(
            "The readout prior's power law has no finite integral at 0, so it needs a stated range."
        )
    arrays = _arrays(values, tail, rival, others)
    arrays["tail_value"].attrs = {"units": value_unit, "side": side}
    threshold = 1 / tail.cutoff if side == "lower" else tail.cutoff
    return TailFindings(metrics, _verdict(metrics, tail, rival, side), arrays, threshold)


def prior_exponents(tail_exponent: Array, side: str, axis: str) -> tuple[Array, Array]:
    """Of the infomax and readout priors, per unit of stimulus (Gjorgjieva et al. 2019, eq. 116-118)."""
    per_log_unit = tail_exponent if side == "lower" else -tail_exponent
    return per_log_unit - 1, 3 * per_log_unit - 1 if axis == "log" else 3 * (per_log_unit - 1)


def _fitted(thresholds: Array, side: str) -> tuple[Array, Tail]:
    if thresholds.min() <= 0:
        raise InputError(
            f"A power law needs positive thresholds, but {np.sum(thresholds <= 0):,} are not. If they are "
            "logarithms, add --log-values 10; otherwise keep the positive ones with --range."
        )
    values = 1 / thresholds if side == "lower" else thresholds
    tail = fit_tail(values)
    if tail is None:
        flag = "--tail" if side == "lower" else "--upper-tail"
        raise InputError(
            f"A tail needs at least {MIN_TAIL} thresholds; there are {len(values)}. Leave out {flag}."
        )
    return values, tail


def _replicates(values: Array, tail: Tail, units: Units, seed: int, draws: range) -> Array:
    """Rows of a resample's exponent, cut-off and size, and the KS distance of a true power law."""
    rng = stream(seed, "tail", draws.start)
    rows = []
    for _ in draws:
        again = fit_tail(values[units.bootstrap_indices(rng)])
        estimates = (again.exponent, again.cutoff, again.size) if again else (np.nan,) * 3
        rows.append((*estimates, simulated_distance(values, tail, rng)))
    return np.array(rows)


def _estimates(
    tail: Tail, replicates: Array, units: Units, side: str, axis: str, unit: str
) -> dict[str, Metric]:
    exponents, cutoffs, sizes = replicates[:, :3].T
    exponent = np.r_[tail.exponent, ratio_interval(tail.exponent, exponents, units.count), exponents]
    infomax, readout = prior_exponents(exponent, side, axis)
    cutoff = np.r_[tail.cutoff, percentile_interval(cutoffs, units.count), cutoffs]
    size = np.r_[tail.size, percentile_interval(sizes, units.count), sizes]

    def metric(row: Array, label: str, unit: str = "", of: str = "the whole population's exponent") -> Metric:
        """From a row of the value, the ends of its interval, and the draws."""
        point, (low, high), draws = Metric(float(row[0]), label, unit), sorted(row[1:3].tolist()), row[3:]
        if not len(draws):
            return point
        method = f"bootstrap over {units.name}, choosing the cut-off afresh"
        return replace(point, low=low, high=high, method=method, interval_for=of, draws=draws)

    return {
        "tail_exponent": metric(exponent, "Tail exponent (survival function)"),
        "tail_cutoff": metric(
            cutoff, "Tail cut-off", unit, "the cut-off that another such sample would choose"
        ),
        "tail_size": metric(size, "Values in the tail", of="the tail that another such sample would choose"),
        "infomax_exponent": metric(infomax, "Infomax prior: exponent"),
        "readout_exponent": metric(readout, "Readout prior: exponent"),
    }


def _tests(tail: Tail, null_distances: Array, others: dict[str, RivalFit]) -> dict[str, Metric]:
    null = "the tail is a power law"
    distance = Metric(tail.distance, "Tail: KS distance")
    if np.isfinite(null_distances).any():
        distance.p, distance.null = monte_carlo_p(tail.distance, null_distances), null
        distance.chance, distance.chance_draws = float(np.nanmedian(null_distances)), null_distances
    nulls = {
        "log_normal": f"{null} (conservative)",
        "exponential": "a power law and an exponential fit the tail equally well",
    }
    return {"tail_ks": distance} | {
        f"{name}_ratio": Metric(
            other.log_ratio,
            f"Log-likelihood over {name.replace('_', '-')}",
            "nats",
            p=other.p,
            null=nulls[name],
        )
        for name, other in others.items()
    }


def _rival_metrics(rival: Tail | None, unit: str) -> dict[str, Metric]:
    why = "no very different cut-off fits nearly as well"
    cutoff, exponent = (rival.cutoff, rival.exponent) if rival else (np.nan, np.nan)
    return {
        "rival_cutoff": Metric(cutoff, "Rival cut-off", unit, why_undefined=why),
        "rival_exponent": Metric(exponent, "Tail exponent at the rival cut-off", why_undefined=why),
    }


def _in_words(tail: Tail) -> str:
    return f"{number(tail.cutoff)} ({tail.size:,} values, exponent {number(tail.exponent)})"


def _verdict(metrics: dict[str, Metric], tail: Tail, rival: Tail | None, side: str) -> str:
    values = "sensitivities (1/threshold)" if side == "lower" else "thresholds"
    infomax, readout = (metrics[f"{goal}_exponent"].value for goal in ("infomax", "readout"))
    sentences = [
        f"The best power law for the highest {values} starts at {_in_words(tail)}. There the prior goes as "
        f"c^{infomax:.2f} for most information, or c^{readout:.2f} for the best readout."
    ]
    if rival:
        sentences.append(f"The cut-off is a near tie with a rival at {_in_words(rival)}.")
    if np.isfinite(p := metrics["tail_ks"].p):
        finding = "does not fit, so these exponents mean little" if p <= RULED_OUT else "is not ruled out"
        sentences.append(f"A power law {finding} ({p_text(p)}).")
    for name, words in (("log_normal", "A log-normal"), ("exponential", "An exponential")):
        ratio = metrics[f"{name}_ratio"]
        finding = (
            "cannot be told from it"
            if ratio.p > ALPHA
            else "fits worse"
            if ratio.value > 0
            else "fits better"
        )
        sentences.append(f"{words} tail {finding} ({p_text(ratio.p)}).")
    return " ".join(sentences)


def _describe(record: Record, values: Array, tail: Tail, units: Units, side: str, resamples: int) -> None:
    other = fit_tail(values, one_sided=True)
    if other and not 1 / RIVAL_SIZE < other.size / tail.size < RIVAL_SIZE:
        record.notes.append(
            "The one-sided KS distance, which the powerlaw package uses, picks the rival cut-off "
            f"{_in_words(other)}."
        )
    if tail.size < SMALL_TAIL:
        record.notes.append(
            f"The tail has only {tail.size} values: below {SMALL_TAIL}, its intervals are rough and "
            "its tests weak."
        )
    if len(np.unique(values[values >= tail.cutoff])) < 0.8 * tail.size:
        record.notes.append(
            "Many values in the tail are tied. Rounding alone can make the tests reject a power law."
        )
    if units.grouped:
        record.notes.append(
            "The tests of the tail's shape treat thresholds as independent, and may reject too often if "
            "those of a group are alike. With few groups, the exponents' intervals can be a little narrow."
        )
    fitted = "the sensitivities (1/threshold)" if side == "lower" else "the thresholds"
    record.methods.append(
        f"A power law was fitted to the upper tail of {fitted} by maximum likelihood, at the cut-off of "
        "least two-sided Kolmogorov-Smirnov distance (Clauset et al. 2009), and compared with a log-normal "
        "tail by a likelihood-ratio test and with an exponential one by Vuong's test."
    )
    if resamples:
        record.methods.append(
            f"The cut-off was chosen afresh in each of {resamples:,} bootstrap samples of {units.name}, for "
            "intervals, and in as many simulated power laws, for goodness of fit."
        )


def _arrays(values: Array, tail: Tail, rival: Tail | None, others: dict[str, RivalFit]) -> xr.Dataset:
    """Survival functions at a selection of the values, and the KS distance against the cut-off."""
    n = len(values)
    at_or_above = np.unique(np.r_[np.geomspace(1, n, MOST_POINTS).round().astype(int), tail.size])[::-1]
    shown = np.sort(values)[-at_or_above]
    curves = {"tail_value": shown, "tail_survival": at_or_above / n}
    for name, fit in (("tail_power_law", tail), ("tail_rival", rival)):
        if fit:
            ratio = np.where(shown >= fit.cutoff, shown / fit.cutoff, np.nan)
            curves[name] = fit.size / n * ratio**-fit.exponent
    for name, other in others.items():
        curves[f"tail_{name}"] = (
            np.r_[np.full(n - tail.size, np.nan), other.survival][-at_or_above] * tail.size / n
        )
    scan = sorted({*scan_cutoffs(values, MOST_POINTS), tail, rival or tail}, key=lambda fit: fit.cutoff)
    return xr.Dataset({name: ("tail_point", curve) for name, curve in curves.items()}).assign(
        scan_cutoff=("scan_point", [fit.cutoff for fit in scan]),
        scan_distance=("scan_point", [fit.distance for fit in scan]),
    )
