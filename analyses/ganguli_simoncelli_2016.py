"""Ganguli and Simoncelli 2016: their tests of efficient tuning, repeated on public recordings.

The paper's own recordings are not public. Macaque MT (Nover et al. 2005), chinchilla auditory nerve (Parida
and Heinz 2022) and mouse V1 (Allen Institute) stand in for its macaque MT, cat auditory nerve and macaque V1,
so the numbers are a replication on other cells and need not match.
"""

import numpy as np
import pandas as pd

import effdata
from analyses.common import data_path, new_figure, print_table, start
from analyses.recordings import resamples
from effdata.core.wording import number
from effdata.environment import scalar_prior
from effdata.plots.style import CHANCE, OPTIMUM, OTHERS, legend
from effdata.stats.resampling import stream
from effdata.theory.tuning.information import information
from effdata.theory.tuning.mesh import Mesh
from effdata.theory.tuning.populations import warped_population

PAPER = {
    "speed": {
        "width_r2": 0.674,
        "width_r2_discrimax": 0.550,
        "width_r2_power_law": 0.674 / 0.988,
        "gain_correlation": 0.104,
    },
    "sound frequency": {"width_r2": 0.396, "width_r2_discrimax": 0.320, "width_r2_power_law": 0.396 / 0.958},
}
PAPER_CELLS = {"speed": "76", "sound frequency": "553"}
PAPER_KS_P = {"speed": "0.15", "sound frequency": "< 0.001"}


def score_all(run):
    fibres = pd.read_csv(data_path("auditory-nerve/Fig1_AN_data_all.txt"), sep="\t")
    fibres = fibres.query("hearing == 'NH'").dropna(subset="Q10local")
    frequency = np.exp(fibres["cf_Hz_log"])
    fibres = pd.DataFrame(
        {"preferred": frequency, "width": frequency / fibres["Q10local"], "group": fibres["chinID"]}
    )
    mouse = effdata.load_tuning(
        data_path("mouse-v1/drifting_gratings_2Hz.csv"), columns={"preferred": "preferred_angle"}, period=180
    )
    thresholds = f"{data_path('speed-discrimination')},weber=yes"
    recordings = {
        "speed": (
            effdata.load_tuning(data_path("mt-speed/fitted.csv")),
            {"range": (0.01, 32), "discrimination": thresholds},
        ),
        "sound frequency": (effdata.load_tuning(fibres), {"range": (200, 12000)}),
        "orientation": (mouse, {}),
    }
    if run.quick:
        recordings = {
            name: (cells.isel(cell=slice(0, None, 8)), o) for name, (cells, o) in recordings.items()
        }
    return {
        name: effdata.score_tuning(cells, name.replace(" ", "-"), resamples=resamples(run), **options)
        for name, (cells, options) in recordings.items()
    }


def with_interval(value, low, high):
    return (
        f"{number(value, 3)} ({number(low, 3)} to {number(high, 3)})"
        if np.isfinite(low)
        else number(value, 3)
    )


def compare(results):
    for name, published in PAPER.items():
        result = results[name]
        table = effdata.summary(result)
        ours = {metric: with_interval(row.value, row.low, row.high) for metric, row in table.iterrows()}
        rows = [("cells", PAPER_CELLS[name], result.attrs["n_cells"])]
        rows += [(metric, f"{value:.3f}", ours[metric]) for metric, value in published.items()]
        rows.append(("KS test against the prior, p", PAPER_KS_P[name], number(table.loc["ks", "p"], 2)))
        rows += [
            (metric, "theory: 1", text)
            for metric, text in ours.items()
            if metric.endswith("exponent") and text and metric != "gain_exponent"
        ]
        for count, *interval in zip(result["spike_count"].values, *normalized(result), strict=True):
            claim = "not above 0" if (name, count) == ("speed", 0.1) else "close to 1"
            rows.append(
                (f"normalized information, {count:g} spikes per cell", claim, with_interval(*interval))
            )
        print_table(f"{name.capitalize()}: the paper's cells and public ones (95% intervals)", rows)
        print(f"\n{result.attrs['verdict']}")
    print(f"\nOrientation, mouse V1: {results['orientation'].attrs['verdict']}")


