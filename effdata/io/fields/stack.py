"""An array of receptive fields, and which of its axes are cells, time, colour, y and x."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from effdata.core.errors import InputError
from effdata.core.types import Array
from effdata.formats import is_numeric_array, leaf
from effdata.io import roles
from effdata.io.grid import Axis, Grid
from effdata.io.job import Job
from effdata.io.options import Blank, Choice, Unsettled, either
from effdata.io.parts import Part

ORDER = ("cell", "time", "colour", "y", "x")
_NAMES = {
    "cell": "cell unit neuron roi",
    "time": "time t lag timelag delay frame frameshift tau",
    "colour": "colour color rgb gun",
    "y": "y row",
    "x": "x column col bar",
}
_BY_TIME = ("time,y,x,cell", "cell,time,y,x", "y,x,time,cell", "cell,y,x,time")  # by the place of time
_SHARED = 0.75  # of the power along an axis, in one profile


@dataclass
class Stack:
    """`values` has the axes of `ORDER`. `own` holds those that the file has, in the file's order."""

    values: Array
    own: dict[str, Axis]
    grid: Grid
    named: bool  # whether names, not a convention, tell y from x

    def axis(self, name: str) -> Axis:
        return self.own.setdefault(name, Axis(self.values.shape[ORDER.index(name)]))

    @property
    def is_average(self) -> bool:
        """Whether a cell has several frames or colours."""
        return self.values.shape[1:3] != (1, 1)

    @property
    def lags(self) -> Array | None:
        """The time of each frame, if the file gives it."""
        axis = self.axis("time")
        found = [axis.labels, *(values for name, values in axis.lists.items() if meaning(name) == "time")]
        return next((each for each in found if each is not None and each.dtype.kind in "iuf"), None)


def meaning(name: str) -> str:
    """The axis that a name stands for, or nothing."""
    word = roles.key(name).removesuffix(roles.key(roles.unit_in(name)))
    ways = {roles.key(name), word, word.removesuffix("s")}
    return next((axis for axis, names in _NAMES.items() if ways & set(names.split())), "")


def is_stack(part: Part, job: Job) -> bool:
    if part.array is None or sparse.issparse(part.array):
        return False
    return 3 <= part.array.ndim <= 5 or job.options.axes is not None


def has_time(part: Part, job: Job) -> bool:
    """Whether there is more to the array than cell × y × x."""
    if job.options.axes is not None:
        return not {"time", "colour"}.isdisjoint(map(meaning, job.options.axes))
    dims = map(meaning, map(str, getattr(part.array, "dims", ())))
    return part.array.ndim > 3 or "time" in dims or not set(_lags_beside(part)).isdisjoint(part.array.shape)


def stack_of(part: Part, job: Job, n_cells: int | None = None) -> Stack:
    """`n_cells` is known if positions were saved with the array."""
    grid = part.grid(job)
    for size, lags in _lags_beside(part).items():
        for axis in (axis for axis in grid.axes if axis.size == size):
            axis.lists.setdefault("lags", lags)
    names, named = _axis_names(grid, has_time(part, job), n_cells, job)
    own = dict(zip(names, grid.axes, strict=True))
    for name in own.keys() - {"time"}:
        own[name].lists = {key: values for key, values in own[name].lists.items() if meaning(key) != "time"}
    absent = [name for name in ORDER if name not in names]
    values = grid.dense(job, copy=None).reshape(*grid.values.shape, *[1] * len(absent))
    return Stack(values.transpose([[*names, *absent].index(name) for name in ORDER]), own, grid, named)


def _lags_beside(part: Part) -> dict[int, Array]:
    """Lists of time lags by their length. A struct for each cell gives the same list once for each."""
    found = {}
    for key, item in part.siblings.items():
        if meaning(leaf(key)) == "time" and is_numeric_array(item) and item.ndim in (1, 2):
            rows = np.atleast_2d(np.asarray(item))
            if rows.shape[1] > 1 and (rows == rows[0]).all():
                found[rows.shape[1]] = rows[0]
    return found


