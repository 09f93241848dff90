"""The tables that --trials and --behavior name, beside the recording."""

import re
from typing import Any

from effdata.core.errors import InputError
from effdata.formats import FileOptions, Table, read_table
from effdata.io.job import Job
from effdata.io.sessions.rigs import from_pynapple

_OF_THE_RECORDING = re.compile(r"--(sheet|variable|header|separator|encoding)\b")


def side_table(source: Any, job: Job) -> Table:
    """The table. --decimal may be meant for the recording alone, so it settles only what this table leaves open."""
    source, decimal = from_pynapple(source), job.options.decimal
    try:
        table = read_table(source)
        if decimal is None or not any("--decimal" in note for note in table.record.notes):
            return table
    except InputError as error:
        if flag := _OF_THE_RECORDING.search(str(error)):
            raise InputError(
                f"{error}\n{flag[0]} applies only to the recording, so save this table alone, as a plain CSV file."
            ) from None
        if decimal is None:
            raise
    return read_table(source, FileOptions(decimal=decimal))
