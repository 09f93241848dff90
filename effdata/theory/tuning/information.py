"""Mutual information between a stimulus and the counts of independent Poisson cells.

The estimate averages, over stratified stimuli, the divergence of the posterior from the prior. Each term is
already an average over the posterior, so it scatters far less than the log likelihood ratio of one draw.
"""

from dataclasses import dataclass

import numpy as np

from effdata.core.types import Array
from effdata.theory.tuning.mesh import Mesh
from effdata.theory.tuning.populations import Population

_START_NODES = 48
_FEWEST_SPIKES = 30.0  # a grid for fewer spikes than this would not follow the curves themselves
_ASYMPTOTIC_SPIKES = 1000.0
_COMFORTABLE_RATES = 8_000_000  # grid × cells past which more spikes than the above are extrapolated
_MOST_RATES = 30_000_000
_FEWEST_FOR_CONTROLS = 100  # trials; fitting the controls to fewer would bias the mean
_MOST_POSTERIORS = 8_000_000  # trials × grid; a finer grid gets fewer trials, and the error says so
_BLOCK = 2_000_000
_SPARSE = 0.3  # spikes per cell, below which placing each spike is quicker than drawing each count


class Unresolvable(Exception):
    """The curves are silent, or too narrow for any grid that fits in memory."""


@dataclass(frozen=True)
class Information:
    """`bits` ± `error` (Monte Carlo standard error), from a grid of `n_nodes` stimuli.

    `influence` is, per cell, the derivative of the bits by that cell's weight, with the total count held fixed.
    """

    bits: float
    error: float
    n_nodes: int
    extrapolated: bool
    influence: Array | None


