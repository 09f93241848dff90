"""The figures of Doi et al. 2012, redrawn on a simulated retina of the paper's size (706 cones, 131 cells).

The paper's recordings are not public, so this shows the same pattern and is no reproduction of its numbers. The
simulated fields are centre-surround Gaussians that owe nothing to the theory. Image statistics come from the
twelve van Hateren scenes if EFFDATA_DATA_DIR has them, and otherwise from the 1/f² model.
"""

import os
from pathlib import Path

from analyses.common import print_table, start
from effdata.analysis.connectivity.development import develop
from effdata.analysis.connectivity.score import score_connectivity
from effdata.core.attrs import get_attr
from effdata.core.results import summary
from effdata.core.wording import percent
from effdata.environment import input_covariance
from effdata.plots.connectivity import FIGURES
from effdata.simulate import retina

FIGURE_NUMBERS = {
    "mosaics": "fig2",
    "pf_maps": "fig3a",
    "pf_profile": "fig3b",
    "redundancy_by_distance": "fig4",
}
SURROUNDS = (0.5, 0.9)  # summed weight as a share of the centre's; figures show the last


def main():
    run = start("doi_2012", __doc__)
    size = {"n_cells": 30} if run.quick else {"n_cells": 131, "n_inputs": 706}
    retinas = [
        retina(**size, quality=0.5, surround=surround) for surround in SURROUNDS[-1 if run.quick else 0 :]
    ]
    images = Path(os.environ.get("EFFDATA_DATA_DIR", "")) / "images"
    use_images = "EFFDATA_DATA_DIR" in os.environ and images.is_dir() and not run.quick
    prior = input_covariance(
        f"images:{images},eccentricity=30" if use_images else retinas[0].prior, retinas[0]
    )
    columns = []
    for recording in retinas:
        result = score_connectivity(recording, prior, resamples=20 if run.quick else 100)
        inner = score_connectivity(recording, prior, boundary="auto", resamples=0)
        grown = develop(recording, prior)
        developed = score_connectivity(grown, prior, resamples=0)
        columns.append(rows(result, inner, developed, get_attr(grown, "development").values()))

    print_table(
        f"Simulated retinas of {recording.sizes['input']} cones and {result.n_cells} cells, prior {prior.label}",
        [(*same[0][:2], *(row[2] for row in same)) for same in zip(*columns, strict=True)],
        (
            "quantity",
            "paper (three real retinas)",
            *(f"simulated, surround {s}" for s in SURROUNDS[-len(columns) :]),
        ),
    )
    print("\nRedundancy depends strongly on the surround, which the paper does not report.")
    save_figures(run, result, developed)


def save_figures(run, result, developed):
    for spec in FIGURES:
        wanted = spec.name in FIGURE_NUMBERS or not run.quick
        if wanted and all(name in result.variables for name in spec.needs):
            run.save(spec.render(result), FIGURE_NUMBERS.get(spec.name, spec.name))
        if spec.name == "mosaics":
            figure = spec.render(developed)
            figure.axes[0].set_title("Developmental model")
            run.save(figure, "fig5")


def rows(result, inner, developed, growth):
    ours, model = summary(result), summary(developed)["value"]
    value, efficiency = ours["value"], ours.loc["efficiency"]
    shares = [
        (
            "cone information kept by the retina",
            "59.4 ± 8.1%",
            value["information"] / value["input_information"],
        ),
        (
            "cone information kept by the optimum",
            "74.8 ± 6.7%",
            value["optimal_information"] / value["input_information"],
        ),
        ("efficiency", "82.4, 81.2, 74.2%", value["efficiency"]),
        ("efficiency of shuffled weights", "not given", efficiency["chance"]),
        ("Procrustes error, all cells", "'similar but noisier'", value["procrustes_error"]),
        (
            "Procrustes error without boundary cells",
            "34.3, 36.6, 53.5%",
            summary(inner)["value"]["procrustes_error"],
        ),
        ("error of random optimal matrices", "193.8 ± 2.4%", float(result["random_member_error"].mean())),
        ("redundancy of the retina", "28.7 ± 7.8%", value["redundancy"]),
        ("redundancy of the optimum", "26.3 ± 11.5%", value["optimal_redundancy"]),
        ("redundancy of the cones", "86.5 ± 3.7%", value["input_redundancy"]),
        (
            "highest pairwise redundancy",
            "about 30%",
            float(result["pair_redundancy"].sel(code="measured").max()),
        ),
        ("developmental model: efficiency", "82.4%", model["efficiency"]),
        ("developmental model: redundancy", "26.1 ± 11.0%", model["redundancy"]),
    ]
    noise = f"{percent(efficiency['noise_low'])} to {percent(efficiency['noise_high'])}"
    return [(name, paper, percent(share)) for name, paper, share in shares] + [
        (
            "developmental model: types converged",
            "4 of 4",
            f"{sum(each['converged'] for each in growth)} of {len(growth)}",
        ),
        ("efficiency with SNRs ±10 dB", "'minor changes'", noise),
    ]


if __name__ == "__main__":
    main()
