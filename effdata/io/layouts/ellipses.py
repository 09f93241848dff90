"""A table of Gaussian fits to receptive fields, drawn on a grid of pixels."""

import numpy as np
import xarray as xr

from effdata.core.errors import InputError
from effdata.core.types import Array
from effdata.formats.units import convert
from effdata.io import cells, roles
from effdata.io.evidence import Match, Strength
from effdata.io.fields import screen
from effdata.io.job import Job
from effdata.io.options import Blank, Unsettled
from effdata.io.parts import Part
from effdata.io.sheet import Sheet

_NEEDED = ("x", "y", "sigma_x")
_DEGREES = {"units": "deg"}
_REACH = 2.5  # standard deviations of the widest Gaussian that the grid holds around each cell
_FINEST = 20  # pixels to a standard deviation; more means that positions are not in degrees


def match(part: Part, job: Job) -> Match | None:
    if part.table is None or len(part.names) > 100:
        return None
    missing = [role for role in _NEEDED if not job.playing(role, part.names)]
    if not missing:
        told = job.options.names("sigma_x") or job.options.surround
        return Match(
            Strength.TOLD if told else Strength.DEFINING, "it has the centres and sizes of Gaussians"
        )
    likely = {role: roles.resembling(job.kind, role, part.names) for role in (*missing, "sigma_y")}
    if not job.options.names("sigma_x") and not all(likely[role] for role in missing):
        return Match(Strength.NONE)
    named = {role: str(names[0]) if names else Blank("NAME") for role, names in likely.items()}
    if not likely["sigma_y"]:
        del named["sigma_y"]
    return Match(Strength.SHAPE).but(
        f"it has no column named {' or '.join(missing)}",
        {"columns": named},
        advice="The sizes must be standard deviations.",
    )


def read(part: Part, job: Job) -> xr.Dataset:
    job.attrs["layout"] = "a table of Gaussian ellipses, drawn on a grid"
    sheet = part.sheet(job)
    sheet.select("cells")
    given = [
        role
        for role in (*_NEEDED, "sigma_y", "angle", "amplitude")
        if role in _NEEDED or sheet.column(role) is not None
    ]
    sheet.drop(~np.isfinite([sheet.numbers(role) for role in given]).all(axis=0), "cells", "no complete fit")
    sides = ("sigma_x", "sigma_y" if "sigma_y" in given else "sigma_x")
    sheet.drop(np.min([sheet.numbers(role) for role in sides], axis=0) <= 0, "cells", "no size above zero")
    unit = next(filter(None, map(sheet.unit, _NEEDED)), "")
    x, y, *sigmas = (
        screen.in_degrees(sheet.numbers(r), sheet.unit(r) or unit, job) for r in ("x", "y", *sides)
    )
    angle = _radians(sheet) if "angle" in given else np.zeros(len(sheet))
    size, strength = job.take("surround") or (1.0, 0.0)
    across, down = _grid(x, y, np.array(sigmas), size, job)
    maps = screen.blank_maps(len(sheet), len(down), len(across), job)
    for field, *fit in zip(maps, x, y, *sigmas, angle, strict=True):
        distance = _squared_distance(across, down[:, None], *fit)
        field[:] = np.exp(-distance / 2) - strength / size**2 * np.exp(-distance / (2 * size**2))
    recording = cells.one_per_row(sheet)
    if (types := sheet.labels("type")) is not None:
        recording["type"] = "cell", cells.plain(types)
    maps *= _gains(sheet, maps)[:, None, None]
    cells.carry_columns(recording, sheet)
    _describe(size, strength, across, down, job)
    turn = np.exp(1j * np.linspace(0, 2 * np.pi, 25))[:, None]
    rim = (x + 1j * y + (sigmas[0] * turn.real + 1j * sigmas[1] * turn.imag) * np.exp(1j * angle)).T
    rim = (rim - across[0] - 1j * down[0]) / (across[1] - across[0])
    input_x, input_y = screen.pixel_positions(across, down)
    return recording.assign(
        weights=(("cell", "input"), maps.reshape(len(maps), -1)),
        x=("cell", x, _DEGREES),
        y=("cell", y, _DEGREES),
        input_x=("input", input_x, _DEGREES),
        input_y=("input", input_y, _DEGREES),
        input=np.arange(maps[0].size),
    ).assign(screen.sketch(maps, np.stack([rim.real, rim.imag], axis=-1)))


