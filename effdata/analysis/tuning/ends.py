"""How much cell density owes to the outermost tested stimuli, where fitted peaks are least sure."""

from dataclasses import replace

import numpy as np

from effdata.analysis.tuning.cells import Cells
from effdata.analysis.tuning.density import density_exponents
from effdata.analysis.tuning.regression import FEWEST
from effdata.analysis.tuning.uncertainty import equal_weights
from effdata.theory.tuning.density import PowerFamily
from effdata.theory.tuning.mesh import Mesh


def ends_sentence(cells: Cells) -> str:
    """The density exponent without the last step at each end that cells peak beyond; empty if there is none.

    A cell that peaks beyond the tested stimuli shows one flank, and noise often puts its fitted peak in the last
    step. Few cells stray the other way, so the step gains cells.
    """
    axis = cells.axis
    low, high = max(cells.trusted[0], axis.low), min(cells.trusted[1], axis.high)
    inside = (cells.censored == 0) & (cells.preferred >= low) & (cells.preferred <= high)
    if (low, high) == (axis.low, axis.high) or low >= high or inside.sum() < FEWEST or cells.grid is not None:
        return ""
    inner = Mesh.flat(low, high, nodes=axis.edges)
    inner = inner.with_density(axis.pdf(inner.centres))
    kept = replace(cells.take(inside), axis=inner)
    exponent = float(density_exponents(kept, PowerFamily(inner), equal_weights(len(kept)))[0])
    if not np.isfinite(exponent):
        return ""
    return (
        "Cells that peak beyond the tested stimuli can be fitted just inside them; from "
        f"{low:.4g} to {high:.4g} alone, the power for cell density is {exponent:.2f}."
    )
