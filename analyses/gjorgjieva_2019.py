"""Gjorgjieva, Meister and Sompolinsky 2019: Fig. 2 to 5, Fig. 9, Table 2 and the two-cell extensions.

Fig. 6, which uses real data, is in `analyses.larval_olfaction`.
"""

import itertools
from functools import cache

import numpy as np
from scipy import integrate, special, stats

from analyses.common import new_figure, print_table, start
from effdata.environment import scalar_prior
from effdata.plots.style import CHANCE, DATA, OPTIMUM, RIVAL, legend
from effdata.theory.thresholds.densities import noisy_cumulative
from effdata.theory.thresholds.infomax import infomax_quantiles, max_information, overlapping_quantiles
from effdata.theory.thresholds.information import information
from effdata.theory.thresholds.mixtures import best_mixture, error_by_mixture, infomax_spikes, off_counts
from effdata.theory.thresholds.placement import best_placement
from effdata.theory.thresholds.soft import SoftCell, best_soft_thresholds, soft_information

NOISELESS = 1e12
SHADES = ("#9ecae1", "#4292c6", "#08519c", "black")
TABLE_2 = {  # cells: (allowing overlap, forcing it), each at R = 0.1, 1 and 10
    2: ((0.102, 0.771, 1.58), (0.0952, 0.725, 1.58)),
    3: ((0.151, 1.04, 2.00), (0.144, 1.00, 2.00)),
    4: ((0.198, 1.27, 2.32), (0.191, 1.24, 2.32)),
    5: ((0.244, 1.47, 2.58), (0.237, 1.44, 2.58)),
    6: ((0.288, 1.64, 2.81), (0.281, 1.62, 2.81)),
    7: ((0.331, 1.80, 3.00), (0.324, 1.77, 3.00)),
    8: ((0.372, 1.94, 3.17), (0.366, 1.92, 3.17)),
    9: ((0.413, 2.06, 3.32), (0.407, 2.04, 3.32)),
    10: ((0.452, 2.18, 3.46), (0.446, 2.16, 3.46)),
}


@cache
def laplace(bias=1):
    """The Laplace prior whose negative tail is `bias` times as long as its positive one."""
    return scalar_prior(stats.laplace_asymmetric(kappa=bias**0.5, scale=bias**0.5))


@cache
def errors(n_cells, bias, count):
    return error_by_mixture(laplace(bias), np.full(n_cells, float(count)))


def readout(n_cells, n_off, count, bias=1):
    return best_placement(laplace(bias), np.full(n_cells, float(count)), n_off)


def draw_rows(ax, rows, xlabel):
    """Each (label, thresholds, on) as a row of ON and OFF marks."""
    for height, (_, thresholds, on) in enumerate(rows):
        ax.plot(thresholds[on], np.full(on.sum(), height), "^", color=OPTIMUM, markersize=5)
        ax.plot(thresholds[~on], np.full((~on).sum(), height), "v", color=DATA, markersize=5)
    ax.set_yticks(range(len(rows)), [label for label, *_ in rows])
    ax.set(xlabel=f"{xlabel} (▲ ON, ▼ OFF)", ylim=(-0.6, len(rows) - 0.4))


def finish(run, name, figure, grid, letters):
    for ax, letter in zip(grid, letters, strict=False):
        ax.set_title(letter, loc="left", fontweight="bold")
        if ax.get_legend_handles_labels()[0]:
            legend(ax)
    for ax in grid[len(letters) :]:
        ax.remove()
    run.save(figure, name)


