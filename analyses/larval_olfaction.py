"""Larval olfaction (Si et al. 2019): Hill fits of the raw trials, and Fig. 6 of Gjorgjieva et al. 2019."""

import h5py
import numpy as np
import pandas as pd
from scipy.stats import spearmanr

import effdata
from analyses.common import data_path, new_figure, print_table, start
from analyses.recordings import present, resamples
from effdata.plots.style import CHANCE, DATA, OTHERS, legend
from effdata.stats.tails.fit import fit_tail

PAPER = {"tail_cutoff": 42_200.0, "tail_exponent": 0.42, "infomax_exponent": -0.58, "readout_exponent": -1.74}
UNREPORTED = (
    "tail_size",
    "rival_cutoff",
    "rival_exponent",
    "tail_ks",
    "log_normal_ratio",
    "exponential_ratio",
)
SPELLINGS = {"4-methylcyclohexane": "4-methylcyclohexanol", "4-pheny-2-butanol": "4-phenyl-2-butanol"}
CLAUSET = {  # cut-off, exponent of the density and tail size, from an independent computation
    "blackouts": ("230,000", 2.27, "59"),
    "cities": ("about 52,500", 2.37, "576 to 580"),
    "flares": ("323", 1.79, "1,711"),
    "quakes": ("794", 1.64, "11,697"),
}


def saturated_pairs():
    """The pairs that the authors marked as saturating. The mask is laid out like their table of EC50s."""
    table = pd.read_csv(data_path("larval/log_10_EC50.csv"), index_col=0)
    with h5py.File(data_path("larval/initialParameters.mat")) as file:
        receptors, odours = np.nonzero(file["maskPlot"][:] == 1)
    return [
        "/".join(name.strip("' ") for name in pair)
        for pair in zip(table.index[odours], table.columns[receptors], strict=True)
    ]


def authors_and_trials():
    """The authors' EC50s and the raw trials, labelled alike: the trials spell two odours differently."""
    authors = effdata.load_thresholds(data_path("larval/log_10_EC50.csv"), log_values=10)
    trials = effdata.load_thresholds(data_path("larval/Data S1.csv"))
    pairs = zip(trials.group.to_numpy(), trials.cell_name.to_numpy(), strict=True)
    trials["cell"] = [f"{SPELLINGS.get(odour, odour)}/{receptor}" for odour, receptor in pairs]
    return authors, trials


def hill_fits(run, authors, trials):
    fitted = effdata.fit_thresholds(trials)
    theirs = authors.threshold.reindex(cell=fitted.cell).to_numpy()
    ours, reported = fitted.threshold.to_numpy(), np.isfinite(theirs)
    measured, bounded = (reported & (fitted.censored.to_numpy() == flag) for flag in (0, 1))
    decades = np.abs(np.log10(ours / theirs))[measured]
    saturated = trials.sel(cell=saturated_pairs())
    zero, free = (effdata.fit_thresholds(saturated, baseline=name).hill.max() for name in ("zero", "free"))
    rows = [
        (f"Hill coefficient, their {saturated.sizes['cell']} saturated pairs, baseline 0", 1.42, float(zero)),
        ("the same with a fitted baseline", "", float(free)),
        (
            f"Hill coefficient, our {int((fitted.censored == 0).sum())} saturating pairs",
            "",
            float(fitted.hill.max()),
        ),
        ("EC50s given, of 714 pairs", int(reported.sum()), int((fitted.censored == 0).sum())),
        ("EC50s above the highest dose", int(np.sum(theirs > 1e-4)), int(np.sum(ours > 1.001e-4))),
        (
            f"rank correlation, the {measured.sum()} EC50s in both",
            "",
            float(spearmanr(ours[measured], theirs[measured])[0]),
        ),
        ("median difference (decades)", "", float(np.median(decades))),
        ("differences over one decade", "", int(np.sum(decades > 1))),
        (
            f"their EC50s above our lower bound, of {bounded.sum()}",
            "",
            int(np.sum(theirs[bounded] >= ours[bounded])),
        ),
    ]
    print_table("Hill fits of the raw trials", rows, ("quantity", "authors", "ours"))
    figure, (ax,) = new_figure()
    ax.scatter(theirs[measured], ours[measured], s=12, color=DATA, linewidths=0, label="EC50")
    ax.scatter(
        theirs[bounded], ours[bounded], s=14, color=OTHERS[1], marker="^", linewidths=0, label="lower bound"
    )
    ax.plot([3e-10, 3e-4], [3e-10, 3e-4], color=CHANCE, linewidth=1, zorder=0)
    ax.set(xscale="log", yscale="log", xlabel="Authors' EC50 (dilution)", ylabel="Our EC50 (dilution)")
    legend(ax)
    run.save(figure, "ec50s")
    return fitted


def clauset_fits():
    rows = []
    for name, reference in CLAUSET.items():
        tail = fit_tail(np.loadtxt(data_path(f"power-laws/{name}.txt")))
        ours = f"{tail.cutoff:,.0f}; {tail.exponent + 1:.3f}; {tail.size:,}"
        rows.append((name, "; ".join(map(str, reference)), ours))
    print_table(
        "Test sets of Clauset et al. 2009 (cut-off; exponent of the density; tail size)",
        rows,
        ("data", "reference", "ours"),
    )


def main():
    run = start("larval_olfaction", __doc__)
    authors, trials = authors_and_trials()
    result = effdata.infer(authors, tail=True, resamples=resamples(run))
    present(run, "authors", "The authors' EC50s", result, PAPER | dict.fromkeys(UNREPORTED, ""), "paper")
    fitted = hill_fits(run, authors, trials)
    result = effdata.infer(fitted, tail=True, resamples=resamples(run))
    present(run, "trials", "Our EC50s, bounds left out", result, PAPER, "paper")
    clauset_fits()


if __name__ == "__main__":
    main()
