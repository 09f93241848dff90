"""The covariance of inputs that look at images (Doi et al. 2012), without drawing patches.

Averaged over every placement of the mosaic, the covariance of two inputs depends only on their offset.
One FFT per image gives it for all offsets at once.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.environment.covariance import Covariance, nearest_semidefinite
from effdata.environment.images import IMAGE_OPTIONS, contrast, pixels_per_degree, scenes
from effdata.environment.optics import blur_by_eye, cone_response, eye_transfer
from effdata.environment.spatial import input_spacing, pixel_size
from effdata.environment.spec import Spec
from effdata.theory.linear.screen import Stationary, on_screen

_BLOCK = 256  # rows of the matrix that are looked up at a time


@dataclass(frozen=True)
class FrontEnd:
    """What happens to a scene on its way to the inputs. Angles are in degrees."""

    pixels_per_degree: float
    aperture: float
    eccentricity: float | None
    nonlinearity: bool

    def respond(self, image: Array) -> Array:
        """The response of an input centred on each pixel."""
        if self.nonlinearity and (image.min() < 0 or np.median(image) == 0):
            raise InputError(
                "An image has negative pixels or is mostly black, so the cone nonlinearity cannot be set for "
                "it. Remove it, or add nonlinearity=no to the prior."
            )
        image = _box_average(image, self.aperture * self.pixels_per_degree)
        if self.eccentricity is not None:
            image = blur_by_eye(image, self.pixels_per_degree, self.eccentricity)
        return cone_response(image) if self.nonlinearity else contrast(image)

    def describe(self) -> str:
        return ", ".join(
            [
                f"averaged over squares of {self.aperture:.3g} deg" if self.aperture else "sampled at points",
                "not blurred by the eye"
                if self.eccentricity is None
                else f"blurred by the eye's optics at {self.eccentricity:g} deg (Navarro et al. 1993)",
                "and compressed by the cone nonlinearity"
                if self.nonlinearity
                else "and taken as linear contrast",
            ]
        )


def image_covariance(spec: Spec, x: Array, y: Array, inputs: Array, record: Record) -> Covariance:
    spec.allow(["eccentricity", "aperture", "nonlinearity", *IMAGE_OPTIONS])
    front_end = front_end_of(spec, x, y, record)
    rows, columns = -y * front_end.pixels_per_degree, x * front_end.pixels_per_degree
    tables, means = _measure(spec, front_end, (int(np.ptp(rows)) + 1, int(np.ptp(columns)) + 1), record)

    def estimate(counts: Array) -> tuple[Any, float]:
        shares = counts / counts.sum()
        between_images = shares @ (means - shares @ means) ** 2
        return nearest_semidefinite(_look_up(np.tensordot(shares, tables, 1) + between_images, rows, columns))

    matrix, lowest = estimate(np.ones(len(tables)))
    if lowest < -0.01 * matrix.diagonal().mean():
        record.notes.append(
            "The images are few or small for a mosaic of this size, so the covariance is noisy: negative "
            f"eigenvalues, down to {-lowest / matrix.diagonal().mean():.2g} times an input's variance, were set to 0."
        )
    record.methods.append(
        f"The input covariance was the mean autocovariance of {len(tables)} images "
        f"({front_end.pixels_per_degree:g} pixels per degree) at the offsets between inputs, after Doi et al. "
        f"2012. Images were {front_end.describe()}."
    )
    return Covariance(
        operator=matrix,
        inputs=inputs,
        label=spec.label,
        record=record,
        n_units=len(tables),
        estimator=lambda counts: estimate(counts)[0],
        of_scenes=True,
        has_optics=front_end.eccentricity is not None,
    )


def autocovariance(image: Array, reach: tuple[int, int]) -> tuple[Array, float]:
    """At offsets of -reach..reach rows and 0..reach columns; and the mean.

    It is the variance less half the mean squared difference of the pixel pairs at that offset. The mean
    product would serve for an endless image, but in a real one it lets the borders leak into small offsets.
    Pixels count as often as a mosaic of this reach covers them when it is put everywhere in the image.
    """
    by_row, by_column = (_coverage(size, extent) for size, extent in zip(image.shape, reach, strict=True))
    mean = by_row @ image @ by_column
    deviations = image - mean
    weighted = deviations * np.outer(np.sqrt(by_row), np.sqrt(by_column))
    shape = [
        fft.next_fast_len(size + extent, real=True) for size, extent in zip(image.shape, reach, strict=True)
    ]
    down, across = (np.arange(-extent, extent + 1) for extent in reach)
    products = fft.irfft2(np.abs(fft.rfft2(weighted, shape)) ** 2, shape)[np.ix_(down, across)]
    row_pairs, column_pairs = _pair_weights(by_row, reach[0]), _pair_weights(by_column, reach[1])
    squares = row_pairs @ deviations**2 @ column_pairs.T
    pairs = np.outer(row_pairs.sum(axis=1), column_pairs.sum(axis=1))
    half_differences = ((squares + squares[::-1, ::-1]) / 2 - products) / pairs
    return np.vdot(weighted, weighted) - half_differences[:, reach[1] :], float(mean)


def _coverage(size: int, extent: int) -> Array:
    """The share of all looks that falls on each row or column: less near the borders."""
    looks = np.convolve(np.ones(size - extent), np.ones(extent + 1))
    return looks / looks.sum()


def _pair_weights(coverage: Array, extent: int) -> Array:
    """Offsets × positions: the geometric mean coverage of a position and of its partner, 0 past the border."""
    padded = np.pad(coverage, extent)
    return np.sqrt(coverage * sliding_window_view(padded, coverage.size))


def _look_up(table: Array, rows: Array, columns: Array) -> Any:
    """Bilinear interpolation, which is exact for inputs dropped anywhere on an image of flat pixels."""

    def at_offsets(down: Array, across: Array) -> Array:
        at = [np.where(across < 0, -down, down) + len(table) // 2, np.abs(across)]
        return ndimage.map_coordinates(table, at, order=1, mode="nearest")

    if (screen := on_screen(columns, rows)) is not None:
        values = at_offsets(*np.meshgrid(*screen[2:], indexing="ij"))
        return Stationary((values + values[::-1, ::-1]) / 2, *screen[:2])
    order = np.argsort(columns, kind="stable")  # so that offsets in the upper triangle point rightwards
    rows, columns = rows[order], columns[order]
    matrix = np.empty((order.size, order.size))
    for start in range(0, order.size, _BLOCK):
        block = slice(start, start + _BLOCK)
        values = at_offsets(rows[start:] - rows[block, None], columns[start:] - columns[block, None])
        square = values[:, : len(values)]
        square[:] = (square + square.T) / 2
        matrix[block, start:], matrix[start:, block] = values, values.T
    back = np.argsort(order)
    return matrix[np.ix_(back, back)]


def _box_average(image: Array, width: float) -> Array:
    """The mean over a square `width` pixels wide about each pixel, with edge pixels counted in part."""
    if width <= 1:
        return image
    reach = int(np.ceil(width / 2 - 0.5))
    kernel = np.clip(width / 2 + 0.5 - np.abs(np.arange(-reach, reach + 1)), 0, 1) / width
    return ndimage.correlate1d(ndimage.correlate1d(image, kernel, axis=0), kernel, axis=1)


def _measure(spec: Spec, front_end: FrontEnd, reach: tuple[int, int], record: Record) -> tuple[Array, Array]:
    """The autocovariance and the mean response of each image that the mosaic fits into."""
    tables, means, small = [], [], []
    needed = np.maximum(reach, front_end.aperture * front_end.pixels_per_degree)
    for image in scenes(spec, record):
        if (image.shape <= needed).any():
            small.append(image.shape)
            continue
        table, mean = autocovariance(front_end.respond(image), reach)
        tables.append(table)
        means.append(mean)
        check_limit("values", len(tables) * tables[0].size, f"The autocovariance of {spec.target}")
    mosaic = f"the mosaic of inputs ({needed[0]:,.0f} × {needed[1]:,.0f} pixels)"
    if not tables:
        rows, columns = max(small, key=min)
        raise InputError(
            f"Every image of {spec.target} (up to {rows:,} × {columns:,} pixels) is smaller than {mosaic} at "
            f"{front_end.pixels_per_degree:g} pixels per degree. Check that input_x and input_y are in degrees, "
            "and set pixels_per_degree= in the prior; or use natural-images, which has no size."
        )
    record.leave_out("images", len(small), f"smaller than {mosaic}")
    return np.array(tables), np.array(means)


def front_end_of(spec: Spec, x: Array, y: Array, record: Record) -> FrontEnd:
    front_end = FrontEnd(
        pixels_per_degree(spec, record),
        spec.number("aperture", pixel_size(x, y), least=0),
        eccentricity_of(spec),
        spec.switch("nonlinearity") is not False,
    )
    if assumed := [
        key + "=" for key in ("aperture", "eccentricity", "nonlinearity") if key not in spec.options
    ]:
        record.notes.append(
            f"Images were {front_end.describe()}. To change that, add {' or '.join(assumed)} to the prior."
        )
    if 0 < (spacing := input_spacing(x, y) * front_end.pixels_per_degree) < 0.99:
        record.notes.append(
            f"Neighbouring inputs are only {spacing:.2g} image pixels apart, so the images lack the detail that "
            "tells them apart. Check pixels_per_degree=, or use natural-images."
        )
    return front_end


def eccentricity_of(spec: Spec) -> float | None:
    """A SPEC's eccentricity, refused at once if the optics are not known there."""
    if "eccentricity" not in spec.options:
        return None
    eye_transfer(0, spec.number("eccentricity"))
    return spec.number("eccentricity")
