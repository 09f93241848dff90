"""Measured cells as a population code, and the two populations that it is compared with."""

from dataclasses import dataclass, replace

import numpy as np

from effdata.analysis.tuning.cells import Cells
from effdata.analysis.tuning.regression import Relation
from effdata.analysis.tuning.replicates import Replicates, ratio
from effdata.core.types import Array
from effdata.theory.tuning.information import Information, Unresolvable, information
from effdata.theory.tuning.mesh import Mesh
from effdata.theory.tuning.populations import (
    Population,
    matched_coverage,
    sampled_population,
    table_population,
    warped_population,
)

POPULATIONS = ("data", "optimal", "homogeneous")
QUICK_TRIALS = 128
_LEAST_COVERED = (
    0.25  # of the prior, by all the curves together; needles take a vast grid, and are no optimum
)
_NARROW = 0.002  # of the prior, for one curve


@dataclass(frozen=True)
class BellCode:
    """Cells that have a width, as a population code with a mean of `count` spikes per cell."""

    cells: Cells
    count: float

    @classmethod
    def of(cls, cells: Cells, count: float) -> "BellCode":
        """Unknown gains are set to the median of the known ones."""
        cells = cells.take(np.isfinite(cells.width))
        known = np.isfinite(cells.gain)
        if not known.any():
            return cls(replace(cells, gain=np.ones(len(cells)), baseline=np.zeros(len(cells))), count)
        return cls(replace(cells, gain=np.where(known, cells.gain, np.median(cells.gain[known]))), count)

    def population(self) -> Population:
        cells = self.cells
        if cells.stimulus is None or cells.curves is None:
            return self.table()
        return sampled_population(cells.axis, cells.stimulus, cells.curves, cells.preferred, cells.width)

    def table(self) -> Population:
        """Curves of a standard shape, rebuilt from each cell's numbers."""
        cells = self.cells
        return table_population(cells.axis, cells.preferred, cells.width, cells.gain, cells.baseline)

    def scale(self, prior: Mesh) -> float:
        """The factor `c` of the width prediction `c / p`."""
        return Relation.of(self.cells, self.cells.width).scale(prior, -1)

    def bits(
        self,
        population: Population,
        prior: Mesh,
        rng: np.random.Generator,
        trials: int,
        influence: bool = False,
    ) -> Information:
        spikes = len(self.cells) * self.count
        return information(population, prior, spikes, rng, samples=trials, influence=influence)

    def references(self, prior: Mesh, scale: float) -> list[Population]:
        """The optimal and the homogeneous population.

        Curves much closer than their width add up to the same code as fewer, stronger ones, which cost less.
        """
        coverage = matched_coverage(prior, scale)
        if coverage < min(_LEAST_COVERED / len(self.cells), _NARROW):
            raise Unresolvable(
                "optimal curves of the fitted width would be needles with no measurable information, as happens "
                "when many cells lie where the prior is near zero"
            )
        n_cells = min(len(self.cells), max(96, int(8 / coverage)))
        return [warped_population(density, n_cells, coverage) for density in (prior, prior.uniform())]

    def reference_bits(self, scale: float, sampling: Replicates, trials: int) -> list[float]:
        """The bits of the two references, with the same random numbers at any `scale`."""
        prior = self.cells.axis
        return [
            self.bits(one, prior, sampling.rng("references"), trials).bits
            for one in self.references(prior, scale)
        ]

    def compared(self, prior: Mesh, sampling: Replicates, trials: int, draw: int = 0) -> list[Information]:
        """The information of each of `POPULATIONS`, which all see the same stimuli."""
        populations = [self.population(), *self.references(prior, self.scale(prior))]
        wanted = [bool(sampling.resamples) and not draw, False, False]
        return [
            self.bits(population, prior, sampling.rng("information", draw), trials, influence)
            for population, influence in zip(populations, wanted, strict=True)
        ]


def trials_for(n_cells: int) -> int:
    """Posteriors of many cells differ little from trial to trial, so fewer trials give the same error."""
    return int(np.clip(2_000_000 / n_cells, 400, 8000))


def scores_from(bits: Array) -> dict[str, Array]:
    """The metrics for each row of bits of `POPULATIONS`."""
    data, optimal, homogeneous = bits.T
    return {
        "efficiency": ratio(data, optimal),
        "information": data,
        "optimal_information": optimal,
        "normalized_information": ratio(data - homogeneous, optimal - homogeneous),
    }
