"""The search for one root's quadtree: depth first, each node whole against its four quarters."""

import numpy as np

from rbfis_codec.constants import HIGHEST, ROOT, ROOT_LOG_SIZE
from rbfis_codec.kernels import Array, Record, entry, kernel
from rbfis_codec.methods.fractal.contexts import enter_node
from rbfis_codec.methods.fractal.layout import EDGE, GUIDED, LEVELS, NEARBY, PLAIN, REPEAT, STATE, VARIANTS
from rbfis_codec.methods.fractal.maps import add_terms, run_map
from rbfis_codec.methods.fractal.quadtree import cell_number, must_split
from rbfis_codec.methods.fractal.roots import keep_section, take_in_hand
from rbfis_codec.methods.fractal.search.candidates import retry_edge, try_edges, try_map, try_pool
from rbfis_codec.methods.fractal.search.copies import try_guides, try_repeats
from rbfis_codec.methods.fractal.search.foresight import find_leans, foreseen_cost, load_targets
from rbfis_codec.methods.fractal.search.matching import FILED_LEVELS, KEYS, Index
from rbfis_codec.methods.fractal.search.retries import (
    EVERYTHING,
    KINDS,
    SPLIT,
    WHOLE,
    judge_attempt,
    memo_of,
    remember,
)
from rbfis_codec.methods.fractal.search.rounding import BIT_PRICE
from rbfis_codec.methods.fractal.search.workspace import WORKSPACE
from rbfis_codec.methods.fractal.syntax import code_split, may_have_domain, may_repeat

_INDEX = (
    Array(np.uint16, FILED_LEVELS, "height", "width"),
    Array(np.int64, FILED_LEVELS, KEYS + 1),
    Array(np.int32, FILED_LEVELS, "places"),
)


@entry(STATE, WORKSPACE, Array(np.float32, LEVELS, VARIANTS, 4 * ROOT * ROOT), _INDEX, int, int)
def plan_root(state: Record, work: Record, shapes: np.ndarray, index: Index, x: int, y: int) -> None:
    """Fill `state.plan` for the root at (x, y). The picture always holds what a decoder would have."""
    state.model.pricing = 1
    find_leans(work)
    level = ROOT_LOG_SIZE
    _open_node(state, work, shapes, index, x, y, level)
    while level <= ROOT_LOG_SIZE:
        x, y, quarter = x >> level << level, y >> level << level, work.quarter[level]
        if quarter < 4 and work.split_cost[level] < work.whole_cost[level]:
            work.quarter[level] += 1
            x, y = x + ((quarter & 1) << (level - 1)), y + ((quarter >> 1) << (level - 1))
            if x < state.width and y < state.height:
                level -= 1
                _open_node(state, work, shapes, index, x, y, level)
        else:
            cost = _close_node(state, work, shapes, x, y, level)
            if work.retries and level == work.retry_level and not must_split(state, x, y, level):
                if judge_attempt(state, work, (x, y), cost):
                    _open_node(state, work, shapes, index, x, y, level)
                    continue
                cost = work.attempt_cost
            if level < ROOT_LOG_SIZE:
                work.split_cost[level + 1] += cost - foreseen_cost(state, work, x, y, level)
            level += 1


@kernel
def _open_node(
    state: Record, work: Record, shapes: np.ndarray, index: Index, x: int, y: int, level: int
) -> None:
    """Try the cheap maps. They set the cost that the quarters have to beat."""
    work.whole_cost[level] = work.least_rough[level] = np.inf
    work.split_cost[level] = work.flag_cost[level] = work.quarter[level] = 0
    for kind in range(KINDS):
        work.roughs[level, kind] = np.inf
    memo = memo_of(work, x, y, level)
    tries = work.tries[level] = memo.tries or EVERYTHING
    if must_split(state, x, y, level):
        return
    if not tries & WHOLE:
        work.split_cost[level] = memo.flag_cost
        return
    enter_node(state, x, y, level)
    if level > 1:
        work.flag_cost[level], work.split_cost[level] = _flag_cost(state, False), _flag_cost(state, True)
    work.split_flag_cost[level] = work.split_cost[level]
    load_targets(state, work, level)
    if tries & (1 << PLAIN | 1 << NEARBY):
        try_map(state, work, shapes, PLAIN, 0)
    if _is_worth_trying(state, work, GUIDED):
        try_guides(state, work, shapes)
    if _is_worth_trying(state, work, REPEAT) and may_repeat(state):
        try_repeats(state, work, shapes, index)
    if _is_worth_trying(state, work, EDGE) and may_have_domain(state):
        if memo.tries:
            retry_edge(state, work, shapes, memo.direction)
        else:
            try_edges(state, work, shapes)
    if work.whole_cost[level] == np.inf:  # what came close last time is no longer on offer
        try_map(state, work, shapes, PLAIN, 0)
    is_cheap = work.whole_cost[level] < work.split_cost[level] + work.content * BIT_PRICE
    if level == 1 or is_cheap or not tries & SPLIT:
        work.split_cost[level] = np.inf


@kernel
def _close_node(state: Record, work: Record, shapes: np.ndarray, x: int, y: int, level: int) -> float:
    """Try the pool if there is hope for it, keep the node whole or split, and return its cost."""
    if work.quarter[level] == 4:
        work.split_cost[level] += foreseen_cost(state, work, x, y, level)
    split, memo = work.split_cost[level], memo_of(work, x, y, level)
    has_hope = work.whole_cost[level] <= max(work.hopeless * split, split)
    wants_pool = has_hope and level > 1 and work.ranks > 0 and work.tries[level] >> NEARBY & 1 == 1
    if work.quarter[level] and (wants_pool or work.whole_cost[level] <= split):
        enter_node(state, x, y, level)
        load_targets(state, work, level)
    if wants_pool and _is_worth_trying(state, work, NEARBY) and may_have_domain(state):
        try_pool(state, work, shapes)
    if work.retries and not memo.tries:
        remember(work, memo, level)
    if work.whole_cost[level] > split:
        return split

    take_in_hand(state, work.best[level], work.best_terms[level])
    add_terms(state)
    run_map(state, True, HIGHEST, level)
    keep_section(state, cell_number(x, y))
    return work.whole_cost[level]


@kernel
def _is_worth_trying(state: Record, work: Record, kind: int) -> bool:
    """Whether the node's best map so far leaves a domain of this kind anything to win."""
    level = state.section.level
    return work.kinds & work.tries[level] & 1 << kind != 0 and work.whole_cost[level] > work.easy * BIT_PRICE


@kernel
def _flag_cost(state: Record, split: bool) -> float:
    state.model.spent = 0.0
    code_split(state, split)
    return BIT_PRICE * state.model.spent
