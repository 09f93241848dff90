"""The information that cells get by ignoring the prior, and that a sample of a perfect population gets."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from effdata.analysis.tuning.cells import Cells
from effdata.analysis.tuning.code import QUICK_TRIALS, BellCode, scores_from, trials_for
from effdata.analysis.tuning.grid import bin_of, grid_edges
from effdata.analysis.tuning.regression import FEWEST, Relation
from effdata.analysis.tuning.replicates import Replicates, equal_weights, widened_for_groups
from effdata.core.record import Record
from effdata.core.results import Metric
from effdata.core.types import Array
from effdata.stats.resampling import monte_carlo_p
from effdata.theory.tuning.mesh import Mesh
from effdata.theory.tuning.objectives import widths
from effdata.theory.tuning.populations import Population, curve_shape, table_population

Draw = Callable[[np.random.Generator], Population]


def add_chance_and_ceiling(
    metrics: dict[str, Metric], references: list[float], code: BellCode, sampling: Replicates, record: Record
) -> None:
    """Fill in both, given the bits of the optimal and the homogeneous population."""
    shapes = _effect_of_shapes(metrics["information"].value, code, sampling, record)
    draws = min(sampling.resamples, int(np.clip(100_000 / len(code.cells), 19, 199)))
    by_chance, p = chance_test(code, sampling, draws)
    perfect = partial(_bits, partial(_perfect_sample, code), code)
    at_best = np.array(
        sampling.simulate("Ceiling", perfect, max(draws // 4, 5), title="Sampling the optimum")
    )
    chance, ceiling = (
        scores_from(np.array([[shapes * b, *references] for b in bits])) for bits in (by_chance, at_best)
    )
    how = f"{draws} draws" + (", widened for groups; conservative" if code.cells.units.grouped else "")
    for name in ("efficiency", "information", "normalized_information"):
        metric = metrics[name]
        if np.isfinite(metric.value):
            metric.chance_draws, metric.chance = chance[name], float(chance[name].mean())
            metric.ceiling, metric.p = float(ceiling[name].mean()), p
            metric.null = f"preferred values are uniform, and widths unrelated to them ({how})"
    record.methods.append(
        f"Chance was the mean score of {draws} populations with uniformly random preferred values, the cells' "
        'gains, and their widths less any trend with the prior. The "if optimal" level was that of as many cells '
        "sampled from the optimal population. Both were matched to the cells in the fitted scale of width."
    )


def _effect_of_shapes(bits: float, code: BellCode, sampling: Replicates, record: Record) -> float:
    """The cells' `bits` over those of the same cells in the standard shape, which simulated populations have."""
    if code.cells.curves is None:
        return 1.0
    rng, trials = sampling.rng("information", 0), trials_for(len(code.cells))
    effect = bits / code.bits(code.table(), code.cells.axis, rng, trials).bits
    record.notes.append(
        f"The test of information uses {curve_shape(code.cells.axis)} curves of the cells' widths, gains and "
        f'baselines. Their own curves carry {effect:.3g} times as much, and the chance and "if optimal" levels '
        "were scaled by that."
    )
    return effect


def chance_test(code: BellCode, sampling: Replicates, draws: int) -> tuple[Array, float]:
    """The bits of populations that ignore the prior, and the p-value of the cells' own."""
    cells, prior = code.cells, code.cells.axis
    draw = partial(_ignoring_prior, code, prior.power(0), _scatter(cells))
    bits = np.array(sampling.simulate("Chance level", partial(_bits, draw, code), draws))
    observed = code.bits(code.table(), prior, sampling.rng("observed"), QUICK_TRIALS).bits
    position = cells.preferred if prior.is_flat else np.log(prior.pdf(cells.preferred))
    null = widened_for_groups(bits, position, cells.units, sampling.rng("design effect"))
    return bits, monte_carlo_p(observed, null)


def _scatter(cells: Cells) -> Array:
    """Log widths about their own trend with the prior.

    Unequal widths carry more information than equal ones, so a trend must not be shuffled into scatter.
    """
    n, logs = len(cells), np.log(cells.width)
    slope = Relation.of(cells, cells.width).slope(cells.axis, equal_weights(n))[0]
    if n < FEWEST or not np.isfinite(slope):
        return logs - logs.mean()
    residuals = logs - slope * np.log(cells.axis.pdf(cells.preferred))
    return (residuals - residuals.mean()) * np.sqrt((n - 1) / (n - 2))


def _ignoring_prior(code: BellCode, flat: Mesh, scatter: Array, rng: np.random.Generator) -> Population:
    prior, preferred = code.cells.axis, _sample(code.cells, flat, rng)
    width = code.scale(prior) * np.exp(scatter - np.log(prior.pdf(preferred)).mean())
    return replace(code, cells=replace(code.cells, preferred=preferred, width=width)).table()


def _perfect_sample(code: BellCode, rng: np.random.Generator) -> Population:
    prior = code.cells.axis
    preferred = _sample(code.cells, prior, rng)
    return table_population(prior, preferred, widths(prior, preferred, code.scale(prior)))


def _sample(cells: Cells, density: Mesh, rng: np.random.Generator) -> Array:
    """Preferred values from `density`, as they would have been recorded."""
    preferred = density.ppf(rng.random(len(cells)))
    if cells.grid is None:
        return preferred
    snapped = cells.grid[bin_of(preferred, grid_edges(cells.grid, cells.axis), cells.axis)]
    return np.where(cells.axis.pdf(snapped) > 0, snapped, preferred)


def _bits(draw: Draw, code: BellCode, rng: np.random.Generator) -> float:
    return code.bits(draw(rng), code.cells.axis, rng, QUICK_TRIALS).bits
