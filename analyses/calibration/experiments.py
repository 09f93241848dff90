"""Simulated tuning experiments with known truth. Nothing here is imported from effdata.

Cell density is p^a, a curve's local width is proportional to 1/density, and widths and gains scatter by 30%.
A tenth of the cells are untuned.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import stats

SCATTER = 0.3
SHARED = 0.2  # the share of each variance that the cells of an animal have in common
EXPONENTS = {
    "infomax": (1, 0),
    "discrimax": (0.5, -0.5),
    "uniform": (0, 0),
    "log-uniform": (1, 0),
}  # density, gain


@dataclass(frozen=True)
class Design:
    """The stimuli shown, the prior as effdata is told it, and the same prior as a formula."""

    stimuli: tuple
    options: dict
    prior: object
    scored: tuple  # the range in which a curve spans `coverage` of the cells
    worlds: tuple  # ranges in which cells may lie; experiments take them in turn
    coverage: float
    shapes: tuple
    period: float | None = None
    lobes: int = 1


def _speed(s):
    return 1 / (0.05 * s**0.93 + 0.11)


def _orientation(angle):
    return 2 - np.abs(np.sin(np.radians(2 * angle)))


def _around(count, period=180, lobes=1):
    stimuli, shapes = tuple(np.arange(count) * period / count), ("gaussian", "warped", "cosine", "von-mises")
    options = {"prior": "orientation", "period": period}
    whole = (0, period)
    return Design(stimuli, options, _orientation, whole, (whole,), 45 / period, shapes, period, lobes)


DESIGNS = {
    "8 speeds": Design(
        (0, 0.5, 1, 2, 4, 8, 16, 32),
        {"prior": "speed", "range": (0.5, 32)},
        _speed,
        (0.5, 32),
        ((0.5, 32), (0.25, 48)),
        0.3,
        ("gaussian", "warped", "cosine", "heavy"),
    ),
    "6 orientations": _around(6),
    "8 orientations": _around(8),
    "half the range": Design(
        tuple(np.linspace(-1, 1, 11)),
        {"prior": "laplace:loc=0,scale=0.6", "range": (-2, 2)},
        lambda s: np.exp(-np.abs(s) / 0.6),
        (-1, 1),
        ((-2, 2),),
        0.25,
        ("gaussian", "warped", "cosine", "heavy"),
    ),
    "12 directions": _around(12, 360, lobes=2),
}
NOISES = ("poisson", "bursty", "calcium")


def experiment(design, truth, n_cells, repeats, rng, shape, noise, groups=0, world=0, ragged=False):
    """The raw trials of one experiment. With `ragged`, each cell gets stimuli of its own near the design's."""
    design = DESIGNS[design]
    group = np.arange(n_cells) % groups if groups else np.arange(n_cells)

    def normal():
        shared = rng.standard_normal(group.max() + 1)[group]
        return np.sqrt(SHARED) * shared + np.sqrt(1 - SHARED) * rng.standard_normal(n_cells)

    axis, density, warp = _cell_density(design, truth)
    ends = np.interp(design.worlds[world % len(design.worlds)], axis, warp)
    preferred = np.interp(ends[0] + np.ptp(ends) * stats.norm.cdf(normal()), warp, axis)
    local = np.interp(preferred, axis, density)
    width = design.coverage / local * np.exp(SCATTER * normal())
    gain = (design.prior(preferred) / design.prior(np.median(preferred))) ** EXPONENTS[truth][1]
    gain *= 20 * np.exp(SCATTER * normal()) * (rng.random(n_cells) > 0.1)

    sets = np.array(design.stimuli) * (np.array([[1], [1.15], [1.3]]) if ragged else np.ones((1, 1)))
    stimuli = np.unique(sets)
    cells = preferred[:, None], width[:, None], local[:, None]
    curves = _curves(shape, stimuli, *cells, lambda s: np.interp(s, axis, warp), design.period)
    if design.lobes == 2:
        opposite = _curves(shape, stimuli + 180, *cells, lambda s: np.interp(s, axis, warp), design.period)
        curves += rng.random((n_cells, 1)) * opposite
    rates = rng.gamma(4, 0.5, (n_cells, 1)) + gain[:, None] * curves
    response = _trials(noise, np.repeat(rates[..., None], repeats, axis=2), rng)
    shown = np.array([np.isin(stimuli, each) for each in sets])[rng.integers(len(sets), size=n_cells)]
    response[~shown] = np.nan
    recording = xr.Dataset(
        {"response": (("cell", "stimulus", "trial"), response), "preferred": ("cell", np.zeros(n_cells))},
        {"cell": np.arange(n_cells), "stimulus": stimuli},
        {"kind": "tuning", "unfitted": 1, "simulated": 1}
        | ({"period": design.period} if design.period else {}),
    )
    return recording.assign(group=("cell", group)) if groups else recording


def _cell_density(design, truth):
    """The density, and its integral, on a fine axis that reaches well past every cell and stimulus."""
    low, high = design.scored
    reach = 3 * (high - low)
    axis = (
        np.r_[0, np.geomspace(0.01, reach, 4000)] if low > 0 else np.linspace(low - reach, high + reach, 8401)
    )
    base = 1 / np.maximum(axis, 0.01) if truth == "log-uniform" else design.prior(axis)
    density = base ** EXPONENTS[truth][0]
    warp = np.r_[0, np.cumsum(np.diff(axis) * (density[1:] + density[:-1]) / 2)]
    total = np.ptp(np.interp([low, high], axis, warp))
    return axis, density / total, warp / total


def _curves(shape, stimuli, preferred, width, local, warp, period):
    """'gaussian' and 'von-mises' are symmetric. The rest are symmetric in the cumulative cell density."""
    offset = stimuli - preferred
    if period:
        offset = (offset + period / 2) % period - period / 2
    if shape == "von-mises":
        half = np.minimum(np.pi * width / period, 3)
        return 0.5 ** ((1 - np.cos(2 * np.pi * offset / period)) / (1 - np.cos(half)))
    if shape != "gaussian":
        offset = (warp(preferred + offset) - warp(preferred)) / local
    distance = 2 * offset / width  # ±1 at half maximum
    if shape == "cosine":
        return np.cos(np.pi / 4 * np.clip(distance, -2, 2)) ** 2
    return (1 + (np.sqrt(2) - 1) * distance**2) ** -2 if shape == "heavy" else 0.5 ** (distance**2)


def _trials(noise, rates, rng):
    """Poisson counts; counts with a gain that varies by 40% between trials; or ΔF/F with heavy-tailed noise."""
    if noise == "calcium":
        signal = (rates - rates.min(axis=1, keepdims=True)) * rng.lognormal(-0.02, 0.2, rates.shape)
        return (signal + 3 * rng.standard_t(4, rates.shape)) / 20
    if noise == "bursty":
        rates = rates * rng.gamma(6.25, 0.16, rates.shape)
    return rng.poisson(rates).astype(float)
