import numpy as np
import pytest
from scipy import stats

from effdata.stats.matched import Sample, contrast, matched_estimates, two_sided_p
from effdata.stats.resampling import stream


def mean_of(values, units, grouped=False):
    return Sample([lambda cells: np.array([values[cells].mean()])], units, grouped)


def p_of(first, second):
    _, (a, b) = matched_estimates([first, second], 10, seed=0)
    return two_sided_p(*contrast([(a, {0: 1}), (b, {0: -1})])[:2])


def test_means_of_separate_samples_give_welchs_test():
    a, b = stream(0, "values").normal(size=(2, 15)) * [[1], [3]]
    p = p_of(mean_of(a, np.arange(15)), mean_of(b, 15 + np.arange(15)))
    assert p == pytest.approx(stats.ttest_ind(a, b, equal_var=False).pvalue)


def test_means_of_the_same_units_give_the_paired_test():
    a, noise = stream(1, "values").normal(size=(2, 15))
    b = a + 0.1 + 0.2 * noise
    assert p_of(mean_of(a, np.arange(15)), mean_of(b, np.arange(15))) == pytest.approx(
        stats.ttest_rel(a, b).pvalue
    )


def test_subsets_match_in_cells_and_in_groups():
    def sizes(units):
        return Sample([lambda cells: np.array([len(cells), len(set(units[cells]))])], units, grouped=True)

    size, (few, many) = matched_estimates(
        [sizes(np.arange(40) % 4), sizes(4 + np.arange(200) % 20)], 10, seed=0
    )
    assert size == (40, 4)
    assert few.value.tolist() == many.value.tolist() == [40, 4]


def test_a_contrast_of_three_paired_samples_is_the_test_of_each_units_own_contrast():
    values, weights = stream(2, "values").normal(size=(3, 12)), np.array([1, -0.5, -0.5])
    _, estimates = matched_estimates([mean_of(row, np.arange(12)) for row in values], 10, seed=0)
    found = contrast([(estimate, {0: weight}) for estimate, weight in zip(estimates, weights, strict=True)])
    assert two_sided_p(*found[:2]) == pytest.approx(stats.ttest_1samp(weights @ values, 0).pvalue)


def test_rounding_error_is_no_difference():
    a = stream(3, "values").normal(size=15) + 5
    assert p_of(mean_of(a, np.arange(15)), mean_of(a * (1 + 1e-14), np.arange(15))) == 1
