"""The chance that an experiment ends in the right finding, from simulated trials of its design.

One large population is simulated and fitted for each truth. How far each of its cells moves the fit then gives the
errors of an experiment with any number of cells, and the rule of `score` is applied to draws of those errors.
"""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from scipy.special import ndtri, stdtrit

from effdata.analysis.population.observed import FEWEST_STIMULI, Trials
from effdata.analysis.population.responses import MeanResponses
from effdata.analysis.trials import halfway, trial_means
from effdata.analysis.tuning.distance import gap_size
from effdata.analysis.tuning.hypotheses import TOLERANCE, Hypothesis, misses, rivals, twins
from effdata.analysis.tuning.likelihood import SHAPE_ERROR, Likelihood, Unfit
from effdata.analysis.tuning.metrics import octaves_of
from effdata.core.checks import check_integer, check_number
from effdata.core.errors import InputError
from effdata.core.types import Array
from effdata.stats.resampling import LEVEL, stream
from effdata.theory.tuning.mesh import Mesh
from effdata.theory.tuning.objectives import POWERS, exponents, widths
from effdata.theory.tuning.populations import table_population

CELL_COUNTS = np.unique(np.geomspace(10, 5000, 55).round()).astype(int)
SCATTER = 0.3  # standard deviation of log width and log gain
BASELINE = 0.1  # of the median gain
UNTUNED = 0.1  # share of the cells
PILOT = 400  # cells
_DRAWS = 1000
_MOST_STIMULI, _MOST_REPEATS = 100, 200


@dataclass(frozen=True)
class Design:
    stimuli: Array
    repeats: int
    spikes: float  # that the median cell adds to its baseline in a trial of its best stimulus
    coverage: float  # the share of the population that one curve spans at half maximum

    @classmethod
    def of(cls, mesh: Mesh, stimuli: object, repeats: int, spikes: float, coverage: float) -> "Design":
        """`stimuli` are values, or how many to space evenly over the range (in octaves on a log axis)."""
        try:
            values = np.atleast_1d(
                np.asarray(stimuli.split(",") if isinstance(stimuli, str) else stimuli, float)
            )
        except (TypeError, ValueError):
            raise InputError("--stimuli takes a count, or numbers with commas between them.") from None
        if values.size == 1:
            count = int(check_number("--stimuli", values.item(), FEWEST_STIMULI, _MOST_STIMULI))
            if count != values.item():
                raise InputError(f"--stimuli takes a whole count or several values, not {values.item():g}.")
            space = np.geomspace if mesh.log_axis and mesh.low > 0 else np.linspace
            values = space(mesh.low, mesh.high, count, endpoint=not mesh.circular)
        values = np.unique(mesh.turns(values)[1] if mesh.circular else values)
        if not (np.isfinite(values).all() and FEWEST_STIMULI <= len(values) <= _MOST_STIMULI):
            raise InputError(f"--stimuli needs {FEWEST_STIMULI} to {_MOST_STIMULI} different finite values.")
        if not mesh.circular and not np.ptp(mesh.cdf(values)) > 0:
            raise InputError(f"--stimuli must reach into the range, {mesh.low:.4g} to {mesh.high:.4g}.")
        check_number("--repeats", check_integer("--repeats", repeats), 1, _MOST_REPEATS)
        return cls(values, repeats, spikes, check_number("--coverage", coverage, 0.02, 0.6))

    def with_twice_the_repeats(self) -> "Design":
        return replace(self, repeats=2 * self.repeats)

    def with_stimuli_between(self, mesh: Mesh) -> "Design":
        if mesh.circular:
            ring = np.r_[self.stimuli, self.stimuli[0] + mesh.span]
            between = mesh.turns((ring[1:] + ring[:-1]) / 2)[1]
        else:
            between = halfway(self.stimuli)
        return replace(self, stimuli=np.union1d(self.stimuli, between))


