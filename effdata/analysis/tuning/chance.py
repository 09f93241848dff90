"""What efficiency cells get by ignoring the prior, and what a sample of a perfect population gets."""

from collections.abc import Callable
from functools import partial

import numpy as np

from effdata.analysis.tuning.cells import Cells
from effdata.analysis.tuning.code import QUICK_TRIALS, Code, scores_from
from effdata.analysis.tuning.grid import bin_of, grid_edges
from effdata.analysis.tuning.uncertainty import Sampling, widened_for_groups
from effdata.core.record import Record
from effdata.core.results import Metric
from effdata.core.types import Array
from effdata.stats.parallel import chunks, parallel_map
from effdata.stats.resampling import monte_carlo_p, stream
from effdata.theory.tuning.mesh import Mesh
from effdata.theory.tuning.objectives import widths
from effdata.theory.tuning.populations import Population, table_population

Draw = Callable[[Code, np.random.Generator], Population]


def add_chance_and_ceiling(
    metrics: dict[str, Metric], code: Code, sampling: Sampling, trials: int, record: Record
) -> None:
    """Fill them in for efficiency and normalized information, whose references allow for the cells' width."""
    draws = min(sampling.resamples, int(np.clip(100_000 / len(code.cells), 19, 199)))
    chance, p = chance_scores(code, sampling, draws, trials)
    best = _simulate(_perfect_sample, code, sampling, max(draws // 4, 5), "Ceiling")
    references = code.reference_bits(code.scale(code.cells.axis), sampling, trials)
    ceiling = scores_from(np.array([[best[:, 0].mean(), *references]]))
    for name in ("efficiency", "normalized_information"):
        metric = metrics[name]
        if np.isfinite(metric.value):
            metric.chance_draws, metric.chance = chance[name], float(np.median(chance[name]))
            metric.ceiling = float(ceiling[name][0])
    metrics["efficiency"].p = p
    metrics[
        "efficiency"
    ].null = f"preferred values are uniform and unrelated to width and gain ({draws} draws)"
    record.methods.append(
        f"Chance was the median score of the same widths and gains at uniformly random preferred values ({draws} "
        "draws), and the ceiling the mean score of as many cells sampled from the optimal population."
    )


def chance_scores(code: Code, sampling: Sampling, draws: int, trials: int) -> tuple[dict[str, Array], float]:
    """The scores of the cells at uniformly random places, and the p-value of their efficiency where they are.

    Every placement has its own fitted width and so its own references, interpolated between three widths.
    """
    cells, prior = code.cells, code.cells.axis
    observed = _quick(code, code.placed_at(cells.preferred), sampling.rng("observed"))
    bits, log_scale = np.vstack([observed, _simulate(_at_random, code, sampling, draws, "Chance level")]).T
    knots = np.linspace(log_scale.min() - 0.01, log_scale.max() + 0.01, 3)
    at_knots = np.array([code.reference_bits(np.exp(knot), sampling, trials) for knot in knots])
    parabolas = np.polynomial.polynomial.polyfit(knots - knots[1], at_knots, 2)
    scores = scores_from(np.c_[bits, np.polynomial.polynomial.polyval(log_scale - knots[1], parabolas).T])
    position = cells.preferred if prior.is_flat else np.log(prior.pdf(cells.preferred))
    null = widened_for_groups(scores["efficiency"][1:], position, cells.units, sampling.rng("design effect"))
    return {name: values[1:] for name, values in scores.items()}, monte_carlo_p(scores["efficiency"][0], null)


def _at_random(code: Code, rng: np.random.Generator) -> Population:
    return code.placed_at(_sample(code.cells, code.cells.axis.power(0), rng))


def _perfect_sample(code: Code, rng: np.random.Generator) -> Population:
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


def _quick(code: Code, population: Population, rng: np.random.Generator) -> tuple[float, float]:
    """A population's bits, and the log of its fitted width scale."""
    prior = code.cells.axis
    log_scale = np.mean(np.log(population.width * prior.pdf(population.preferred)))
    return code.bits(population, prior, rng, QUICK_TRIALS).bits, float(log_scale)


def _simulate(draw: Draw, code: Code, sampling: Sampling, draws: int, name: str) -> Array:
    work = partial(_simulate_some, draw, code, sampling.seed, name)
    return np.concatenate(parallel_map(work, chunks(draws, 10), sampling.jobs, name))


def _simulate_some(draw: Draw, code: Code, seed: int, name: str, numbers: range) -> list[tuple[float, float]]:
    streams = (stream(seed, name, number) for number in numbers)
    return [_quick(code, draw(code, rng), rng) for rng in streams]
