"""The one set of checks on whether a recording that loaded is what its owner thinks it is."""

import numpy as np
import xarray as xr

from effdata.core.wording import listing
from effdata.io import clues, roles
from effdata.io.job import Job
from effdata.io.options import Choice, either


def check(recording: xr.Dataset, job: Job) -> None:
    """Raise a doubt, which will stand in the finding, for anything that could change a result."""
    for test in (_fixed_stimulus, _control_codes, _strangers, _totals, _most_cells_lost):
        test(recording, job)


def _fixed_stimulus(recording: xr.Dataset, job: Job) -> None:
    if job.attrs.get("unfitted"):
        tested = (~np.isnan(recording["response"].values)).any(axis=2).sum(axis=1)
        if (fixed := int((tested < 2).sum())) > len(tested) / 2:
            axis = roles.AXIS[job.kind]
            job.doubt(
                f"{fixed:,} of {len(tested):,} cells were tested at only one value of {job.used.get(axis, axis)}, "
                f"so it may not be what was varied. Name that with --column {axis}=NAME."
            )


def _control_codes(recording: xr.Dataset, job: Job) -> None:
    role = roles.AXIS.get(job.kind, "") if job.attrs.get("unfitted") else roles.MAIN[job.kind]
    if job.kind == "connectivity" or role not in recording.variables or job.options.log_values:
        return
    values, name = recording[role].values, job.used.get(role, role)
    if "censored" in recording and not job.attrs.get("unfitted"):
        values = values[recording["censored"].values == 0]
    codes = np.union1d(clues.control_codes(values), np.intersect1d(values, [-999, -9999, 9999]))
    if len(codes) and not job.keeps_all(name, role):
        fix: Choice = {"where": {name: [f"!={code:g}" for code in codes]}}
        job.doubt(
            f"{name} has the value {listing(f'{code:g}' for code in codes)}, far from the rest, which was used as it "
            f"stands. If it is a code, add {either([fix])}; if not, {either([{'where': {name: '*'}}])}.",
            fix,
        )


def _strangers(recording: xr.Dataset, job: Job) -> None:
    """Identifiers, dates or other measurements among the inputs."""
    if "input" not in recording.dims or job.attrs["layout_name"] != "weights" or job.options.layout:
        return
    names, weights = recording["input"].values, recording["weights"].values
    if names.dtype.kind == "U" and (
        found := clues.strangers(dict(zip(map(str, names), weights.T, strict=True)))
    ):
        job.doubt(
            f"{job.name} may not be a matrix of weights: {clues.described(found)}. Leave them out, as in "
            f"--where 'input!={next(iter(found))}', or confirm that they are inputs with --layout weights.",
            *clues.without(found, names, "input") * (not clues.lists_numbers(weights)),
        )


def _totals(recording: xr.Dataset, job: Job) -> None:
    """A cell or input that is called a total, or is the sum of all the others."""
    for dim in ("cell", "input"):
        if dim not in recording.dims or job.selects(dim):
            continue
        names = recording[dim].values
        found = np.zeros(len(names), dtype=bool)
        if names.dtype.kind == "U" and len(names) < 100_000:
            found |= [clues.is_summary(name) for name in names]
        data = recording.get("weights", recording.get("response") if job.attrs.get("unfitted") else None)
        if data is not None and len(names) > 3 and data.size > 2 * len(names):
            rows = np.nan_to_num(data.transpose(dim, ...).values.reshape(len(names), -1)[:, :200])
            total = rows.sum(axis=0)
            if np.count_nonzero(total) > 2 and np.count_nonzero(rows.any(axis=1)) > 3:
                found |= (np.abs(2 * rows - total) <= 1e-3 * np.abs(total)).all(axis=1)
        if 0 < found.sum() < len(names) / 2:
            fix: Choice = {"where": {dim: [f"!={name}" for name in names[found]]}}
            job.doubt(
                f"The {dim} {listing(names[found], 5)} looks like a total of the others. Leave it out with "
                f"{either([fix])}, or keep it with {either([{'where': {dim: '*'}}])}.",
                fix,
            )


def _most_cells_lost(recording: xr.Dataset, job: Job) -> None:
    if job.lost > (kept := recording.sizes["cell"]):
        job.doubt(
            f"Only {kept:,} of the {kept + job.lost:,} cells of {job.name} could be used, so they may not stand for "
            "the rest. If that is intended, choose them with --where."
        )
