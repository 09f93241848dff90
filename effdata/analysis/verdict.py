"""Wording that the three kinds of recording share, so that the same finding reads the same way."""

import math

from effdata.core.record import Record
from effdata.core.results import Metric
from effdata.core.wording import p_text, percent
from effdata.stats.resampling import Units

ALPHA = 0.05
FEW_GROUPS = 8
FEW_CELLS = 20


def efficiency_sentence(efficiency: Metric, best: str) -> str:
    """How much of the information of `best` ('the best wiring', say) the cells carry."""
    interval = ""
    if math.isfinite(efficiency.low):
        interval = f" (95% interval {percent(efficiency.low)} to {percent(efficiency.high)})"
    return f"These cells carry {percent(efficiency.value)}{interval} of the information of {best}."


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
            "and tests that treat groups as units have little power (none at the 5% level below 6)."
        )
    if n_cells < FEW_CELLS:
        record.notes.append(f"Only {n_cells} cells: intervals have not been calibrated below {FEW_CELLS}.")
