"""Larval fly olfaction: do synapses from the 21 receptor neurons (ORNs) suit the statistics of their responses?

Wiring is from Berck et al. 2016 (left antennal lobe) and responses from Si et al. 2019. Synapse counts stand for
weights. A stimulus sample is the mean response to one odour at one concentration; the concentrations of an odour
are not independent samples, so intervals understate the uncertainty of the covariance.
"""

import re

import pandas as pd

from analyses.common import data_path, print_table, start
from effdata.analysis.connectivity.score import score_connectivity
from effdata.core.results import summary
from effdata.io import load_connectivity
from effdata.plots.connectivity import FIGURES

TARGETS = {  # a pattern for the names of each population in the table of synapses
    "projection_neurons": r"^\d.* PN ",
    "local_neurons": r"^(?:Broad|Keystone|Picky|Choosy|Ventral LN)",
}


def main():
    run = start("larval_wiring", __doc__)
    synapses = pd.read_excel(
        data_path("larval/elife-14859-supp1-v2_no_blanks.xlsx"), engine="calamine", index_col=0
    )
    responses = receptor_responses()
    samples = responses.dropna()
    print(f"{len(samples)} of {len(responses)} stimuli were tested on all {samples.shape[1]} receptors.")
    rows, verdicts = [], []
    for name, pattern in TARGETS.items():
        recording = load_connectivity(from_receptors(synapses, pattern), transpose=False)
        result = score_connectivity(recording, samples, resamples=20 if run.quick else 1000)
        table = summary(result)
        efficiency = table.loc["efficiency", ["value", "low", "high", "chance", "p"]]
        rows.append(
            (
                name,
                result.n_cells,
                *efficiency,
                table["value"]["procrustes_error"],
                table["value"]["redundancy"],
            )
        )
        verdicts.append(f"\n{name}: {result.verdict}")
        for spec in FIGURES[: 2 if run.quick else None]:
            if all(needed in result.variables for needed in spec.needs):
                run.save(spec.render(result), f"{name}_{spec.name}")
    header = (
        "targets",
        "cells",
        "efficiency",
        "low",
        "high",
        "chance",
        "p",
        "procrustes_error",
        "redundancy",
    )
    print_table("Synapses from receptor neurons", rows, header)
    print(*verdicts, sep="\n")


def from_receptors(synapses, pattern):
    """Cells × receptors, from a table whose rows are presynaptic. A cell's axon and dendrites are added."""
    block = synapses.loc[synapses.index.str.contains(" ORN "), synapses.columns.str.contains(pattern)]
    cells = block.T.rename(columns=receptor_name)
    return cells.groupby(cells.index.str.replace(r" \[.*\]", "", regex=True), sort=False).sum()


def receptor_responses():
    trials = pd.read_csv(data_path("larval/ORN_data_table.csv"), sep=";").drop(columns="Exp_ID")
    return (
        trials.groupby(["Odor", "Concentration"]).mean().rename(columns=receptor_name).reset_index(drop=True)
    )


def receptor_name(label):
    """One name for '47a & 33b ORN left' and 'Or33b_47a'."""
    return "Or" + "_".join(sorted(re.findall(r"\d+[a-c]", label)))


if __name__ == "__main__":
    main()