def figure_2(run):
    figure, grid = new_figure(2, 3)
    a, b, c, d, e, _ = grid
    counts = np.logspace(-2, 1.5, 60)
    for n_cells, shade in zip((2, 6, 20, 100), SHADES, strict=True):
        a.plot(
            counts, max_information(np.outer(counts, np.ones(n_cells))), color=shade, label=f"N = {n_cells}"
        )
    a.set(xscale="log", xlabel="Count R (spikes)", ylabel="Information, any mixture (bits)")
    six = np.arange(6)
    draw_rows(
        b, [(f"{k} OFF", infomax_quantiles(np.ones(6), k), six >= k) for k in range(7)], "Quantile, R = 1"
    )
    noises = {"RN → 0": 1e-4, "RN = 1": 1 / 6, "RN → ∞": NOISELESS}
    draw_rows(
        c, [(key, infomax_quantiles(np.full(6, r), 3), six >= 3) for key, r in noises.items()], "Quantile"
    )
    noise = np.logspace(-3, 2, 60)
    masses = np.array([np.diff(infomax_quantiles(np.full(6, 1 / (6 * x)), 3), prepend=0) for x in noise])
    for column, label, shade in zip((0, 1, 3), ("edge", "between cells", "silent"), SHADES[1:], strict=True):
        d.plot(noise, masses[:, column], color=shade, label=label)
    d.set(xscale="log", xlabel="1 / RN", ylabel="Share of stimuli in the interval")
    for total, shade in zip((0.1, 1, 5, 100), SHADES, strict=True):
        spikes = np.array([infomax_spikes(np.full(100, total / 100), k) for k in range(101)])
        e.plot(np.linspace(0, 1, 101), spikes / spikes[0], color=shade, label=f"RN = {total}")
    e.set(xlabel="Share of OFF cells, N = 100", ylabel="Spikes, relative to all ON", ylim=(0.3, 1.02))
    finish(run, "figure-2", figure, grid, "ABCDE")
    many = np.ones(10_000)
    return [
        ("Fig. 2C: edge interval as RN → 0", 1 / np.e, masses[-1, 0]),
        ("Fig. 2C: silent interval as RN → 0", 1 - 2 / np.e, masses[-1, 3]),
        (
            "Fig. 2E: spikes of an equal mixture over all ON",
            0.5,
            infomax_spikes(many, 5000) / infomax_spikes(many, 0),
        ),
    ]


def figure_3(run):
    figure, grid = new_figure(2, 3)
    b, c, e, f, g, _ = grid
    prior, (all_on, mixed) = laplace(), (readout(6, n_off, NOISELESS) for n_off in (0, 3))
    levels = all_on.readout.levels * np.sqrt(prior.variance)
    b.plot([-5, 5], [-5, 5], color=CHANCE, label="stimulus")
    b.stairs(
        levels, [-5, *all_on.thresholds, 5], baseline=None, color=RIVAL, lw=2, label="readout of 6 cells"
    )
    b.set(xlabel="Stimulus", ylabel="Estimate")
    draw_rows(c, [("6 ON", all_on.thresholds, all_on.on), ("3 + 3", mixed.thresholds, mixed.on)], "Threshold")
    many, index = readout(100, 0, NOISELESS), (np.arange(100) + 0.5) / 100
    infomax = prior.ppf(infomax_quantiles(np.full(100, NOISELESS), 0))
    for thresholds, label, colour in ((many.thresholds, "readout", RIVAL), (infomax, "infomax", OPTIMUM)):
        e.plot(index, thresholds, ".", color=colour, label=label)
        g.plot(index, prior.cdf(thresholds), ".", color=colour, label=label)
    e.plot(index, 3 * prior.ppf(index), color="black", lw=0.8, label="eq. 9")
    e.set(xlabel="Index i / N", ylabel="Threshold")
    g.set(xlabel="Index i / N", ylabel="Share of stimuli below threshold")
    draw_rows(
        f,
        [("infomax", infomax[2::5], many.on[:20]), ("readout", many.thresholds[2::5], many.on[:20])],
        "Every fifth threshold",
    )
    finish(run, "figure-3", figure, grid, ["B", "C, D", "E", "F", "G"])
    slope = np.log2(readout(400, 0, NOISELESS).error / readout(200, 0, NOISELESS).error)
    return [
        ("Fig. 3C, D: noiseless error, 3 + 3 over 6 ON", 1.0, mixed.error / all_on.error),
        ("Noiseless error: exponent of N (200 to 400)", -2.0, slope),
        (
            "Fig. 3E: upper quartile threshold, readout over infomax (N = 100)",
            3.0,
            many.thresholds[75] / infomax[75],
        ),
    ]


def draw_errors(ax, n_cells, curves):
    tried = off_counts(n_cells, 21)
    for (label, (bias, count)), shade in zip(curves.items(), SHADES, strict=False):
        error = errors(n_cells, bias, count)
        ax.plot(tried / n_cells, [error(int(k)) / error(0) for k in tried], color=shade, label=label)
    ax.set(xlabel="Share of OFF cells", ylabel="Error, relative to all ON", ylim=(0, 1.04))


def best_off(n_cells, bias, count):
    return best_mixture(errors(n_cells, bias, count), off_counts(n_cells, 5))


