"""What the headline scores would be by chance, and for a sample from a perfect population."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from effdata.analysis.connectivity.effort import affordable, score_operations
from effdata.analysis.connectivity.metrics import Comparison, mean_of_defined
from effdata.analysis.connectivity.problem import Cells, Model
from effdata.core.results import Metric
from effdata.core.types import Array
from effdata.stats.parallel import chunks, parallel_map
from effdata.stats.resampling import monte_carlo_p, stream
from effdata.theory.linear.infomax import Optimum

LEAST_DRAWS = 99
CEILING_DRAWS = 20
SHUFFLED_NULL = "each cell's weights fall on the inputs at random"
LOCAL_NULL = "each cell's weights fall at random among the inputs equally far from its strongest input"

Draw = Callable[[np.random.Generator], Array]


@dataclass(frozen=True)
class Simulator:
    """Scores random weight matrices exactly as the measured one is scored."""

    cells: Cells
    model: Model
    resamples: int
    seed: int
    jobs: int

    def shuffled(self) -> pd.DataFrame:
        """Each cell keeps its own weights, on inputs taken at random."""
        return self._scores(partial(_shuffle, self.cells.weights), "Shuffling weights", self.resamples)

    def against_local(self, efficiency: Metric, centres: Array, positions: Array) -> Metric:
        """Test `efficiency` against shuffles that keep each cell's place, and its fall-off with distance.

        The rings surround the strongest input, which no shuffle moves. A centroid would move, and the test
        would then reject far too often.
        """
        size = np.abs(self.cells.weights)
        peaks = np.where(size == size.max(axis=1, keepdims=True), cdist(centres, positions), np.inf).argmin(
            axis=1
        )
        distances = cdist(positions[peaks], positions)
        distances[np.arange(len(peaks)), peaks] = -1  # first, even if another input shares its position
        order = np.argsort(distances, axis=1, kind="stable")
        draw = partial(_shuffle_in_rings, np.take_along_axis(self.cells.weights, order, axis=1), order)
        unbounded = replace(self, cells=replace(self.cells, fitted=np.ones(len(order), dtype=bool)))
        scores = unbounded._scores(draw, "Shuffling locally", self.resamples, _efficiency)
        return _tested(efficiency, scores["efficiency"].to_numpy(), LOCAL_NULL)

    def sampled_optimum(self, optimum: Optimum) -> pd.DataFrame:
        """As many cells, drawn at random from a far larger population with the optimal projective fields."""
        draw = partial(_sample, optimum, len(self.cells.weights))
        return self._scores(draw, "Sampling the optimum", CEILING_DRAWS)

    def _scores(
        self,
        draw: Draw,
        name: str,
        wanted: int,
        score: Callable[[Comparison], dict[str, float]] = Comparison.headline,
    ) -> pd.DataFrame:
        count = affordable(wanted, score_operations(self.cells), LEAST_DRAWS)
        pieces = parallel_map(partial(self._piece, draw, name, score), chunks(count, 25), self.jobs, name)
        return pd.DataFrame([row for piece in pieces for row in piece])

    def _piece(
        self, draw: Draw, name: str, score: Callable[[Comparison], dict[str, float]], indices: range
    ) -> list[dict[str, float]]:
        rng = stream(self.seed, name, indices.start)
        return [score(Comparison.of(replace(self.cells, weights=draw(rng)), self.model)) for _ in indices]


def with_chance(metrics: dict[str, Metric], simulator: Simulator) -> dict[str, Metric]:
    """Give each headline score its chance level and p-value."""
    return metrics | {
        name: _tested(
            metrics[name], draws.to_numpy(), SHUFFLED_NULL, lower_is_better=name == "procrustes_error"
        )
        for name, draws in simulator.shuffled().items()
    }


def with_ceiling(metrics: dict[str, Metric], simulator: Simulator, optimum: Optimum) -> dict[str, Metric]:
    """Give each headline score its mean over samples from a perfect population."""
    return metrics | {
        name: replace(metrics[name], ceiling=draws.mean())
        for name, draws in simulator.sampled_optimum(optimum).items()
    }


def _tested(metric: Metric, draws: Array, null: str, *, lower_is_better: bool = False) -> Metric:
    """`metric` with its chance level, and the one-sided p-value of doing this well by chance."""
    sign = -1 if lower_is_better else 1
    p = monte_carlo_p(sign * metric.value, sign * draws)
    return replace(metric, chance=mean_of_defined(draws), p=p, null=null, chance_draws=draws)


def ring_edges(n_inputs: int) -> Array:
    """Where rings one input spacing wide begin, among inputs ranked by distance: ranks 1, 7, 20, 38 ..."""
    edges = np.round(np.pi * np.arange(0.5, np.sqrt(n_inputs)) ** 2).astype(int)
    return edges[edges < n_inputs]


def _efficiency(comparison: Comparison) -> dict[str, float]:
    return {"efficiency": comparison.efficiency}


def _shuffle(weights: Array, rng: np.random.Generator) -> Array:
    return rng.permuted(weights, axis=1)


def _shuffle_in_rings(ranked: Array, order: Array, rng: np.random.Generator) -> Array:
    rings = np.split(ranked, ring_edges(ranked.shape[1]), axis=1)
    weights = np.empty_like(ranked)
    np.put_along_axis(weights, order, np.hstack([_shuffle(ring, rng) for ring in rings]), axis=1)
    return weights


def _sample(optimum: Optimum, n_cells: int, rng: np.random.Generator) -> Array:
    return optimum.member(rng.standard_normal((n_cells, len(optimum.gains))))
