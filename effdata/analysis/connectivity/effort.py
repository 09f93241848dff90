"""How many draws a matrix gets. The count depends on its size alone, never on the clock."""

from effdata.analysis.connectivity.problem import Cells

OPERATIONS = 2.4e11  # floating-point operations for one set of draws: some seconds of one core


def affordable(wanted: int, operations_each: float, least: int) -> int:
    """As many of the `wanted` draws as the budget pays for, but `least` whatever they cost."""
    return min(wanted, max(least, int(OPERATIONS / operations_each)))


def score_operations(cells: Cells) -> float:
    """A rough count for the headline scores of one matrix, once the covariance is decomposed."""
    n_cells, n_inputs = cells.weights.shape
    decompositions = 1 if cells.fitted.all() else 100  # the fit without boundary cells iterates
    return (
        2.0 * n_cells * n_inputs * (n_inputs + 200)
        + 30.0 * decompositions * n_cells * min(n_cells, n_inputs) ** 2
    )
