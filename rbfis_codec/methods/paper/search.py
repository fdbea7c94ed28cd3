"""Choosing the maps: the paper's algorithm, one depth of the quadtree after another."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rbfis_codec.kernels import Array, entry, kernel, loose_kernel
from rbfis_codec.methods.paper.blocks import (
    BOTTOM,
    LEFT,
    RIGHT,
    TOP,
    Pool,
    cut_blocks,
    measure_pool,
    mu,
    relief,
)
from rbfis_codec.methods.paper.rifs import FACTOR_ONE, NO_PARENTS, NODES, SECTION, SPLIT, Rifs, inherit

TRIED, EXPANDING, TEARING = range(3)  # a tally counts the domains tried, and those each test removed
_BATCH = 4096  # sections between two chances to stop


class Rules(NamedTuple):
    """What steers the search among sections of one size. Heights are in working samples."""

    tolerance: float  # on the root mean square distance between a section and its mapped domain
    epsilon: float
    window: int  # a section's pool is the window x window domains nearest to it; 0 for none


class _Sections(NamedTuple):
    """Sections of one size that wait for a map, in raster order."""

    places: np.ndarray  # [count, 2]: row and column
    mu: np.ndarray
    relief: np.ndarray  # [count, (size + 1)^2]


_NO_POOL = Pool(np.zeros((0, 0)), np.zeros((0, 0, 0), np.float32), np.zeros((0, 0, 4, 0), np.float32))

_RULES = Rules._make([float, float, int])
_SECTIONS = _Sections._make(
    [Array(np.int64, "count", 2), Array(np.float64, "count"), Array(np.float32, "count", "area")]
)
_POOL = Pool._make(
    [
        Array(np.float64, "down", "across"),
        Array(np.float32, "down", "across", "pool's area"),
        Array(np.float32, "down", "across", 4, "inner points"),
    ]
)


def choose_maps(
    samples: np.ndarray, rifs: Rifs, rules: list[Rules], tick: Callable[[int], None]
) -> np.ndarray:
    """Fill the depths of an empty `rifs`, each under its own rules. Returns the tally, int64[depths, 3]."""
    padded = np.pad(samples, (0, rifs.geometry.delta), mode="edge")
    tally = np.zeros((len(rifs.depths), 3), np.int64)
    parents = NO_PARENTS
    for number, depth in enumerate(rifs.depths):
        inherit(parents, depth.nodes)
        parents = depth.nodes
        waiting = np.ascontiguousarray(np.argwhere(depth.nodes["kind"] == SECTION))
        if depth.size > 1 and len(waiting):
            searched = rules[number].window and depth.pool_shape[0]
            pool = measure_pool(samples, depth.size, rifs.geometry.ratio) if searched else _NO_POOL
            for start in range(0, len(waiting), _BATCH):
                places = waiting[start : start + _BATCH]
                blocks = cut_blocks(padded, depth.size)[places[:, 0], places[:, 1]]
                sections = _Sections(places, mu(blocks), relief(blocks).reshape(len(places), -1))
                _map_sections(depth.nodes, sections, pool, rules[number], tally[number])
                tick(0)
        tick(samples.size * (number + 1) // len(tally) - samples.size * number // len(tally))
    return tally


@entry(NODES, _SECTIONS, _POOL, _RULES, Array(np.int64, 3))
def _map_sections(
    nodes: np.ndarray, sections: _Sections, pool: Pool, rules: Rules, tally: np.ndarray
) -> None:
    """Give each section its best-mapped domain, or split it if even that is too far off."""
    ratio = pool.profiles.shape[3] + 1
    for index in range(len(sections.places)):
        row, column = sections.places[index, 0], sections.places[index, 1]
        wanted = sections.relief[index]
        first_row, end_row = _window(row // ratio, pool.mu.shape[0], rules.window)
        first_column, end_column = _window(column // ratio, pool.mu.shape[1], rules.window)

        least = np.inf
        best = 0, 0, 0
        for down in range(first_row, end_row):
            for across in range(first_column, end_column):
                tally[TRIED] += 1
                s = sections.mu[index] / pool.mu[down, across] if pool.mu[down, across] else 0.0
                if abs(s) >= 1:
                    tally[EXPANDING] += 1
                    continue
                factor = min(max(round(s * FACTOR_ONE), 1 - FACTOR_ONE), FACTOR_ONE - 1)
                if _tear(nodes, row, column, pool.profiles, (factor, down, across)) > rules.epsilon:
                    tally[TEARING] += 1
                    continue
                error = _squared_distance(wanted, pool.relief[down, across], factor)
                if error < least:
                    least = error
                    best = factor, down, across
        if least == np.inf:  # an empty pool leaves the plain patch
            least = _squared_distance(wanted, wanted, 0)

        node = nodes[row, column]
        if least > rules.tolerance**2 * len(wanted):
            node["kind"] = SPLIT
        elif best[0]:
            node["factor"], node["domain_row"], node["domain_column"] = best


@kernel
def _window(home: int, count: int, width: int) -> tuple[int, int]:
    """The range of at most `width` indices below `count` that lie nearest to `home`."""
    first = max(min(home - width // 2, count - width), 0)
    return first, min(first + width, count)


@kernel
def _tear(
    nodes: np.ndarray, row: int, column: int, profiles: np.ndarray, choice: tuple[int, int, int]
) -> float:
    """The continuity conditions: the widest gap that `choice` leaves to a left or upper neighbour."""
    factor, down, across = choice
    gap = 0.0
    for near_row, near_column, edge, facing in (
        (row, column - 1, LEFT, RIGHT),
        (row - 1, column, TOP, BOTTOM),
    ):
        if near_row >= 0 and near_column >= 0 and nodes[near_row, near_column]["kind"] == SECTION:
            near = nodes[near_row, near_column]
            for point in range(profiles.shape[3]):
                theirs = near["factor"] * profiles[near["domain_row"], near["domain_column"], facing, point]
                gap = max(gap, abs(factor * profiles[down, across, edge, point] - theirs))
    return gap / FACTOR_ONE


@loose_kernel
def _squared_distance(section: np.ndarray, domain: np.ndarray, factor: int) -> float:
    """Between a section and the image of a domain under w, both given by their relief."""
    s = np.float32(factor / FACTOR_ONE)
    total = np.float32(0)
    for i in range(len(section)):
        miss = section[i] - s * domain[i]
        total += miss * miss
    return np.float64(total)