def figure_4(run, n_cells):
    figure, grid = new_figure(1, 3)
    a, b, c = grid
    draw_errors(a, n_cells, {f"R = {count}": (1, count) for count in (0.02, 0.1, 1)})
    found = {"all ON": readout(n_cells, 0, 1), "2/3 OFF": readout(n_cells, round(2 * n_cells / 3), 1)}
    draw_rows(b, [(label, each.thresholds, each.on) for label, each in found.items()], "Threshold, R = 1")
    for (label, each), colour in zip(found.items(), ("black", RIVAL), strict=True):
        c.plot((np.arange(n_cells) + 0.5) / n_cells, each.thresholds, ".", color=colour, label=label)
    span = np.linspace(*found["all ON"].thresholds[[0, -1]], 200)
    c.plot(noisy_cumulative(laplace(), span, on=True), span, color=CHANCE, label="eq. 92")
    c.set(xlabel="Index i / N", ylabel="Threshold")
    finish(run, "figure-4", figure, grid, "ABC")
    return [
        (f"Fig. 4A: best OFF share, R = {r}", 0.5, best_off(n_cells, 1, r) / n_cells) for r in (0.02, 0.1, 1)
    ]


def figure_5(run, n_cells):
    figure, grid = new_figure(2, 3)
    a, b, c, d, e, f = grid
    by_bias = {f"bias {bias}": (bias, 1) for bias in (1, 2, 4)}
    by_count = {f"R = {count}": (2, count) for count in (0.02, 0.1, 1)}
    for curves, error_ax, threshold_ax in ((by_bias, a, c), (by_count, d, f)):
        draw_errors(error_ax, n_cells, curves)
        for (label, (bias, count)), shade in zip(curves.items(), SHADES, strict=False):
            best = readout(n_cells, best_off(n_cells, bias, count), count, bias)
            index = (np.arange(n_cells) + 0.5) / n_cells
            threshold_ax.plot(index, laplace(bias).cdf(best.thresholds), ".", color=shade, label=label)
        threshold_ax.set(xlabel="Index i / N", ylabel="Share of stimuli below threshold")
    biases, counts = (
        ((1, 2, 4), (0.1, 1)) if run.quick else ((1, 1.5, 2, 3, 4), (0.02, 0.05, 0.1, 0.3, 1, 10))
    )
    b.plot(biases, [best_off(n_cells, bias, 1) / n_cells for bias in biases], "o-", color="black")
    b.set(xlabel="Bias τ₋ / τ₊, R = 1", ylabel="Best share of OFF cells")
    for bias, shade in zip((1, 2, 4), SHADES, strict=False):
        shares = [best_off(n_cells, bias, count) / n_cells for count in counts]
        e.plot(counts, shares, "o-", color=shade, label=f"bias {bias}")
    e.set(xscale="log", xlabel="Count R (spikes)", ylabel="Best share of OFF cells")
    finish(run, "figure-5", figure, grid, "ABCDEF")
    paper = {(1, 1): 0.50, (2, 1): 0.66, (4, 1): 0.75, (2, 0.1): 0.70, (2, 0.02): 0.84}
    return [
        (f"Fig. 5: best OFF share, bias {bias}, R = {count}", share, best_off(n_cells, bias, count) / n_cells)
        for (bias, count), share in paper.items()
    ]