def _squared_distance(
    across: Array, down: Array, x: float, y: float, first: float, second: float, angle: float
) -> Array:
    turned = (across - x + 1j * (down - y)) * np.exp(-1j * angle)
    return (turned.real / first) ** 2 + (turned.imag / second) ** 2


def _radians(sheet: Sheet) -> Array:
    angle, unit = sheet.numbers("angle"), sheet.unit("angle")
    if not unit and angle.any():
        unit = "deg" if np.abs(angle).max() > 2 * np.pi + 0.01 else "rad"
        sheet.job.note(
            f"{sheet.job.used['angle']} was read in {unit}, as the turn of the first axis from x towards y. If the "
            'unit is wrong, state it in the heading, as in "theta (deg)".'
        )
    return convert(angle, unit, "rad")


def _grid(x: Array, y: Array, sigmas: Array, surround: float, job: Job) -> tuple[Array, Array]:
    """The positions of the columns and rows, in degrees."""
    typical = float(np.median(sigmas.min(axis=0)))
    pixel = job.take("pixel_size") or float(f"{typical:.2g}")
    if typical > _FINEST * min(pixel, 1.0):
        raise Unsettled(
            f"The fields of {job.name} would be {typical:.3g} degrees wide, on pixels of {pixel:g}. Give the unit of "
            "its positions: --unit px with --pixel-size DEGREES, or --um-per-degree MICRONS.",
            [{"um_per_degree": Blank("MICRONS")}, {"unit": "px", "pixel_size": Blank("DEGREES")}],
        )
    if typical < pixel / 3:
        raise InputError(
            f"The fields of {job.name} are {typical:.3g} degrees wide, too small to draw with --pixel-size {pixel:g}."
        )
    if (stated := job.take("screen")) is not None:
        spans = [(0, side - 1) for side in stated]
        if any(
            np.mean((at < -pixel) | (at > side * pixel)) > 0.1
            for at, side in zip((x, y), stated, strict=True)
        ):
            raise InputError(
                f"Many fields of {job.name} lie outside --screen {stated[0]} {stated[1]}, which starts at x = y = 0. "
                "Give its width first, or leave it out."
            )
    else:
        reach = _REACH * surround * np.minimum(sigmas.max(axis=0), 3 * np.median(sigmas))
        spans = [(np.floor((at - reach).min() / pixel), np.ceil((at + reach).max() / pixel)) for at in (x, y)]
    screen.check_size(spans[1][1] - spans[1][0] + 1, spans[0][1] - spans[0][0] + 1, job)
    across, down = (pixel * np.arange(low, high + 1) for low, high in spans)
    return across, down


def _gains(sheet: Sheet, maps: Array) -> Array:
    """The stated amplitudes, or else unit norm; negative for a type that says OFF."""
    types = sheet.labels("type")
    is_off = np.array(["off" in roles.words(name) for name in ([""] * len(maps) if types is None else types)])
    if sheet.column("amplitude") is None:
        norms = np.linalg.norm(maps, axis=(1, 2))
        if likely := roles.resembling(sheet.job.kind, "amplitude", sheet.spare):
            sheet.job.note(
                f"Each field was given the same norm. To scale them, add --column amplitude={likely[0]}."
            )
        return np.where(is_off, -1, 1) / np.where(norms > 0, norms, 1)
    amplitude = sheet.numbers("amplitude")
    return np.where(is_off, -np.abs(amplitude), amplitude)


def _describe(size: float, strength: float, across: Array, down: Array, job: Job) -> None:
    grid = f"{len(across)} × {len(down)} pixels of {across[1] - across[0]:.3g}°"
    surround = f", less a surround {size:g} times as wide with {strength:g} of its volume" * bool(strength)
    job.record.methods.append(f"Each field was drawn as its fitted Gaussian{surround}, on {grid}.")
    job.note(
        f"The ellipses were drawn on {grid}. Scores depend on that: set it with --pixel-size and --screen."
    )
    if job.options.surround is None:
        job.doubt(
            "A Gaussian fit with no surround is not the cell, and the surround decides much of the score. Add one "
            "with --surround SIZE STRENGTH, or score the measured maps.",
            {"surround": (Blank("SIZE"), Blank("STRENGTH"))},
        )
