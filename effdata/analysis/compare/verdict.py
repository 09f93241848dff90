"""What every comparison says of how its conditions were matched."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import xarray as xr

from effdata.analysis.compare.conditions import Condition, Design
from effdata.analysis.compare.matching import NOISE_DRAWS, Matched
from effdata.analysis.verdict import FEW_GROUPS, note_sample_size
from effdata.core.finding import Finding
from effdata.core.record import Record
from effdata.core.results import Metric
from effdata.stats.resampling import Units


@dataclass(frozen=True)
class Outcome:
    """What a test of differences or of adaptation puts into the result."""

    matched: Matched
    metrics: dict[str, Metric]
    headline: list[str]
    verdict: str
    finding: Finding
    method: str
    arrays: xr.Dataset


def lowered(label: str) -> str:
    """A label within a sentence. KS, Kuiper and Fisher keep their capitals."""
    return (
        label if label.startswith(("KS", "Kuiper", "Fisher", "Procrustes")) else label[0].lower() + label[1:]
    )


def size_sentence(matched: Matched) -> str:
    """How the conditions were made alike."""
    cells = f"{matched.size.cells:,} cell{'s' * (matched.size.cells > 1)}"
    noise = ", and with the measurement noise of the noisiest" if matched.noisier else ""
    return f"Each condition was scored with {cells}, the number that the smallest has{noise}."


def cautions(matched: Matched, conditions: Sequence[Condition], effect_found: bool) -> list[str]:
    """What else could have made the effect that was found, or hidden one."""
    if not effect_found:
        fewest = min(
            (Units.of(len(c.scorer.cells), c.scorer.groups) for c in conditions), key=lambda u: u.count
        )
        few = f"With only {fewest.count} {fewest.name} in a condition, only a large effect could have shown."
        return [few] * (fewest.count < FEW_GROUPS)
    said = []
    if matched.noise == "unknown" and len({id(condition.recording) for condition in conditions}) > 1:
        said.append(
            "The measurement noise is not known in every condition, so it was not matched. Noise moves scores "
            "towards those of random cells, and a condition that was measured less well can differ for that alone."
        )
    if len({repr(condition.scorer.settings.get("range")) for condition in conditions}) > 1:
        said.append("The priors cover different ranges. To set that aside, give one --range for all.")
    return said


def describe(record: Record, design: Design, outcome: Outcome, tested: bool) -> None:
    """Add each condition's own notes, and those on the matching."""
    conditions, matched = design.conditions, outcome.matched
    _add_own(record, design)
    names = dict.fromkeys(condition.name for condition in conditions)
    if max(matched.counts) > matched.size.cells:
        counts = ", ".join(f"{name} has {n:,}" for name, n in zip(names, matched.counts, strict=True))
        record.notes.append(
            f"Of usable cells, {counts}. Scores here are means over random subsets of {matched.size.cells:,}, "
            "so they differ from what score gives for a whole recording."
        )
        if conditions[0].recording.attrs["kind"] == "connectivity":
            record.notes.append(
                "A random subset of a mosaic has gaps that a complete, smaller mosaic has not."
            )
    if len({condition.recording.sizes.get("input") for condition in conditions}) > 1:
        record.notes.append("The recordings have different numbers of inputs, which also moves the scores.")
    record.methods.append(
        f"Each condition was scored on random subsets of {matched.size.cells} cells"
        + (", drawn from equally many groups where those held enough." if matched.grouped else ".")
    )
    if matched.noisier:
        record.notes.append(
            f"Simulated noise was added to {', '.join(matched.noisier)}, so that all conditions are equally "
            "noisy. Scores here include that noise, and are not corrected for it as those of score are."
        )
        record.methods.append(
            "Each cell's measurement noise was raised to the largest of the same rank in any condition, and "
            f"scores were averaged over {NOISE_DRAWS} draws of the added noise."
        )
    if tested:
        record.notes.append("Intervals take the prior as exact, even if it was estimated from data.")
        record.methods.append(outcome.method)


def _add_own(record: Record, design: Design) -> None:
    """A note that holds for some conditions only is given their names."""
    own: dict[str, Record] = {}
    for condition in design.conditions:
        scorer = condition.scorer
        sizes = Record()
        note_sample_size(sizes, Units.of(len(scorer.cells), scorer.groups), scorer.groups is not None)
        own.setdefault(condition.name, Record()).extend(scorer.record).extend(sizes)
    one_recording = len({condition.origin for condition in design.conditions}) == 1
    of_file = Record.of(design.conditions[0].recording).left_out if one_recording else []
    for name, each in own.items():
        notes, doubts = (
            [
                said if all(said in getattr(other, part) for other in own.values()) else f"{name}: {said}"
                for said in getattr(each, part)
            ]
            for part in ("notes", "doubts")
        )
        left = [e if e in of_file else e | {"why": f"{e['why']} ({name})"} for e in each.left_out]
        record.extend(replace(each, notes=notes, doubts=doubts, left_out=left))