def figure_9(run, n_cells):
    def off_per_on(depth):
        """Eq. 113: OFF cells per ON cell, when the two kinds meet at −depth."""
        below = integrate.quad(lambda u: np.sqrt(1 - np.exp(u) / 2), -depth, 0)[0]
        return 2 * np.sqrt(1 - np.exp(-depth) / 2) / (np.sqrt(2) + below) / (2 * np.exp(depth) - 1)

    def meeting(n_off):
        return readout(n_cells, n_off, 1).thresholds[n_off - 1 : n_off + 1].mean()

    figure, grid = new_figure()
    depths, tried = np.linspace(0, 2, 50), off_counts(n_cells // 2, 11)[1:]
    grid[0].plot([off_per_on(depth) for depth in depths], depths, color=CHANCE, label="eq. 113")
    grid[0].plot(
        tried / (n_cells - tried), [-meeting(k) for k in tried], "o", color=RIVAL, label=f"N = {n_cells}"
    )
    grid[0].set(xlabel="OFF cells per ON cell", ylabel="Distance of the first thresholds below 0")
    finish(run, "figure-9", figure, grid, [""])
    return [(f"Fig. 9: first thresholds at 20% OFF (N = {n_cells:,})", -0.79, meeting(n_cells // 5))]


def capacities(on, count):
    """Most bits of each row's order of polarities, by a barrier method over the masses between them."""
    n_cells = on.shape[1]
    driven = np.where(
        on[:, None], *(np.tri(n_cells + 1, n_cells, -1, dtype=bool) == side for side in (True, False))
    )
    fires = driven * -np.expm1(-count)
    highest_on, lowest_off = (
        first_to_fire((fires * on[:, None])[..., ::-1]),
        first_to_fire(fires * ~on[:, None]),
    )
    channel = (highest_on[..., :, None] * lowest_off[..., None, :]).reshape(len(on), n_cells + 1, -1)
    noise, masses = special.entr(channel).sum(axis=2), np.full((len(on), n_cells + 1), 1 / (n_cells + 1))
    for barrier in np.geomspace(1e-2, 1e-10, 45):
        responses = masses[:, None] @ channel + 1e-300
        gain = -(channel @ np.log(responses).mT)[..., 0] - noise
        nats = (masses * gain).sum(axis=1)
        curvature = (channel / responses) @ channel.mT + barrier * np.eye(n_cells + 1) / masses[:, None] ** 2
        uphill, rescale = np.linalg.solve(
            curvature, np.stack([gain + barrier / masses, np.ones_like(gain)], -1)
        ).T
        step = (uphill - rescale * uphill.sum(axis=0) / rescale.sum(axis=0)).T
        masses += step / np.maximum(1, 1.5 * (-step / masses).max(axis=1, keepdims=True))
    assert (gain.max(axis=1) - nats).max() < 1e-7  # the largest gain bounds a capacity from above
    return nats / np.log(2)


def first_to_fire(fires):
    """Probability that each cell along the last axis is the first to fire, and last that none does."""
    ones = np.ones((*fires.shape[:-1], 1))
    return np.concatenate([fires, ones], -1) * np.concatenate([ones, np.cumprod(1 - fires, -1)], -1)


def table_2(most_cells):
    rows = []
    for n_cells in range(2, most_cells + 1):
        on = np.array(list(itertools.product([False, True], repeat=n_cells)))
        overlaps = np.any(on[:, :-1] > on[:, 1:], axis=1)
        for count, free, forced in zip((0.1, 1.0, 10.0), *TABLE_2[n_cells], strict=True):
            bits = capacities(on, count)
            formula = float(max_information(np.full(n_cells, count)))
            designed = float(information(*overlapping_quantiles(n_cells, 1, count), count))
            winners = on[overlaps & (bits > bits[overlaps].max() - 1e-6)]
            orders = f"{len(winners)}, such as {''.join('FN'[int(each)] for each in winners[-1])}"
            orders = "all" if len(winners) == overlaps.sum() > 2 else orders
            rows.append(
                (n_cells, count, free, formula, bits.max(), forced, designed, bits[overlaps].max(), orders)
            )
    header = (
        "N",
        "R",
        "paper",
        "eq. 1",
        "search",
        "paper, overlap",
        "designed",
        "search",
        "overlapping orders within 1e-6 of the best",
    )
    print_table(
        "Table 2: most information (bits). The search tries every order of ON (N) and OFF (F).", rows, header
    )


def extensions(quick):
    cases = [{"spontaneous": 0.1}, {"fano": 0.3}, {"slope": 5.0, "fano": 0.3}]
    cases += (
        []
        if quick
        else [{"spontaneous": 0.01}, {"spontaneous": 0.5}, {"slope": 5.0}, {"slope": 1.0, "fano": 0.3}]
    )
    rows = []
    for count, case in itertools.product((1.0,) if quick else (1.0, 5.0), cases):
        cell = SoftCell(count, **case)
        on_on, on_off = (
            soft_information(laplace(), best_soft_thresholds(laplace(), on, cell), on, cell)
            for on in np.array([[True, True], [False, True]])
        )
        label = ", ".join(f"{name} {value:g}" for name, value in case.items())
        rows.append((count, label, on_on, on_off, f"{100 * (on_off / on_on - 1):+.2f}%"))
    title = "S1 Text: the paper finds ON-ON and ON-OFF pairs equally informative (bits; our own parameters)"
    print_table(title, rows, ("R", "cells", "ON-ON", "ON-OFF", "difference"))


def main():
    run = start("gjorgjieva_2019", __doc__)
    n_cells = 4 if run.quick else 100
    rows = figure_2(run) + figure_3(run) + figure_4(run, n_cells) + figure_5(run, n_cells)
    rows += figure_9(run, 10 if run.quick else 2000)
    print_table(f"Gjorgjieva et al. 2019 (Fig. 4 and 5 with {n_cells} cells)", rows)
    table_2(3 if run.quick else 10)
    extensions(run.quick)


if __name__ == "__main__":
    main()
