"""The family of bell-shaped curves from which the data choose one shape for the whole population.

A curve is ``2^−|z|^β``, where z runs from −1 to 1 between its half points along a warped stimulus axis. The
warp's slope is ``p^λ × skew``: λ = 1 gives the curves of Ganguli and Simoncelli 2016, and the skew turns a
linear axis into a logarithmic one. On a circle, roundness turns distances along it into chords, and so a Gaussian
into a von Mises curve. A curve's width is local: that on the warped axis, over the slope at its peak.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from effdata.analysis.population.sites import Sites
from effdata.core.types import Array

PENALTIES = {  # centre and spread
    "peakedness": (0.0, 0.3),  # log(β / 2)
    "warp": (0.3, 0.7),  # λ
    "roundness": (0.5, 0.5),
    "skew": (0.0, 0.7),
    "skew offset": (0.0, 1.5),
}


@dataclass(frozen=True)
class Shapes:
    """The curves at `stimuli` of cells at each site, with each of the `widths` (site, width)."""

    sites: Sites
    stimuli: Array
    widths: Array
    opposite: Array  # the heights that a second lobe, half a period away, may have

    @property
    def names(self) -> list[str]:
        if self.sites.prior.circular:
            return ["peakedness", "warp", "roundness"]
        return ["peakedness", "warp", "skew", *["skew offset"] * (self.sites.offset is not None)]

    def curves(self, shape: Array) -> Array:
        """(stimulus, site × width × lobe), from 0 to 1, for the parameters `shape` in the order of `names`."""
        (slope, warp), prior, centres = self._warp(shape), self.sites.prior, self.sites.centres
        half, turn = self.widths * np.interp(centres, self._axis, slope)[:, None] / 2, warp[-1]
        power = np.float32(2 * np.exp(shape[0]))

        def rounded(arc: Array) -> Array:
            chord = turn / np.pi * np.sin(np.pi * np.minimum(arc / turn, 0.5))
            return arc - (np.minimum(arc, turn / 2) - chord) * np.clip(shape[2], -1, 2)

        def bell(stimuli: Array) -> Array:
            at = np.interp(prior.turns(stimuli)[1], self._axis, warp)
            distance, reach = np.abs(at[:, None] - np.interp(centres, self._axis, warp)), half
            if prior.circular:
                distance, reach = rounded(np.minimum(distance, turn - distance)), rounded(half)
            z = distance.astype(np.float32)[..., None] / reach.astype(np.float32) + np.float32(1e-4)
            exponent = np.exp(np.minimum(power * np.log(z), np.float32(3.4)))
            return np.exp(-np.float32(np.log(2)) * exponent)[..., None]

        curves = bell(self.stimuli)
        if self.opposite.any():
            curves = curves + bell(self.stimuli + prior.span / 2) * self.opposite.astype(np.float32)
        return curves.reshape(len(self.stimuli), -1)

    def stretch(self, shape: Array, local: Array) -> Array:
        """The log of the full width at half maximum over the `local` width of a skewed curve, at each site."""
        if self.sites.prior.circular:
            return np.zeros(len(local))
        slope, warp = self._warp(shape)
        axis, centres = self._axis, self.sites.centres
        half, middle = local * np.interp(centres, axis, slope) / 2, np.interp(centres, axis, warp)
        far = 10 * (half.max() + warp[-1])
        axis = np.r_[axis[0] - far / slope[0], axis, axis[-1] + far / slope[-1]]
        warp = np.r_[-far, warp, warp[-1] + far]
        full = np.interp(middle + half, warp, axis) - np.interp(middle - half, warp, axis)
        return np.clip(np.log(np.maximum(full / local, 1e-9)), -1, 1)

    def _warp(self, shape: Array) -> tuple[Array, Array]:
        log_slope, offset = shape[1] * self._log_prior, self.sites.offset
        if offset is not None:
            log_slope -= shape[2] * np.log(np.maximum(self._axis, 0) + offset * np.exp(shape[3]))
        elif not self.sites.prior.circular:
            log_slope -= shape[2] * self.sites.position(self._axis)
        slope = np.exp(np.maximum(log_slope - log_slope.max(), -25))
        return slope, np.r_[0, np.cumsum(np.diff(self._axis) * (slope[1:] + slope[:-1]) / 2)]

    @cached_property
    def _axis(self) -> Array:
        return np.sort(np.r_[self.sites.edges, self.sites.centres])

    @cached_property
    def _log_prior(self) -> Array:
        return self.sites.log_prior(self._axis)
