"""What ``--constraint`` names: where the search among equally good codes starts, and what it lowers."""

from collections.abc import Callable

import numpy as np

from effdata.core.checks import check_choice
from effdata.core.errors import InputError
from effdata.core.types import Array
from effdata.environment.spatial import input_spacing
from effdata.theory.robust import penalties

CONSTRAINTS = {
    "bumps": "the one nearest to Gaussian bumps that tile the inputs",
    "identity": "the one nearest to the identity",
    "locality": "a local minimum of squared weight times squared distance from the peak",
    "wiring-length": "a local minimum of absolute weight priced by distance (Doi and Lewicki 2007)",
    "weight-sparsity": "a local minimum of absolute weight",
    "response-sparsity": "one whose responses are locally sparsest",
    "none": "a random one",
}
_SPATIAL = ("bumps", "locality", "wiring-length")


def checked_constraint(constraint: str | None, n_cells: int, n_inputs: int, positions: Array | None) -> str:
    """The constraint's name. By default it is bumps, or none if the inputs have no positions."""
    if constraint is None:
        return "none" if positions is None else "bumps"
    constraint = check_choice("--constraint", str(constraint).replace("_", "-"), CONSTRAINTS)
    if constraint in _SPATIAL and positions is None:
        raise InputError(
            f"--constraint {constraint} needs the inputs' positions. Lay them on a square with --grid, take "
            "them from a recording with --like, or use --constraint weight-sparsity."
        )
    if constraint == "identity" and n_cells != n_inputs:
        raise InputError(
            f"--constraint identity needs as many cells as inputs ({n_inputs:,}), not {n_cells:,}. "
            "For other numbers, use --constraint bumps."
        )
    return constraint


def start_and_penalty(
    constraint: str,
    canonical: Array,
    n_cells: int,
    positions: Array | None,
    observe: Callable[[], Array],
    rng: np.random.Generator,
) -> tuple[Array, penalties.Penalty | None]:
    """For mixtures of `canonical`. `observe` gives samples of the blurred, noisy signal, if they are needed."""
    if constraint in _SPATIAL and positions is not None:
        lattice = positions / input_spacing(*positions.T)
        bumps = penalties.gaussian_bumps(lattice, n_cells, rng)
        if constraint == "bumps":
            return bumps, penalties.distance_from(bumps)
        return bumps, (penalties.locality if constraint == "locality" else penalties.wiring_length)(lattice)
    if constraint == "identity":
        return np.eye(n_cells), penalties.distance_from(np.eye(n_cells))
    if constraint == "response-sparsity":
        observed = observe()
        start = penalties.independent_fields(canonical, observed, n_cells, rng)
        return start, penalties.response_sparsity(observed)
    start = rng.standard_normal((n_cells, canonical.shape[1]))
    return start, penalties.weight_sparsity() if constraint == "weight-sparsity" else None
