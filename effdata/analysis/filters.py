"""Filters learned from images or sounds, read as a tuned population (Ganguli and Simoncelli 2016, appendix)."""

import warnings
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import fft, signal
from threadpoolctl import threadpool_limits

from effdata.core.checks import check_integer
from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.public import public
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.environment.forms import FORMS
from effdata.environment.images import IMAGE_OPTIONS, image_feature
from effdata.environment.snippets import image_patches, sound_patches
from effdata.environment.spec import Spec, parse_spec
from effdata.stats.resampling import stream

_PATCH = 16
_SNIPPET = 256
_MOST_ITERATIONS = 400
_SPARSENESS = 3.0  # for snippets of unit variance per sample; less leaves most atoms with several peaks
_STEPS = 360  # points on each tuning curve


@dataclass(frozen=True)
class FilterBank:
    """Filters (filters × samples, or filters × rows × columns), at `rate` samples per second or degree."""

    filters: Array
    rate: float
    record: Record


@public
def learn_filters(source: str, *, n_filters: int = 128, n_patches: int = 50_000, seed: int = 0) -> xr.Dataset:
    """Learn filters by ICA on `images:DIR` or sparse coding of `sounds:DIR`, and give their tuning.

    Parameters
    ----------
    source : str
        "images:DIR" or "sounds:DIR". For images, its option `feature` chooses spatial frequency or
        orientation, so the same text serves as the prior.
    n_filters : int
        The number of filters to learn.
    n_patches : int
        The number of patches or snippets to learn them from.

    Returns
    -------
    xarray.Dataset
        A simulated recording of tuning, with each filter in the variable `filter`.

    Examples
    --------
    >>> np.save("simulated.npy", np.random.default_rng(0).laplace(size=(80, 80)))
    >>> cells = effdata.learn_filters("images:.,pixels_per_degree=16", n_filters=4, n_patches=400)
    >>> "filter" in cells
    True
    """
    spec = parse_spec(str(source))
    record = Record()
    if spec.name == "images":
        spec.allow(["feature", *IMAGE_OPTIONS])
        feature = image_feature(spec, None, record)
    elif spec.name == "sounds":
        spec.allow(["feature"])
        feature = spec.choice("feature", ["sound-frequency"], "sound-frequency")
    else:
        raise InputError(f"Filters are learned from images:DIR or sounds:DIR, not from '{source}'.")
    return tuning_table(learn_bank(spec, n_filters, n_patches, seed, record), feature)


def learn_bank(spec: Spec, n_filters: int, n_patches: int, seed: int, record: Record) -> FilterBank:
    check_limit("cells", check_integer("n_filters", n_filters, 2), "n_filters")
    check_limit("values", check_integer("n_patches", n_patches, 10 * n_filters) * _SNIPPET, "n_patches")
    rng = stream(check_integer("seed", seed), "filters")
    with threadpool_limits(1):  # rounding, which the iterations amplify, depends on the number of threads
        if spec.name == "images":
            patches, rate = image_patches(spec, _PATCH, n_patches, rng, record)
            return FilterBank(_independent_components(patches, n_filters, rng, record), rate, record)
        patches, rate = sound_patches(spec, _SNIPPET, n_patches, rng, record)
        return FilterBank(_sparse_dictionary(patches, n_filters, rng, record), rate, record)


def tuning_table(bank: FilterBank, feature: str) -> xr.Dataset:
    """Each filter's preferred value, and its width at half the peak of its Fourier magnitude.

    A filter is tuned if the magnitude has one peak above half height: for images, along both features.
    """
    record = Record().extend(bank.record)
    if feature == "sound-frequency":
        preferred, width = np.array([_sound_tuning(one, bank.rate) for one in bank.filters]).T
        tuned, dims = np.isfinite(width), ["cell", "time"]
        _note_window_limit(width[tuned], bank, record)
    else:
        both = np.array([_image_tuning(one, bank.rate) for one in bank.filters])
        preferred, width = both[:, int(feature == "orientation")].T
        tuned, dims = np.isfinite(both).all(axis=(1, 2)), ["cell", "row", "column"]
    table = xr.Dataset(
        {
            "preferred": ("cell", preferred),
            "width": ("cell", width),
            "tuned": ("cell", tuned),
            "filter": (dims, bank.filters.astype(float)),
        },
        coords={"cell": np.arange(len(tuned))},
        attrs={"kind": "tuning", "units": FORMS[feature].unit, "simulated": 1},
    )
    if feature == "orientation":
        table.attrs["period"] = 180.0
    record.methods.append("Preferred values and widths were read from each filter's Fourier magnitude.")
    return record.stamp(table)


def _note_window_limit(widths: Array, bank: FilterBank, record: Record) -> None:
    pure_tone = 1.207 * bank.rate / bank.filters.shape[1]  # the width at half maximum of sin(πx)/πx
    if (narrow := np.sum(widths < 1.25 * pure_tone)) > len(widths) / 2:
        record.notes.append(
            f"{narrow} of {len(widths)} tuned filters are about as narrow as a snippet allows "
            f"({pure_tone:.0f} Hz), so their widths reflect its length and are no test of a theory."
        )


