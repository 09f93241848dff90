"""Gerbil inferior colliculus under six distributions of sound level: do cells do best under their own?"""

import effdata
from analyses.common import print_table, start
from analyses.recordings import present
from effdata.datasets.catalogue import entry
from effdata.datasets.fetch import fetch

CENTRES = (30, 45, 60, 75, 90, -1)  # dB; −1 is uniform


def main():
    run = start("colliculus", __doc__)
    found, recordings, priors = fetch(entry("ic-level"), None)[1], {}, {}
    for centre in CENTRES[:: 4 if run.quick else 1]:
        name = f"{centre} dB" if centre > 0 else "uniform"
        reading = found.reading | {"where": found.reading["where"] | {"hpr": str(centre)}}
        recordings[name] = effdata.fit_tuning(effdata.load(found.recording, **reading), curve="sigmoid")
        priors[name] = found.prior.replace("hpr=60", f"hpr={centre}")
    result = effdata.compare(recordings, priors, resamples=0 if run.quick else 250)
    present(run, "adaptation", "Each recording under each prior", result)
    table = result["crossed_score"].to_pandas()
    rows = [(name, *row) for name, row in table.iterrows()]
    print_table("Share of capacity used, under the prior of each column", rows, ("recorded in", *table))


if __name__ == "__main__":
    main()
