"""Capacity and Fisher information from noisy trials of simulated bells, sigmoids, Gabors and pure noise.

The curves, their Poisson trials and the true values are all written here. They share no code with effdata.
"""

import numpy as np
import xarray as xr
from scipy import stats
from scipy.optimize import brentq, minimize_scalar
from scipy.special import expit, logsumexp

from analyses.calibration.common import Row, rejection
from effdata.analysis.coding import code_of
from effdata.analysis.coding.score import score_coding
from effdata.analysis.uncertainty import Sampling
from effdata.core.record import Record
from effdata.environment import scalar_prior
from effdata.stats.resampling import stream

PRIOR = stats.truncnorm(-2.5, 2.5, scale=0.8)
STIMULI, REPEATS = np.linspace(-2, 2, 21), 6
SHAPES = ("bells", "sigmoids", "gabors")


def curves(shape, n_cells, grouped, rng, spread=1.0):
    """A function from stimuli to mean counts (cell, stimulus). Cells of one of ten groups lie near each other."""
    place = rng.normal(size=n_cells)
    if grouped:
        place = 0.8**0.5 * place + 0.2**0.5 * rng.normal(size=10)[np.arange(n_cells) % 10]
    centre = (spread * place if np.isfinite(spread) else 7 * stats.norm.cdf(place) - 3.5)[:, None]
    width, gain, baseline = np.exp(rng.normal(np.log([0.45, 10, 1.5]), [0.25, 0.5, 0.5], (n_cells, 3))).T[
        ..., None
    ]
    sign, phase = rng.choice([-1, 1], (n_cells, 1)), rng.uniform(0, 2 * np.pi, (n_cells, 1))
    forms = {
        "bells": lambda z: np.exp(-(z**2) / 2),
        "sigmoids": lambda z: expit(2 * sign * z),
        "gabors": lambda z: (1 + np.exp(-(z**2) / 4) * np.cos(1.5 * z + phase)) / 2,
        "noise": lambda z: 0 * z + 0.3,
    }
    return lambda stimuli: baseline + gain * forms[shape]((stimuli - centre) / width)


def recording(rates, grouped, rng, stimuli=STIMULI, repeats=REPEATS):
    counts = rng.poisson(rates(stimuli)[..., None], (*rates(stimuli).shape, repeats)).astype(float)
    cells = np.arange(len(counts))
    variables = {"response": (("cell", "stimulus", "trial"), counts)}
    variables |= {"group": ("cell", cells % 10)} if grouped else {}
    return xr.Dataset(variables, coords={"stimulus": stimuli, "cell": cells})


def true_exponent(rates):
    stimuli = np.linspace(-2, 2, 401)[1::2]
    slopes = (rates(stimuli + 1e-5) - rates(stimuli - 1e-5)) / 2e-5
    root = np.sqrt(np.sum(slopes**2 / rates(stimuli), axis=0))
    return minimize_scalar(lambda a: stats.entropy(root, PRIOR.pdf(stimuli) ** a)).x


def true_efficiency(rates, rng, draws=100, steps=80):
    """Plain Blahut-Arimoto on `draws` responses to each of 41 stimuli, measured on as many more."""
    stimuli = np.linspace(-2, 2, 41)
    prior = np.diff(PRIOR.cdf(np.r_[-2, stimuli[:-1] + 0.05, 2]))
    counts = rates(stimuli).T / np.mean(rates(stimuli) @ prior)
    cost, shown = counts.sum(axis=1) - prior @ counts.sum(axis=1), np.repeat(np.arange(41), draws)

    def simulated():
        logs = rng.poisson(counts[shown]) @ np.log(counts).T - counts.sum(axis=1)
        logs -= logsumexp(logs, axis=1, keepdims=True)
        likelihood = np.exp(logs)
        weights = likelihood / likelihood.sum(axis=0)
        own = np.sum(weights * logs, axis=0)
        return lambda mass: own - np.log(likelihood @ mass) @ weights

    divergence, best = simulated(), prior
    for _ in range(steps):
        best = best * np.exp(divergence(best))
        if best @ cost > 0:
            best = best * np.exp(-cost * brentq(lambda price, q=best: q * np.exp(-price * cost) @ cost, 0, 1))
        best = best / best.sum()
    fresh = simulated()
    return prior @ fresh(prior) / (best @ fresh(best))


def scored(trials, seed, resamples=100, chance=True):
    record = Record()
    code = code_of(trials, scalar_prior(PRIOR), record)
    return score_coding(code, 1.0, "", Sampling(resamples, seed), record, chance=chance).metrics


def run(n_cells, grouped, simulations, seed):
    """The truth is the mean, over the simulated populations, of the value from their exact curves."""
    rows = []
    for shape in SHAPES:
        found, truth = [], []
        for index in range(simulations):
            rng = stream(seed, shape, index)
            rates = curves(shape, n_cells, grouped, rng)
            found.append(scored(recording(rates, grouped, rng), index, chance=False))
            truth.append((true_exponent(rates), true_efficiency(rates, rng, draws=40)))
        for name, values in zip(("fisher_exponent", "capacity_efficiency"), np.transpose(truth), strict=True):
            low, high = np.transpose([(metrics[name].low, metrics[name].high) for metrics in found])
            for target, value in (("population", values.mean()), ("these cells", values)):
                covered = np.mean((low <= value) & (value <= high))
                rows.append(Row(f"{name}, {shape}, {target}", "covers", covered, simulations))
    chance, informative = [], []
    for index in range(simulations):
        rng = stream(seed, "null", index)
        even = curves(SHAPES[index % 3], n_cells, grouped, rng, spread=np.inf)
        chance.append(scored(recording(even, grouped, rng), index)["capacity_efficiency"].p)
        noise = recording(curves("noise", n_cells, grouped, rng), grouped, rng)
        informative.append(scored(noise, index, 0)["capacity"].value > 0)
    rows.append(rejection("capacity_efficiency, evenly spread cells", chance))
    return [*rows, Row("capacity above 0, pure noise", "rejects", np.mean(informative), simulations)]
