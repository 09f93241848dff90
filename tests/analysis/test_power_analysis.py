import numpy as np
import pytest
from scipy import stats

import effdata
from analyses.calibration.experiments import DESIGNS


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


def test_a_plan_agrees_with_experiments_made_by_other_code():
    """The rates are those of 200 experiments each in `analyses.calibration.findings`: 8 speeds, 50 cells, 3 repeats."""
    design = DESIGNS["8 speeds"]
    planned = effdata.power(**design.options, stimuli=design.stimuli, repeats=3)
    chance = planned["right_finding"].isel(design=0).interp(planned_cells=50)
    measured = {"infomax": 0.83, "discrimax": 0.52, "uniform": 0.60, "log-uniform": 0.98}
    assert dict(zip(chance["truth"].values, chance.values, strict=True)) == pytest.approx(measured, abs=0.2)
    needed = effdata.summary(planned).value
    assert 50 < needed.cells_needed <= 150
    assert max(needed.cells_needed_more_stimuli, needed.cells_needed_more_repeats) < 1.2 * needed.cells_needed


@pytest.mark.parametrize(
    "wrong",
    [
        {"stimuli": 2},
        {"stimuli": 8.5},
        {"stimuli": "a,b"},
        {"repeats": 0},
        {"firing_rate": -1},
        {"coverage": 2},
    ],
)
def test_an_impossible_plan_names_its_option(wrong):
    with pytest.raises(effdata.InputError, match="--" + next(iter(wrong)).replace("_", "-")):
        effdata.power("speed", range=(0.5, 32), **{"stimuli": 8} | wrong)


def test_options_of_a_plan_are_said_to_be_unused_without_stimuli():
    assert "were not used" in effdata.power("expon", range=(0, 30), repeats=2).notes
