import numpy as np
import pytest

from effdata.analysis.thresholds.design import design_thresholds
from effdata.analysis.thresholds.score import score_thresholds
from effdata.plots.thresholds import FIGURES
from effdata.simulate.thresholds import threshold_population


def figures_of(result):
    return {spec.name: spec.render(result) for spec in FIGURES if all(name in result for name in spec.needs)}


@pytest.mark.parametrize(("prior", "scale", "mixture_panels"), [("speed", "log", 3), ("cauchy", "linear", 2)])
def test_a_score_draws_its_own_thresholds_in_every_figure(prior, scale, mixture_panels):
    range = (0.1, 50) if prior == "speed" else None
    cells = threshold_population(n_cells=8, prior=prior, range=range, off_share=0)
    figures = figures_of(score_thresholds(cells, prior, range=range, resamples=20))
    assert len(figures) == len(FIGURES)
    assert len(figures["threshold_mixtures"].axes) == mixture_panels
    curve = figures["threshold_placement"].axes[0]
    assert curve.get_xscale() == scale
    np.testing.assert_allclose(curve.collections[0].get_offsets()[:, 0], np.sort(cells["threshold"]))
    assert all(ax.has_data() and ax.get_xlabel() for figure in figures.values() for ax in figure.axes)


def test_a_design_that_is_an_optimum_is_drawn_once():
    ranks = figures_of(design_thresholds("norm", n_cells=3))["threshold_placement"].axes[1]
    assert [line.get_label() for line in ranks.lines] == ["infomax (this design)", "best readout"]
