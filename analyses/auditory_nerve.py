"""Chinchilla auditory nerve (Parida and Heinz 2022): tuning, and normal and impaired thresholds."""

import effdata
from analyses.common import data_path, start
from analyses.recordings import present, resamples

FILE = "auditory-nerve/Fig1_AN_data_all.txt"
LEVELS = "norm:loc=40,scale=20"  # dB SPL; an example, not a measurement
TUNING = {
    "ks": 0.3723,
    "density_exponent": 0.465,
    "width_r2": -3.03,
    "width_r2_discrimax": 0.144,
    "width_r2_power_law": 0.513,
    "width_exponent": 0.272,
}
BITS = {"NH": (4.531907, 6.726663), "HI": (4.666731, 5.427395)}


def tuning(run):
    columns = {"preferred": "cf_Hz_log", "q": "Q10local", "group": "chinID"}
    fibres = effdata.load_tuning(data_path(FILE), columns=columns, log_values="e", where={"hearing": "NH"})
    fibres = fibres.isel(cell=fibres.width.notnull())
    result = effdata.score(fibres, "sound-frequency", range=(200, 12_000), resamples=resamples(run))
    present(run, "tuning", "Normal fibres with a Q10, against the spectrum of natural sounds", result, TUNING)


def thresholds(run):
    fibres = effdata.load_thresholds(
        data_path(FILE), columns={"threshold": "an_thresh", "group": "chinID"}, unit="dB SPL"
    )
    for hearing, (measured, best) in BITS.items():
        result = effdata.score(fibres.isel(cell=fibres.hearing == hearing), LEVELS, resamples=resamples(run))
        reference = {"information": measured, "optimal_information": best, "efficiency": measured / best}
        present(
            run, hearing, f"{hearing} thresholds, against an example prior on sound level", result, reference
        )
    difference = effdata.compare(fibres, LEVELS, by="hearing", resamples=resamples(run))
    present(run, "hearing", "Normal against impaired hearing, resampled by animal", difference)


if __name__ == "__main__":
    this_run = start("auditory_nerve", __doc__)
    tuning(this_run)
    thresholds(this_run)
