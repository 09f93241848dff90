import pytest
import seaborn as sns
from matplotlib.figure import Figure

import effdata
from effdata.plots.catalogue import figures_for
from effdata.plots.style import PALETTE, log_scale


def test_the_palette_is_the_one_made_for_colour_blind_readers():
    assert sns.color_palette("colorblind").as_hex() == PALETTE


@pytest.mark.parametrize(
    ("limits", "labels"),
    [
        ((0.4, 25), ["0.5", "1", "2", "5", "10", "20"]),
        ((9, 16), ["10", "12", "14", "16"]),
        ((3e-9, 2e-2), ["10⁻⁸", "10⁻⁶", "10⁻⁴", "0.01"]),
        ((1e-7, 6e-7), ["10⁻⁷", "2×10⁻⁷", "5×10⁻⁷"]),
    ],
)
def test_a_log_axis_has_a_few_plain_labels_at_any_span(limits, labels):
    ax = Figure().subplots()
    ax.set_xlim(limits)
    log_scale(ax, "x")
    assert [label.get_text() for label in ax.get_xticklabels()] == labels


def test_no_legend_calls_simulated_weights_measured():
    cells = effdata.simulate.retina(n_cells=12)
    result = effdata.score(cells, cells.attrs["prior"], resamples=0)
    grids = (spec.render(result).axes for spec in figures_for(result))
    labels = {label.lower() for grid in grids for ax in grid for label in ax.get_legend_handles_labels()[1]}
    assert "simulated" in labels
    assert not any("measured" in label for label in labels)
