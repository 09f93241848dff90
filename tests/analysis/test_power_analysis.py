import numpy as np
import pytest
from scipy import stats

import effdata


def test_cells_needed_under_an_exponential_prior_match_the_gamma_closed_form():
    """Under p ∝ e^−s, density ∝ p^a is exponential with rate a, so the sum of n cells is gamma."""

    def exact_power(n):
        powers = []
        for null, truth in ((1, 2), (2, 1)):
            low, high = stats.gamma(n, scale=null).ppf([0.025, 0.975])
            powers.append(stats.gamma(n, scale=truth).cdf(low) + stats.gamma(n, scale=truth).sf(high))
        return min(powers)

    result = effdata.power("expon", range=(0, 30), power=0.9)
    expected = next(n for n in range(1, 100) if exact_power(n) >= 0.9)
    assert result["value"].sel(metric="cells_against_discrimax") == expected
    exact = [exact_power(n) for n in result["cell_count"].to_numpy()]
    np.testing.assert_allclose(result["power_against_discrimax"], exact, atol=0.005)


def test_a_flat_prior_is_refused():
    with pytest.raises(effdata.InputError, match="flat prior"):
        effdata.power("uniform", range=(0, 1))
