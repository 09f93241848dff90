"""Binocular disparity in macaque V1, V2 and MT, against the priors that Manning et al. 2024 measured."""

import warnings

import numpy as np
import xarray as xr
from scipy.io import loadmat

import effdata
from analyses.common import data_path, print_table, start
from analyses.recordings import present, resamples
from effdata.datasets.disparity import AREAS, fitted_rates, published_fits, selected_rows
from effdata.theory.tuning.fisher import fisher_exponent

TASKS = ("sando", "walking")
EDGES = np.linspace(-2, 2, 52)
CENTRES = (EDGES[1:] + EDGES[:-1]) / 2
CHECKED = {"sando": (0.781, 0.821, 0.571), "walking": (0.363, 0.354, 0.218)}
AUTHORS = {"sando": (1.51, 1.52, 1.11), "walking": (0.61, 0.61, 0.37)}  # as read from their figures


def prior_file(area, task):
    return data_path(f"disparity/dispHist{area}_{task}.mat")


def histogram(area, task):
    (counts,) = (
        each.ravel()
        for name, each in loadmat(prior_file(area, task)).items()
        if name[0] != "_" and each.size == 51
    )
    return counts / counts.sum()


def selected_fits(area):
    folder = data_path("disparity").parent
    return published_fits(folder, area)[1][selected_rows(folder)[area]]


def authors_fisher(parameters):
    """Summed over cells, with a variance equal to the rate and floored at the area's 5th percentile."""
    rates = fitted_rates(parameters, CENTRES)
    slopes = (fitted_rates(parameters, CENTRES + 1e-6) - fitted_rates(parameters, CENTRES - 1e-6)) / 2e-6
    return np.sum(slopes**2 / np.maximum(rates, np.percentile(rates, 5)), axis=0)


def authors_power(fisher, prior):
    """The power of the prior with the least absolute difference from J, both scaled to a sum of 1."""
    powers = np.arange(0.01, 3, 0.01)
    curves = prior ** powers[:, None]
    return powers[
        np.abs(curves / curves.sum(axis=1, keepdims=True) - fisher / fisher.sum()).sum(axis=1).argmin()
    ]


def from_fits(parameters, area, task):
    """The Fisher exponent, and the authors' power of the prior in J."""
    fisher, prior = authors_fisher(parameters), histogram(area, task)
    return float(fisher_exponent(fisher, prior, np.diff(EDGES))), float(authors_power(fisher, prior))


def as_measured(parameters, recording):
    """The authors' curves without noise, at each cell's own stimuli."""
    rows = [int(name.split("-")[1]) for name in recording["cell"].to_numpy()]
    rates = fitted_rates(parameters[rows], recording["stimulus"].to_numpy()).clip(0)
    shown = recording["response"].notnull().any(set(recording["response"].dims) - {"cell", "stimulus"})
    exact = xr.DataArray(rates, shown.coords, ("cell", "stimulus")).where(shown)
    return recording.drop_dims("trial", errors="ignore").assign(response=exact)


def with_noise(exact, recording):
    """Poisson trials of those curves, as many and as variable as the real ones. MT has means alone, and gets none."""
    trials = recording["response"]
    if trials.sizes["trial"] < 2:
        return exact
    repeated = trials.where(trials.count("trial") > 1)
    fano = (repeated.var("trial", ddof=1).sum("stimulus") / repeated.mean("trial").sum("stimulus")).fillna(1)
    mean, fano = xr.broadcast(exact["response"].where(trials.notnull()), fano.clip(min=0.01))
    counts = np.random.default_rng(0).poisson((mean / fano).fillna(0))
    return recording.assign(response=(fano * counts).where(mean.notnull()))


def main():
    run = start("disparity", __doc__)
    areas, published, measured = AREAS[2:] if run.quick else AREAS, [], []
    for area in areas:
        parameters, column = selected_fits(area), AREAS.index(area)
        recording = effdata.datasets.load(f"disparity-{area.lower()}").recording
        every = published_fits(data_path("disparity").parent, area)[1]
        exact = as_measured(every, recording)
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of stimuli with one trial
            noisy = with_noise(exact, recording)
        trials, exact, noisy = (
            effdata.fit_tuning(each, curve="smooth") for each in (recording, exact, noisy)
        )
        for task in TASKS[: 1 if run.quick else None]:
            exponent, power = from_fits(parameters, area, task)
            published.append((area, task, CHECKED[task][column], exponent, AUTHORS[task][column], power))
            prior = f"histogram:{prior_file(area, task)},low=-2,high=2"
            result = effdata.score(trials, prior, resamples=resamples(run))
            present(run, f"{area}_{task}", f"{area}, {task}", result)
            span = effdata.to_dict(result)["settings"]["range"]
            inside = (span[0] <= CENTRES) & (span[1] >= CENTRES)
            parts = authors_fisher(parameters), histogram(area, task), np.diff(EDGES)
            same_range = float(fisher_exponent(*(each[inside] for each in parts)))
            simulated = [
                effdata.summary(effdata.score(each, prior, resamples=0)).value.fisher_exponent
                for each in (exact, noisy)[: 1 if run.quick else None]
            ]
            ours = effdata.summary(result).loc["fisher_exponent"]
            steps = exponent, f"{span[0]:.2g} to {span[1]:.2g}", same_range, simulated[0], simulated[-1]
            measured.append((area, task, *steps, f"{ours.value:.2f} ({ours.low:.2f} to {ours.high:.2f})"))
    header = ("area", "task", "Fisher exponent: checked", "ours", "power in J: authors'", "ours")
    print_table("From the authors' fits", published, header)
    header = (
        "area",
        "task",
        "fits, ±2°",
        "tested range",
        "fits, that range",
        "fits, at the tested stimuli",
        "the same, with simulated noise",
        "responses",
    )
    print_table("The Fisher exponent, from the authors' fits to the measured responses", measured, header)


if __name__ == "__main__":
    main()
