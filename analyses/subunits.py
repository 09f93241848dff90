"""Contrast thresholds of marmoset ganglion cells' subunits (Karamanlis and Gollisch), under an example prior.

ON and OFF are model-labelled, by the sign of the fitted slope.
"""

import effdata
from analyses.common import start
from analyses.recordings import present, resamples


def main():
    run = start("subunits", __doc__)
    data = effdata.datasets.load("rgc-subunits")
    present(
        run,
        "cells",
        f"Against {data.prior}",
        effdata.score(data.recording, data.prior, resamples=resamples(run)),
    )


if __name__ == "__main__":
    main()
