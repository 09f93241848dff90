import io

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

from effdata.analysis.curves import fit_arrays, fit_tuning
from effdata.analysis.thresholds.infer import infer_thresholds
from effdata.core.errors import InputError
from effdata.plots import curves, inference


@pytest.fixture(scope="module")
def fits():
    speeds = np.array([0, 0.5, 1, 2, 4, 8, 16, 32])
    peaks = np.geomspace(1, 10, 23)[:, None]
    rates = 20 * np.exp(-(np.log((speeds + 0.3) / peaks) ** 2))
    rates[0] = 3
    response = np.repeat(rates[..., None], 2, axis=2)
    labels = ["$x_{", *(f"c{index}" for index in range(22))]
    recording = xr.Dataset(
        {"response": (("cell", "stimulus", "trial"), response)}, {"cell": labels, "stimulus": speeds}
    )
    return fit_arrays(fit_tuning(recording))


def test_the_pages_show_every_cell_once_and_untuned_ones_last(fits):
    figures = [Figure(), Figure()]
    pages = [curves.cell_fits(fits, page=i + 1, ax=figure.subplots(5, 4)) for i, figure in enumerate(figures)]
    titles = [ax.get_title() for page in pages for ax in page]
    assert len(titles) == len(set(titles)) == 23
    assert titles[-1] == "\\$x_{\nuntuned"
    figures[1].savefig(io.BytesIO(), dpi=20)
    with pytest.raises(InputError, match="from 1 to 2"):
        curves.cell_fits(fits, page=3)


def test_the_key_counts_the_cells(fits):
    ax = curves.fit_quality(fits, ax=Figure().subplots())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["fitted (22)", "untuned (1)"]


def test_the_inference_figures_draw_the_result():
    recording = xr.Dataset({"threshold": ("cell", np.linspace(0.01, 1, 60) ** 2)})
    result = infer_thresholds(recording, tail=True, resamples=20)
    priors, tail = (spec.render(result).axes for spec in inference.FIGURES)
    np.testing.assert_array_equal(priors[1].lines[0].get_ydata(), result.readout_prior)
    assert tail[0].lines[0].get_xydata()[-1] == pytest.approx([1e4, 1 / 60])
    assert tail[0].get_xscale() == tail[0].get_yscale() == "log"
