"""The notes and methods of a threshold score."""

import math

import numpy as np

from effdata.analysis.thresholds.chance import Chance
from effdata.analysis.thresholds.hypotheses import USUAL_ERROR
from effdata.analysis.thresholds.measurement import Measurement
from effdata.analysis.thresholds.metrics import scores_of_each
from effdata.analysis.thresholds.prepare import Cells
from effdata.analysis.verdict import note_sample_size
from effdata.core.record import Record
from effdata.core.results import Metric
from effdata.core.wording import percent
from effdata.stats.goodness import uniform_distance
from effdata.stats.resampling import Units
from effdata.theory.thresholds.infomax import infomax_quantiles

PAPER = "Gjorgjieva et al. 2019"
FAR_FROM_PRIOR = 0.87  # √N times the mean KS distance of N random values


def describe(
    record: Record, metrics: dict[str, Metric], measurement: Measurement, chance: Chance, resamples: int
) -> None:
    """Add the notes and methods that fit this score."""
    cells = measurement.cells
    record.methods.append(model_sentence(cells))
    record.methods.append(
        "Their information was computed exactly and divided by that of the best-placed thresholds with the "
        "same spike counts."
    )
    if math.isfinite(metrics["readout_error"].value):
        record.methods.append(
            "The error of the best linear readout of the counts, as a share of the prior's variance, was "
            "compared with the least error found for the same numbers of ON and OFF cells."
        )
        if np.ptp(cells.counts) > 0:
            record.notes.append(
                "With unequal spike counts, optimal_readout_error is the best of a few orders of the cells "
                "along the axis, so the true optimum may be slightly lower."
            )
    own = float(uniform_distance(infomax_quantiles(cells.counts, cells.n_off)))
    if own * math.sqrt(len(cells)) > FAR_FROM_PRIOR:
        record.notes.append(
            "With so few spikes in all, the best thresholds bunch together rather than follow the prior "
            f'(their KS distance is {own:.2g}). Judge by efficiency, not by ks or the "if optimal" level.'
        )
    if cells.censored.any():
        _describe_censoring(record, measurement, math.isfinite(metrics["efficiency"].low))
    if measurement.corrects:
        record.methods.append(
            f"Scores were corrected for normal errors of measurement{' in the logarithm' * measurement.axis.log}: "
            f"each is the mean over {len(measurement.scored)} posterior draws of the true thresholds, which "
            "were taken to come from a mixture of normal distributions, with polarity a probit function of them."
        )
    if resamples:
        _describe_resampling(record, metrics["efficiency"], cells, chance, resamples)


def model_sentence(cells: Cells) -> str:
    """The model of a cell, for a methods paragraph."""
    count = "its measured mean count" if cells.counts_measured else f"a mean count of {cells.counts[0]:g}"
    return (
        f"Each of {len(cells) - cells.n_off:,} ON and {cells.n_off:,} OFF cells was modelled as firing "
        f"Poisson spikes with {count} for stimuli beyond its threshold, and none otherwise ({PAPER})."
    )


def _describe_censoring(record: Record, measurement: Measurement, has_interval: bool) -> None:
    cells, prior = measurement.cells, measurement.prior
    spread, silent = scores_of_each([cells.beyond_bounds(prior), cells.beyond_bounds(None)], prior)[
        "efficiency"
    ]
    record.notes.append(
        f"{np.count_nonzero(cells.censored):,} of {len(cells):,} thresholds are only bounds, and were scored "
        f"at those bounds. Efficiency would be {percent(spread)} if they were spread beyond them as the "
        f"prior is, and {percent(silent)} if they lay outside its range"
        + ("; the interval covers both." if has_interval else ".")
    )
    record.methods.append(
        "Censored thresholds were scored at their bounds, except in the KS distance, for which they were "
        "spread beyond their bounds as the prior is."
    )


def _describe_resampling(
    record: Record, efficiency: Metric, cells: Cells, chance: Chance, resamples: int
) -> None:
    units = Units.of(len(cells), cells.groups)
    note_sample_size(record, units, cells.groups is not None)
    draws = 0 if efficiency.chance_draws is None else len(efficiency.chance_draws)
    if draws < resamples:
        record.notes.append(f"With so many cells, tests used {draws:,} draws rather than {resamples:,}.")
    if efficiency.method:
        record.methods.append(
            f"The 95% interval of efficiency comes from a {efficiency.method}, and is for "
            f"{efficiency.interval_for}."
        )
    alike = " as alike within groups as the measured ones" if units.grouped else " at random"
    record.methods.append(
        f"Chance levels and one-sided p-values come from {draws:,} populations of the same cells in the same "
        f'order, made by {chance.words}{alike}; "if optimal" levels are the mean score of equally many cells '
        "drawn from an optimal population."
    )
    record.methods.append(
        "Each hypothesis was tested at the 5% level by a smooth test of the thresholds' quantiles, with the "
        f"signs of whole {units.name} flipped at random, and was ruled out only if it failed for every "
        "plausible spike count and population size."
    )
    if cells.errors is None and cells.trials is None:
        record.methods.append(
            "Errors of measurement were not known, so a hypothesis also had to fail with normal errors of "
            f"{USUAL_ERROR:g} times the thresholds' spread."
        )
    if cells.trials is not None:
        record.methods.append(
            "Tests used each cell's likelihood of its EC50, with Hill coefficient, gain and baseline "
            "integrated out over their distribution in the population."
        )
