"""Macaque V1 with drifting gratings (Tübingen Neural Data Science course): from spike times to a score."""

import effdata
from analyses.common import data_path, print_table, start
from analyses.recordings import present, resamples


def main():
    run = start("macaque_v1", __doc__)
    spikes, stimuli = (data_path(f"v1-direction/nds_cl_4_{part}.csv") for part in ("spiketimes", "stimulus"))
    trials = effdata.load_tuning(spikes, trials=stimuli, window=(0, 2000), period=360, unit="deg")
    example = float(trials.response.sel(cell=28, stimulus=202.5).mean())
    rows = [
        ("spikes within trials", "129,740", f"{trials.response.sum():,.0f}"),
        ("cell 28 at 202.5°", 44.4, example),
    ]
    print_table("Spike counts", rows, ("quantity", "independent computation", "ours"))
    fits = {
        name: effdata.fit_tuning(trials, period=period)
        for name, period in (("direction", 360), ("orientation", 180))
    }
    rows = [
        (
            name,
            int(fit.tuned.sum()),
            int(fit.width.count()),
            float(fit.width.median()),
            float(fit.fit_r2[fit.tuned].median()),
        )
        for name, fit in fits.items()
    ]
    print_table(
        "Fits of the 41 cells", rows, ("variable", "tuned", "widths", "median width (deg)", "median R²")
    )
    for name, fit in fits.items():
        result = effdata.score(fit, "orientation", resamples=resamples(run))
        present(run, name, f"{name.capitalize()} tuning, against the orientation prior", result)


if __name__ == "__main__":
    main()
