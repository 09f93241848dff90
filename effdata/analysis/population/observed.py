"""The two kinds of data that have a population likelihood, and how each is fitted under a prior."""

from dataclasses import dataclass

import numpy as np

from effdata.analysis.population.fit import Fit
from effdata.analysis.population.responses import MeanResponses
from effdata.analysis.population.shapes import Shapes
from effdata.analysis.population.sites import Sites
from effdata.analysis.population.table import TableModel
from effdata.analysis.population.trials import TrialModel
from effdata.analysis.trials import geometric
from effdata.core.types import Array
from effdata.theory.tuning.mesh import Mesh

FEWEST_STIMULI = 4
_WIDTHS = 14
_FEW_REPEATS = 4  # more place a cell on a circle more closely than 44 sites can
_TABLE_SITES = 120


@dataclass(frozen=True)
class Trials:
    """Every recorded cell's responses, whether or not it looks tuned."""

    labels: Array
    groups: Array | None
    responses: MeanResponses
    two_lobes: bool = False
    bells: bool = True  # False for curves of another shape, chosen or detected

    @property
    def tested(self) -> Array:
        """The stimuli that most cells were shown or, if cells have few in common, all of them."""
        common = self.responses.stimuli[self.responses.shown.mean(axis=0) >= 0.5]
        return common if len(common) >= FEWEST_STIMULI else self.responses.stimuli

    def fit(self, prior: Mesh) -> Fit:
        """On a coarse grid, then on a fine one that is placed where the widths turned out to be."""
        responses, tested = self.responses, self.tested
        offset = tested[tested > 0][0] / 2 if not prior.circular and geometric(tested) else None
        opposite = np.linspace(0, 1, 5) if self.two_lobes else np.zeros(1)
        count = int(np.clip(3 * np.median(responses.shown.sum(axis=1)), 44, 72 if self.two_lobes else 160))

        sites = Sites.of(prior, tested, count // 2, offset)
        widest = prior.span if prior.circular else 4 * np.ptp(tested)
        narrowest = max(np.diff(tested).min(), np.diff(sites.edges)[sites.inside].min()) / 3
        widths = np.tile(np.geomspace(narrowest, widest, 12), (len(sites), 1))
        shapes = Shapes(sites, responses.stimuli, widths, opposite)
        coarse = TrialModel(responses, shapes, np.zeros(len(sites)))
        rough = Fit.of(coarse, {}, 0.3)
        expected, kinds = coarse.expected(rough.at)

        if prior.circular and np.median(responses.count[responses.shown]) > _FEW_REPEATS:
            count = max(count, 72 if self.two_lobes else 96)
        fine = Sites.of(prior, tested, count, offset)
        mean, scatter = coarse.width_law(rough.at)
        mean = np.interp(fine.centres, sites.centres, mean)
        widths = np.exp(mean[:, None] + np.linspace(-1, 1, _WIDTHS) * (3.2 * scatter + 0.2))
        shapes = Shapes(fine, responses.stimuli, widths, opposite)
        stretch = shapes.stretch(coarse.shape(rough.at), np.exp(mean))
        stretch -= stretch[fine.inside].mean()
        model = TrialModel(responses.refined(expected, 1 - kinds[:, 2]), shapes, stretch)
        return Fit.of(model, rough.named | {"full width": 0, "roughness": -2.5, "noise": 0})


@dataclass(frozen=True)
class Estimates:
    """Preferred values with standard errors, including those that fell outside the prior's range."""

    labels: Array
    groups: Array | None
    preferred: Array
    error: Array
    censored: Array
    logs: dict[str, Array]  # of "width" and "gain"

    def fit(self, prior: Mesh) -> Fit:
        even = prior.evenly(_TABLE_SITES)
        offset = float(even[0]) / 2 if prior.log_axis else None
        sites = Sites.of(prior, np.unique(np.r_[prior.low, even]), _TABLE_SITES, offset)
        return Fit.of(TableModel.of(sites, self.preferred, self.error, self.censored, self.logs), {})