def information(
    population: Population,
    prior: Mesh,
    spikes: float,
    rng: np.random.Generator,
    *,
    samples: int,
    influence: bool = False,
    fineness: float = 1.0,
) -> Information:
    """Bits carried when one common factor on all gains makes the mean total count `spikes`.

    The grid is refined until neighbours are at most `1 / fineness` posterior standard deviations apart. Where
    that would not fit in memory, fewer spikes (at least 1,000) are simulated and the bits, by then linear in
    the log of the count, are carried on along their derivative.
    """
    mass, rates, simulated = stimulus_grid(population, prior, spikes, fineness)
    extrapolated = simulated < spikes
    samples = min(samples, max(_FEWEST_FOR_CONTROLS, _MOST_POSTERIORS // len(mass)))
    quantiles = (np.arange(samples) + rng.random(samples)) / samples
    shown = np.minimum(np.searchsorted(np.cumsum(mass), quantiles), len(mass) - 1)
    divergence, gradient = _simulate(mass, rates, shown, rng, influence or extrapolated)
    nats = divergence.mean() + gradient.sum() * np.log(spikes / simulated)
    error = np.sqrt(np.mean(np.diff(divergence) ** 2) / (2 * samples))  # neighbouring strata differ by noise
    at_fixed_total = gradient - gradient.sum() * (mass @ rates) / simulated
    return Information(
        bits=float(nats / np.log(2)),
        error=float(error / np.log(2)),
        n_nodes=len(mass),
        extrapolated=bool(extrapolated),
        influence=at_fixed_total / np.log(2) if influence else None,
    )


def stimulus_grid(
    population: Population, prior: Mesh, spikes: float, fineness: float = 1.0
) -> tuple[Array, Array, float]:
    """Prior masses and mean counts (node, cell) on a grid that resolves the posterior, and their mean total."""
    blend = 0.75 * prior.cumulative + 0.25 * (prior.edges - prior.low) / prior.span
    nodes = np.interp(np.linspace(0, 1, round(_START_NODES * fineness) + 1), blend, prior.edges)
    n_cells = len(population.preferred)
    while True:
        if len(nodes) * n_cells > _MOST_RATES:
            raise Unresolvable(
                "the tuning curves are too narrow, for this many cells, to be resolved in memory"
            )
        mass = np.diff(prior.cdf(np.concatenate([nodes[:1], (nodes[:-1] + nodes[1:]) / 2, nodes[-1:]])))
        rates = population.rates(nodes)
        matters = np.diff(prior.cdf(nodes)) > 1e-7
        pieces = np.where(matters, _curves_per_interval(population, nodes), 0)
        total = mass @ rates.sum(axis=1)
        if pieces.max() <= 1:
            if not total > 1e-20 * rates.max():
                raise Unresolvable("no cell responds to the stimuli that the prior holds")
            apart = np.where(matters, _discriminability(rates) * fineness / np.sqrt(total), 0)
            affordable = (_COMFORTABLE_RATES / n_cells / max(apart.sum(), 1e-9)) ** 2
            if spikes > 1.5 * max(affordable, _ASYMPTOTIC_SPIKES):
                spikes = max(affordable, _ASYMPTOTIC_SPIKES)
            pieces = apart * np.sqrt(max(spikes, _FEWEST_SPIKES))
        if pieces.max() <= 1:
            rates *= spikes / total
            return mass, np.maximum(rates, 1e-40, out=rates), spikes
        nodes = _subdivide(nodes, np.where(pieces > 1, np.minimum(np.ceil(1.15 * pieces), 32), 1))


def _curves_per_interval(population: Population, nodes: Array) -> Array:
    """How many times the narrowest curve that peaks in each interval fits into it."""
    interval = np.clip(np.searchsorted(nodes, population.preferred) - 1, 0, len(nodes) - 2)
    fits = np.zeros(len(nodes) - 1)
    np.maximum.at(fits, interval, np.diff(nodes)[interval] / population.width)
    return fits


def _discriminability(rates: Array) -> Array:
    """d′ between neighbouring stimuli: the root of a Poisson count has standard deviation ½."""
    steps = np.diff(np.sqrt(np.maximum(rates, 0)), axis=0)
    return 2 * np.sqrt(np.einsum("ij,ij->i", steps, steps))


def _subdivide(nodes: Array, pieces: Array) -> Array:
    position = np.concatenate([[0], np.cumsum(pieces)])
    return np.interp(np.arange(position[-1] + 1), position, nodes)


def poisson_counts(rates: Array, shown: Array, rng: np.random.Generator) -> Array:
    """Counts (trial, cell) for the rows of `rates` that are `shown`.

    Independent Poisson counts are a Poisson total shared out at random, so rare spikes are drawn one by one.
    """
    n_cells, totals = rates.shape[1], rates.sum(axis=1)
    if totals[shown].mean() > _SPARSE * n_cells:
        return rng.poisson(rates[shown]).astype(float)
    trial = np.repeat(np.arange(len(shown)), rng.poisson(totals[shown]))
    row = shown[trial]
    # Row r spans r to r + 1, so one search serves every row.
    ladder = np.cumsum(rates / totals[:, None], axis=1) + np.arange(len(rates))[:, None]
    rung = np.searchsorted(ladder.ravel(), row + rng.random(len(row)))
    cell = np.clip(rung - row * n_cells, 0, n_cells - 1)
    counts = np.bincount(trial * n_cells + cell, minlength=len(shown) * n_cells)
    return counts.reshape(len(shown), n_cells).astype(float)


def _simulate(
    mass: Array, rates: Array, shown: Array, rng: np.random.Generator, differentiate: bool
) -> tuple[Array, Array]:
    """Each trial's posterior divergence, and the derivative of their mean by the log of each cell's gain.

    For Poisson counts that derivative is E[f log f − f̂ log f̂], f̂ being the posterior mean of the cell's rate f.
    """
    log_rates, log_mass = np.log(rates), np.log(np.maximum(mass, 1e-300))
    offset = log_mass - rates.sum(axis=1)
    divergences, totals, visits, gradient = [], [], np.zeros(len(mass)), np.zeros(rates.shape[1])
    for block in np.array_split(shown, -(-len(shown) * max(rates.shape) // _BLOCK)):
        counts = poisson_counts(rates, block, rng)
        totals.append(counts.sum(axis=1))
        log_posterior = counts @ log_rates.T + offset
        log_posterior -= log_posterior.max(axis=1, keepdims=True)
        posterior = np.exp(np.maximum(log_posterior, -200, out=log_posterior))
        evidence = posterior.sum(axis=1)
        posterior /= evidence[:, None]
        negative_entropy = np.einsum("ij,ij->i", posterior, log_posterior) - np.log(evidence)
        divergences.append(negative_entropy - posterior @ log_mass)
        if differentiate:
            expected = posterior @ rates
            gradient -= np.einsum("ij,ij->j", expected, np.log(expected))
            visits += posterior.sum(axis=0)
    if differentiate:
        gradient += np.einsum("i,ij,ij->j", visits, rates, log_rates)
    steadied = _less_luck(np.concatenate(divergences), np.concatenate(totals), rates.sum(axis=1)[shown])
    return steadied, gradient / len(shown)


def _less_luck(divergence: Array, total: Array, expected: Array) -> Array:
    """Remove the part that only reflects how many spikes happened to fall, by control variates of mean 0."""
    if len(total) < _FEWEST_FOR_CONTROLS:
        return divergence
    excess, size = total - expected, expected + 1
    controls = np.c_[excess / size, (excess**2 - total) / size**2]
    weights = np.linalg.lstsq(np.diff(controls, axis=0), np.diff(divergence))[0]
    return divergence - controls @ weights