def normalized(result):
    return (result[f"normalized_information_by_count{suffix}"].values for suffix in ("", "_low", "_high"))


def check_fisher_formula(run):
    """The paper calls eq. 5 a lower bound, and found it within 1% of the Shannon information."""
    prior = Mesh.of(scalar_prior("speed", range=(0.01, 32)))
    cells, stimuli = warped_population(prior, 76, 0.25), prior.ppf((np.arange(2000) + 0.5) / 2000)
    rates = cells.rates(stimuli)
    per_spike = (4 * np.gradient(np.sqrt(rates), 1 / 2000, axis=0) ** 2).sum(axis=1) / rates.sum(
        axis=1
    ).mean()
    rows = []
    for count in (0.1, 1, 10):
        shannon = information(
            cells, prior, 76 * count, stream(0, "fisher"), samples=500 if run.quick else 50_000
        )
        fisher = (
            np.mean(np.log2(76 * count * per_spike / (2 * np.pi * np.e))) / 2
        )  # in quantiles, where H = 0
        rows.append(
            (
                f"{count:g}",
                f"{shannon.bits:.3f} ± {shannon.error:.3f}",
                f"{fisher:.3f}",
                "within 1%",
                f"{fisher / shannon.bits - 1:+.1%}",
            )
        )
    header = ("spikes per cell", "Shannon bits", "Fisher formula", "paper", "ours")
    print_table(
        "The Fisher formula for 76 simulated infomax cells, each spanning a quarter of the prior",
        rows,
        header,
    )


def draw_predictions(run, results):
    """Fig. 2 and A5: a row for each attribute."""
    figure, grid = new_figure(len(results), 4)
    for row, (name, result) in zip(np.reshape(grid, (-1, 4)), results.items(), strict=True):
        drawn = effdata.plot.tuning_overview(result, ax=row)
        row[0].set_title(f"Environment: {name}", fontsize="medium")
        for unused in row[len(drawn) :]:
            unused.remove()
    run.save(figure, "figure_2")


def draw_information(run, results):
    """Fig. 3."""
    figure, (ax,) = new_figure()
    ax.axhline(1, color=OPTIMUM)
    ax.axhline(0, color=CHANCE)
    for place, name in enumerate(PAPER):
        value, low, high = normalized(results[name])
        for k, count in enumerate(results[name]["spike_count"].values):
            x, label = place + 0.2 * (k - 1), None if place else f"{count:g} spikes per cell"
            ax.plot([x, x], [low[k], high[k]], color=OTHERS[k])
            ax.plot(x, value[k], "o", color=OTHERS[k], label=label)
    ax.set_xticks(range(len(PAPER)), list(PAPER))
    ax.set(ylabel="Normalized information\n(0 homogeneous, 1 optimal)", xlim=(-0.5, len(PAPER) - 0.5))
    legend(ax, loc="upper right")
    run.save(figure, "figure_3")


def draw_appendix(run, results):
    """Fig. A1 and A2."""
    figure, grid = new_figure(1, 3)
    for ax, name in zip(grid, PAPER, strict=False):
        effdata.plot.cumulative_density(results[name], ax=ax)
    effdata.plot.tuning_gains(results["speed"], ax=grid[2])
    run.save(figure, "figures_a1_a2")


def main():
    run = start("ganguli_simoncelli_2016", __doc__)
    results = score_all(run)
    compare(results)
    check_fisher_formula(run)
    draw_information(run, results)
    if not run.quick:
        draw_predictions(run, results)
        draw_appendix(run, results)


if __name__ == "__main__":
    main()
