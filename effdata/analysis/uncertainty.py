"""The intervals and chance levels of scores, built in one way for every kind of recording.

A kind supplies only its fast path: a statistic's values without each unit, under each replicate of the prior,
or in a simulated population. What turns those into an interval or a chance level is here.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from effdata.core.progress import track
from effdata.core.results import Metric
from effdata.core.types import Array
from effdata.environment import Prior
from effdata.stats.parallel import chunks, parallel_map
from effdata.stats.resampling import (
    LEVEL,
    UNBOUNDED,
    Spread,
    Units,
    combined,
    jackknife_spread,
    monte_carlo_p,
    stream,
    t_interval,
)

T = TypeVar("T")
MOST_FOLDS = 200
POPULATION = "its value in the population that was sampled"


class Scale(NamedTuple):
    """A change of scale under which a statistic is nearly normal, and the way back."""

    to: Callable[[Array], Array]
    back: Callable[[Array], Array]
    log: bool = False


def _log(x: Array) -> Array:
    return np.log(np.maximum(x, 1e-300))


def _exp(z: Array) -> Array:
    return np.exp(np.minimum(z, 700))


LINEAR = Scale(np.asarray, np.asarray)
LOG = Scale(_log, _exp, log=True)
CORRELATION = Scale(lambda r: np.arctanh(np.clip(r, -1 + 1e-15, 1 - 1e-15)), np.tanh)
EXPLAINED = Scale(lambda r2: -np.log(np.maximum(1 - r2, 1e-15)), lambda z: 1 - np.exp(-np.maximum(z, -700)))


@dataclass(frozen=True)
class Sampling:
    """The resampling options, and the replicates and simulations that follow from them."""

    resamples: int = 0
    seed: int = 0
    jobs: int = 1

    def rng(self, name: str, *counters: int) -> np.random.Generator:
        return stream(self.seed, name, *counters)

    def folds(self, units: Units, most: int = MOST_FOLDS, name: str = "folds") -> Units:
        """What a jackknife leaves out in turn: the units, merged at random if there are more than `most`."""
        return units.merged(most, self.rng(name))

    def prior_replicates(self, prior: Prior, most: int) -> list[Prior]:
        """Bootstrap replicates of a prior that was estimated from data; none for an exact prior."""
        draws = min(self.resamples, most) if prior.n_units > 1 else 0
        return [prior.resample(self.rng("prior", draw)) for draw in track(range(draws), "Prior")]

    def simulate(
        self,
        name: str,
        draw: Callable[[np.random.Generator], T],
        count: int,
        piece: int = 20,
        title: str = "",
    ) -> list[T]:
        """`count` results of `draw`, each from a random stream of its own, so that `jobs` changes nothing.

        `name` seeds the streams, so changing it changes results. To reword the progress bar, give a `title`.
        """
        work = partial(_simulate_some, draw, self.seed, name)
        return [
            one for some in parallel_map(work, chunks(count, piece), self.jobs, title or name) for one in some
        ]


def _simulate_some(draw: Callable[[np.random.Generator], T], seed: int, name: str, numbers: range) -> list[T]:
    return [draw(stream(seed, name, number)) for number in numbers]


@dataclass(frozen=True)
class Source:
    """One independent source of error in a statistic."""

    method: str  # words for the report
    spread: Callable[[Array], Spread]  # of the replicates, once they are on the statistic's scale
    replicates: Array

    @classmethod
    def jackknife(
        cls, over: str, replicates: Array, spread: Callable[[Array], Spread] = jackknife_spread
    ) -> "Source":
        """From the statistic without each unit. A skewed statistic may need a wider `spread` than the usual."""
        return cls(f"jackknife over {over}", spread, np.asarray(replicates))

    @classmethod
    def prior(cls, replicates: Array | Sequence[float], n_units: int) -> "Source":
        """From the statistic under bootstrap replicates of a prior that rests on `n_units` images or samples."""
        return cls("bootstrap of the prior", partial(_bootstrap_spread, n_units), np.asarray(replicates))

    @classmethod
    def known(cls, method: str, variance: float, df: float = math.inf) -> "Source":
        """An error whose variance, on the statistic's scale, needs no replicates."""
        return cls(method, lambda _: Spread(variance, df), np.empty(0))


def _bootstrap_spread(n_units: int, replicates: Array) -> Spread:
    """A bootstrap of few units is too narrow, and says no more than those units do."""
    if len(replicates) < 2 or not np.isfinite(replicates).all():
        return Spread(math.nan, math.nan)
    variance = np.var(replicates, ddof=1) * n_units / (n_units - 1)
    return Spread(float(variance), min(len(replicates), n_units) - 1)


def total_spread(sources: Sequence[Source], scale: Scale = LINEAR) -> Spread:
    """The variance from all the sources together, on `scale`."""
    return combined(*(source.spread(scale.to(source.replicates)) for source in sources))


def with_interval(
    metric: Metric,
    sources: Sequence[Source],
    *,
    scale: Scale = LINEAR,
    bounds: tuple[float, float] = UNBOUNDED,
    target: str = POPULATION,
    caveat: str = "",
    level: float = LEVEL,
) -> Metric:
    """`metric` with Student's interval from all the `sources`; unchanged if one of them is undefined.

    `target` is what the interval is meant to cover. The metric's draws are the first source's replicates.
    """
    if not sources or not math.isfinite(metric.value):
        return metric
    centre, spread = float(scale.to(np.asarray(metric.value))), total_spread(sources, scale)
    if not math.isfinite(centre + spread.variance):
        return metric
    low, high = np.clip(scale.back(np.array(t_interval(centre, spread, level=level))), *bounds).tolist()
    method = ", ".join(source.method for source in sources) + (f" ({caveat})" if caveat else "")
    draws = sources[0].replicates if len(sources[0].replicates) else None
    return replace(metric, low=low, high=high, method=method, interval_for=target, draws=draws)


def with_chance(metric: Metric, draws: Array, null: str, *, lower_is_better: bool = False) -> Metric:
    """`metric` with its mean and p-value among `draws`, its values in populations simulated under `null`."""
    finite, sign = draws[np.isfinite(draws)], -1 if lower_is_better else 1
    if not len(finite) or not math.isfinite(metric.value):
        return metric
    p = monte_carlo_p(sign * metric.value, sign * finite)
    return replace(metric, chance=float(finite.mean()), chance_draws=draws, p=p, null=null)
