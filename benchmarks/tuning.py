"""Speed of the tuning analyses: ``python -m benchmarks.tuning``."""

from functools import partial

import numpy as np
from scipy.special import logsumexp

from benchmarks.common import cpu_seconds, show
from effdata.analysis.coding import code_of
from effdata.analysis.coding.channel import Channel
from effdata.analysis.coding.metrics import QUICK_DRAWS
from effdata.analysis.tuning.code import QUICK_TRIALS, BellCode, trials_for
from effdata.analysis.tuning.metrics import Powers
from effdata.analysis.tuning.prepare import Recorded, prepare
from effdata.analysis.tuning.replicates import Replicates
from effdata.analysis.tuning.score import score_tuning
from effdata.core.record import Record
from effdata.simulate import tuning_population
from effdata.theory.tuning.information import information, stimulus_grid

RANGE = (0.5, 32)
TRIALS = 10_000  # as in Ganguli and Simoncelli 2016


def plain_monte_carlo(population, prior, spikes, rng):
    """The mean log likelihood ratio of independent draws, vectorised, on the same grid: bits and standard error."""
    mass, rates, _ = stimulus_grid(population, prior, spikes)
    shown = rng.choice(len(mass), TRIALS, p=mass)
    log_likelihood = rng.poisson(rates[shown]).astype(float) @ np.log(rates).T - rates.sum(axis=1)
    ratios = log_likelihood[np.arange(TRIALS), shown] - logsumexp(log_likelihood + np.log(mass), axis=1)
    return ratios.mean() / np.log(2), ratios.std() / np.sqrt(TRIALS) / np.log(2)


def information_speed(count):
    """Time × variance, with the variance of our estimate taken from repeats, not from its own error bar."""
    code = BellCode.of(prepare(Recorded.of(tuning_population(n_cells=76), "speed", RANGE, None)).cells, count)
    problem, rng = (code.population(), code.cells.axis, 76 * count), np.random.default_rng(0)
    plain, plain_error = plain_monte_carlo(*problem, rng)
    plain_seconds = cpu_seconds(lambda: plain_monte_carlo(*problem, rng))
    estimate = partial(information, *problem, rng, samples=trials_for(76))
    ours = [estimate().bits for _ in range(200)]
    seconds = cpu_seconds(estimate, repeats=10)
    show(
        f"Tuning information against plain Monte Carlo at equal standard error (76 cells, {count:g} spikes each)",
        plain_seconds * plain_error**2 / (seconds * np.var(ours, ddof=1)),
        "times faster",
        at_least=30,
        detail=f"{np.mean(ours):.3f} ± {np.std(ours, ddof=1):.4f} bits in {1000 * seconds:.1f} ms; "
        f"plain {plain:.3f} ± {plain_error:.4f} in {1000 * plain_seconds:.0f} ms",
    )


def resampling_speed():
    """The time that resampling adds, against the bare metrics for each jackknife fold and each simulated population.

    A simulated population needs only few Monte Carlo trials. A fold needs as many as the point value, because the
    jackknife magnifies their noise. The second row gives the folds few trials all the same.
    """
    cells, results = tuning_population(n_cells=300), []
    point = cpu_seconds(lambda: score_tuning(cells, "speed", range=RANGE, resamples=0), repeats=2)
    added = cpu_seconds(lambda: results.append(score_tuning(cells, "speed", range=RANGE)), repeats=2) - point
    data, rng = prepare(Recorded.of(cells, "speed", RANGE, None)), np.random.default_rng(0)
    code, channel = BellCode.of(data.cells, 1), Channel.of(code_of(cells, data.prior, Record()), 1)
    bare = {  # with few trials, and with all
        "density_exponent": [partial(Powers.of, data.cells, None, Replicates(0, 0))] * 2,
        "efficiency": [
            partial(code.bits, code.population(), data.cells.axis, rng, trials)
            for trials in (QUICK_TRIALS, trials_for(300))
        ],
        "capacity_efficiency": [partial(channel.capacity, rng, draws) for draws in (QUICK_DRAWS, None)],
    }
    few, full = np.array([[cpu_seconds(work) for work in pair] for pair in bare.values()]).T
    drawn = results[0].sel(metric=list(bare))
    folds, simulated = (drawn[part].notnull().to_numpy().sum(axis=1) for part in ("draws", "chance_draws"))
    what = "Default resampling of 300 tuning curves, against the bare metrics in a loop"
    for title, loop, target in (
        (what, folds @ full + simulated @ few, 10),
        ("The same, if the loop's folds too get few trials", (folds + simulated) @ few, None),
    ):
        detail = f"{added:.1f} s, {loop:.1f} s; {folds} folds, {simulated} populations"
        show(title, loop / added, "times faster", at_least=target, detail=detail)


if __name__ == "__main__":
    for count in (0.1, 1, 10):
        information_speed(count)
    resampling_speed()
