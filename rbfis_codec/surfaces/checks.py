"""Limits, and the checks on arguments. A refusal starts with the argument's name, which is its spec key."""

import math
from collections.abc import Callable, Sequence
from numbers import Integral, Real
from typing import cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rbfis_codec.errors import RbfisError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

MAX_CELLS = 2**20
MAX_SAMPLES = 20_000_000
MAX_MAGNITUDE = 1e30  # Leaves room for a rough surface in a float32 height map.
RELATIVE_TOLERANCE = 1e-9


def as_array(values: ArrayLike, name: str, kinds: str = "iuf") -> np.ndarray:
    """Return `values` in their own type, which is of one of `kinds`. A masked array has something masked."""
    try:
        # Only np.ma keeps the masks of a list's rows, and it is slow on a long list of plain numbers.
        has_masked_rows = isinstance(values, list | tuple) and any(map(np.ma.isMaskedArray, values))
        array = np.ma.stack(cast(list, values)) if has_masked_rows else np.asanyarray(values)
        if array.dtype.kind not in kinds:
            raise TypeError
    except (TypeError, ValueError):
        raise RbfisError(f"{name}: expected numbers, in rows of equal length if there are rows") from None
    return array if np.ma.is_masked(array) else np.asarray(array)


def numbers(values: ArrayLike, name: str) -> Floats:
    """Return a read-only copy of `values` as finite floats."""
    array = as_array(values, name)
    if np.ma.is_masked(array):
        voids = np.ma.getmaskarray(array)
        raise RbfisError(
            f"{name}: {np.count_nonzero(voids):,} of {voids.size:,} values are masked, the first at "
            f"{list(first(voids))}; fill the voids first, or crop them away"
        )
    array = array.astype(np.float64, order="C")
    wrong = ~(np.abs(array) <= MAX_MAGNITUDE)
    if wrong.any():
        raise RbfisError(f"{name}: {array[wrong][0]:g} is not a number within +-{MAX_MAGNITUDE:g}")
    array.flags.writeable = False
    return array


def number(value: object, name: str, lowest: float, highest: float = MAX_MAGNITUDE) -> float:
    """Return one number from `lowest` to `highest`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not lowest <= float(value) <= highest:
        raise RbfisError(f"{name}: expected a number from {lowest:g} to {highest:g}, not {value!r:.40}")
    return float(value)


def indices(values: ArrayLike, name: str, lowest: int, highest: int) -> Ints:
    """Return `values` as whole numbers from `lowest` to `highest`."""
    array = numbers(values, name)
    wrong = (array != np.round(array)) | (array < lowest) | (array > highest)
    if wrong.any():
        raise RbfisError(f"{name}: {array[wrong][0]:g} is not a whole number from {lowest} to {highest}")
    return array.astype(np.int64)


def whole(value: object, name: str, lowest: int, highest: int) -> int:
    """Return one whole number from `lowest` to `highest`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not lowest <= int(value) <= highest:
        raise RbfisError(f"{name}: expected a whole number from {lowest} to {highest}, not {value!r:.40}")
    return int(value)


def increasing(values: np.ndarray, name: str, at_least: int) -> None:
    """Refuse anything but a strictly increasing list."""
    if values.ndim != 1 or len(values) < at_least:
        raise RbfisError(f"{name}: expected a list of at least {at_least} numbers")
    falls = np.flatnonzero(np.diff(values) <= 0)
    if falls.size:
        before, after = values[falls[0] : falls[0] + 2]
        raise RbfisError(f"{name}: must increase, but {after:g} follows {before:g}")


def grid(**axes: ArrayLike) -> tuple[Floats, ...]:
    """Return the node positions along each axis."""
    nodes = tuple(numbers(values, name) for name, values in axes.items())
    for name, values in zip(axes, nodes, strict=True):
        increasing(values, name, at_least=3)
    cells = math.prod(len(values) - 1 for values in nodes)
    if cells > MAX_CELLS:
        raise RbfisError(f"{', '.join(axes)}: {cells:,} cells are past the limit of {MAX_CELLS:,}")
    return nodes


def table(values: ArrayLike, name: str, shape: Sequence[int], unit: str) -> Floats:
    """Return one number for each `unit` (node or cell). A single number stands for all."""
    array = numbers(values, name)
    if array.ndim and array.shape != tuple(shape):
        raise RbfisError(f"{name}: expected {by(shape)} values, one for each {unit}, not {by(array.shape)}")
    return np.broadcast_to(array, tuple(shape))


def contracting(factors: Floats, name_of: Callable[[Sequence[int]], str]) -> None:
    """Refuse factors that are not strictly between -1 and 1."""
    large = np.abs(factors) >= 1
    if large.any():
        index = first(large)
        raise RbfisError(
            f"factors: the system does not contract, as {name_of(index)} has the factor {factors[index]:g}; "
            "it must lie strictly between -1 and 1"
        )


def within_sample_limit(shape: Sequence[int], name: str) -> None:
    if math.prod(shape) > MAX_SAMPLES:
        raise RbfisError(f"{name}: {by(shape)} samples are past the limit of {MAX_SAMPLES:,}")


def inside(coordinates: ArrayLike, nodes: Floats, name: str) -> Floats:
    """Return coordinates that lie between the first and the last node."""
    points = numbers(coordinates, name)
    outside = (points < nodes[0] - noise(nodes)) | (points > nodes[-1] + noise(nodes))
    if outside.any():
        raise RbfisError(
            f"{name}: {points[outside][0]:g} lies outside the nodes, {nodes[0]:g} to {nodes[-1]:g}"
        )
    return points


def common_shape(coordinates: Sequence[Floats]) -> tuple[int, ...]:
    """The shape that the coordinates of some points broadcast to."""
    shapes = [along.shape for along in coordinates]
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError:
        raise RbfisError(f"position: the shapes {' and '.join(map(str, shapes))} do not broadcast") from None
    within_sample_limit(shape, "position")
    return shape


def noise(values: Floats) -> float:
    """The difference below which two numbers computed from `values` count as equal."""
    return float(RELATIVE_TOLERANCE * np.ptp(values) + 16 * np.spacing(np.abs(values).max()))


def uneven(nodes: Floats) -> Flags:
    """Which nodes lie off the even grid between the first and the last."""
    return np.abs(nodes - np.linspace(nodes[0], nodes[-1], len(nodes))) > noise(nodes)


def first(flags: Flags) -> tuple[int, ...]:
    """The index of the first true entry."""
    return tuple(int(k) for k in np.unravel_index(flags.argmax(), flags.shape))


def by(shape: Sequence[int]) -> str:
    return " x ".join(map(str, shape)) or "1"


def cell_name(index: Sequence[int]) -> str:
    """Name a cell as the papers do, counting from 1."""
    counted = ", ".join(str(k + 1) for k in index)
    return f"cell {counted}" if len(index) == 1 else f"cell ({counted})"


def node_name(index: Sequence[int]) -> str:
    """Name a node of a surface as the papers do, counting from 0."""
    return f"node ({index[0]}, {index[1]})"
