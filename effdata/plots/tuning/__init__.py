"""Figures of tuning curves: scored, inferred from and designed."""

import xarray as xr

from effdata.plots.figure import FigureSpec
from effdata.plots.tuning.coding import capacity_distribution, fisher_information
from effdata.plots.tuning.reverse import designed_tuning, tuning_priors
from effdata.plots.tuning.score import (
    cumulative_density,
    density,
    discrimination_thresholds,
    overview_size,
    tuning_check,
    tuning_gains,
    tuning_information,
    tuning_overview,
    tuning_widths,
)

_SCALED = "Each prediction has one free scale, fitted on the logarithm."


def _has_bells(result: xr.Dataset) -> bool:
    """Peaks say nothing of cells that are scored by their whole curves."""
    return not result.attrs.get("not_bells")


def _overview_grid(result: xr.Dataset) -> tuple[int, int]:
    count = overview_size(result)
    return (2, 2) if count == 4 else (1, count)


FIGURES = [
    FigureSpec(
        tuning_overview,
        "Environment, cells and predictions",
        "The prior, then the measurements in blue with what infomax (solid) and discrimax (dashed) predict from "
        f"it. Each dot is a cell, as fitted alone. {_SCALED}",
        ("tuning_prior", "preferred_count"),
        grid=_overview_grid,
        when=_has_bells,
    ),
    FigureSpec(
        fisher_information,
        "Where the information lies",
        "Fisher information J says how well the cells tell neighbouring stimuli apart. Left: its root, scaled to an "
        "area of 1, with a 95% band in thin lines. Under infomax it equals the prior: above it information is wasted, "
        "and below it lacking. Right: the smallest differences that the cells could discriminate, 1/√J, beside each "
        "objective's best use of the same total.",
        ("population_fisher", "fisher_prior"),
        grid=(1, 2),
    ),
    FigureSpec(
        capacity_distribution,
        "The stimuli that suit these cells best",
        "The distribution of stimuli under which these curves reach their capacity, as a running total. It rises in "
        "steps, because a noisy code does best with a few well-separated stimuli; look at its course, not the steps.",
        ("best_share",),
    ),
    FigureSpec(
        tuning_check,
        "Whether one power of the prior describes the cells",
        "The best-fitting population model was simulated with your stimuli, repeats and noise. Left: the share of "
        "cells that each stimulus drives best. Right: the breadth of those cells, which is their mean response on a "
        "scale from their weakest (0) to their strongest (1). If the model holds, 19 dots in 20 lie in its band.",
        ("check_share_seen",),
        grid=(1, 2),
    ),
    FigureSpec(
        density,
        "Cell density",
        "The cells per stimulus unit that prefer each range of stimuli, beside what is expected if they followed the "
        "prior (infomax), its square root (discrimax) or ignored it (uniform).",
        ("preferred_count",),
        when=_has_bells,
        part_of="tuning_overview",
    ),
    FigureSpec(
        cumulative_density,
        "Cumulative cell density",
        "The share of cells that prefer each stimulus or less. The KS distance is the largest gap between the "
        "cells and infomax; Kuiper's adds the largest gaps above and below.",
        ("preferred_share",),
        when=_has_bells,
    ),
    FigureSpec(
        tuning_widths,
        "Tuning width",
        f"Each dot is a cell. Infomax predicts widths ∝ 1/prior, and discrimax ∝ 1/√prior. {_SCALED}",
        ("measured_width",),
        when=_has_bells,
        part_of="tuning_overview",
    ),
    FigureSpec(
        tuning_gains,
        "Gain",
        f"Each dot is a cell. Infomax predicts equal gains, and discrimax gains ∝ 1/√prior. {_SCALED}",
        ("measured_gain",),
        when=_has_bells,
    ),
    FigureSpec(
        discrimination_thresholds,
        "Discrimination thresholds",
        f"Infomax predicts thresholds ∝ 1/prior, and discrimax its fourth root. {_SCALED}",
        ("measured_discrimination",),
        part_of="tuning_overview",
    ),
    FigureSpec(
        tuning_information,
        "Information at each spike count",
        "Left: the cells beside an optimal and a homogeneous population with the same number of cells, spikes and "
        "fitted width; bars are two Monte Carlo standard errors. Right: the cells relative to those populations, "
        "with 95% intervals.",
        ("population_information",),
        grid=(1, 2),
        assumption=True,
    ),
    FigureSpec(
        tuning_priors,
        "The priors that the tuning implies",
        "Left: under infomax, each kind of measurement should imply the same prior. Right: the prior that "
        "preferred values imply under each objective. 95% bands hold at each point separately, for the smoothed "
        "curve.",
        ("prior_from_preferred", "discrimax_prior"),
        grid=(1, 2),
    ),
    FigureSpec(
        designed_tuning,
        "The optimal population",
        "The prior, the tuning curves that are best for it, their widths, and the smallest discrimination "
        "thresholds that their Fisher information allows.",
        ("designed_curves",),
        grid=(2, 2),
    ),
]
