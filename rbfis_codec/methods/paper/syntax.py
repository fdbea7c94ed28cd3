"""The range-coded part of a payload, spelled once for writing and reading: see docs/format/paper.md."""

import math
from typing import NamedTuple

import numpy as np

from rbfis_codec.coder.adaptive import NUMBER_SLOTS, code_flag, code_signed, reset_slots
from rbfis_codec.coder.range_coder import CODER
from rbfis_codec.constants import HIGHEST, LOWEST, STEP_BITS
from rbfis_codec.errors import RbfisError
from rbfis_codec.kernels import Array, Record, entry, kernel, new_record
from rbfis_codec.methods.paper.rifs import (
    ABSENT,
    FACTOR_ONE,
    NO_PARENTS,
    NODES,
    PARENTS,
    PLANE,
    SECTION,
    SPLIT,
    Rifs,
    inherit,
    point_at,
    pool_shape,
)

_SPREADS = 6  # contexts of a point. Others have three: none, one or both of the left and upper neighbours
_ROUNDING = 6  # sixteenths of a step: under a half, because a smaller index takes fewer bits
_PURPOSES = ("patches", "quadtree", "factors", "domains")  # in the order that a depth stores them
FAULTS = ("", "a map does not contract", "a domain lies outside the picture")  # by what `code_depth` returns
_SOUND, _EXPANDS, _OUTSIDE = range(len(FAULTS))

SCRATCH = np.dtype(
    [
        ("slots", np.int32, (_SPREADS, NUMBER_SLOTS, 2)),  # which start afresh for each purpose
        ("ends", np.int64, (len(_PURPOSES), 2)),  # the coder's position and range after each
    ]
)


class _Points(NamedTuple):
    """What the coding of interpolation points works on, at one depth."""

    wanted: np.ndarray  # int16[height, width]: the plane when writing; ignored when reading
    values: np.ndarray  # int16[height, width]
    known: np.ndarray  # bool[height, width]
    slots: np.ndarray  # [_SPREADS, NUMBER_SLOTS, 2]
    step: int


def code_rifs(coder: Record, rifs: Rifs, step: int, samples: np.ndarray | None = None) -> dict[str, float]:
    """Write `rifs`, taking its points from `samples`, or read into an empty one. Returns bits by purpose."""
    wanted = rifs.points if samples is None else samples
    planes = wanted, rifs.points, np.zeros(rifs.points.shape, np.bool_)
    bits = dict.fromkeys(("quadtree", "domains", "factors", "patches"), 0.0)
    scratch = new_record(SCRATCH)
    parents = NO_PARENTS
    start = _bits(coder["position"], coder["range"])
    for depth in rifs.depths:
        sizes = depth.size, rifs.geometry.ratio, rifs.geometry.smallest
        if fault := code_depth(coder, scratch, planes, parents, depth.nodes, sizes, step):
            raise RbfisError(f"damaged file: {FAULTS[fault]}")
        for purpose, end in zip(_PURPOSES, scratch["ends"], strict=True):
            bits[purpose] += _bits(*end) - start - sum(bits.values())
        parents = depth.nodes
    return bits


def _bits(position: int, range: int) -> float:
    return 8 * int(position) - math.log2(range)


@entry(
    CODER,
    SCRATCH,
    (PLANE, PLANE, Array(np.bool_, *PLANE.sides)),
    PARENTS,
    NODES,
    (int,) * 3,
    int,
    decodes=True,
)
def code_depth(
    coder: Record,
    scratch: Record,
    planes: tuple[np.ndarray, ...],
    parents: np.ndarray,
    nodes: np.ndarray,
    sizes: tuple[int, int, int],
    step: int,
) -> int:
    """One depth of the quadtree. `planes` are the first three of `_Points`."""
    size, ratio, smallest = sizes
    points = _Points(planes[0], planes[1], planes[2], scratch.slots, point_step(step, size))
    reset_slots(scratch.slots)
    if len(parents):
        _code_added_points(coder, points, parents, size)
    else:
        _code_grid_points(coder, points, nodes, size)
    _end_purpose(coder, scratch, 0)

    if coder.reading:
        inherit(parents, nodes)
    if size > smallest:
        _code_splits(coder, scratch.slots[0], nodes)
    _end_purpose(coder, scratch, 1)

    pool = pool_shape(points.values.shape, size, ratio)
    if pool[0] and not _code_factors(coder, scratch.slots, nodes):
        return _EXPANDS
    _end_purpose(coder, scratch, 2)
    if pool[0] and not _code_connections(coder, scratch.slots[0], nodes, ratio, pool):
        return _OUTSIDE
    _end_purpose(coder, scratch, 3)
    return _SOUND


@kernel
def _end_purpose(coder: Record, scratch: Record, purpose: int) -> None:
    scratch.ends[purpose, 0], scratch.ends[purpose, 1] = coder.position, coder.range
    reset_slots(scratch.slots)


