"""Speed tuning in macaque MT (Nover et al. 2005): our fits beside those of Zhang and Stocker 2022."""

import numpy as np
from scipy.io import loadmat
from scipy.stats import spearmanr

import effdata
from analyses.common import data_path, new_figure, print_table, start
from analyses.recordings import present, resamples
from effdata.environment import scalar_prior
from effdata.plots.style import CHANCE, DATA, OTHERS, legend
from effdata.theory.curves import log_gaussian_half_points

RANGE = (0.01, 32)
RANGES = [(0.5, 32), (1, 32), (2, 32), (0.5, 16), (1, 16), (0.5, 8)]
REFERENCE = {  # from the table of the authors' fits
    "ks": 0.0828,
    "density_exponent": 1.121,
    "width_r2": 0.5896,
    "width_r2_discrimax": 0.4490,
    "width_r2_power_law": 0.6018,
    "width_exponent": 0.978,
    "efficiency": "",
}


def compare_curves(trials, theirs):
    rows = []
    for curve in ("log-gaussian", "gamma", "gaussian", "model-free"):
        fitted = effdata.fit_tuning(trials, curve=curve)
        counts = [int(flag.sum()) for flag in (~fitted.tuned, fitted.censored != 0, fitted.width.notnull())]
        quality = "" if curve == "model-free" else float(fitted.fit_r2.median())
        rows.append((curve, float(spearmanr(fitted.preferred, theirs).statistic), quality, *counts))
    header = (
        "curve",
        "rank correlation with the authors' speeds",
        "median R²",
        "untuned",
        "at the edge",
        "widths",
    )
    print_table("Fits of all 470 cells", rows, header)


def draw_agreement(run, fitted, theirs):
    figure, (ax,) = new_figure()
    edge = fitted.censored.to_numpy() != 0
    for these, colour, label in ((~edge, DATA, "fitted"), (edge, OTHERS[1], "peak at the edge: a bound")):
        ax.scatter(theirs[these], fitted.preferred[these], s=10, color=colour, linewidths=0, label=label)
    ax.plot(*[np.array([0, 100])] * 2, color=CHANCE, linewidth=1, zorder=0)
    ax.set_xscale("symlog", linthresh=0.5, linscale=0.4)
    ax.set_yscale("symlog", linthresh=0.5, linscale=0.4)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_ticks([0, 1, 10, 100], ["0", "1", "10", "100"])
    ax.set(xlabel="Authors' preferred speed (deg/s)", ylabel="Our preferred speed (deg/s)")
    ax.set(xlim=(-0.1, 130), ylim=(-0.1, 130))
    legend(ax, loc="upper left")
    run.save(figure, "preferred_speeds")


def width_sensitivity(fitted, authors):
    """The table of the authors' fits gives no width past 128 deg/s, four times the fastest stimulus."""
    _, _, sigma, offset, preferred = authors.T
    with np.errstate(over="ignore"):
        below, above = log_gaussian_half_points(preferred, sigma, offset)
    populations = (preferred, above - below), (fitted.preferred.to_numpy(), fitted.width.to_numpy())
    rows = []
    for limit in (64, 128, 320):
        exponents = []
        for speed, width in populations:
            kept = (speed >= RANGE[0]) & (speed <= RANGE[1]) & (width < limit)
            log_prior = np.log(scalar_prior("speed", range=RANGE).pdf(speed[kept]))
            exponents.append(-float(np.polyfit(log_prior, np.log(width[kept]), 1)[0]))
        rows.append((f"below {limit} deg/s", *exponents))
    title = "The width exponent depends on the broadest curves, whose upper flank was never tested"
    print_table(title, rows, ("widths used", "authors' fits", "our fits"))


def by_range(run, fitted):
    """The finding from the raw trials, and how it depends on the speeds that are scored."""
    rows, names = [], ("density_exponent", "width_exponent", "fisher_exponent", "capacity_efficiency")
    for span in RANGES[: 1 if run.quick else None]:
        result = effdata.score(fitted, "speed", range=span, resamples=resamples(run))
        if span == RANGES[0]:
            present(run, "trials", "The trials, against the speed prior", result)
        table = effdata.summary(result).loc[list(names)]
        values = [f"{row.value:.2f} ({row.low:.2f} to {row.high:.2f})" for row in table.itertuples()]
        rows.append(
            (
                f"{span[0]} to {span[1]}",
                *values,
                ", ".join(effdata.to_dict(result)["finding"]["open"]) or "none",
            )
        )
    print_table("The finding over other ranges", rows, ("deg/s", *names, "open"))


def main():
    run = start("mt_speed", __doc__)
    trials = effdata.load_tuning(data_path("mt-speed/cells"), unit="deg/s")
    authors = loadmat(data_path("mt-speed/fitPara.mat"))["fitPara"]
    theirs = authors[:, 4]
    compare_curves(trials, theirs)
    fitted = effdata.fit_tuning(trials)
    draw_agreement(run, fitted, theirs)
    width_sensitivity(fitted, authors)
    options = {"prior": "speed", "range": RANGE, "resamples": resamples(run)}
    table = effdata.score(data_path("mt-speed/fitted.csv"), **options)
    present(run, "table", "The authors' fits, against the speed prior", table, REFERENCE)
    by_range(run, fitted)


if __name__ == "__main__":
    main()