def hypotheses(mesh: Mesh, design: Design) -> dict[str, Hypothesis]:
    return rivals(mesh, octaves_of(mesh, design.stimuli))


def right_finding(mesh: Mesh, design: Design, truth: str, seed: int) -> Array:
    """For each of `CELL_COUNTS`, the chance that `truth` stays open and every rival but its twins is ruled out."""
    named = hypotheses(mesh, design)
    trials = _pilot(mesh, design, truth, named[truth], stream(seed, "pilot"))
    try:
        fits = {
            name: Likelihood.of(trials, named[name].base) for name in {"infomax", "log-uniform"} & set(named)
        }
    except Unfit:
        return np.zeros(len(CELL_COUNTS))
    fits = {name: replace(each, fit=replace(each.fit, trusted=True)) for name, each in fits.items()}
    noise = stream(seed, "errors").standard_normal((_DRAWS, PILOT))
    fitted = {name: fits.get(name, fits["infomax"]) for name in named}
    stands = {name: _stands(fitted[name], named[truth], named[name].exponent, noise) for name in named}
    pairs = twins({name: replace(named[name], base=fitted[name].base) for name in named})
    alike = {truth} | {name for pair in pairs if truth in pair for name in pair}
    right = np.any([stands[name] for name in alike], axis=0)
    for name in named.keys() - alike:
        right &= ~stands[name]
    return right.mean(axis=1)


def _pilot(
    mesh: Mesh, design: Design, truth: str, hypothesis: Hypothesis, rng: np.random.Generator
) -> Trials:
    """Cells at even quantiles of everything that varies, so that one population stands for all."""
    rank = np.arange(PILOT) + 0.5
    wider, stronger, tuned = (rank * step % 1 for step in (0.5436890, 0.2955977, 0.6180340))
    density = hypothesis.base.power(hypothesis.exponent)
    preferred = density.ppf(rank / PILOT)
    width = widths(density, preferred, design.coverage) * np.exp(SCATTER * ndtri(wider))
    gain = mesh.pdf(preferred) ** (exponents(truth).gain if truth in POWERS else 0)
    gain *= design.spikes / np.median(gain) * np.exp(SCATTER * ndtri(stronger)) * (tuned > UNTUNED)
    rates = table_population(mesh, preferred, width, gain, BASELINE * design.spikes).rates(design.stimuli).T
    counts = rng.poisson(rates[..., None], (*rates.shape, design.repeats)).astype(float)
    recording = xr.Dataset(
        {"response": (("cell", "stimulus", "trial"), counts)}, {"stimulus": design.stimuli}
    )
    means = trial_means(recording, "stimulus", mesh.span if mesh.circular else None)
    return Trials(np.arange(PILOT), None, MeanResponses.of(means))


def _stands(fitted: Likelihood, truth: Hypothesis, exponent: float, noise: Array) -> Array:
    """Whether a power of the fitted base survives (count, draw), for each draw of `noise` (draw, cell)."""
    scale = np.sqrt(PILOT / CELL_COUNTS)[:, None]
    weights = np.vstack([np.zeros(PILOT), noise]) / PILOT + 1 / PILOT
    base = fitted.base
    true, tested = (fitted.gaps(each, weights) for each in (truth.density_on(base), base.power(exponent)))
    errors, circular = true[1:] - true[0], base.circular
    distances = np.array([gap_size(tested[0] - true[0] + each * errors, circular) for each in scale])
    failed = distances - scale * np.quantile(gap_size(errors, circular), LEVEL) > TOLERANCE
    for law, expected in truth.exponents_under(base).items():
        values = fitted.exponent(law, weights)
        moved = scale * (values[1:] - values[0])
        spread = np.sqrt(moved.var(axis=1, keepdims=True) + SHAPE_ERROR**2)
        failed |= misses(
            expected + moved, stdtrit(CELL_COUNTS[:, None] - 1, 0.5 + LEVEL / 2) * spread, exponent
        )
    return ~failed
