"""Exact information and spike cost of any set of thresholds, given as quantiles of the prior."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.lapack import dtbtrs
from scipy.special import entr

from effdata.core.types import Array

NEGLIGIBLE = 1e-16  # probability below which a response is no longer followed


def information(quantiles: ArrayLike, on: ArrayLike, counts: ArrayLike) -> Array:
    """Bits between stimulus and spikes, with any overlap, ties and a count per cell.

    Only the highest ON cell and the lowest OFF cell that fired say anything about the stimulus, so the
    2^N patterns reduce to those pairs. Without overlap no such pair occurs and the cost is linear in N.
    """
    quantiles, on, counts = np.broadcast_arrays(np.asarray(quantiles, float), on, counts)
    order = np.argsort(quantiles, axis=-1)
    quantiles, on, counts = (np.take_along_axis(each, order, -1) for each in (quantiles, on, counts))
    masses = np.diff(quantiles, prepend=0.0, append=1.0)
    miss = np.exp(-counts)
    on_miss, off_miss = np.where(on, miss, 1.0), np.where(on, 1.0, miss)
    no_on, no_off = _all_missed(on_miss), _all_missed(off_miss[..., ::-1])[..., ::-1]

    nats = entr((masses * no_on * no_off).sum(axis=-1))
    if on.any():
        nats = nats + _one_polarity(masses, on_miss, no_off)
    if not on.all():
        nats = nats + _one_polarity(masses[..., ::-1], off_miss[..., ::-1], no_on[..., ::-1])
        nats = nats + _entropy_of_pairs(masses, on_miss, off_miss)
    return np.maximum(nats, 0.0) / np.log(2)


def active_share(quantiles: ArrayLike, on: ArrayLike) -> Array:
    """The share of stimuli that drive each cell."""
    return np.where(on, 1.0 - np.asarray(quantiles), quantiles)


def total_spikes(quantiles: ArrayLike, on: ArrayLike, counts: ArrayLike) -> Array:
    """Mean number of spikes that the whole population fires for one stimulus."""
    return (active_share(quantiles, on) * np.asarray(counts)).sum(axis=-1)


def _all_missed(miss: Array) -> Array:
    """For each interval between thresholds, the probability that every cell before it is silent."""
    return np.concatenate([np.ones((*miss.shape[:-1], 1)), np.cumprod(miss, axis=-1)], axis=-1)


def _one_polarity(masses: Array, miss: Array, others_silent: Array) -> Array:
    """Entropy of the responses in which only ON cells fire, less the ON cells' noise entropy, in nats.

    OFF cells are ON cells on the reversed axis.
    """
    fire = 1.0 - miss
    response = entr(fire * _reached(masses * others_silent, miss))
    noise = (entr(fire) + entr(miss)) * _reached(masses, miss)
    return (response - noise).sum(axis=-1)


def _reached(masses: Array, miss: Array) -> Array:
    """For each ON cell, the probability that it is driven and that no ON cell above it fires.

    The recurrence `reached[i] = mass above i + miss[i+1] * reached[i+1]` is one bidiagonal system.
    """
    band = np.zeros((*miss.shape, 2))
    band[..., 1:, 0] = -miss[..., 1:]
    solution, _ = dtbtrs(band.reshape(-1, 2).T, masses[..., 1:].reshape(-1, 1), diag="U")
    return solution.reshape(miss.shape)


def _entropy_of_pairs(masses: Array, on_miss: Array, off_miss: Array) -> Array:
    """Entropy in nats of the responses in which an ON cell and an OFF cell above it both fire.

    From every ON cell, walk up the axis until no OFF cell is left or the probability has run out.
    """
    shape, n_cells = on_miss.shape[:-1], on_miss.shape[-1]
    off_above = (np.cumsum(off_miss[..., ::-1] < 1, axis=-1)[..., ::-1] > (off_miss < 1)).ravel()
    mass_above, on_miss, off_miss = masses[..., 1:].ravel(), on_miss.ravel(), off_miss.ravel()
    entropy = np.zeros(on_miss.size // n_cells)

    at = np.flatnonzero((on_miss < 1) & off_above)
    highest = 1.0 - on_miss[at]  # the starting cell fired and no ON cell since
    pending = highest * mass_above[at]  # the same, with the stimulus passed and no OFF cell fired since
    while at.size:
        at += 1
        missed = off_miss[at]
        entropy += np.bincount(at // n_cells, entr(pending * (1.0 - missed)), entropy.size)
        highest *= on_miss[at]
        pending = pending * missed + highest * mass_above[at]
        alive = off_above[at] & (pending + highest > NEGLIGIBLE)
        at, highest, pending = at[alive], highest[alive], pending[alive]
    return entropy.reshape(shape)
