"""Searching a node several times over, each time for a slightly perturbed target.

The search is greedy: it cannot see all that a choice does to the sections that are predicted from it. A
perturbation leads it down another path, and the path that costs least against the true target is kept. A
retry is cheap, since it tries only a *shortlist* of what came close in the first search.
"""

import numpy as np

from rbfis_codec.constants import ROOT
from rbfis_codec.kernels import Record, kernel
from rbfis_codec.methods.fractal.layout import KINDS, PATCH_TERMS
from rbfis_codec.methods.fractal.quadtree import cell_number
from rbfis_codec.methods.fractal.search.cost import is_far_behind

# A shortlist has a bit for each kind, and then these.
WHOLE = 1 << KINDS
SPLIT = 2 << KINDS
EVERYTHING = 2 * SPLIT - 1


@kernel
def first_search_of(work: Record, x: int, y: int, log_size: int) -> Record:
    """What the first search found out about a node. Its shortlist is 0 if there has been none."""
    row = (y & (ROOT - 1)) >> log_size
    column = (x & (ROOT - 1)) >> log_size
    return work.first_searches[log_size, np.uintp(row), np.uintp(column)]


@kernel
def record_first_search(work: Record, node: Record, first_search: Record) -> None:
    """Note what came close for a node that has just been searched."""
    split_cost = np.inf
    if node.quarters_searched:  # those that were not searched count as the others
        excess = node.split_cost - node.quarters_floor
        split_cost = node.quarters_floor + excess * 4 / node.quarters_searched
    shortlist = 0
    if not is_far_behind(node.whole_cost, split_cost, work.retry_split_margin):
        shortlist |= WHOLE
    if not is_far_behind(split_cost, node.whole_cost, work.retry_split_margin):
        shortlist |= SPLIT
    for kind in range(KINDS):
        if not is_far_behind(node.estimates[kind], node.least_estimate, work.retry_kind_margin):
            shortlist |= 1 << kind
    first_search.shortlist = shortlist
    first_search.direction = node.best_direction
    first_search.split_flag_cost = node.split_flag_cost


@kernel
def end_attempt(state: Record, work: Record, corner: tuple[int, int], cost: float) -> bool:
    """Judge the attempt just painted, and set the next target. Returns whether there is another attempt.

    After the last, the best one is in the picture and the plan.
    """
    cost = _true_cost(state, work, corner, cost)
    is_last = work.attempt == work.retries
    side = 1 << work.retry_log_size
    if work.attempt == 0 or cost < work.best_attempt.cost:
        work.best_attempt.cost = cost
        _save_or_restore(state, work.best_attempt, corner, side, False)
    elif is_last:
        _save_or_restore(state, work.best_attempt, corner, side, True)
    work.attempt = 0 if is_last else work.attempt + 1
    _set_target(work, corner)
    return not is_last


@kernel
def _true_cost(state: Record, work: Record, corner: tuple[int, int], cost: float) -> float:
    """From the cost against the perturbed target to that against the source."""
    x, y = corner
    left, top = x & (ROOT - 1), y & (ROOT - 1)
    side = 1 << work.retry_log_size
    for j in range(side):
        for i in range(side):
            sample = np.float32(state.picture[y + j, x + i])
            true_error = work.source[top + j, left + i] - sample
            seen_error = work.root_target[top + j, left + i] - sample
            cost += (true_error * true_error - seen_error * seen_error) * work.per_step * work.per_step
    return cost


@kernel
def _set_target(work: Record, corner: tuple[int, int]) -> None:
    """Attempt 0 has the source itself."""
    left, top = corner[0] & (ROOT - 1), corner[1] & (ROOT - 1)
    side = 1 << work.retry_log_size
    for j in range(side):
        for i in range(side):
            perturbation = work.perturbations[work.attempt, j, i] / work.per_step if work.attempt else 0
            work.root_target[top + j, left + i] = work.source[top + j, left + i] + perturbation


@kernel
def _save_or_restore(state: Record, saved: Record, corner: tuple[int, int], side: int, restore: bool) -> None:
    """Copy all that an attempt leaves behind into `saved`, or back."""
    x, y = corner
    first_cell = cell_number(x, y)
    cells = side // 2
    _copy(state.plan[first_cell:], saved.plan[: cells * cells], restore)
    _copy(state.plan_terms[PATCH_TERMS * first_cell :], saved.terms[: side * side], restore)
    for j in range(side):
        _copy(state.picture[y + j, x:], saved.samples[j, :side], restore)
    for j in range(cells):
        row, column = (y >> 1) + j, x >> 1
        _copy(state.mode_info[row, column:], saved.mode_info[j, :cells], restore)
        _copy(state.directions[row, column:], saved.directions[j, :cells], restore)
        if state.has_repeats:
            for i in range(cells):
                _copy(state.offsets[row, column + i], saved.offsets[j, i], restore)


@kernel
def _copy(live: np.ndarray, saved: np.ndarray, restore: bool) -> None:
    source, target = (saved, live) if restore else (live, saved)
    for at in range(len(saved)):
        target[at] = source[at]
