"""The covariance of a recording's inputs from a table of stimulus samples."""

import re
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.core.wording import listing
from effdata.environment.covariance import Covariance, sample_covariance
from effdata.environment.files import FILE_OPTIONS, kept_rows, open_file, speaking_of
from effdata.environment.gaps import GappedSamples
from effdata.environment.matching import input_names, match_inputs, shared_names
from effdata.environment.spec import Spec
from effdata.formats import Matrix, Table
from effdata.formats.in_memory import matrix_of_table

_BASELINE = re.compile(
    r"(mean |average )?(spont(aneous|\.)?|baseline|resting|sfr)([ _-]*(firing|spike|activity|response|rates?))*",
    re.IGNORECASE,
)
_FEWEST = 3


def from_file(spec: Spec, recording: xr.Dataset) -> Covariance:
    spec.allow(["match", "transpose", "where", "baseline", "gaps", *FILE_OPTIONS])
    by_order = spec.choice("match", ("name", "order")) == "order"
    contents = open_file(spec)
    with speaking_of(spec):
        if len(contents.tables) == 1 or spec.where or contents.is_only_lists():
            table = kept_rows(contents.table(), spec)
            given = _of_inputs(table, None if by_order else input_names(recording))
        else:
            given = contents.matrix()
    return from_matrix(given, recording, spec)


def from_matrix(given: Matrix, recording: xr.Dataset, spec: Spec | None = None) -> Covariance:
    name, record = spec.path.name if spec else "the given samples", given.record
    spec = spec or Spec(name, "samples")
    by_order = spec.choice("match", ("name", "order")) == "order"
    transpose = spec.switch("transpose")
    if transpose is None:
        transpose = _inputs_are_rows(
            Matrix(given.values, record=record) if by_order else given, recording, name
        )
    if transpose:
        given = Matrix(given.values.T, given.column_names, given.row_names)
    names = None if by_order else given.column_names
    inputs, places = match_inputs(recording, names, given.values.shape[1], name, record, by_order=by_order)
    samples = given.values[_stimuli(given, spec, name, record)]
    measured = np.isfinite(samples[:, places]).any(axis=0)
    record.leave_out("inputs", (~measured).sum(), f"no value in {name}")
    inputs, places = inputs[measured], places[measured]
    found = np.isfinite(samples[:, np.unique(places)])
    complete = found.all(axis=1).sum()
    too_few = complete <= found.shape[1] or complete < found.any(axis=1).sum() / 2
    gaps = spec.choice("gaps", ("drop", "estimate"), "estimate" if too_few else "drop")
    build = _with_gaps if gaps == "estimate" and complete < found.any(axis=1).sum() else _of_complete
    covariance = build(samples, inputs, places, name, record)
    if covariance.n_units <= len(covariance.inputs):
        record.notes.append(
            f"{name} has only {covariance.n_units:,} samples of {len(covariance.inputs):,} inputs, so its covariance "
            "misses some directions in which the stimulus varies, and the optimum is fitted to these samples."
        )
    return replace(covariance, label=spec.label)


def _of_inputs(table: Table, ours: list[str] | None) -> Matrix:
    """The table's numbers, named by the header row or the column that has the inputs' names."""
    names = {column: table.heading(column) for column in table.frame}
    if shared_names(ours, list(table.upper_headings.values())) > shared_names(ours, list(names.values())):
        names |= table.upper_headings
        table.record.notes.append(
            f"The inputs of {table.name} were named by the upper of its two header rows."
        )
    table = replace(table, headings=names)
    inputs = [column for column in table.frame if shared_names(ours, [names[column]])]
    text = {
        c: list(map(str, table.frame[c])) for c in table.frame if c not in inputs and not table.is_numeric(c)
    }
    naming = max(text, key=lambda column: shared_names(ours, text[column]), default=None)
    if naming is not None and shared_names(ours, text[naming]) > len(inputs):  # the inputs are rows
        return matrix_of_table(replace(table, frame=table.frame[list(dict.fromkeys([naming, *table.frame]))]))
    if not inputs:
        return matrix_of_table(table)
    labels = max(text, key=lambda column: any(map(_BASELINE.fullmatch, set(text[column]))), default=None)
    others = [column for column in dict.fromkeys([*text, *table.bounds]) if column not in (*inputs, labels)]
    table.record.leave_out("columns", len(others), f"not inputs, in {table.name} ({listing(others)})")
    kept = [column for column in table.frame if column not in (*others, labels)]
    matrix = matrix_of_table(replace(table, frame=table.frame[kept]))
    return matrix if labels is None else replace(matrix, row_names=text[labels])