def _independent_components(patches: Array, count: int, rng: np.random.Generator, record: Record) -> Array:
    """The basis functions of FastICA on the `count` leading principal components."""
    from sklearn.decomposition import FastICA

    flat = patches.reshape(len(patches), -1)
    variances, directions = np.linalg.eigh(np.cov(flat.T))
    if count > (rank := np.sum(variances > 1e-9 * variances[-1])):
        raise InputError(f"These patches vary in only {rank} directions, so n_filters can be {rank} at most.")
    directions, scales = directions[:, -count:], np.sqrt(variances[-count:])
    ica = FastICA(whiten=False, max_iter=_MOST_ITERATIONS, random_state=int(rng.integers(2**31)))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "FastICA did not converge")
        ica.fit((flat - flat.mean(axis=0)) @ (directions / scales).astype(np.float32))
    if ica.n_iter_ == _MOST_ITERATIONS:
        record.notes.append(f"ICA was still changing after {_MOST_ITERATIONS} iterations. More patches help.")
    record.methods.append(
        f"The cells are simulated: the basis functions of FastICA on {len(patches):,} image patches of "
        f"{_PATCH} × {_PATCH} pixels, reduced to {count} principal components (Ganguli and Simoncelli 2016)."
    )
    return ((directions * scales) @ ica.mixing_).T.reshape(count, *patches.shape[1:])


def _sparse_dictionary(patches: Array, count: int, rng: np.random.Generator, record: Record) -> Array:
    from sklearn.decomposition import MiniBatchDictionaryLearning
    from sklearn.exceptions import ConvergenceWarning

    start = rng.standard_normal((count, patches.shape[1]))
    learner = MiniBatchDictionaryLearning(
        count,
        alpha=_SPARSENESS,
        dict_init=start / np.linalg.norm(start, axis=1, keepdims=True),
        fit_algorithm="cd",
        transform_max_iter=30,
        batch_size=128,
        max_iter=1,
        tol=0,
        max_no_improvement=None,
        random_state=int(rng.integers(2**31)),
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # each step needs only rough coefficients
        learner.fit(patches.astype(float) / patches.std())
    record.methods.append(
        f"The cells are simulated: {count} atoms learned by sparse coding, with an L1 penalty, in one pass over "
        f"{len(patches):,} sound snippets of {patches.shape[1]} samples (after Ganguli and Simoncelli 2016)."
    )
    return learner.components_


def _sound_tuning(taps: Array, rate: float) -> tuple[float, float]:
    size = 32 * taps.size
    return _peak_and_width(fft.rfftfreq(size, 1 / rate), np.abs(fft.rfft(taps, size)))


def _image_tuning(field: Array, rate: float) -> list[tuple[float, float]]:
    """Peak and width along the ray, and round the circle, through the peak of the Fourier magnitude.

    Orientation is that of the stripes, anticlockwise from horizontal.
    """
    size = 16 * len(field)
    row, column = np.unravel_index(np.abs(fft.fft2(field, (size, size))).argmax(), (size, size))
    down, across = fft.fftfreq(size)[[row, column]]
    radius, angle = np.hypot(down, across), np.arctan2(across, down)
    radii = np.linspace(0, 0.5 / max(abs(np.cos(angle)), abs(np.sin(angle))), _STEPS)
    angles = angle + np.linspace(-np.pi / 2, np.pi / 2, _STEPS + 1)
    frequency = _peak_and_width(radii * rate, _magnitude(field, radii, np.full(_STEPS, angle)))
    peak, width = _peak_and_width(np.degrees(angles), _magnitude(field, np.full(_STEPS + 1, radius), angles))
    return [frequency, (peak % 180, width)]


def _magnitude(field: Array, radii: Array, angles: Array) -> Array:
    """The Fourier magnitude at exactly these frequencies (cycles per pixel) and orientations."""
    down, across = (
        np.exp(-2j * np.pi * np.outer(radii * part(angles), np.arange(len(field))))
        for part in (np.cos, np.sin)
    )
    return np.abs(np.sum((down @ field) * across, axis=1))


def _peak_and_width(stimulus: Array, curve: Array) -> tuple[float, float]:
    """The width is NaN unless the curve is above half its peak in one stretch, which ends on both sides."""
    peak = int(curve.argmax())
    above = curve >= curve[peak] / 2
    if above[0] or np.count_nonzero(np.diff(above)) != 2:
        return stimulus[peak], np.nan
    from_zero = (curve[[peak]].astype(float), np.array([0]), np.array([curve.size - 1]))
    steps = signal.peak_widths(curve, [peak], prominence_data=from_zero)[0][0]
    return stimulus[peak], steps * (stimulus[1] - stimulus[0])
