"""Capacity, efficiency and the Fisher exponent of a population, and their values without each unit."""

from typing import NamedTuple

import numpy as np

from effdata.analysis.coding.channel import Channel
from effdata.analysis.coding.prepare import Code
from effdata.core.types import Array
from effdata.environment import Prior
from effdata.stats.resampling import Units
from effdata.theory.tuning.capacity import Capacity, influence
from effdata.theory.tuning.fisher import fisher_exponent

QUICK_DRAWS = 256


class Bits(NamedTuple):
    """The information under the prior and the capacity: one value each, or one for each replicate."""

    information: Array
    capacity: Array

    @property
    def efficiency(self) -> Array:
        return self.information / np.where(self.capacity > 0, self.capacity, np.nan)


def quick_efficiency(code: Code, count: float, rng: np.random.Generator) -> float:
    """`capacity_efficiency` from few simulated responses; NaN for cells that carry no information."""
    return Channel.of(code, count).capacity(rng, QUICK_DRAWS).efficiency if code.informative else np.nan


def without_each(channel: Channel, found: Capacity, units: Units) -> Bits:
    """To first order, with the other cells scaled up to the same total count.

    A cell's influence is that of its measured curve, so that its noise counts as well as its tuning.
    """
    code, mass = channel.code, channel.mass()
    true, measured = channel.rates(), channel.rates(code.curves.roots)
    noise, spikes = code.curves.step_noise, mass @ true
    effects = np.array(influence(found, mass, true))
    if noise is not None:
        noisy = np.array(influence(found, mass, measured))
        effects = noisy - np.outer((noisy - effects).sum(axis=1), noise.sum(axis=1) / noise.sum())
    effects -= np.outer(effects.sum(axis=1), spikes / spikes.sum())
    lost = (
        np.array([np.bincount(units.codes, effect) for effect in effects])
        * units.count
        / max(units.count - 1, 1)
    )
    return Bits(found.information - lost[0], found.lower - lost[1])


def under_priors(channel: Channel, found: Capacity, priors: list[Prior]) -> Bits:
    """Under replicates of the prior, which move the capacity only through the budget of spikes."""
    responses, own, masses = found.responses, channel.mass(), [channel.mass(prior) for prior in priors]
    information = [found.information + responses.bits(mass) - responses.bits(own) for mass in masses]
    capacity = [found.lower + found.price * (mass - own) @ responses.cost for mass in masses]
    return Bits(np.array(information), np.array(capacity))


def exponent(code: Code, prior: Prior | None = None) -> float:
    """`fisher_exponent` of all the cells, under the prior or a replicate of it."""
    return float(fisher_exponent(code.fisher.sum(axis=0), code.density(prior), code.widths))


def fisher_without_each(code: Code, units: Units) -> Array:
    """The population's Fisher information (unit, interval) without each unit, scaled up to all the units."""
    by_unit = np.zeros((units.count, len(code.widths)))
    np.add.at(by_unit, units.codes, code.fisher)
    return (by_unit.sum(axis=0) - by_unit) * units.count / max(units.count - 1, 1)
