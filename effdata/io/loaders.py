"""`load` and its three named forms: decode a source, recognise its layout, build the recording, check it."""

from collections.abc import Mapping
from typing import Any, Unpack

import xarray as xr

from effdata.core.attrs import set_attr
from effdata.core.checks import check_choice
from effdata.core.errors import InputError
from effdata.core.options import ReadingOptions
from effdata.core.public import public
from effdata.core.record import Record
from effdata.core.wording import listing
from effdata.io import plausibility, roles
from effdata.io.evidence import Strength
from effdata.io.job import Job
from effdata.io.options import KIND_OF_OPTION, KINDS, LoadOptions
from effdata.io.parts import Part, name_of, parts_of
from effdata.io.resolver import Candidate, candidates, resolve
from effdata.io.validation import validated

_INHERITED = ("units", "period", "simulated", "prior", "range", "truth", "log_values")


@public
def load(source: Any, kind: str | None = None, **options: Unpack[ReadingOptions]) -> xr.Dataset:
    """Read a recording, check it, and say in its attributes what was left out.

    Returns
    -------
    xarray.Dataset
        The recording, with its `kind` among the attributes.

    Examples
    --------
    >>> effdata.load({"cf": [1.0, 2.5, 4.0], "animal": ["a", "a", "b"]}).kind
    'tuning'
    """
    job = new_job(source, kind, options)
    return read(parts_of(source, job), job)


@public
def load_connectivity(source: Any, **options: Unpack[ReadingOptions]) -> xr.Dataset:
    """Read a matrix, an edge list or receptive fields.

    Returns
    -------
    xarray.Dataset
        A recording with `weights` (cell, input).

    Examples
    --------
    >>> effdata.load_connectivity([[1, 0, 2], [0, 3, 1]])["weights"].shape
    (2, 3)
    """
    return load(source, "connectivity", **options)


@public
def load_tuning(source: Any, **options: Unpack[ReadingOptions]) -> xr.Dataset:
    """Read a row per cell, tuning curves, trials or spike times.

    Returns
    -------
    xarray.Dataset
        A recording with `preferred` (cell), and for raw data `response` (cell, stimulus, trial).

    Examples
    --------
    >>> effdata.load_tuning({"log_cf": [0.0, 1.0]}, columns={"preferred": "log_cf"}, log_values=10).preferred.values
    array([ 1., 10.])
    """
    return load(source, "tuning", **options)


@public
def load_thresholds(source: Any, **options: Unpack[ReadingOptions]) -> xr.Dataset:
    """Read a list or a table of thresholds, or dose-response trials.

    Returns
    -------
    xarray.Dataset
        A recording with `threshold` (cell), or `response` (cell, dose, trial).

    Examples
    --------
    >>> effdata.load_thresholds([0.2, 0.5, 1.1]).sizes["cell"]
    3
    """
    return load(source, "thresholds", **options)


def read(parts: list[Part], job: Job) -> xr.Dataset:
    """The recording among the parts of a source. The job keeps the candidates, for `inspect` to show."""
    found = candidates(parts, job)
    job.candidates = [one.described() for one in found]
    job.evident = {one.layout.name for one in found if one.match.strength > Strength.GUESS}
    chosen = resolve(found, parts, job)
    job.candidates[found.index(chosen)]["chosen"] = True
    return build(chosen, job)


def new_job(source: Any, kind: str | None, options: Mapping[str, Any]) -> Job:
    """A job whose kinds are those that have all the roles and options given."""
    settings = LoadOptions.checked(options)
    kinds = list(KINDS) if kind is None else [check_choice("--kind", kind, KINDS)]
    for role in settings.columns:
        if not (having := [kind for kind in kinds if role in roles.ROLES[kind]]):
            known = dict.fromkeys(role for kind in kinds for role in roles.ROLES[kind])
            raise InputError(
                f"--column has no role {role} in {' or '.join(kinds)}. The roles are: {', '.join(known)}."
            )
        kinds = having
    for option, own in KIND_OF_OPTION.items():
        if getattr(settings, option) is not None and own in kinds:
            kinds = [own]
    return Job(name_of(source), settings, kinds)


def build(chosen: Candidate, job: Job) -> xr.Dataset:
    """The checked recording, in the layout that won."""
    part, job.kind = chosen.part, chosen.kind
    for whole in (other.dataset for other in part.others if other.dataset is not None):
        job.record.extend(Record.of(whole))  # a dataset that is taken apart keeps its provenance
        job.attrs |= {name: whole.attrs[name] for name in _INHERITED if name in whole.attrs}
    job.record.extend(part.contents.record)
    items = part.contents.items | (part.contents.beside if part.array is not None else {})
    job.unread = [key for key, item in items.items() if key not in part.keys + part.uses and item.ndim]
    if part.turned:
        job.take("transpose")
    recording = chosen.layout.read(part, job)
    is_new = "kind" not in job.attrs
    if is_new:
        job.attrs["layout_name"] = chosen.layout.name
    if len(items) > 1 and part.dataset is None:
        job.attrs["part"] = listing(part.keys)
    if part.folder is not None and job.attrs["layout_name"] == "trial-rows":
        job.attrs["layout"] = "a folder, a file per cell"
    if chosen.is_guess and not job.stated:
        job.guessed = True
        job.note(
            f"Nothing says what {job.name} holds, so it was read as {chosen.layout.name}, which is a guess. If that "
            f"is right, add --kind {job.kind}. If not, name a column, as in --column preferred=NAME."
        )
    recording = validated(recording, job)
    if is_new:
        plausibility.check(recording, job)
    return _stamped(recording, job)


def _stamped(recording: xr.Dataset, job: Job) -> xr.Dataset:
    job.check_all_honoured()
    job.record.leave_out("items", len(job.unread), f"not part of the recording ({listing(job.unread, 6)})")
    inferred = [
        f"{role}={name}"
        for role, name in job.used.items()
        if role not in job.options.columns and not roles.key(name).startswith(roles.key(role))
    ]
    if inferred:
        job.note(f"Roles were given by name: {', '.join(inferred)}. To change one, add --column ROLE=NAME.")
    if job.name.lower().startswith("simulated"):
        job.attrs["simulated"] = 1
    recording.attrs = job.attrs | {"kind": job.kind}
    if job.used:
        set_attr(recording, "columns", job.used)
    return job.record.stamp(recording)
