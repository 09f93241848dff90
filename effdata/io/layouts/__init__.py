"""Every layout that effdata reads. A new one is a file in this folder and a row in this table."""

from effdata.io.evidence import Layout
from effdata.io.layouts import (
    behavior,
    cell_columns,
    cell_rows,
    curves,
    dataset,
    edges,
    ellipses,
    input_lists,
    maps,
    replicate_columns,
    spikes,
    threshold_matrix,
    traces,
    trial_array,
    trial_columns,
    trial_rows,
    value_list,
    weights,
)
from effdata.io.options import KINDS

_SCALAR = ("tuning", "thresholds")

# The order decides nothing, except that a layout which can be CERTAIN saves asking those below it.
LAYOUTS = (
    Layout("dataset", KINDS, dataset.match, dataset.read),
    Layout("cell-rows", _SCALAR, cell_rows.match, cell_rows.read),
    Layout("cell-columns", _SCALAR, cell_columns.match, cell_columns.read),
    Layout("value-list", ("thresholds", "tuning"), value_list.match, value_list.read),
    Layout("threshold-matrix", ("thresholds",), threshold_matrix.match, threshold_matrix.read),
    Layout("trial-rows", _SCALAR, trial_rows.match, trial_rows.read),
    Layout("trial-columns", _SCALAR, trial_columns.match, trial_columns.read),
    Layout("replicate-columns", _SCALAR, replicate_columns.match, replicate_columns.read),
    Layout("curves", _SCALAR, curves.match, curves.read),
    Layout("trial-array", _SCALAR, trial_array.match, trial_array.read),
    Layout("spikes", ("tuning",), spikes.match, spikes.read),
    Layout("traces", ("tuning",), traces.match, traces.read),
    Layout("behavior", ("tuning",), behavior.match, behavior.read),
    Layout("edges", ("connectivity",), edges.match, edges.read),
    Layout("input-lists", ("connectivity",), input_lists.match, input_lists.read),
    Layout("ellipses", ("connectivity",), ellipses.match, ellipses.read),
    Layout("maps", ("connectivity",), maps.match, maps.read),
    Layout("averages", ("connectivity",), maps.match_averages, maps.read),
    Layout("patches", ("connectivity",), maps.match_patches, maps.read_patches),
    Layout("weights", ("connectivity",), weights.match, weights.read),
)
