"""A population's curves as a channel: mean counts at just enough stimuli to resolve what they can tell apart."""

from dataclasses import dataclass, replace

import numpy as np

from effdata.analysis.coding.prepare import Code, within
from effdata.core.types import Array
from effdata.environment import Prior
from effdata.theory.tuning.capacity import Capacity, capacity

_APART = 0.8  # d′ between neighbouring stimuli of the grid
_FEWEST_STEPS, _MOST_STEPS = 16, 200
_QUANTILES = 12


@dataclass(frozen=True)
class Channel:
    """Nodes are placed by the curves and the prior's quantiles alone, so no change of axis moves them."""

    code: Code
    place: Array  # of each node, in steps of the code's own stimuli
    between: Array  # the places that part each node's share of the prior from the next's
    gain: float  # from squared roots to mean counts
    shortfall: float  # the log of the factor by which the simulated counts fall short of those asked for

    @classmethod
    def of(cls, code: Code, count: float, mass: Array | None = None) -> "Channel":
        """At a mean of `count` spikes per cell, under the prior or under `mass` between the code's stimuli."""
        steps, prior = np.arange(len(code.stimulus)), code.prior
        if prior.discrete and prior.levels is not None:
            values = prior.levels[0][within(prior.levels[0], *code.stimulus[[0, -1]])]
            place = np.interp(values, code.stimulus, steps)
            unscaled = cls(code, place, (place[1:] + place[:-1]) / 2, 1, 0)
            return replace(unscaled, gain=count / max(np.mean(unscaled.mass() @ unscaled.rates()), 1e-300))
        mass = code.density() * code.widths if mass is None else mass
        squares = np.mean(code.roots**2, axis=0)
        gain = count / max(mass @ (squares[1:] + squares[:-1]) / 2, 1e-300)
        length = np.linalg.norm(np.diff(code.roots), axis=0)
        needed = max(2 * np.sqrt(gain) * length.sum() / _APART, 1e-9)
        taken = np.clip(needed, _FEWEST_STEPS, _MOST_STEPS)
        progress = np.r_[0, np.cumsum(taken * length / max(length.sum(), 1e-300) + _QUANTILES * mass + 1e-9)]
        nodes = np.linspace(0, progress[-1], round(progress[-1]) + 1)
        nodes = np.union1d(
            nodes, [nodes[1] / 3, nodes[-1] - nodes[1] / 3]
        )  # information changes fast at an end
        place, between = (np.interp(each, progress, steps) for each in (nodes, (nodes[1:] + nodes[:-1]) / 2))
        shortfall = 2 * np.log(max(needed / _MOST_STEPS, 1))
        return cls(code, place, between, gain * np.exp(-shortfall), shortfall)

    def stimulus(self, place: Array | None = None) -> Array:
        steps = np.arange(len(self.code.stimulus))
        return np.interp(self.place if place is None else place, steps, self.code.stimulus)

    @property
    def edges(self) -> Array:
        """The stimuli between which each node stands for the prior."""
        return self.stimulus(np.r_[0, self.between, len(self.code.stimulus) - 1])

    def mass(self, prior: Prior | None = None) -> Array:
        """The probability of each node, under the prior or a replicate of it."""
        prior = prior or self.code.prior
        if prior.discrete and prior.levels is not None:
            mass = prior.levels[1][within(prior.levels[0], *self.code.stimulus[[0, -1]])]
        else:
            mass = np.diff(prior.cdf(self.edges))
        mass = np.maximum(mass / mass.sum(), 1e-12)
        return mass / mass.sum()

    def rates(self, roots: Array | None = None) -> Array:
        """Mean counts (node, cell) of the code's curves, or of other `roots` at the same stimuli."""
        roots = self.code.roots if roots is None else roots
        before = np.minimum(self.place.astype(int), roots.shape[1] - 2)
        beyond = self.place - before
        return self.gain * np.square(roots[:, before] * (1 - beyond) + roots[:, before + 1] * beyond).T

    def capacity(self, rng: np.random.Generator, draws: int | None = None, *, free: bool = False) -> Capacity:
        """The capacity, at no more spikes than under the prior unless they are `free`.

        Counts too high for the grid are simulated lower. Bits are by then linear in their log, and are carried on.
        """
        rates, mass = self.rates(), self.mass()
        found = capacity(rates, mass, rng, draws or self.draws, limit_spikes=not free)
        if not self.shortfall:
            return found
        gained, most = (self.shortfall * found.responses.gradient(q, rates).sum() for q in (mass, found.best))
        information = found.information + gained
        lower = max(found.lower + most, information)
        return replace(found, information=information, lower=lower, upper=max(found.upper + most, lower))

    @property
    def draws(self) -> int:
        """Enough responses for a bracket of about 0.02 bits on hundreds of cells, and more where they are cheap."""
        n_cells = len(self.code)
        return int(
            max(600_000 / (n_cells + 5 * len(self.place)), min(16 * n_cells, 8000, 2e7 / n_cells), 1000)
        )
