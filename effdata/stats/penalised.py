"""Maximum likelihood with weak Gaussian penalties, for a likelihood that is a sum over independent rows."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from effdata.core.types import Array

_MOST_STEPS = 80
_LEAST_CURVATURE = 0.1  # in any direction, as a share of what the rows' scores imply


class Evaluation(NamedTuple):
    """A likelihood at one set of parameters."""

    log_likelihood: float
    scores: Array  # (row, parameter): the gradient of each row's log likelihood
    extras: Array  # (row, any): further values of each row, whose sums are wanted with their errors


@dataclass(frozen=True)
class Problem:
    """A likelihood, and the centre and standard deviation of the penalty on each of its parameters."""

    evaluate: Callable[[Array], Evaluation]
    centre: Array
    spread: Array

    def gradient(self, at: Array, found: Evaluation) -> Array:
        return found.scores.sum(axis=0) - (at - self.centre) / self.spread**2

    def height(self, at: Array, found: Evaluation) -> float:
        return found.log_likelihood - 0.5 * float(np.sum(((at - self.centre) / self.spread) ** 2))

    def information(self, found: Evaluation) -> Array:
        """The curvature that the scores imply if the model is true. It is never negative."""
        centred = found.scores - found.scores.mean(axis=0)
        return centred.T @ centred + np.diag(self.spread**-2.0)

    def maximum(self, start: Array, tolerance: float) -> tuple[Array, Evaluation]:
        """Quasi-Newton steps (BFGS), until the next promises less than `tolerance` in log likelihood."""
        at, found = start, self.evaluate(start)
        curvature = self.information(found)
        for count in range(_MOST_STEPS):
            gradient = self.gradient(at, found)
            step = np.linalg.solve(curvature, gradient)
            if gradient @ step / 2 < tolerance:
                break
            step /= max(1.0, np.abs(step / np.minimum(self.spread, 1)).max())
            for _ in range(6):
                tried = self.evaluate(at + step)
                if self.height(at + step, tried) > self.height(at, found):
                    break
                step /= 3
            else:
                break
            at, found = at + step, tried
            if count < 3 or count % 10 == 0:  # far from the top, what earlier steps taught is out of date
                curvature = self.information(found)
            curvature = _updated(curvature, step, gradient - self.gradient(at, found))
        return at, found

    def curvature(self, at: Array, found: Evaluation) -> tuple[Array, Array]:
        """The measured curvature, and the derivatives (extra, parameter) of the sums of the extras."""
        implied = self.information(found)
        steps = np.diag(0.3 / np.sqrt(np.diag(implied)))
        slopes, extras = [], []
        for step in steps:
            moved = self.evaluate(at + step)
            slopes.append((self.gradient(at, found) - self.gradient(at + step, moved)) / step.sum())
            extras.append((moved.extras - found.extras).sum(axis=0) / step.sum())
        ratios, directions = eigh((np.array(slopes) + np.array(slopes).T) / 2, implied)
        back = implied @ directions
        return back * np.maximum(ratios, _LEAST_CURVATURE) @ back.T, np.array(extras).T


def _updated(curvature: Array, step: Array, fall: Array) -> Array:
    """One BFGS update, damped so that the curvature stays positive (Powell 1978)."""
    expected = curvature @ step
    promised, seen = step @ expected, step @ fall
    if seen < 0.2 * promised:
        fall = expected + (fall - expected) * 0.8 * promised / (promised - seen)
    return curvature - np.outer(expected, expected) / promised + np.outer(fall, fall) / (step @ fall)
