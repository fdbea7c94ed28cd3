"""Searching a node several times over, each time for a slightly shaken target.

The search is greedy: it cannot see all that a choice does to the sections that are predicted from it. A shake
leads it down another path, and the path that costs least against the true target is kept. A retry is cheap,
since it tries only what came close in the first search.
"""

import numpy as np

from rbfis_codec.constants import ROOT
from rbfis_codec.kernels import Record, kernel
from rbfis_codec.methods.fractal.layout import REPEAT
from rbfis_codec.methods.fractal.quadtree import cell_number

RETRY_SIDE = 16  # of the largest node that may be retried
KINDS = REPEAT + 1
WHOLE, SPLIT = 1 << KINDS, 2 << KINDS  # beside a bit for each kind, in what is worth trying for a node
EVERYTHING = 2 * SPLIT - 1


@kernel
def is_far_behind(cost: float, least: float, margin: float) -> bool:
    """Chance moves a cost by about its root, so that is the measure of a margin."""
    return cost > least + margin * np.sqrt(max(least, 0))


@kernel
def memo_of(work: Record, x: int, y: int, level: int) -> Record:
    """What the first search found out about a node. `tries` is 0 if there has been none."""
    return work.memos[level, np.uintp((y & ROOT - 1) >> level), np.uintp((x & ROOT - 1) >> level)]


@kernel
def remember(work: Record, memo: Record, level: int) -> None:
    """Note what came close for the node that has just been searched."""
    whole, quarters = work.whole_cost[level], work.quarter[level]
    split = work.split_cost[level] * 4 / quarters if quarters else np.inf
    memo.tries = 0 if is_far_behind(whole, split, work.slack) else WHOLE
    memo.tries |= 0 if is_far_behind(split, whole, work.slack) else SPLIT
    for kind in range(KINDS):
        if not is_far_behind(work.roughs[level, kind], work.least_rough[level], work.kind_slack):
            memo.tries |= 1 << kind
    memo.direction, memo.flag_cost = work.best_directions[level], work.split_flag_cost[level]


@kernel
def judge_attempt(state: Record, work: Record, corner: tuple[int, int], cost: float) -> bool:
    """Take the cost of the attempt just painted. Returns whether to search again, and sets the target."""
    x, y = corner
    left, top, side = x & (ROOT - 1), y & (ROOT - 1), 1 << work.retry_level
    for j in range(side):
        for i in range(side):
            sample = np.float32(state.picture[y + j, x + i])
            true, shaken = work.source[top + j, left + i] - sample, work.root[top + j, left + i] - sample
            cost += (true * true - shaken * shaken) * work.unit * work.unit
    done = work.attempt == work.retries
    if work.attempt == 0 or cost < work.attempt_cost:
        work.attempt_cost = cost
        _exchange(state, work.kept, corner, side, False)
    elif done:
        _exchange(state, work.kept, corner, side, True)

    work.attempt = 0 if done else work.attempt + 1
    for j in range(side):
        for i in range(side):
            shake = work.shakes[work.attempt, j, i] / work.unit if work.attempt else 0
            work.root[top + j, left + i] = work.source[top + j, left + i] + shake
    return not done


@kernel
def _exchange(state: Record, kept: Record, corner: tuple[int, int], side: int, restore: bool) -> None:
    """Copy all that an attempt leaves behind into `kept`, or back."""
    x, y = corner
    first, cells = cell_number(x, y), side // 2
    _copy(state.plan[first:], kept.plan[: cells * cells], restore)
    _copy(state.plan_terms[4 * first :], kept.terms[: side * side], restore)
    for j in range(side):
        _copy(state.picture[y + j, x:], kept.samples[j, :side], restore)
    for j in range(cells):
        row, column = (y >> 1) + j, x >> 1
        _copy(state.mode_info[row, column:], kept.mode_info[j, :cells], restore)
        _copy(state.courses[row, column:], kept.courses[j, :cells], restore)
        for i in range(cells if state.repeats else 0):
            _copy(state.offsets[row, column + i], kept.offsets[j, i], restore)


@kernel
def _copy(live: np.ndarray, kept: np.ndarray, restore: bool) -> None:
    source, target = (kept, live) if restore else (live, kept)
    for at in range(len(kept)):
        target[at] = source[at]
