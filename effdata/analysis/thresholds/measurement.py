"""Error in measuring thresholds: what is known of it, and the thresholds that the cells would have without it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from effdata.analysis.thresholds.deconvolution import true_values
from effdata.analysis.thresholds.dose_likelihood import dose_evidence, standard_errors
from effdata.analysis.thresholds.evidence import Evidence
from effdata.analysis.thresholds.prepare import Cells
from effdata.analysis.uncertainty import LINEAR, LOG, Scale
from effdata.core.types import Array
from effdata.environment import Prior
from effdata.stats.resampling import stream

MOST_CHAINS = 40


@dataclass(frozen=True)
class Measurement:
    """How the thresholds of `cells` were measured. Errors are normal on the axis that the prior is drawn on."""

    cells: Cells
    prior: Prior

    @cached_property
    def axis(self) -> Scale:
        return LOG if self.prior.log_axis and self.cells.thresholds.min() > 0 else LINEAR

    @property
    def corrects(self) -> bool:
        """Whether the scores are corrected. The errors of effdata's own fits only widen the intervals."""
        return self.cells.errors is not None and bool(self.cells.errors.any())

    @property
    def exact(self) -> bool:
        """Whether every threshold is taken to be a true value, or the step nearest to it."""
        return not (self.corrects or self.cells.trials is not None or self.cells.censored.any())

    @cached_property
    def errors(self) -> Array | None:
        """Each cell's standard error on `axis`; None if they are unknown."""
        cells = self.cells
        if cells.trials is None:
            return (
                cells.errors if cells.errors is None or not self.axis.log else cells.errors / cells.thresholds
            )
        relative, measured = standard_errors(self.evidence), cells.censored == 0
        relative = np.where(measured, relative, np.median(relative[measured]) if measured.any() else 0)
        return relative if self.axis.log else relative * cells.thresholds

    @cached_property
    def evidence(self) -> Evidence:
        cells = self.cells
        if cells.trials is not None:
            return dose_evidence(cells.trials)
        low = high = cells.thresholds
        if cells.levels is not None:
            borders = (cells.levels[1:] + cells.levels[:-1]) / 2
            borders = np.r_[2 * cells.levels[0] - borders[0], borders, 2 * cells.levels[-1] - borders[-1]]
            step = np.searchsorted(borders[1:-1], cells.thresholds)
            low, high = (np.where(cells.censored == 0, borders[step + i], cells.thresholds) for i in (0, 1))
        low, high = np.where(cells.censored < 0, -np.inf, low), np.where(cells.censored > 0, np.inf, high)
        return Evidence.between(low, high, self.errors if self.corrects else None, self.axis)

    @cached_property
    def true_cells(self) -> list[Cells]:
        """Draws of the same cells as they would be without error. Bounds stay as they are.

        No seed enters, and no order of the cells, because the mean score over these is a point value.
        """
        cells, errors = self.cells, self.errors
        if errors is None or not errors.any():
            return [cells]
        draws = np.tile(cells.thresholds, (int(np.clip(2e5 // len(cells), 5, MOST_CHAINS)), 1))
        order = np.lexsort((cells.counts, cells.on, errors, cells.thresholds))
        free = order[cells.censored[order] == 0]
        if len(free) > 2:
            values, rng = self.axis.to(cells.thresholds[free]), stream(0, "errors")
            true = true_values(values, errors[free], cells.on[free], len(draws), rng)
            draws[:, free] = np.where(errors[free] > 0, self.axis.back(true), cells.thresholds[free])
        return [replace(cells, thresholds=row, levels=None) for row in draws]

    @property
    def scored(self) -> list[Cells]:
        """The populations whose mean score is the point value."""
        return self.true_cells if self.corrects else [self.cells]

    @property
    def spread(self) -> float:
        """Of the recorded thresholds on `axis`: a standard deviation that a few far-flung ones do not sway."""
        return float(np.ptp(np.quantile(self.axis.to(self.cells.thresholds), [0.16, 0.84])) / 2)

    def supposing(self, share: float) -> "Measurement":
        """The same values, had each come with a standard error of this share of their spread."""
        unit = self.cells.thresholds if self.axis.log else np.ones(len(self.cells))
        return Measurement(replace(self.cells, errors=share * self.spread * unit), self.prior)

    def blurred(self, thresholds: Array, errors: Array | float, rng: np.random.Generator) -> Array:
        """`thresholds` (..., cell) after one draw of `errors`."""
        return self.axis.back(self.axis.to(thresholds) + errors * rng.standard_normal(thresholds.shape))

    def noisier(self, variance: Array | float, rng: np.random.Generator) -> Cells:
        """The cells as they might have been measured with this much more error. Bounds stay as they are."""
        cells = self.cells
        moved = self.blurred(cells.thresholds, np.sqrt(variance), rng)
        still = (cells.censored != 0) | (np.asarray(variance) == 0)
        return replace(cells, thresholds=np.where(still, cells.thresholds, moved))
