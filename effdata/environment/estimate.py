"""A prior measured from independent units (images, sounds or thresholds), which can be resampled."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.environment.forms import FORMS
from effdata.environment.prior import TabulatedPrior
from effdata.environment.spec import Spec

_BANDS_PER_OCTAVE = 12


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EstimatedPrior(TabulatedPrior):
    """A measured prior that one of the published forms should describe."""

    form: str  # a key of FORMS
    made_from: str  # what its units are called
    points: tuple[Array, Array] | None = None  # single measurements, on the scale of `heights`


def bootstrap_of(heights: Callable[[Array], Array], n_units: int) -> Callable[[np.random.Generator], Array]:
    """A `redraw` from a function of how often each unit is counted."""
    return lambda rng: heights(np.bincount(rng.integers(n_units, size=n_units), minlength=n_units))


def band_edges(low: float, high: float) -> Array:
    """Edges of narrow logarithmic bands within a range; every range takes them from the same lattice."""
    first, last = _BANDS_PER_OCTAVE * np.log2([low, high])
    return 2 ** (np.arange(np.ceil(first), np.floor(last) + 1) / _BANDS_PER_OCTAVE)


def band_density(bin_edges: Array, power: Array, edges: Array) -> Array:
    """Power per unit frequency in each band, from the total power in each of a finer set of bins."""
    above = np.append(np.cumsum(power[::-1])[::-1], 0)  # summed from the weak end, to keep its precision
    return -np.diff(np.interp(edges, bin_edges, above)) / np.diff(edges)


def unit_weights(spec: Spec, totals: Array) -> Array:
    """Weights that give every unit the same total if the SPEC asks for that, and otherwise ones."""
    if spec.switch("normalize"):
        return totals.mean() / np.where(totals > 0, totals, np.inf)
    return np.ones(len(totals))


def note_weighting(spec: Spec, totals: Array, made_from: str, record: Record) -> None:
    if spec.switch("normalize"):
        record.methods.append(f"Each of the {made_from} was given the same weight in the prior.")
    elif len(totals) > 2 and totals.max() > totals.sum() / 2:
        record.notes.append(
            f"One of the {len(totals)} {made_from} supplies {totals.max() / totals.sum():.0%} of the prior, "
            f"which therefore says little of the rest. Use more {made_from}, or add normalize=yes to weight "
            "them equally."
        )


def spectrum_prior(
    spec: Spec, form: str, made_from: str, edges: Array, spectra: Array, record: Record
) -> EstimatedPrior:
    """The prior proportional to the sum of the units' spectra (units × bands)."""
    power = spectra @ np.diff(edges)
    if spectra.shape[1] < 4 or not power.sum() > 0:
        raise InputError(
            f"The {made_from} of {spec.target} have no power over a usable range of frequencies."
        )
    note_weighting(spec, power, made_from, record)
    spectra = spectra * unit_weights(spec, power)[:, None]
    spectra = spectra + 1e-18 * spectra.max()  # rounding can leave a band at zero, which has no logarithm
    return EstimatedPrior(
        knots=np.sqrt(edges[:-1] * edges[1:]),
        heights=spectra.sum(axis=0),
        redraw=bootstrap_of(lambda counts: counts @ spectra, len(spectra)),
        n_units=len(spectra),
        form=form,
        made_from=made_from,
        label=spec.label,
        unit=FORMS[form].unit,
        log_axis=True,
        record=record,
    )