def _inputs_are_rows(given: Matrix, recording: xr.Dataset, name: str) -> bool:
    ours, count = input_names(recording), recording.sizes["input"]
    in_rows, in_columns = shared_names(ours, given.row_names), shared_names(ours, given.column_names)
    if in_rows == in_columns and given.values.shape == (count, count):
        raise InputError(
            f"{name} is square, so it does not show whether a sample is a row or a column. Add transpose=no "
            "to the prior for rows, or transpose=yes for columns; if it is a covariance, use covariance:FILE."
        )
    are_rows = in_rows > in_columns if in_rows != in_columns else given.values.shape[0] == count
    if are_rows:
        given.record.notes.append(f"Each row of {name} was read as an input, and each column as a sample.")
    return are_rows


def _stimuli(given: Matrix, spec: Spec, name: str, record: Record) -> Array:
    """Which samples are responses to a stimulus, rather than the activity without one."""
    labels = np.array(given.row_names or [""] * len(given.values))
    resting = np.array([_BASELINE.fullmatch(label) is not None for label in labels])
    resting &= spec.choice("baseline", ("drop", "keep")) != "keep"
    why = f"no stimulus, in {name} ({listing(np.unique(labels[resting]))}); baseline=keep in the prior keeps such rows"
    record.leave_out("samples", resting.sum(), why)
    return ~resting


def _of_complete(values: Array, inputs: Array, places: Array, name: str, record: Record) -> Covariance:
    complete = np.isfinite(values[:, places]).all(axis=1)
    record.leave_out("stimulus samples", (~complete).sum(), f"a missing or infinite value in {name}")
    samples = values[:, places][complete]
    if len(samples) < _FEWEST or not np.ptp(samples, axis=0).any():
        raise InputError(
            f"{name} has {len(samples)} samples with a value for every input. "
            f"A covariance needs at least {_FEWEST}, and they must differ."
        )
    record.methods.append(f"The input covariance was that of {len(samples):,} stimulus samples ({name}).")
    return Covariance(
        operator=sample_covariance(samples, np.ones(len(samples))),
        inputs=inputs,
        label=name,
        record=record,
        n_units=len(samples),
        estimator=partial(sample_covariance, samples),
    )


def _with_gaps(values: Array, inputs: Array, places: Array, name: str, record: Record) -> Covariance:
    enough = np.isfinite(values[:, places]).sum(axis=0) >= _FEWEST
    record.leave_out("inputs", (~enough).sum(), f"fewer than {_FEWEST} values in {name}")
    channels, channel_of = np.unique(places[enough], return_inverse=True)
    found = np.isfinite(values[:, channels])
    record.leave_out("stimulus samples", (~found.any(axis=1)).sum(), f"no value in {name}")
    values, found = values[:, channels][found.any(axis=1)], found[found.any(axis=1)]
    if not enough.any() or not np.ptp(np.ma.masked_invalid(values), axis=0).any():
        raise InputError(
            f"A covariance needs inputs with {_FEWEST} or more values that differ; {name} has none."
        )
    samples = GappedSamples(values)
    record.notes.append(
        f"Only {found.all(axis=1).sum():,} of the {len(found):,} samples of {name} are complete, so the covariance "
        f"was estimated from them all, with {1 - found.mean():.0%} of the values missing. That is sound unless a "
        "value is missing because of its size: if a gap means no response, fill it with 0."
    )
    together = found.T.astype(float) @ found
    if rare := np.sum(together < _FEWEST) // 2:
        record.doubts.append(
            f"{rare:,} of the {len(channels) * (len(channels) - 1) // 2:,} pairs of inputs were measured together in "
            f"fewer than {_FEWEST} samples of {name}, so their covariance is a guess from the other inputs."
        )
    if not samples.converged:
        record.doubts.append(f"{name} has so many gaps that the estimate of its covariance did not settle.")
    record.methods.append(
        f"The input covariance was estimated from {len(found):,} stimulus samples with gaps ({name}) by "
        "expectation-maximisation (Dempster et al. 1977)."
    )
    estimator = partial(_of_channels, samples, channel_of)
    return Covariance(
        operator=estimator(np.ones(len(found))),
        inputs=inputs[enough],
        label=name,
        record=record,
        n_units=len(found),
        estimator=estimator,
    )


def _of_channels(samples: GappedSamples, channel_of: Array, counts: Array) -> Array:
    return samples.covariance(counts)[np.ix_(channel_of, channel_of)]
