"""Wording that the three kinds of recording share, so that the same finding reads the same way."""

import math
from collections.abc import Sequence

from effdata.core.record import Record
from effdata.core.results import Metric
from effdata.core.wording import listed, p_text, percent, to_precision
from effdata.stats.resampling import Units

ALPHA = 0.05
FEWEST_UNITS = 6  # with fewer, no pattern of signs is rare enough to reject at 5%
FEW_GROUPS = 8
FEW_CELLS = 20
TUNING_NAMES = {"uniform": "uniform tiling", "log-uniform": "log-uniform tiling"}
_MEANINGS = {"uniform": ", which ignores the prior", "log-uniform": ", which is even in octaves"}


def efficiency_sentence(efficiency: Metric, best: str) -> str:
    """How much of the information of `best` ('the best wiring', say) the cells carry."""
    return f"These cells carry {with_bounds(efficiency, share=True)} of the information of {best}."


def with_bounds(metric: Metric, *, share: bool = False, lead: str = "95% interval ") -> str:
    """A value and its interval, rounded as in the table. A `share` is a percentage, and is not rounded up to 100."""
    if not metric.high > metric.low:
        return percent(metric.value) if share else f"{metric.value:.2f}"
    width, scale = metric.high - metric.low, 100 if share else 1
    if share and metric.value < 1:
        width = min(width, 10 * (1 - metric.value))
    value, low, high = (
        to_precision(scale * each, scale * width) + "%" * share
        for each in (metric.value, metric.low, metric.high)
    )
    return f"{value} ({lead}{low} to {high})"


def tuning_headline(standing: Sequence[str] | None, *, flat: bool = False, alike: bool = False) -> str:
    """For the hypotheses about tuning that are `standing`; None if they were not tested."""
    names = [TUNING_NAMES.get(name, name) for name in standing or ()]
    if standing is None:
        return "Without intervals, which need resampling and several cells, no objective can be favoured."
    if flat:
        return "A flat prior cannot tell infomax from discrimax or uniform tiling: all predict evenly spread cells."
    if not standing:
        return "The theory does not fit these cells: every hypothesis is ruled out."
    if len(standing) == 1:
        return f"These cells favour {names[0]}{_MEANINGS.get(standing[0], '')}."
    if alike:
        return f"These cells fit {listed(names)}, which are too alike under this prior for any experiment to part."
    return f"These cells cannot tell {names[0]} from {listed(names[1:], 'or')}."


def chance_sentence(efficiency: Metric, subject: str, chance_model: str) -> str:
    """Whether `subject` ('The wiring') beats `chance_model` ('shuffled wiring'); empty if untested."""
    if not math.isfinite(efficiency.p):
        return ""
    finding = "better than chance" if efficiency.p <= ALPHA else "no better than chance"
    level = percent(efficiency.chance)
    return f"{subject} is {finding}: {chance_model} reaches {level} ({p_text(efficiency.p)})."


def note_sample_size(record: Record, units: Units, has_groups: bool) -> None:
    """Warn when there are too few cells or groups for an interval to be trusted."""
    n_cells = len(units.codes)
    if n_cells < 2:
        record.notes.append("One cell gives no spread, so there are no intervals over cells.")
        return
    if has_groups and not units.grouped:
        record.notes.append(
            "All cells belong to one group, so cells were resampled: intervals speak for that group alone."
        )
    if units.grouped and units.count < FEW_GROUPS:
        record.notes.append(
            f"Only {units.count} groups: intervals are rough with fewer than {FEW_GROUPS}, "
            f"and tests that treat groups as units have little power (none at the 5% level below {FEWEST_UNITS})."
        )
    if n_cells < FEW_CELLS:
        record.notes.append(f"Only {n_cells} cells: intervals have not been calibrated below {FEW_CELLS}.")
