"""The search among domains of the section's own size: in a guide, and repeats."""

import numpy as np

from rbfis_codec.constants import ROOT
from rbfis_codec.kernels import Record, kernel, loose_kernel
from rbfis_codec.methods.fractal.layout import GUIDED, REPEAT
from rbfis_codec.methods.fractal.repeats import MIN_REPEAT_LOG_SIZE, candidate_offset, code_offset, is_decoded
from rbfis_codec.methods.fractal.search.candidates import try_map
from rbfis_codec.methods.fractal.search.cost import excess_bits, rate_cost, start_estimate
from rbfis_codec.methods.fractal.search.repeat_index import COLUMN_BITS, COLUMN_MASK, FLAT, Index

_MOST_FACTOR_OFFSET = 12


@kernel
def try_guides(state: Record, work: Record, shapes: np.ndarray) -> None:
    """Try each guide at the predicted factor, then move that up, or else down, for as long as it helps."""
    for guide in range(state.guide_count):
        state.section.guide = guide
        state.section.factor_offset = 0
        estimate = try_map(state, work, shapes, GUIDED)
        if excess_bits(work.nodes[state.section.log_size]) <= work.no_factor_bits:
            continue
        if not _move_factor(state, work, shapes, 1, estimate):
            _move_factor(state, work, shapes, -1, estimate)


@kernel
def _move_factor(state: Record, work: Record, shapes: np.ndarray, sign: int, least_estimate: float) -> bool:
    """Returns whether the first move helped."""
    for size in range(1, _MOST_FACTOR_OFFSET + 1):
        state.section.factor_offset = sign * size
        estimate = try_map(state, work, shapes, GUIDED)
        if estimate >= least_estimate:
            return size > 1
        least_estimate = estimate
    return True


@kernel
def try_repeats(state: Record, work: Record, shapes: np.ndarray, index: Index) -> None:
    """Try the best of the candidate offsets, and the best of the latest squares with the section's key."""
    work.best_offset_cost = np.inf
    for number in range(state.candidate_count):
        dx, dy = candidate_offset(state, number)
        _compare_offset(state, work, dx, dy)
    _try_best_offset(state, work, shapes)

    if work.searches_index and excess_bits(work.nodes[state.section.log_size]) > work.no_index_bits:
        work.best_offset_cost = np.inf
        _compare_indexed_squares(state, work, index)
        _try_best_offset(state, work, shapes)


@kernel
def _compare_indexed_squares(state: Record, work: Record, index: Index) -> None:
    section = state.section
    keys, starts, corners = index
    size = section.log_size - MIN_REPEAT_LOG_SIZE
    key = keys[size, section.y, section.x]
    if key == FLAT:
        return
    alike = corners[size, starts[size, key] : starts[size, key + 1]]
    last_row_of_root = section.y | (ROOT - 1)
    compared = 0
    for number in range(_count_below(alike, last_row_of_root << COLUMN_BITS) - 1, -1, -1):
        dx = (alike[number] & COLUMN_MASK) - section.x
        dy = (alike[number] >> COLUMN_BITS) - section.y
        if is_decoded(state, dx, dy):
            _compare_offset(state, work, dx, dy)
            compared += 1
            if compared == work.repeat_matches:
                return


@kernel
def _try_best_offset(state: Record, work: Record, shapes: np.ndarray) -> None:
    if work.best_offset_cost < np.inf:
        state.section.dx, state.section.dy = work.best_offset[0], work.best_offset[1]
        try_map(state, work, shapes, REPEAT)


@loose_kernel
def _compare_offset(state: Record, work: Record, dx: int, dy: int) -> None:
    """Keep this offset if a bare copy from there costs least so far."""
    section = state.section
    side = 1 << section.log_size
    cost = 0.0
    for j in range(side):
        row = state.picture[section.y + dy + j, section.x + dx :]
        squares = np.float32(0)
        for i in range(side):
            error = (work.targets[0, np.uintp(j * side + i)] - np.float32(row[i])) * work.per_step
            squares += error * error
        cost += float(squares)
        if cost >= work.best_offset_cost:
            return
    section.dx, section.dy = dx, dy
    start_estimate(state.model)
    code_offset(state)
    cost += rate_cost(state.model)
    if cost < work.best_offset_cost:
        work.best_offset_cost = cost
        work.best_offset[0], work.best_offset[1] = dx, dy


@kernel
def _count_below(ordered: np.ndarray, value: int) -> int:
    low, high = 0, len(ordered)
    while low < high:
        middle = (low + high) >> 1
        if ordered[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low
