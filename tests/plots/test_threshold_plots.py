import numpy as np
import pytest

import effdata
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
    np.testing.assert_allclose(curve.lines[1].get_xdata(), np.sort(cells["threshold"]))
    assert all(ax.has_data() and ax.get_xlabel() for figure in figures.values() for ax in figure.axes)


def test_a_design_that_is_an_optimum_is_drawn_once():
    ranks = figures_of(design_thresholds("norm", n_cells=3))["threshold_placement"].axes[1]
    assert [line.get_label() for line in ranks.lines] == ["infomax (this design)", "best readout"]


def test_bounds_are_drawn_apart_from_measurements():
    cells = effdata.load_thresholds({"threshold": ["<-2", "-1", "0", "0.4", ">1", ">1.5"]})
    figures = figures_of(score_thresholds(cells, "norm", resamples=0))
    curve, ranks = figures["threshold_placement"].axes
    own = {line.get_marker(): list(line.get_xdata()) for line in curve.lines[1:7]}
    assert own == {"^": [-1, 0, 0.4], "4": [1, 1.5], "3": [-2]}
    (measured,) = (line for line in ranks.lines if line.get_label() == "measured")
    assert np.isfinite(measured.get_ydata()).tolist() == [False, True, True, True, False, False]
    known, edges, _ = figures["threshold_densities"].axes[0].patches[0].get_data()
    assert known @ np.diff(edges) == pytest.approx(0.5)


def test_many_markers_stay_off_the_curve_of_the_prior():
    result = score_thresholds(threshold_population(n_cells=300), "laplace", resamples=0)
    prior, *markers = figures_of(result)["threshold_placement"].axes[0].lines
    assert max(line.get_ydata().max() for line in markers) < 0 <= prior.get_ydata().min()
