"""The value of every metric for one weight matrix."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from effdata.analysis.connectivity.problem import Cells, Model
from effdata.core.results import Metric
from effdata.core.types import Array
from effdata.theory.linear.channel import (
    Noise,
    Responses,
    Signal,
    information,
    noise_at,
    power_ratio,
)
from effdata.theory.linear.infomax import Optimum, optimum_for
from effdata.theory.linear.procrustes import least_relative_error, nearest_rotation
from effdata.theory.linear.projective import pf_correlation
from effdata.theory.linear.redundancy import Shares, cell_shares
from effdata.theory.robust.errors import reconstruction_error, split_error


class Definition(NamedTuple):
    label: str
    unit: str = ""
    bounds: tuple[float, float] = (0.0, math.inf)
    why_undefined: str = ""


_SHARE, _REDUNDANCY = (0.0, 1.0), (-math.inf, 1.0)
_ALONE = "no cell that carries information has another of its type"
DEFINITIONS = {
    "information": Definition("Information", "bits"),
    "optimal_information": Definition("Information of the best wiring", "bits"),
    "input_information": Definition("Information in the inputs", "bits"),
    "efficiency": Definition("Efficiency", bounds=_SHARE),
    "procrustes_error": Definition("Procrustes error"),
    "pf_correlation": Definition(
        "Projective-field correlation",
        bounds=(-1.0, 1.0),
        why_undefined="the measured or the optimal inner products are the same for every pair of inputs",
    ),
    "redundancy": Definition("Redundancy", "", _REDUNDANCY, _ALONE),
    "optimal_redundancy": Definition("Redundancy of the nearest optimum", "", _REDUNDANCY, _ALONE),
    "input_redundancy": Definition("Redundancy of the inputs", "", _REDUNDANCY, "there is only one input"),
    "reconstruction_error": Definition("Reconstruction error", bounds=_SHARE),
    "optimal_reconstruction_error": Definition("Least reconstruction error", bounds=_SHARE),
}
HEADLINE = ("efficiency", "procrustes_error", "pf_correlation")


@dataclass(frozen=True)
class Comparison:
    """Measured cells beside their optimum, at the noise that the SNRs set for the measured weights."""

    cells: Cells
    signal: Signal
    responses: Responses
    noise: Noise

    @classmethod
    def of(cls, cells: Cells, model: Model) -> "Comparison":
        covariance = model.signal.covariance
        responses = Responses.of(cells.weights, covariance)
        return cls(
            cells, model.signal, responses, noise_at(responses, covariance, model.input_snr, model.output_snr)
        )

    def at(self, input_snr: float, output_snr: float) -> "Comparison":
        """The same cells at other SNRs."""
        noise = noise_at(self.responses, self.signal.covariance, input_snr, output_snr)
        return Comparison(self.cells, self.signal, self.responses, noise)

    @cached_property
    def optimum(self) -> Optimum:
        return optimum_for(self.cells.weights, self.signal, self.responses, self.noise)

    @cached_property
    def information(self) -> float:
        return information(self.responses, self.noise)

    @property
    def efficiency(self) -> float:
        return min(1.0, self.information / self.optimum.allocation.information)  # rounding can pass 1

    @cached_property
    def nearest(self) -> Array:
        """The optimal matrix nearest to the measured one."""
        return self.optimum.member(nearest_rotation(self.cells.weights, self.optimum, self.cells.fitted))

    def headline(self) -> dict[str, float]:
        weights, fitted = self.cells.weights, self.cells.fitted
        return {
            "efficiency": self.efficiency,
            "procrustes_error": least_relative_error(weights, self.optimum, fitted)
            if fitted.any()
            else math.nan,
            "pf_correlation": pf_correlation(weights, self.responses, self.optimum),
        }

    def shares_by_type(self, weights: Array) -> list[Shares]:
        """How the cells of each type would share information if they had these weights."""
        covariance = self.signal.covariance
        return [
            cell_shares(Responses.of(weights[rows], covariance), self.noise)
            for rows in self.cells.of_each_type()
        ]

    def redundancy(self, weights: Array) -> float:
        """The mean over cells of the redundancy with the others of their type."""
        return mean_of_defined(np.concatenate([shares.redundancy for shares in self.shares_by_type(weights)]))


def point_values(comparison: Comparison, model: Model) -> dict[str, float]:
    """Every metric of `DEFINITIONS`."""
    weights, noise = comparison.cells.weights, comparison.noise
    variance = float(np.trace(model.covariance))
    least = split_error(model.recoverable, variance, len(weights), power_ratio(model.output_snr))
    return comparison.headline() | {
        "information": comparison.information,
        "optimal_information": comparison.optimum.allocation.information,
        "input_information": model.input_shares.together,
        "redundancy": comparison.redundancy(weights),
        "optimal_redundancy": comparison.redundancy(comparison.nearest),
        "input_redundancy": mean_of_defined(model.input_shares.redundancy),
        "reconstruction_error": reconstruction_error(
            weights, model.covariance, noise.input, noise.output, model.blur
        ),
        "optimal_reconstruction_error": least.total,
    }


def point_metrics(comparison: Comparison, model: Model) -> dict[str, Metric]:
    values = point_values(comparison, model)
    return {
        name: Metric(values[name], each.label, each.unit, why_undefined=each.why_undefined)
        for name, each in DEFINITIONS.items()
    }


def mean_of_defined(values: Array) -> float:
    defined = values[np.isfinite(values)]
    return float(defined.mean()) if len(defined) else math.nan
