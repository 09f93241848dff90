"""How many draws a matrix of a given size is allowed."""

from effdata.analysis.connectivity.prepare import Cells

OPERATIONS = 2.4e11  # floating-point operations for one set of draws: some seconds of one core


def affordable(wanted: int, operations_each: float, least: int) -> int:
    """As many of the `wanted` draws as the budget pays for, but `least` whatever they cost. No clock is read."""
    return min(wanted, max(least, int(OPERATIONS / operations_each)))


def cell_operations(cells: Cells) -> float:
    """A rough count for the headline scores, once the weights are in the cells' own space."""
    decompositions = 1 if cells.fitted.all() else 100  # the fit without boundary cells iterates
    return (
        400.0 * cells.weights.size
        + 30.0 * decompositions * len(cells.weights) * min(cells.weights.shape) ** 2
    )


def score_operations(cells: Cells) -> float:
    """The same for a new matrix, once the covariance is decomposed."""
    return 2.0 * cells.weights.size * cells.weights.shape[1] + cell_operations(cells)
