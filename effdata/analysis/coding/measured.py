"""Measured responses as curves on the root scale, with the noise that is left in them.

A Poisson cell's information is the squared slope of 2√rate. Noise in a slope adds its variance to that square, so
the variance is carried along with the curves, to be taken off again.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, fdtrc

from effdata.analysis.curves.smoother import PENALTIES, Smoother, Spacing, pooled, smoothers
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.stats.least_squares import Means

FEWEST_UNREPEATED = 12  # stimuli; with fewer and no repeats, a narrow curve looks the same as noise
_ENOUGH_TO_POOL = (
    20  # cells; so many can show together that they are smoother than noise, however few the stimuli
)


@dataclass(frozen=True)
class Curves:
    """Each cell's 2√rate at rising stimuli. The noise is None for curves that are taken as exact."""

    roots: Array  # (cell, stimulus)
    step_noise: Array | None = None  # (cell, interval): the variance of the step between neighbouring stimuli
    noise: Array | None = None  # (stimulus, stimulus): the covariance, summed over cells


@dataclass(frozen=True)
class Measured:
    """Mean responses on the root scale, laid out like `Means`, and how to smooth them."""

    smoothers: list[Smoother]
    roots: Array
    variance: Array
    penalty: float
    p_flat: Array  # for each cell, the p-value of a flat curve; 0 for one that varies and is taken as exact

    @classmethod
    def of(cls, means: Means, period: float | None, record: Record) -> "Measured":
        spacing = Spacing.of(means, period)
        means = pooled(means, spacing)
        plans = smoothers(means, spacing)
        roots, variance = _on_root_scale(means, record)
        scatter = variance * means.count * np.maximum(means.count - 1, 0)
        judged = [plan for plan in plans if plan.repeated or len(plan.stimulus) >= FEWEST_UNREPEATED]
        varies = np.subtract(*means.extremes) < 0
        risks = [plan.risk(plan.rows(roots), plan.rows(scatter))[varies[plan.cells]] for plan in judged]
        penalty = PENALTIES[np.vstack([0 * PENALTIES, *risks]).sum(axis=0).argmin()]
        p_flat = np.where(varies, 0.0, 1.0)
        for plan in plans:
            rows = plan.cells, slice(len(plan.stimulus))
            if plan.repeated:
                p_flat[plan.cells] = _anova(plan, plan.rows(means.mean), plan.rows(means.scatter))
            elif len(plan.stimulus) >= FEWEST_UNREPEATED:
                variance[rows], p_flat[plan.cells] = _from_roughness(plan, roots[rows], penalty)
            else:
                variance[rows] = 0
                if len(plan.cells) >= _ENOUGH_TO_POOL and len(plan.stimulus) > 4:
                    p_flat[plan.cells] = _p_smooth(plan.scores(roots[rows]) ** 2)
        _note_repeats(plans, variance, record)
        # What suits one cell smooths too much for a sum over cells, in which noise averages out and bias does not.
        return cls(plans, roots, variance, float(penalty) / len(means), np.where(varies, p_flat, np.nan))

    @property
    def spacing(self) -> Spacing:
        return self.smoothers[0].spacing

    @property
    def ends(self) -> Array:
        """Each cell's lowest and highest stimulus."""
        return np.vstack([np.tile(plan.stimulus[[0, -1]], (len(plan.cells), 1)) for plan in self.smoothers])

    def at(self, stimulus: Array, straight: bool = False) -> Curves:
        """The smoothed curves; with `straight`, joined by straight lines between the tested stimuli."""
        roots, steps = (
            np.zeros((len(self.roots), len(stimulus))),
            np.zeros((len(self.roots), len(stimulus) - 1)),
        )
        noise = np.zeros((len(stimulus), len(stimulus)))
        for plan in self.smoothers:
            variance = plan.rows(self.variance)
            operator = plan.operator(stimulus, self.penalty if variance.any() else PENALTIES[0], straight)
            roots[plan.cells] = plan.rows(self.roots) @ operator.T
            steps[plan.cells] = variance @ np.diff(operator, axis=0).T ** 2
            noise += operator * variance.sum(axis=0) @ operator.T
        return Curves(roots, steps, noise) if steps.any() else Curves(roots)


