"""The likelihood of every cell's mean responses, with its own parameters integrated out.

A cell is a bell, untuned, or irregular. A bell's preferred value and width are summed over a grid, its
baseline is integrated exactly, and its gain, which has a gamma distribution, by Laplace's method. What is left
of a cell's data at a point of the grid is two weighted sums: `match`, of its responses times the curve, and
`energy`, of the curve squared, each about its mean.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from effdata.analysis.population.responses import MeanResponses
from effdata.core.types import Array

IRREGULAR = np.geomspace(0.05, 1.6, 6)  # standard deviations of an irregular cell's true means
_BLOCK = 40_000  # cells × grid points worked on together, which keeps them in the processor's cache


class Mixture(NamedTuple):
    """The distribution of the cells' parameters that one set of coefficients describes."""

    shares: Array  # of the bells, at each site
    widths: Array  # (site, width): the distribution of widths at each site
    lobes: Array  # the distribution of the second lobe's height
    gains: Array  # the mean at each site
    evenness: float  # the shape parameter of the gains' gamma distribution
    kinds: Array  # the shares of bells, untuned and irregular cells


class Weights(NamedTuple):
    """The cells' data, as weighted least squares sees it."""

    weight: Array  # (cell, stimulus)
    centred: Array  # the weight times each mean's departure from the cell's weighted mean
    flat: Array  # the log likelihood of an untuned cell
    irregular: Array  # that of an irregular cell, less `flat`

    @classmethod
    def of(cls, responses: MeanResponses, variance: Array) -> Weights:
        each = variance + np.r_[0, IRREGULAR**2][:, None, None]
        weight = responses.shown / each
        total = weight.sum(axis=2, keepdims=True)
        departure = responses.mean - (weight * responses.mean).sum(axis=2, keepdims=True) / total
        logs = -0.5 * (
            (weight * departure**2 + responses.shown * np.log(each)).sum(axis=2) + np.log(total[..., 0])
        )
        top = logs[1:].max(axis=0)
        irregular = top + np.log(np.exp(logs[1:] - top).mean(axis=0))
        return cls(weight[0], weight[0] * departure[0], logs[0], irregular - logs[0])


class Bells(NamedTuple):
    """For each cell, given that it is a bell: its likelihood over an untuned cell's, posterior and derivatives."""

    log_likelihood: Array
    grid: Array  # the posterior, (cell, site, width)
    lobes: Array  # the posterior of the second lobe's height
    gain: Array  # the derivative by the log mean gain at each site
    evenness: Array
    shape: Array  # by each parameter of the shape
    by_centred: Array  # which is also the posterior mean of gain × curve
    by_weight: Array


def sum_bells(weights: Weights, curves: Array, population: Mixture, slopes: Array) -> Bells:
    size = (*population.widths.shape, len(population.lobes))
    mass = population.shares[:, None, None] * population.widths[..., None] * population.lobes
    log_mass = np.log(mass.ravel() + 1e-300).astype(np.float32)
    # Curves are scaled to the mean gain at their site, so that a cell's own gain has a mean of 1.
    gains = np.repeat(population.gains, size[1] * size[2]).astype(np.float32)
    curves, slopes = curves * gains, slopes * gains
    plain = np.vstack([curves, *slopes])
    squared = np.vstack([curves * curves, *(2 * curves * slopes)])
    rows = max(8, _BLOCK // len(gains))
    blocks = [
        _sum_block(
            weights.weight[i : i + rows],
            weights.centred[i : i + rows],
            plain,
            squared,
            log_mass,
            population.evenness,
            size,
        )
        for i in range(0, len(weights.flat), rows)
    ]
    return Bells(*map(np.concatenate, zip(*blocks, strict=True)))


def _sum_block(
    weight: Array,
    centred: Array,
    plain: Array,
    squared: Array,
    log_mass: Array,
    evenness: float,
    size: tuple[int, ...],
) -> Bells:
    """`plain` holds the curves and then their derivatives by shape, and `squared` the same for their squares."""
    (n_cells, n_stimuli), k = weight.shape, np.float32(evenness)
    weight, centred = weight.astype(np.float32), centred.astype(np.float32)
    total = weight.sum(axis=1, keepdims=True)
    level = weight / total @ plain[:n_stimuli]
    energy = np.maximum(weight @ squared[:n_stimuli] - total * level * level, 0)
    match = centred @ plain[:n_stimuli] - k
    # The likeliest gain solves energy × gain² = match × gain + k. Each sign of match has its own stable form.
    root = np.sqrt(match * match + 4 * k * energy) + np.abs(match)
    gain = np.where(match > 0, root / (2 * energy + np.float32(1e-3)), 2 * k / root)
    fit, log_gain = energy * gain * gain, np.log(gain)
    sharpness = 1 / (fit + k)
    posterior = 0.5 * (fit + np.log(k * sharpness)) + k * log_gain + log_mass
    top = posterior.max(axis=1, keepdims=True)
    posterior = np.exp(np.maximum(posterior - top, -30))
    evidence = posterior.sum(axis=1, keepdims=True)
    posterior /= evidence

    share = fit * sharpness
    by_match = posterior * gain * (1 - share * sharpness)
    by_energy = posterior * gain * gain * (-0.5 - sharpness * (0.5 - share))
    by_k = np.einsum("ij,ij->i", posterior, log_gain - sharpness * (0.5 + share)) - by_match.sum(axis=1)
    by_level = by_energy * level
    by_centred = (by_match @ plain.T).reshape(n_cells, -1, n_stimuli)
    by_square = (by_energy @ squared.T).reshape(n_cells, -1, n_stimuli)
    by_mean = (by_level @ plain.T).reshape(n_cells, -1, n_stimuli)
    shape = centred[:, None] * by_centred + weight[:, None] * (by_square - 2 * by_mean)
    full = posterior.reshape(n_cells, *size)
    return Bells(
        log_likelihood=(top + np.log(evidence))[:, 0].astype(float),
        grid=full.sum(axis=3) if size[2] > 1 else full[..., 0],
        lobes=full.sum(axis=(1, 2)) if size[2] > 1 else np.ones((n_cells, 1)),
        gain=k * (by_match - posterior).reshape(n_cells, size[0], -1).sum(axis=2),
        evenness=by_k + 1 + 0.5 / k,
        shape=shape[:, 1:].sum(axis=2),
        by_centred=by_centred[:, 0],
        by_weight=by_square[:, 0] - 2 * by_mean[:, 0] + np.einsum("ij,ij->i", by_level, level)[:, None],
    )
