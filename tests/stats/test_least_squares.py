import numpy as np
import pytest
from scipy import optimize, stats

from effdata.stats.least_squares import Means, fit_shapes, predict

X = np.linspace(0, 1, 9)


def bell(x, centre, log_width):
    return np.exp(-0.5 * ((x - centre) / np.exp(log_width)) ** 2)


def ragged_trials(rows, rng):
    trials = (
        1 + 5 * bell(X, rng.uniform(-0.2, 1.2, (rows, 1)), -1.5)[..., None] + rng.normal(0, 0.4, (rows, 9, 4))
    )
    return np.where(rng.random(trials.shape) < 0.3, np.nan, trials)


def test_bounded_fits_are_as_good_as_scipy_on_the_single_trials():
    trials = ragged_trials(25, np.random.default_rng(0))
    means = Means.of(X, trials)
    lower, upper = np.array([0, 0, 0, -3.0]), np.array([9, 20, 1, 0.0])
    starts = [np.array([(c, w) for c in X for w in (-2, -1)])]
    parameters, error = fit_shapes(means, bell, starts, np.tile(lower, (25, 1)), np.tile(upper, (25, 1)))
    assert (parameters[:, 2] == 1).any() and (parameters >= lower).all() and (parameters <= upper).all()
    for row, found, total in zip(trials, parameters, error + means.scatter.sum(axis=1), strict=True):

        def residuals(p, row=row):
            return (row - predict(bell, X, p[None]).T)[~np.isnan(row)]

        start = [1, 5, X[np.nansum(row, axis=1).argmax()], -1.5]
        assert total == pytest.approx(np.sum(residuals(found) ** 2))
        assert total <= 2 * optimize.least_squares(residuals, start, bounds=(lower, upper)).cost * (1 + 1e-6)


def test_means_give_the_standard_errors_and_analysis_of_variance_of_scipy():
    trials = ragged_trials(6, np.random.default_rng(1))
    means = Means.of(X, trials)
    p = means.improvement_p(means.flat_error, np.zeros(6), means.n_levels - 1, means.n_levels)
    for index, row in enumerate(trials):
        samples = [level[~np.isnan(level)] for level in row if not np.isnan(level).all()]
        assert p[index] == pytest.approx(stats.f_oneway(*samples).pvalue)
        errors = [stats.sem(sample) if len(sample) > 1 else np.nan for sample in samples]
        np.testing.assert_allclose(means.standard_error[index, : len(samples)], errors)


def test_repeated_levels_are_pooled_and_untested_ones_moved_last():
    means = Means.of(np.array([2.0, 1, 2, 0]), np.array([[[1.0], [7], [3], [np.nan]], [[1], [1], [1], [1]]]))
    assert means.x[0, :2].tolist() == [1, 2]
    assert (means.mean[0].tolist(), means.count[0].tolist()) == ([7, 2, 0], [1, 2, 0])
    assert means.scatter[0].tolist() == [0, 2, 0]
