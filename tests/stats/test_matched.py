import numpy as np
import pytest
from scipy import stats

from effdata.stats.matched import Sample, difference_spread, matched_estimates, two_sided_p
from effdata.stats.resampling import stream


def mean_of(values, units, grouped=False):
    return Sample(lambda cells: np.array([values[cells].mean()]), units, grouped)


def p_of(first, second):
    _, (a, b) = matched_estimates([first, second], 10, seed=0)
    return two_sided_p(a.value[0] - b.value[0], difference_spread(a, b, 0))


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
        return Sample(lambda cells: np.array([len(cells), len(set(units[cells]))]), units, grouped=True)

    size, (few, many) = matched_estimates(
        [sizes(np.arange(40) % 4), sizes(4 + np.arange(200) % 20)], 10, seed=0
    )
    assert size == (40, 4)
    assert few.value.tolist() == many.value.tolist() == [40, 4]
