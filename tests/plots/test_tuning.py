import numpy as np
import pytest
from matplotlib.figure import Figure

from effdata.analysis.tuning.design import design_tuning
from effdata.analysis.tuning.infer import infer_tuning
from effdata.analysis.tuning.score import score_tuning
from effdata.plots.tuning import FIGURES, density
from effdata.simulate import tuning_population


def test_every_figure_draws_from_some_result(tmp_path):
    (tmp_path / "jnd.csv").write_text("speed,threshold (deg/s)\n1,0.2\n4,0.3\n9,0.5\n20,1\n")
    cells, options = tuning_population(n_cells=10), {"range": (0, 32), "resamples": 0}
    results = [
        score_tuning(cells, "speed", discrimination=tmp_path / "jnd.csv", **options),
        infer_tuning(cells, **options),
        design_tuning("orientation", n_cells=6),
        score_tuning(tuning_population(n_cells=30, trials=3), "speed", range=(0.5, 32), resamples=20),
    ]
    for spec in FIGURES:
        result = next(result for result in results if spec.applies(result))
        assert all(ax.has_data() and ax.get_xlabel() and ax.get_ylabel() for ax in spec.render(result).axes)


@pytest.mark.parametrize("step", [0.001, 5, 45])
def test_the_histogram_holds_every_cell(step):
    cells = tuning_population(n_cells=200, prior="orientation").drop_vars("width")
    cells["preferred"] = (cells["preferred"] / step).round() * step
    ax = density(score_tuning(cells, "orientation", resamples=0), ax=Figure().subplots())
    widths = np.array([bar.get_width() for bar in ax.patches])
    assert widths @ [bar.get_height() for bar in ax.patches] == pytest.approx(200)
    assert [widths @ line.get_ydata() for line in ax.lines] == pytest.approx([200] * 3)
    assert ax.get_xlabel() == "Preferred stimulus (deg)"
