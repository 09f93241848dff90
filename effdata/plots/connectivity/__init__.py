"""The figures of a connectivity score."""

from effdata.plots.connectivity.fields import mosaic_grid, mosaic_inches, mosaics, weight_matrices
from effdata.plots.connectivity.projective import (
    pf_map_inches,
    pf_maps,
    pf_profile,
    pf_profile_by_type,
    pf_scatter,
    type_grid,
)
from effdata.plots.connectivity.redundancy import redundancy_by_distance, redundancy_by_type
from effdata.plots.connectivity.scores import (
    procrustes_spread,
    shuffled_efficiency,
    snr_map,
    weight_trade_off,
)
from effdata.plots.figure import FigureSpec

FIGURES: list[FigureSpec] = [
    FigureSpec(
        mosaics,
        "Receptive fields",
        "Outlines at 30% of each cell's peak, over the inputs, for the four commonest types: as measured, in the "
        "optimal matrix nearest to the data, and in one picked at random, which carries just as much information. "
        "Noisy fields are smoothed, and their specks left out. One cell is drawn in black. Where outlines are "
        "intricate, only the most central cells are drawn.",
        ("outline", "input_position"),
        grid=mosaic_grid,
        size=mosaic_inches,
    ),
    FigureSpec(
        weight_matrices,
        "Weights",
        "Weights from inputs to cells (at most 60 cells and 100 inputs, evenly spaced): as measured, in the optimal "
        "matrix nearest to the data, and in one picked at random, which carries just as much information.",
        ("shown_weights",),
        grid=(1, 3),
    ),
    FigureSpec(
        shuffled_efficiency,
        "Efficiency against chance",
        "The measured efficiency beside that of shuffled wiring and, where inputs have positions, of shuffles that "
        "keep each cell's place and its fall-off with distance.",
        ("chance_draws", "random_member_error"),
    ),
    FigureSpec(
        procrustes_spread,
        "Distance from the optimal family",
        "Squared distance from the measured weights to the nearest optimal matrix, and to optimal matrices picked "
        "at random. Shuffled weights, each fitted with their own nearest optimum, are the fair chance level.",
        ("random_member_error",),
    ),
    FigureSpec(
        pf_maps,
        "Projective fields",
        "The inner product of one input's projective field (ringed) with that of every other input, for three "
        "inputs. Every optimal matrix gives the same maps, so they are the theory's unique prediction.",
        ("pf_map", "input_position"),
        grid=(2, 3),
        size=pf_map_inches,
    ),
    FigureSpec(
        pf_profile,
        "Projective fields against distance",
        "Inner products of projective fields against the distance between two inputs: the mean, and the 5th to "
        "95th percentile. The value at 0 is the squared norm of one projective field.",
        ("pf_mean",),
    ),
    FigureSpec(
        pf_profile_by_type,
        "Projective fields by cell type",
        "The part of the mean inner product that each of the four commonest types contributes, as measured and in "
        "the nearest optimal matrix. Theory fixes only the sum over types.",
        ("pf_type_mean",),
        grid=type_grid,
    ),
    FigureSpec(
        pf_scatter,
        "Projective fields",
        "The inner product of the projective fields of two inputs, measured against optimal, for pairs among at "
        "most 64 inputs. Optimal wiring would lie on the line.",
        ("pf_products",),
    ),
    FigureSpec(
        redundancy_by_type,
        "Redundancy and information by cell type",
        "For the commonest types: the share of each cell's information that the others of its type also carry "
        "(negative values are synergy), the type's information, and the bits by which the sum over its cells "
        "exceeds that.",
        ("cell_redundancy",),
        grid=(1, 3),
    ),
    FigureSpec(
        redundancy_by_distance,
        "Redundancy against distance",
        "The share of information that two cells of one type have in common, against the distance between them, "
        "for the 60 most central cells of each type; and the same for pairs of inputs.",
        ("pair_distance", "input_pair_distance"),
        grid=(1, 3),
    ),
    FigureSpec(
        snr_map,
        "Efficiency at other noise levels",
        "Efficiency in percent over a grid of input and output signal-to-noise ratios. The box marks those assumed.",
        ("snr_efficiency",),
        size=(5.6, 4.2),
        assumption=True,
    ),
    FigureSpec(
        weight_trade_off,
        "Information against squared weight",
        "The most information that these cells could carry for each budget of squared weight, at the measured "
        "response variance. Where the curve is flat, more weight buys nothing.",
        ("budget_information",),
        assumption=True,
    ),
]
