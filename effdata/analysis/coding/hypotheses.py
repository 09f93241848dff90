"""Where each hypothesis puts Fisher information, and populations whose curves ignore the prior."""

from dataclasses import replace
from functools import partial

import numpy as np

from effdata.analysis.coding.channel import Channel
from effdata.analysis.coding.measured import Curves
from effdata.analysis.coding.metrics import QUICK_DRAWS, exponent
from effdata.analysis.coding.prepare import Code
from effdata.analysis.uncertainty import Sampling
from effdata.core.results import Metric
from effdata.core.types import Array
from effdata.stats.resampling import Spread, t_interval
from effdata.theory.tuning.fisher import fisher_exponent
from effdata.theory.tuning.objectives import POWERS, exponents

FISHER_EXPONENTS = {name: exponents(name).threshold for name in POWERS} | {"uniform": 0.0}
# A large sample rejects every idealisation, so a prediction fails only if it is missed by more than this, in the
# exponent or in the cumulative share of √J. On a circle that gap is half of Kuiper's distance, the least that any
# shift of the shares leaves, so the rule is more lenient there than that for preferred values.
TOLERANCE = 0.1
_EVEN_STEPS = 192


def predictions(code: Code) -> dict[str, Array]:
    """The shape of √J between the code's stimuli under each hypothesis.

    Log-uniform needs a range above 0, whereas for preferred values it can start at the least positive stimulus.
    """
    density = code.density()
    shapes = {name: np.where(density > 0, density**power, 0) for name, power in FISHER_EXPONENTS.items()}
    if code.stimulus[0] > 0 and not code.prior.period:
        shapes["log-uniform"] = np.where(density > 0, np.diff(np.log(code.stimulus)) / code.widths, 0)
    return shapes


def standing(code: Code, measured: Metric, replicates: Array) -> dict[str, bool]:
    """Whether each hypothesis survives the exponent and the shape of √J, given J without each unit."""
    density, n = code.density(), len(replicates)

    def cumulative(root: Array) -> Array:
        total = np.cumsum(root * code.widths * (density > 0), axis=-1)
        return total / np.maximum(total[..., -1:], 1e-300)

    seen = cumulative(np.sqrt(code.fisher.sum(axis=0).clip(0)))
    variance = (n - 1) * cumulative(np.sqrt(replicates.clip(0))).var(axis=0).max()
    band = t_interval(0, Spread(variance, n - 1), level=0.995)[1]  # about 95% for the whole curve
    stands = {}
    for name, shape in predictions(code).items():
        power, gap = fisher_exponent(shape**2, density, code.widths), seen - cumulative(shape)
        distance = np.ptp(gap) / 2 if code.prior.period else np.abs(gap).max()
        missed = power < measured.low - TOLERANCE or power > measured.high + TOLERANCE
        stands[name] = not (missed or distance > band + TOLERANCE)
    return stands


def by_chance(code: Code, count: float, sampling: Sampling) -> Array:
    """Efficiency and the exponent (draw, 2) of the same curves, each moved along the axis at random.

    On a line a curve is mirrored at the ends. Either way, information is spread evenly on average.
    """
    steps = max(_EVEN_STEPS, len(code.stimulus))
    even = np.linspace(code.stimulus[0], code.stimulus[-1], steps + 1)
    roots = np.array([np.interp(even, code.stimulus, curve) for curve in code.roots])
    cycle = roots[:, :-1] if code.prior.period else np.hstack([roots, roots[:, -2:0:-1]])
    draws = int(np.clip(min(sampling.resamples / 10, 25_000 / len(code)), 19, 99))
    draw = partial(_moved, replace(code, stimulus=even, measured=None), cycle, count)
    return np.array(sampling.simulate("Curves moved at random", draw, draws, piece=3))


def _moved(code: Code, cycle: Array, count: float, rng: np.random.Generator) -> tuple[float, float]:
    shift = rng.integers(cycle.shape[1], size=(len(cycle), 1))
    roots = np.take_along_axis(cycle, (shift + np.arange(len(code.stimulus))) % cycle.shape[1], axis=1)
    moved = replace(code, curves=Curves(roots))
    return Channel.of(moved, count).capacity(rng, QUICK_DRAWS).efficiency, exponent(moved)
