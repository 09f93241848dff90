"""Posterior draws of the true values behind measurements with known normal errors.

True values are taken to come from a mixture of normals, with the priors of Richardson and Green (1997): its
components share a scale that the data set, so it can be one broad hump or several tight clusters. Polarity is
evidence too, as far as it goes with the value: error makes ON and OFF cells overlap that truly do not.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri_exp

from effdata.core.thinning import spread_over
from effdata.core.types import Array

COMPONENTS, SWEEPS = 4, 60
SPARSITY = 0.3  # Dirichlet prior of the weights; below 1, it leaves components empty that are not needed
MOST_TEACHERS = 1000  # values that the mixture is learnt from
_RISING = np.array([0.25, 0.5, 0.7, 0.85, 0.95, 0.99, 0.99999])
LINKS = np.r_[
    -_RISING, 0, _RISING
]  # correlations of a value with a hidden variable whose sign is the polarity


class Mixture(NamedTuple):
    """Normal components, along the first axis of arrays (component, chain, cell)."""

    weights: Array
    means: Array
    variances: Array

    def given(self, seen: Array, noise: Array) -> "Mixture":
        """Each cell's posterior, once it is `seen` with an error of variance `noise`."""
        spread = self.variances + noise
        misfit, trust = (seen - self.means) ** 2 / spread, self.variances / spread
        weights = self.weights / np.sqrt(spread) * np.exp((misfit.min(axis=0) - misfit) / 2)
        return Mixture(weights / weights.sum(axis=0), self.means + trust * (seen - self.means), trust * noise)

    def moments(self) -> tuple[Array, Array]:
        mean = (self.weights * self.means).sum(axis=0)
        return mean, (self.weights * (self.variances + (self.means - mean) ** 2)).sum(axis=0)

    def pick(self, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """One component for each cell: a mask of it, its mean and its variance."""
        member = _choice(self.weights, rng) == np.arange(COMPONENTS)[:, None, None]
        return member, (member * self.means).sum(axis=0), (member * self.variances).sum(axis=0)


def true_values(values: Array, errors: Array, on: Array, chains: int, rng: np.random.Generator) -> Array:
    """Draws (chain, cell), for `values` in ascending order."""
    centre, unit = values[len(values) // 2], max(values[-1] - values[0], errors.max(), 1e-200)
    seen, noise = (values - centre) / unit, np.maximum(errors / unit, 1e-9) ** 2
    teachers = spread_over(len(seen), MOST_TEACHERS)
    posterior = _learnt(seen[teachers], noise[teachers], chains, rng).given(seen, noise)
    if 0 < on[teachers].mean() < 1:
        link = _link(Mixture(*(part[..., teachers] for part in posterior)), on[teachers], rng)
        true = link.draw(posterior, np.where(on, 1, -1), rng)
    else:
        _, mean, variance = posterior.pick(rng)
        true = mean + np.sqrt(variance) * rng.standard_normal(mean.shape)
    return values + unit * (true - seen)


def _choice(weights: Array, rng: np.random.Generator) -> Array:
    """Indices into the first axis, drawn in proportion to `weights`."""
    totals = np.cumsum(weights, axis=0)
    return (totals < rng.random(totals.shape[1:]) * totals[-1]).sum(axis=0)


def _learnt(seen: Array, noise: Array, chains: int, rng: np.random.Generator) -> Mixture:
    """The last state of each chain of a Gibbs sampler."""
    shape = (COMPONENTS, chains, 1)
    mixture = Mixture(rng.gamma(1.0, size=shape), rng.choice(seen, shape), np.full(shape, seen.var() + 1e-12))
    for _ in range(SWEEPS):
        member, _, variance = mixture.given(seen, noise).pick(rng)
        sizes, precisions = member.sum(axis=-1, keepdims=True), member / (mixture.variances + noise)
        total = 1 + precisions.sum(axis=-1, keepdims=True)
        means = (precisions @ seen)[..., None] / total + rng.standard_normal(shape) / np.sqrt(total)
        off_centre = variance / noise * (seen - (member * means).sum(axis=0))
        off_centre += np.sqrt(variance) * rng.standard_normal(variance.shape)
        scatter = (member * off_centre**2).sum(axis=-1, keepdims=True)
        scale = rng.gamma(0.2 + 2 * COMPONENTS, size=shape[1:]) / (10 + (1 / mixture.variances).sum(axis=0))
        variances = (scale + scatter / 2) / rng.gamma(2 + sizes / 2) + 1e-30
        mixture = Mixture(rng.gamma(SPARSITY + sizes) + 1e-100, means, variances)
    return mixture


class Link(NamedTuple):
    """A cell is ON where `slope` times its value, plus normal noise of variance `blur`, is above `cut`."""

    slope: Array
    blur: Array
    cut: Array

    def margin(self, mean: Array, variance: Array) -> Array:
        """The normal score of being ON, for a value with this mean and variance."""
        return (self.slope * mean - self.cut) / np.sqrt(self.slope**2 * variance + self.blur)

    def draw(self, posterior: Mixture, sign: Array, rng: np.random.Generator) -> Array:
        """Values from `posterior`, given each cell's polarity as a `sign`."""
        agrees = ndtr(sign * self.margin(posterior.means, posterior.variances)) + 1e-100
        _, mean, variance = posterior._replace(weights=posterior.weights * agrees).pick(rng)
        allowed = log_ndtr(sign * self.margin(mean, variance))
        hidden = -sign * ndtri_exp(allowed - rng.standard_exponential(mean.shape))
        shared = self.slope * np.sqrt(variance / (self.slope**2 * variance + self.blur))
        own = np.sqrt(np.maximum(1 - shared**2, 0)) * rng.standard_normal(mean.shape)
        return mean + np.sqrt(variance) * (shared * hidden + own)


def _link(posterior: Mixture, on: Array, rng: np.random.Generator) -> Link:
    """One of `LINKS` for each chain, by its likelihood. The cut is that which gives the share of ON cells."""
    mean, variance = posterior.moments()
    links = LINKS[:, None, None]
    slope = links / np.sqrt(mean.var() + variance.mean())
    link = Link(slope, 1 - links**2, slope * mean.mean(axis=1, keepdims=True))
    for step in 0.5 ** np.arange(-1, 8):
        excess = ndtr(link.margin(mean, variance)).mean(axis=-1, keepdims=True) - on.mean()
        link = link._replace(cut=link.cut + step * np.sign(excess))
    sign = np.where(on, 1, -1)
    agrees = sum(weight * ndtr(sign * link.margin(*rest)) for weight, *rest in zip(*posterior, strict=True))
    logs = np.log(agrees + 1e-100).sum(axis=-1)
    chosen = _choice(np.exp(logs - logs.max(axis=0)), rng)
    return Link(slope[chosen, 0], link.blur[chosen, 0], link.cut[chosen, np.arange(len(chosen))])
