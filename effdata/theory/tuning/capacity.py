"""The most that a fixed population could carry if the stimuli had any distribution, at no more spikes.

With D(s) the divergence of the responses to s from their mixture under q, the information is the mean of D under
q, and the largest D(s), less a price on the spikes that s costs, bounds the capacity from above (Blahut 1972).
Arrays of rates are mean counts, (stimulus, cell), of independent Poisson cells.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import xlogy

from effdata.core.types import Array
from effdata.theory.tuning.information import poisson_counts

BITS = 1 / np.log(2)  # per nat
_LEAST_RATE = 1e-12  # of the mean rate, so that every logarithm is finite
_BLOCK = 2_000_000
_MOST_STEPS = 60
_ROUGH = 100  # times the tolerance
_GRADIENT_DRAWS = 1024


@dataclass(frozen=True)
class Capacity:
    """Bits under the prior, and a bracket on the most under any distribution. `best` reaches the lower end."""

    information: float
    lower: float
    upper: float
    best: Array
    price: float  # the bits that one more spike in the budget would buy
    error: float  # the Monte Carlo error of `efficiency`, roughly
    responses: "Draws"  # the draws on which these were measured, which had no part in choosing `best`

    @property
    def efficiency(self) -> float:
        return self.information / self.lower if self.lower > 0 else np.nan


class Draws:
    """Simulated responses to every stimulus alike, each of which counts for all the stimuli that could cause it.

    The weights are adjusted so that three statistics whose means are known come out right (control variates).
    """

    def __init__(self, rates: Array, draws: int, rng: np.random.Generator) -> None:
        rates = np.maximum(rates, _LEAST_RATE * rates.mean())
        self.cost = rates.sum(axis=1)
        slope, bend = _local_scores(rates)
        shown = np.tile(np.arange(len(rates)), -(-draws // len(rates)))
        readout = np.vstack([np.log(rates), slope, bend]).T
        blocks = np.array_split(shown, -(-len(shown) * rates.shape[1] // _BLOCK))
        sums = np.vstack([poisson_counts(rates, block, rng) @ readout for block in blocks])
        log_ratio, along, across = (np.ascontiguousarray(part) for part in np.hsplit(sums, 3))
        log_ratio -= self.cost
        log_ratio -= log_ratio.max(axis=1, keepdims=True)
        ratio = np.exp(np.maximum(log_ratio, -80, out=log_ratio))
        evidence = ratio.sum(axis=1, keepdims=True) * len(shown) / len(rates)
        self.likelihood = ratio / evidence  # (draw, stimulus); each column sums to about 1
        log_ratio -= np.log(evidence)
        along -= np.einsum("sc,sc->s", rates, slope)
        across -= np.einsum("sc,sc->s", rates, bend)
        skew, kurtosis = (np.einsum("sc,sc->s", rates * slope**2, power) for power in (slope, slope**2))
        square = (along**2 - skew * along - (kurtosis > 0)) / np.sqrt(2 + np.maximum(kurtosis - skew**2, 0))
        self._weights = _calibrated(self.likelihood, (along, square, across))
        self._own = np.einsum("ts,ts->s", self._weights, log_ratio)

    def divergence(self, mass: Array) -> Array:
        """D(s) in nats, from the mixture under `mass`."""
        return self._own - np.log(self.likelihood @ mass) @ self._weights

    def bits(self, mass: Array) -> float:
        return max(float(mass @ self.divergence(mass)) * BITS, 0.0)

    def best(self, budget: float) -> tuple[Array, float]:
        """The distribution of most information within the budget, and the price of a spike in nats."""
        mass = np.full(len(self.cost), 1 / len(self.cost))
        size = max(float(np.ptp(self.divergence(mass))), self.bits(mass), 1e-9)

        def own(mass: Array) -> Array:  # the adjustment of the weights makes it depend a little on the answer
            return self.divergence(mass) + np.log(self.likelihood @ mass) @ self.likelihood

        return most_informative(self.likelihood, own, self.cost, budget, 3e-4 * min(size, 1))

    def gradient(self, mass: Array, rates: Array) -> Array:
        """The derivative of the bits under `mass` by the weight of a further cell, for each column of `rates`.

        It is E[f log f − f̂ log f̂], f̂ being the posterior mean of the cell's rate f.
        """
        joint = self.likelihood[: len(mass) * -(-_GRADIENT_DRAWS // len(mass))] * mass
        joint /= joint.sum()
        gradient = joint.sum(axis=0) @ xlogy(rates, rates)
        for block in np.array_split(joint, -(-len(joint) * rates.shape[1] // _BLOCK)):
            chance = block.sum(axis=1, keepdims=True)
            expected = np.maximum(block / chance @ rates, 1e-300)
            gradient -= chance[:, 0] @ (expected * np.log(expected))
        return gradient * BITS


def capacity(
    rates: Array, prior: Array, rng: np.random.Generator, draws: int, *, limit_spikes: bool = True
) -> Capacity:
    """The capacity at no more spikes than under `prior`: sought on `draws` responses, measured on as many more."""
    cost = rates.sum(axis=1)
    budget = float(prior @ cost if limit_spikes else 2 * cost.max())
    sought = Draws(rates, draws, rng)
    best, price = sought.best(budget)
    hoped = sought.bits(prior) / max(sought.bits(best), 1e-300)
    del sought
    fresh = Draws(rates, draws, rng)
    information, lower = fresh.bits(prior), fresh.bits(best)
    if lower <= information:
        best, lower = prior, information
    upper = max(upper_bound(fresh.divergence(best), cost, budget) * BITS, lower)
    error = abs(min(hoped, 1) - information / max(lower, 1e-300)) / np.sqrt(2)
    return Capacity(information, lower, upper, best, price * BITS, float(error), fresh)


def influence(found: Capacity, prior: Array, rates: Array) -> tuple[Array, Array]:
    """What cells of these `rates` would each add to the information and to the capacity, to first order, in bits.

    The best distribution stays where it is, but a cell also moves the budget and what is spent of it.
    """
    saved = found.price * ((prior - found.best) @ rates)
    return found.responses.gradient(prior, rates), found.responses.gradient(found.best, rates) + saved


def upper_bound(divergence: Array, cost: Array, budget: float) -> float:
    """The least, over prices, of the largest priced divergence. Any price gives a true bound."""
    excess = cost / budget - 1

    def bound(price: float) -> float:
        return float(np.max(divergence - price * excess))

    dearest = np.ptp(divergence) / max(-excess.min(), 1e-6) + 1e-12
    return min(bound(0), minimize_scalar(bound, bounds=(0, dearest), options={"xatol": 1e-7}).fun)


def most_informative(
    likelihood: Array, own: Callable[[Array], Array], cost: Array, budget: float, tolerance: float = 1e-9
) -> tuple[Array, float]:
    """The input distribution of most information with a mean cost within `budget`, and the price of cost in nats.

    `likelihood` is (response, stimulus), and `own` gives each stimulus's mean log likelihood, given a rough answer.
    This takes primal-dual Newton steps: about ten, where Blahut-Arimoto takes hundreds. The last variable is the
    unspent budget.
    """
    n = len(cost)
    constraints = np.array([np.r_[np.ones(n), 0], np.r_[cost / budget - 1, 1]])
    x, dual, prices = np.r_[np.full(n, 1 / n), 0.1], np.ones(n + 1), np.zeros(2)
    system = np.zeros((n + 3, n + 3))
    system[-2:, :-2], system[:-2, -2:] = constraints, constraints.T
    logs, rough = own(x[:n]), True
    # The curvature only steers, so single precision serves, once values too small for it are gone.
    coarse = np.where(likelihood > 1e-15, likelihood, 0).astype(np.float32 if tolerance > 1e-5 else float)
    for _ in range(_MOST_STEPS):
        if rough and x @ dual < _ROUGH * tolerance:
            logs, rough = own(x[:n] / x[:n].sum()), False
        mixture = likelihood @ x[:n]
        slope = np.r_[logs - np.log(mixture) @ likelihood, 0] - prices @ constraints
        missing = np.array([1, 0]) - constraints @ x
        if max(x @ dual, slope.max(), 1e3 * np.abs(missing).max()) < tolerance:
            break
        scaled = coarse / np.sqrt(mixture).astype(coarse.dtype)[:, None]
        system[:n, :n], system[n, n] = scaled.T @ scaled, 0
        system[np.diag_indices(n + 1)] += dual / x
        barrier = max(0.15 * (x @ dual), 0.3 * tolerance) / (n + 1)
        step, repriced = np.split(np.linalg.solve(system, np.r_[slope + barrier / x, missing]), [n + 1])
        dual_step = barrier / x - dual * (1 + step / x)
        length, dual_length = (0.98 / max(0.98, np.max(-d / v)) for d, v in ((step, x), (dual_step, dual)))
        x, dual, prices = x + length * step, dual + dual_length * dual_step, prices + dual_length * repriced
    return x[:n] / x[:n].sum(), max(float(prices[1]), 0.0) / budget


def _local_scores(rates: Array) -> tuple[Array, Array]:
    """Weights on the counts that tell each stimulus from its neighbours: uncorrelated, and of variance 1."""
    padded = np.pad(rates, ((1, 1), (0, 0)), mode="edge")
    before, after = padded[:-2], padded[2:]
    level = before + 2 * rates + after

    def standardised(weights: Array) -> Array:
        variance = np.einsum("sc,sc->s", rates, weights**2)
        return weights / np.sqrt(np.where(variance > 1e-20, variance, np.inf))[:, None]

    slope, bend = standardised((after - before) / level), (after + before - 2 * rates) / level
    bend -= slope * np.einsum("sc,sc->s", rates * slope, bend)[:, None]
    return slope, standardised(bend)


def _calibrated(likelihood: Array, controls: tuple[Array, ...]) -> Array:
    """Columns that sum to 1, tilted to cancel the chance mean of each control, whose true mean is 0 and variance 1."""
    weights = likelihood / likelihood.sum(axis=0)
    tilt = np.ones_like(weights)
    for control in controls:
        luck = np.einsum("ts,ts->s", weights, control)
        spread = np.maximum(np.einsum("ts,ts,ts->s", weights, control, control) - luck**2, 1)
        tilt -= (control - luck) * (luck / spread)
    return weights * tilt
