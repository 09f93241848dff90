"""What the headline scores would be by chance, and for a sample from a perfect population."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from effdata.analysis.connectivity.budget import affordable, score_operations
from effdata.analysis.connectivity.measurement import Measurement
from effdata.analysis.connectivity.metrics import HEADLINE, Comparison
from effdata.analysis.connectivity.prepare import Cells, Problem
from effdata.analysis.robust.model import Model
from effdata.analysis.uncertainty import Sampling, with_chance
from effdata.core.results import Metric
from effdata.core.types import Array
from effdata.theory.linear.infomax import Optimum

LEAST_DRAWS = 99
CEILING_DRAWS = 20
CLEANED_DRAWS = 5
SHUFFLED_NULL = "each cell's weights fall on the inputs at random"
LOCAL_NULL = "each cell's weights fall at random among the inputs equally far from its strongest input"
LOCAL_LABEL = "Efficiency against local shuffles"

Draw = Callable[[np.random.Generator], Array]


def with_shuffles(
    metrics: dict[str, Metric], problem: Problem, optimum: Optimum, sampling: Sampling
) -> dict[str, Metric]:
    """Give each headline score its chance level, p-value and ceiling, and add the test against local shuffles."""
    noisy, metrics = problem.measurement, dict(metrics)
    cells = problem.cells if noisy is None else replace(problem.cells, weights=noisy.weights)
    local = replace(metrics["efficiency"], label=LOCAL_LABEL)
    if problem.positions is None or problem.centres is None:
        local = Metric.undefined(LOCAL_LABEL, "the inputs have no positions (input_x, input_y)")
    if not sampling.resamples:
        return metrics | {"efficiency_vs_local": local}
    model = problem.model.single()
    count = affordable(sampling.resamples, score_operations(cells), LEAST_DRAWS)

    def scores(name: str, draw: Draw, count: int, headline: bool = True) -> pd.DataFrame:
        return pd.DataFrame(sampling.simulate(name, partial(_score, cells, model, headline, draw), count))

    # The real weights are scored with the same rounding as their shuffles, so that a tie stays a tie.
    real = scores("Scoring", partial(_unchanged, cells.weights), 1).iloc[0]
    sampled = scores("Sampling the optimum", partial(_sample, optimum, len(cells.weights)), CEILING_DRAWS)

    def tested(given: dict[str, Metric], title: str, draw: Draw, null: str) -> dict[str, Metric]:
        """p is exact only for the weights as measured. The chance level is then moved as the score was."""
        draws, shift, found = scores(title, draw, count, len(given) > 1), dict.fromkeys(given, 0.0), {}
        if noisy is not None:
            cleaned = scores(title, partial(_cleaned, noisy, draw), CLEANED_DRAWS, len(given) > 1)
            shift = (cleaned - draws[:CLEANED_DRAWS]).mean().fillna(0).to_dict()
        for name, metric in given.items():
            as_drawn = replace(metric, value=real[name] + shift[name], ceiling=sampled[name].mean())
            moved = draws[name].to_numpy() + shift[name]
            test = with_chance(as_drawn, moved, null, lower_is_better=name == "procrustes_error")
            found[name] = replace(test, value=metric.value)
        return found

    if problem.positions is not None and problem.centres is not None:
        draw = local_shuffle(cells.weights, problem.centres, problem.positions)
        local = tested({"efficiency": local}, "Shuffling locally", draw, LOCAL_NULL)["efficiency"]
    headline = {name: metrics[name] for name in HEADLINE}
    metrics |= tested(headline, "Shuffling weights", partial(shuffle, cells.weights), SHUFFLED_NULL)
    return metrics | {"efficiency_vs_local": local}


def shuffle(weights: Array, rng: np.random.Generator) -> Array:
    """Each cell keeps its own weights, on inputs taken at random."""
    return rng.permuted(weights, axis=1)


def local_shuffle(weights: Array, centres: Array, positions: Array) -> Draw:
    """Shuffles that keep each cell's place, and its fall-off with distance.

    The rings surround the strongest input, which no shuffle moves. A centroid would move, and the test
    would then reject far too often.
    """
    size = np.abs(weights)
    peaks = np.where(size == size.max(axis=1, keepdims=True), cdist(centres, positions), np.inf).argmin(
        axis=1
    )
    distances = cdist(positions[peaks], positions)
    distances[np.arange(len(peaks)), peaks] = -1  # first, even if another input shares its position
    order = np.argsort(distances, axis=1, kind="stable") + len(positions) * np.arange(len(peaks))[:, None]
    ranked, edges = weights.ravel()[order], ring_edges(len(positions))
    rings = zip(np.split(ranked, edges, axis=1), np.split(order, edges, axis=1), strict=True)
    return partial(_shuffle_in_rings, [ring for ring in rings if ring[0].any()], weights.shape)


def ring_edges(n_inputs: int) -> Array:
    """Where rings one input spacing wide begin, among inputs ranked by distance: ranks 1, 7, 20, 38 ..."""
    edges = np.round(np.pi * np.arange(0.5, np.sqrt(n_inputs)) ** 2).astype(int)
    return edges[edges < n_inputs]


def _score(
    cells: Cells, model: Model, headline: bool, draw: Draw, rng: np.random.Generator
) -> dict[str, float]:
    weights = draw(rng).astype(model.signal.eigenvectors.dtype)
    comparison = Comparison.of(replace(cells, weights=weights), model)
    return comparison.headline() if headline else {"efficiency": comparison.efficiency}


def _cleaned(noisy: Measurement, draw: Draw, rng: np.random.Generator) -> Array:
    return noisy.clean(draw(rng))


def _unchanged(weights: Array, _: np.random.Generator) -> Array:
    return weights


def _shuffle_in_rings(
    rings: list[tuple[Array, Array]], shape: tuple[int, ...], rng: np.random.Generator
) -> Array:
    weights = np.zeros(shape)
    for values, places in rings:
        weights.ravel()[places] = shuffle(values, rng)
    return weights


def _sample(optimum: Optimum, n_cells: int, rng: np.random.Generator) -> Array:
    """As many cells, drawn at random from a far larger population with the optimal projective fields."""
    return optimum.member(rng.standard_normal((n_cells, len(optimum.gains))))
