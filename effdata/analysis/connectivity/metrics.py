"""The value of every metric for one weight matrix."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from effdata.analysis.connectivity.prepare import Cells
from effdata.analysis.robust.model import Model
from effdata.analysis.robust.shared import NO_WHITENING
from effdata.core.types import Array
from effdata.theory.linear.channel import (
    Noise,
    Responses,
    information,
    noise_at,
    unexplained_share,
)
from effdata.theory.linear.infomax import Optimum, optimum_for, tied_modes
from effdata.theory.linear.procrustes import least_relative_error, nearest_rotation
from effdata.theory.linear.projective import pf_correlation
from effdata.theory.linear.redundancy import Shares, cell_shares
from effdata.theory.robust.errors import split_error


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
    "procrustes_error_infomax": Definition("Distance from the best-fitting infomax code", bounds=_SHARE),
    "procrustes_error_least_error": Definition(
        "Distance from the best-fitting least-error code", bounds=_SHARE
    ),
    "procrustes_error_whitening": Definition("Distance from the whitening code", "", _SHARE, NO_WHITENING),
}
INDEPENDENT_OF_WEIGHTS = ("input_information", "input_redundancy", "optimal_reconstruction_error")
HEADLINE = ("efficiency", "procrustes_error", "pf_correlation")


@dataclass(frozen=True)
class Comparison:
    """Measured cells beside their optimum, at the noise that the SNRs set for the measured weights."""

    cells: Cells
    model: Model
    responses: Responses
    on_modes: Array  # the weights on as many of the signal's strongest modes as there are cells

    @classmethod
    def of(cls, cells: Cells, model: Model, *, decode: bool = False) -> "Comparison":
        """`decode` prepares for the reconstruction error too."""
        signal, weights = model.signal, cells.weights
        responses = Responses.of(weights, signal.covariance, model.link if decode else None)
        on_modes = weights @ signal.eigenvectors[:, : len(weights)]
        return cls(cells, model, responses, np.asarray(on_modes, dtype=float))

    def subset(self, rows: Array) -> "Comparison":
        """Some of the cells, worked out in the cells' own space."""
        return Comparison(
            self.cells.subset(rows), self.model, self.responses.subset(rows), self.on_modes[rows]
        )

    def at(self, input_snr: float, output_snr: float) -> "Comparison":
        """The same cells at other SNRs."""
        return replace(self, model=self.model.at(input_snr, output_snr))

    def along(self, directions: Array) -> Array:
        """The weights on the strongest modes, of which those that tie for the last places may be rotated."""
        count = directions.shape[1]
        plain = min(tied_modes(self.model.signal.eigenvalues, count), default=count)
        return np.hstack([self.on_modes[:, :plain], self.cells.weights @ directions[:, plain:]])

    @cached_property
    def noise(self) -> Noise:
        model = self.model
        return noise_at(self.responses, model.signal.covariance, model.input_snr, model.output_snr)

    @cached_property
    def optimum(self) -> Optimum:
        return optimum_for(self.cells.weights, self.model.signal, self.responses, self.noise)

    @cached_property
    def information(self) -> float:
        return information(self.responses, self.noise)

    @property
    def efficiency(self) -> float:
        return min(1.0, self.information / self.optimum.allocation.information)  # rounding can pass 1

    @cached_property
    def rotation(self) -> Array:
        """The mixing of the cells that brings the optimum nearest to them."""
        target = self.along(self.optimum.directions)
        return nearest_rotation(self.cells.weights, self.optimum, self.cells.fitted, target)

    @cached_property
    def nearest(self) -> Array:
        """The optimal matrix nearest to the measured one."""
        return self.optimum.member(self.rotation)

    @cached_property
    def nearest_responses(self) -> Responses:
        gains = self.optimum.gains
        return Responses.of(self.rotation * gains, np.diag(self.model.signal.eigenvalues[: len(gains)]))

    def headline(self) -> dict[str, float]:
        weights, fitted, target = self.cells.weights, self.cells.fitted, self.along(self.optimum.directions)
        error = least_relative_error(weights, self.optimum, fitted, target) if fitted.any() else math.nan
        return {
            "efficiency": self.efficiency,
            "procrustes_error": error,
            "pf_correlation": pf_correlation(weights, self.responses, self.optimum, target),
        }

    def shares_by_type(self, responses: Responses) -> list[Shares]:
        """How the cells of each type would share information if they had these responses."""
        return [cell_shares(responses.subset(rows), self.noise) for rows in self.cells.of_each_type()]

    def redundancy(self, responses: Responses) -> float:
        """The mean over cells of the redundancy with the others of their type."""
        return mean_of_defined(np.concatenate([each.redundancy for each in self.shares_by_type(responses)]))

    def values(self) -> dict[str, float]:
        """Every metric but the distances from the rival codes."""
        model = self.model
        n_cells, output_snr = len(self.cells.weights), model.output_ratio
        return self.headline() | {
            "information": self.information,
            "optimal_information": self.optimum.allocation.information,
            "input_information": model.input_shares.together,
            "redundancy": self.redundancy(self.responses),
            "optimal_redundancy": self.redundancy(self.nearest_responses),
            "input_redundancy": mean_of_defined(model.input_shares.redundancy),
            "reconstruction_error": unexplained_share(self.responses, self.noise, model.variance),
            "optimal_reconstruction_error": split_error(
                model.recoverable, model.variance, n_cells, output_snr
            ).total,
        }


def mean_of_defined(values: Array) -> float:
    defined = values[np.isfinite(values)]
    return float(defined.mean()) if len(defined) else math.nan
