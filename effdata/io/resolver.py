"""The one place where a layout is chosen: every layout states its case, and a clear winner is taken."""

from dataclasses import dataclass
from typing import Any

from effdata.core.checks import check_choice
from effdata.core.errors import InputError
from effdata.core.wording import listing
from effdata.formats import SHEET_FORMATS, leaf
from effdata.io import roles
from effdata.io.evidence import Layout, Match, Strength
from effdata.io.job import Job
from effdata.io.layouts import LAYOUTS
from effdata.io.options import Choice, Unsettled, either, is_vague
from effdata.io.parts import Part


@dataclass(eq=False)
class Candidate:
    """One way to read one part of a source."""

    part: Part
    layout: Layout
    kind: str
    match: Match

    @property
    def is_guess(self) -> bool:
        return self.match.strength == Strength.GUESS

    def described(self) -> dict[str, Any]:
        """As `inspect` lists it."""
        return {
            "layout": self.layout.name,
            "kind": self.kind,
            "part": listing(self.part.keys, 4),
            "for": self.match.reason,
            "against": list(self.match.against),
            "chosen": False,
        }


def candidates(parts: list[Part], job: Job) -> list[Candidate]:
    """The readings that the options allow and something speaks for, strongest first."""
    layouts, kinds = list(LAYOUTS), job.kinds
    if forced := job.options.layout:
        check_choice("--layout", forced, [layout.name for layout in LAYOUTS])
        layouts = [layout for layout in LAYOUTS if layout.name == forced]
        if not (kinds := [kind for kind in kinds if kind in layouts[0].kinds]):
            raise InputError(
                f"--layout {forced} holds {' or '.join(layouts[0].kinds)}, but the other options are for "
                f"{' or '.join(job.kinds)}. Leave one of them out."
            )
    found = []
    for layout in layouts:
        for part in parts:
            for kind in (kind for kind in layout.kinds if kind in kinds):
                try:
                    match = layout.match(part, Job(job.name, job.options, kinds, kind))
                except InputError as error:
                    if len(parts) == 1:
                        raise
                    match = Match(Strength.GUESS).but(str(error).rstrip("."))
                if match is not None and (match.strength or forced):
                    found.append(Candidate(part, layout, kind, match))
        if any(one.match.strength == Strength.CERTAIN for one in found):
            break
    return sorted(found, key=lambda one: (-one.match.strength, bool(one.match.against)))


def resolve(found: list[Candidate], parts: list[Part], job: Job) -> Candidate:
    """The clear winner among `candidates`. An objection to the strongest is never a reason to take a weaker.

    Among several parts, a reading wins only by names, or by the user's options.
    """
    if not found or found[0].match.strength < Strength.CERTAIN:
        _check_named_columns(parts, job)
    if not found:
        wanted = f"--layout {job.options.layout}" if job.options.layout else " or ".join(job.kinds)
        raise InputError(f"{job.name} has nothing to read as {wanted}. It has: {_holdings(parts)}.")
    leaders = [one for part in parts for one in _leaders([one for one in found if one.part is part])]
    told = [one for one in leaders if one.match.strength >= max(Strength.TOLD, found[0].match.strength)]
    named = [one for one in leaders if one.match.strength >= Strength.NAMES]
    rivals = _without_objection(told) or told or _without_objection(named) or named or leaders
    if any(one.part is not rivals[0].part for one in rivals):
        raise _which_part(rivals, job)
    if rivals[0].match.against and not job.options.layout:
        raise _no_fit([one for one in found if one.part is rivals[0].part], job)
    if len(rivals) > 1:
        raise _which_reading(rivals, job)
    return rivals[0]


def _without_objection(found: list[Candidate]) -> list[Candidate]:
    return [one for one in found if not one.match.against]


def _leaders(found: list[Candidate]) -> list[Candidate]:
    """The strongest readings of one part."""
    best = [one for one in found if one.match.strength == found[0].match.strength]
    best = [one for one in best if all(one.layout.name != other.match.refines for other in best)]
    return _without_objection(best) or best


def _check_named_columns(parts: list[Part], job: Job) -> None:
    """A column that the user names must be somewhere in the source, unless a second file may have it."""
    named = {role: name for role, name in job.options.columns.items() if name not in (None, "")}
    if not named or job.options.side_files:
        return
    known = {roles.key(name) for part in parts for name in (*part.names, *part.siblings)}
    known |= {
        roles.key(name)
        for table in parts[0].contents.beside.values()
        for name in getattr(table, "columns", ())
    }
    known |= {roles.key(leaf(key)) for key in parts[0].contents.beside}
    if job.options.transpose:  # then rows may have the names
        known |= {
            roles.key(name) for p in parts if p.table is not None for name in p.table.frame.iloc[:50, 0]
        }
    for role, name in named.items():
        if roles.key(name) not in known and all(p.table is None or p.table.find(name) is None for p in parts):
            raise InputError(
                f"--column {role}={name}: {job.name} has no such column. It has: {_holdings(parts)}."
            )


def _holdings(parts: list[Part]) -> str:
    if len(parts) == 1 and (table := parts[0].table) is not None:
        return listing(map(table.heading, table.frame), 30)
    return parts[0].contents.describe()


def _which_part(rivals: list[Candidate], job: Job) -> Unsettled:
    contents = rivals[0].part.contents
    option = "sheet" if contents.format in SHEET_FORMATS else "variable"
    rivals = sorted(rivals, key=lambda one: -one.match.strength)
    choices = [{option: key} for key in dict.fromkeys(key for one in rivals for key in one.part.selectors)]
    keys = list(dict.fromkeys(key for one in rivals for key in one.part.keys))
    return Unsettled(
        f"{job.name} has more than one {option} that could hold the recording: {contents.describe(keys)}.\n"
        f"Choose one with {either(choices)}.",
        choices,
    )


def _which_reading(rivals: list[Candidate], job: Job) -> Unsettled:
    by_kind = len({one.kind for one in rivals}) == len(rivals)
    choices: list[Choice] = [{"kind": one.kind} if by_kind else {"layout": one.layout.name} for one in rivals]
    reasons = ", and ".join(dict.fromkeys(one.match.reason for one in rivals if one.match.reason))
    return Unsettled(
        f"{job.name} can be read in more than one way{': ' * bool(reasons)}{reasons}.\n"
        f"Say what it holds with {either(choices)}.",
        choices,
    )


def _no_fit(found: list[Candidate], job: Job) -> Unsettled:
    """Each objection with its way out, and last those that leave a name for the user to fill in."""
    objected = sorted((one for one in found if one.match.against), key=lambda one: is_vague(one.match.fixes))
    lines: dict[str, None] = {}
    for one in objected:
        match = one.match
        advice = [f"Add {either(match.fixes)}."] * bool(match.fixes) + [match.advice] * bool(match.advice)
        line = " ".join([f"{'; '.join(match.against)}.", *advice])
        if not any(earlier.endswith(line) for earlier in lines):
            lines[f"As {one.kind} ({one.layout.name}): {line}"] = None
    fixes = [fix for one in objected for fix in one.match.fixes]
    return Unsettled(
        "\n".join([f"{job.name} fits no layout as it stands. It has: {_holdings([found[0].part])}.", *lines]),
        [fix for at, fix in enumerate(fixes) if fix not in fixes[:at]],
    )