@kernel
def point_step(step: int, size: int) -> int:
    """The quantiser's step at a depth. A corner of large sections moves many samples, so it is kept finer."""
    return max(3 * step // (2 * (size + 1)), 1 << STEP_BITS)


@kernel
def _code_point(coder: Record, points: _Points, x: int, y: int, guess: int, spread: int) -> None:
    """Code a point, unless it is known, as whole steps from `guess`. `spread` says how unsure that is."""
    x, y = min(x, points.known.shape[1] - 1), min(y, points.known.shape[0] - 1)
    if points.known[y, x]:
        return
    context = 0
    while context < _SPREADS - 1 and (spread << STEP_BITS) >= (points.step << context):
        context += 1
    miss = np.int64(points.wanted[y, x]) - guess
    index = (16 * (abs(miss) << STEP_BITS) + _ROUNDING * points.step) // (16 * points.step)
    index = code_signed(coder, points.slots[context], -index if miss < 0 else index)
    value = guess + ((index * points.step + (1 << (STEP_BITS - 1))) >> STEP_BITS)
    points.values[y, x] = min(max(value, LOWEST), HIGHEST)
    points.known[y, x] = True


@kernel
def _code_grid_points(coder: Record, points: _Points, nodes: np.ndarray, size: int) -> None:
    """The corners of the largest sections, each from the corners to its left and above."""
    for y in range(0, nodes.shape[0] * size + 1, size):
        for x in range(0, nodes.shape[1] * size + 1, size):
            left = point_at(points.values, x - size, y) if x else 0
            above = point_at(points.values, x, y - size) if y else left
            if not x:
                left = above
            _code_point(coder, points, x, y, (left + above) >> 1, abs(left - above))


@kernel
def _code_added_points(coder: Record, points: _Points, parents: np.ndarray, size: int) -> None:
    """The five points that each split adds: the middles of the four edges, then the centre."""
    values = points.values
    for row in range(parents.shape[0]):
        for column in range(parents.shape[1]):
            if parents[row, column]["kind"] != SPLIT:
                continue
            x, y = (2 * column + 1) * size, (2 * row + 1) * size
            for u, v in ((0, -size), (-size, 0), (size, 0), (0, size)):  # each edge runs across (u, v)
                one, other = point_at(values, x + u - v, y + v - u), point_at(values, x + u + v, y + v + u)
                _code_point(coder, points, x + u, y + v, (one + other) >> 1, abs(one - other))

            top, bottom = point_at(values, x, y - size), point_at(values, x, y + size)
            left, right = point_at(values, x - size, y), point_at(values, x + size, y)
            spread = max(abs(left - right), abs(top - bottom))
            _code_point(coder, points, x, y, (left + right + top + bottom) >> 2, spread)


@kernel
def _code_splits(coder: Record, slots: np.ndarray, nodes: np.ndarray) -> None:
    for row in range(nodes.shape[0]):
        for column in range(nodes.shape[1]):
            node = nodes[row, column]
            if node["kind"] != ABSENT:
                context = int(column > 0 and nodes[row, column - 1]["kind"] == SPLIT)
                context += int(row > 0 and nodes[row - 1, column]["kind"] == SPLIT)
                split = code_flag(coder, slots, context, int(node["kind"] == SPLIT))
                node["kind"] = SPLIT if split else SECTION


@kernel
def _code_factors(coder: Record, slots: np.ndarray, nodes: np.ndarray) -> bool:
    """False if a factor was read with |s| >= 1."""
    for row in range(nodes.shape[0]):
        for column in range(nodes.shape[1]):
            node = nodes[row, column]
            if node["kind"] == SECTION:
                context = int(column > 0 and nodes[row, column - 1]["factor"] != 0)
                context += int(row > 0 and nodes[row - 1, column]["factor"] != 0)
                factor = code_signed(coder, slots[context], np.int64(node["factor"]))
                if abs(factor) >= FACTOR_ONE:
                    return False
                node["factor"] = factor
    return True


@kernel
def _code_connections(
    coder: Record, slots: np.ndarray, nodes: np.ndarray, ratio: int, pool: tuple[int, int]
) -> bool:
    """Each domain, counted from the one its section lies in. False if one was read that does not exist."""
    for row in range(nodes.shape[0]):
        for column in range(nodes.shape[1]):
            node = nodes[row, column]
            if node["factor"]:
                home_row, home_column = row // ratio, column // ratio
                across = home_column + code_signed(coder, slots, node["domain_column"] - home_column)
                down = home_row + code_signed(coder, slots, node["domain_row"] - home_row)
                if not (0 <= down < pool[0] and 0 <= across < pool[1]):
                    return False
                node["domain_row"], node["domain_column"] = down, across
    return True
