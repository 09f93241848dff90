"""Which family of curves suits a recording."""

import numpy as np

from effdata.analysis.curves.families import FAMILIES, fit_family
from effdata.analysis.curves.sigmoids import N_PARAMETERS, Sigmoids
from effdata.analysis.trials import geometric
from effdata.stats.least_squares import Means

MODEL_FREE = "model-free"
_CLEAR = 2.0  # a log likelihood ratio
_FEWEST = 3


def usual_curve(means: Means, period: float | None) -> str:
    """The bell that suits the spacing of the stimuli, if there are enough of them to fit one."""
    if period is None:
        choices = ["log-gaussian", "gamma"] if geometric(means.levels) else ["gaussian"]
    else:
        choices = ["direction", "von-mises"] if is_full_turn(period) else ["von-mises"]
    return next(
        (name for name in choices if np.median(means.n_levels) > FAMILIES[name].n_parameters), MODEL_FREE
    )


def is_full_turn(period: float | None) -> bool:
    """Whether a period is that of direction, in degrees or radians."""
    return period is not None and bool(np.isclose(period, [360, 2 * np.pi], rtol=1e-3).any())


def levels_off(means: Means) -> bool:
    """Whether so many cells are sigmoids that bells would misdescribe the population, on a line.

    A broad bell fits a curve that saturates tolerably, but its peak and width then mean nothing. So we count the
    cells that each shape fits clearly better. In simulations, bells give at most one sigmoid for five bells, and
    sigmoids give at least three for four.
    """
    if (bell := FAMILIES.get(usual_curve(means, None))) is None:
        return False
    means = means[(means.n_levels > bell.n_parameters) & (means.flat_error > 0)]
    if len(means) < _FEWEST:
        return False
    errors = fit_family(means, bell, means.levels[:1], None).error, Sigmoids.of(means).error
    as_bell, as_sigmoid = (each + means.scatter.sum(axis=1) + 1e-4 * means.flat_error for each in errors)
    for_bell = means.count.sum(axis=1) / 2 * np.log(as_sigmoid / as_bell) - bell.n_parameters + N_PARAMETERS
    sigmoids = np.sum(for_bell < -_CLEAR)
    return bool(sigmoids >= _FEWEST and 2 * sigmoids > np.sum(for_bell > _CLEAR))