def combined_p(p_values: Array) -> float:
    """Fisher's combination of the cells' p-values; 1 if there are none."""
    known = p_values[np.isfinite(p_values)]
    return float(chdtrc(2 * len(known), -2 * np.log(np.maximum(known, 1e-300)).sum())) if len(known) else 1.0


def _on_root_scale(means: Means, record: Record) -> tuple[Array, Array]:
    """2√(mean + floor), and its variance from the scatter of the trials.

    The floor is a quarter of one spike over all the trials of a stimulus, which makes the root unbiased for
    counts (Anscombe 1948). The variance uses the step to one spike fewer, which holds down to a silent cell.
    """
    spare, tested = np.maximum(means.count - 1, 0), means.count > 0
    per_trial = np.sum(tested / np.maximum(means.count, 1), axis=1) / means.n_levels
    scatter, least = means.scatter.sum(axis=1), means.extremes[0]
    spike = per_trial * scatter / np.maximum(np.sum(spare * np.abs(means.mean), axis=1), 1e-300)
    error = np.sqrt(per_trial * scatter / np.maximum(spare.sum(axis=1), 1))
    negative = least < 0
    floor = np.where(negative, error - least, spike / 4)[:, None]
    if negative.any():
        record.notes.append(
            f"Some mean responses are negative in {negative.sum():,} of {len(means):,} cells. For capacity and Fisher "
            "information, each of those curves was raised until its least value was one standard error above 0. If a "
            "baseline was subtracted, responses that include it give truer values."
        )
    fewer = np.where(negative[:, None], means.mean, np.maximum(means.mean - spike[:, None], 0))
    roots = 2 * np.sqrt(np.maximum(means.mean + floor, 0))
    slope = 4 / np.where(roots > 0, roots + 2 * np.sqrt(np.maximum(fewer + floor, 0)), np.inf)
    squares = slope**2 * means.scatter
    usual = squares.sum(axis=1, keepdims=True) / np.maximum(spare.sum(axis=1, keepdims=True), 1)
    return roots, tested * np.where(spare > 0, squares / np.maximum(spare, 1), usual) / np.maximum(
        means.count, 1
    )


def _anova(plan: Smoother, mean: Array, scatter: Array) -> Array:
    between, within = len(plan.count) - 1, np.sum(plan.count - 1)
    return _f_test(np.sum(plan.scores(mean) ** 2, axis=1), between, scatter.sum(axis=1), within)


def _from_roughness(plan: Smoother, roots: Array, penalty: float) -> tuple[Array, Array]:
    """With no repeats: the variance about the smooth curve, and the test of its smoothest modes against the rest."""
    power, removed = plan.scores(roots) ** 2, plan.removed(penalty)
    variance = np.outer(power @ removed**2 / removed.sum(), 1 / plan.count)
    p = _p_smooth(power)
    return (variance, p) if removed.sum() > 0.01 else (0 * variance, 0 * p)


def _p_smooth(power: Array) -> Array:
    """Noise has as much power in the smoothest modes as in the rest."""
    rough, smooth = np.split(power, [2 * power.shape[1] // 3], axis=1)
    return _f_test(smooth.sum(axis=1), smooth.shape[1], rough.sum(axis=1), rough.shape[1])


def _f_test(signal: Array, df: float, noise: Array, noise_df: float) -> Array:
    return fdtrc(df, noise_df, signal / df / (noise / noise_df + 1e-30 * signal + 1e-300))


def _note_repeats(plans: list[Smoother], variance: Array, record: Record) -> None:
    once = [plan for plan in plans if not plan.repeated]
    if few := sum(len(plan.cells) for plan in once if len(plan.stimulus) < FEWEST_UNREPEATED):
        record.notes.append(
            f"With no repeated trials and fewer than {FEWEST_UNREPEATED} stimuli, the responses of {few:,} of "
            f"{len(variance):,} cells were taken as exact, so any noise in them counts as information. Single trials "
            "settle it."
        )
    if rough := sum(len(plan.cells) for plan in once if plan.rows(variance).any()):
        record.notes.append(
            f"With no repeated trials, the noise of {rough:,} of {len(variance):,} cells was judged from how rough "
            "their curves are, so tuning as narrow as one step between stimuli counts as noise."
        )
