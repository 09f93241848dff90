"""Redundancy and information by cell, pair and type, for the measured cells, their optimum and the inputs."""

import numpy as np
import xarray as xr
from scipy.spatial.distance import pdist

from effdata.analysis.connectivity.layout import central_first
from effdata.analysis.connectivity.metrics import Comparison, mean_of_defined
from effdata.analysis.connectivity.prepare import Problem
from effdata.core.thinning import spread_over
from effdata.core.types import Array
from effdata.theory.linear.channel import Noise, Responses
from effdata.theory.linear.redundancy import cell_shares, pair_redundancy

PAIRED = 60  # pairs are taken among at most this many cells of each type, and as many inputs


def redundancy_arrays(problem: Problem, comparison: Comparison) -> xr.Dataset:
    """Variables over `code` (measured, optimal), and those of the inputs themselves."""
    codes = [
        _of_code(problem, comparison, each) for each in (comparison.responses, comparison.nearest_responses)
    ]
    arrays = xr.concat(codes, "code", data_vars="all", coords="minimal", compat="override", join="exact")
    arrays["type_size"] = "cell_type", np.bincount(problem.cells.types)
    arrays["type_index"] = "cell", problem.cells.types
    return arrays.assign(_of_inputs(problem, comparison))


def _of_code(problem: Problem, comparison: Comparison, responses: Responses) -> xr.Dataset:
    types = problem.cells.of_each_type()
    whole = cell_shares(responses, comparison.noise)
    by_type, single = comparison.shares_by_type(responses), np.empty(responses.n_cells)
    single[np.concatenate(types)] = np.concatenate([shares.redundancy for shares in by_type])
    chosen = [_paired(rows, problem.centres) for rows in types]
    pairs = [_pairs(responses.subset(rows), comparison.noise) for rows in chosen]
    arrays = xr.Dataset(
        {
            "cell_information": ("cell", whole.alone),
            "cell_redundancy": ("cell", single),
            "pair_redundancy": ("pair", np.concatenate(pairs)),
            "population_redundancy": whole.population_redundancy,
            "type_information": ("cell_type", [shares.together for shares in by_type]),
            "type_redundancy": ("cell_type", [mean_of_defined(shares.redundancy) for shares in by_type]),
            "type_pair_redundancy": ("cell_type", [mean_of_defined(each) for each in pairs]),
            "type_population_redundancy": ("cell_type", [shares.population_redundancy for shares in by_type]),
        },
        coords={"pair_type": ("pair", np.repeat(np.arange(len(types)), [len(each) for each in pairs]))},
    )
    if problem.centres is not None:
        arrays.coords["pair_distance"] = (
            "pair",
            np.concatenate([pdist(problem.centres[rows]) for rows in chosen]),
        )
    return arrays


def _paired(rows: Array, centres: Array | None) -> Array:
    """A patch in the middle of the mosaic, or cells from all through the list."""
    return rows[spread_over(len(rows), PAIRED) if centres is None else central_first(centres[rows])[:PAIRED]]


def _pairs(responses: Responses, noise: Noise) -> Array:
    basis = np.eye(responses.n_cells) if responses.basis is None else responses.basis
    unexplained = noise.input * basis @ responses.overlap @ basis.T + noise.output * np.eye(len(basis))
    return pair_redundancy(basis @ responses.signal @ basis.T, unexplained, *np.triu_indices(len(basis), 1))


def _of_inputs(problem: Problem, comparison: Comparison) -> xr.Dataset:
    signal, noise, positions = problem.model.signal, comparison.noise, problem.positions
    chosen = spread_over(len(signal.covariance), PAIRED)
    if positions is not None and len(positions) > PAIRED:  # near pairs as well as far ones
        chosen = np.union1d(chosen[::2], central_first(positions)[: PAIRED // 2])
    block, upper = signal.covariance[np.ix_(chosen, chosen)], np.triu_indices(len(chosen), 1)
    arrays = xr.Dataset({"input_population_redundancy": problem.model.input_shares.population_redundancy})
    arrays["input_pair_redundancy"] = (
        "input_pair",
        pair_redundancy(block, noise.input * np.eye(len(block)), *upper),
    )
    if positions is not None:
        arrays["input_pair_distance"] = "input_pair", pdist(positions[chosen])
    return arrays