def _axis_names(grid: Grid, timed: bool, n_cells: int | None, job: Job) -> tuple[list[str], bool]:
    shape = " × ".join(str(axis.size) for axis in grid.axes)
    if (given := job.take("axes")) is not None:
        names = [meaning(name) for name in given]
        if job.options.transpose or len(set(names) - {""}) != len(names) or len(names) != len(grid.axes):
            raise InputError(
                f"{job.name} is {shape}, so --axes takes {len(grid.axes)} different names out of "
                f"{', '.join(ORDER)}, in the order of the file and without --transpose."
            )
        return names, True
    names = [meaning(axis.name) for axis in grid.axes]
    if len(set(names) - {""}) == len(names):
        return names, True
    found = _with_time(grid, n_cells) if timed else _without_time(grid, n_cells, job)
    if len(found) != 1:
        choices: list[Choice] = [{"axes": each} for each in found or [Blank("ORDER")]]
        raise Unsettled(
            f"{job.name} is {shape}, and nothing says which axis is which. Name them in order, out of "
            f"{', '.join(ORDER)}: {either(choices)}.",
            choices,
        )
    names = found[0].split(",")
    if timed or not grid.directed:
        job.note(f"{job.name} ({shape}) was read as {' × '.join(names)}. If it is not, add --axes ORDER.")
    return names, False


def _without_time(grid: Grid, n_cells: int | None, job: Job) -> list[str]:
    first, second, last = (axis.size for axis in grid.axes)
    if meaning(grid.axes[1].name) == "x" or meaning(grid.axes[2].name) == "y":
        return ["cell,x,y"]
    if grid.directed or job.options.transpose is not None or (n_cells == first != last):
        return ["cell,y,x"]
    if n_cells == last != first:
        return ["y,x,cell"]
    if first == second != last:
        raise Unsettled(
            f"{job.name} is {first} × {second} × {last}, which looks like y × x × cell. "
            "Add --transpose if the cells come last, or --no-transpose if they come first.",
            [{"transpose": True}, {"transpose": False}],
        )
    return ["cell,y,x"]


def _with_time(grid: Grid, n_cells: int | None) -> list[str]:
    """The usual orders that the lists beside the array, and then its own numbers, leave open."""
    sizes = [axis.size for axis in grid.axes]
    lagged = [at for at, axis in enumerate(grid.axes) if "time" in map(meaning, [axis.name, *axis.lists])]
    colours = [at for at, size in enumerate(sizes) if size <= 3 and at not in lagged]
    orders = []
    for colour in (colours if len(sizes) > 3 else []) + [None] * (len(sizes) < 5):
        for names in (order.split(",") for order in _usual(len(sizes) - (colour is not None))):
            orders.append(names if colour is None else [*names[:colour], "colour", *names[colour:]])
    orders = [names for names in orders if not lagged or ("time" in names and names.index("time") in lagged)]
    if grid.directed:
        orders = [names for names in orders if names[0] == "cell"]
    if n_cells is not None:
        orders = [names for names in orders if "cell" in names and sizes[names.index("cell")] == n_cells]
    if len(orders) > 1:
        values = np.nan_to_num(np.asarray(grid.values, dtype=float))
        values = values - np.median(values)
        orders = [names for names in orders if _could_be(values, names)] or orders
    return [",".join(names) for names in orders]


def _usual(count: int) -> tuple[str, ...]:
    return _BY_TIME if count == 4 else ("time,y,x", "y,x,time", "cell,time,x", "cell,x,time", "cell,y,x")


def _could_be(values: Array, names: list[str]) -> bool:
    """Cells share nearly one time course, and each has a field; one cell's field leaves some rows empty."""
    if "time" in names and _shared(values, names.index("time")) < _SHARED:
        return False
    if "cell" not in names:
        return all(_has_gaps(values, names.index(side)) for side in "yx")
    return not _has_gaps(values, names.index("cell"))


def are_alike(maps: Array) -> bool:
    """Whether maps differ only by a factor and by noise."""
    values = np.nan_to_num(maps[:200])
    return _shared(values - np.median(values), 0) > 0.9


def _unfolded(values: Array, axis: int) -> Array:
    return np.moveaxis(values, axis, 0).reshape(values.shape[axis], -1)


def _shared(values: Array, axis: int) -> float:
    """The share of the power above noise that one profile along an axis holds."""
    rows = _unfolded(values, axis)
    power = np.linalg.eigvalsh(rows @ rows.T)
    power = np.maximum(power - np.quantile(power, 0.25), 0)
    return float(power[-1] / (power.sum() or 1))


def _has_gaps(values: Array, axis: int) -> bool:
    """Whether a fifth of the slices along an axis hold no peak."""
    peaks = np.abs(_unfolded(values, axis)).max(axis=1)
    return bool(np.quantile(peaks, 0.2) < 0.25 * peaks.max())
