"""The search for one root's quadtree: depth first, each node whole against its four quarters."""

import numpy as np

from rbfis_codec.constants import ROOT_LOG_SIZE
from rbfis_codec.kernels import Array, Record, entry, kernel
from rbfis_codec.methods.fractal.contexts import enter_node
from rbfis_codec.methods.fractal.layout import EDGE, GUIDED, KINDS, NEARBY, PLAIN, REPEAT, STATE
from rbfis_codec.methods.fractal.quadtree import cell_number, must_split
from rbfis_codec.methods.fractal.roots import make_current, reconstruct_section
from rbfis_codec.methods.fractal.search.candidates import retry_edge, try_edges, try_map, try_pool
from rbfis_codec.methods.fractal.search.copies import try_guides, try_repeats
from rbfis_codec.methods.fractal.search.cost import LAMBDA, excess_bits, rate_cost, start_estimate
from rbfis_codec.methods.fractal.search.floors import find_floors, floor_of, floor_of_quarters
from rbfis_codec.methods.fractal.search.lookahead import find_biases, load_targets, lookahead_cost
from rbfis_codec.methods.fractal.search.repeat_index import INDEX, Index
from rbfis_codec.methods.fractal.search.retries import (
    EVERYTHING,
    SPLIT,
    WHOLE,
    end_attempt,
    first_search_of,
    record_first_search,
)
from rbfis_codec.methods.fractal.search.shapes import SHAPES
from rbfis_codec.methods.fractal.search.workspace import WORKSPACE, load_root
from rbfis_codec.methods.fractal.syntax import code_split, may_have_domain, may_repeat

Square = tuple[int, int, int]
"""A node's x, y and log size."""

_PLANE = Array(np.int16, "rows", "columns", read_only=True)
_LEAST_QUARTER_COST = LAMBDA  # above its floor


@entry(STATE, WORKSPACE, SHAPES, INDEX, _PLANE, (int, int))
def plan_root(
    state: Record,
    work: Record,
    shapes: np.ndarray,
    index: Index,
    samples: np.ndarray,
    corner: tuple[int, int],
) -> None:
    """Fill `state.plan` for a root of `samples`. The picture always holds what a decoder would have.

    Kernels cannot recurse, so `work.nodes` is the stack, and (x, y) lies in every node on it.
    """
    x, y = corner
    state.model.estimating = 1
    load_root(state, work, samples, x, y)
    find_biases(work)
    find_floors(work)
    log_size = ROOT_LOG_SIZE
    _open_node(state, work, shapes, index, (x, y, log_size))
    while log_size <= ROOT_LOG_SIZE:
        node = work.nodes[log_size]
        side = 1 << log_size
        x &= -side
        y &= -side
        if node.quarters_searched < 4 and node.split_cost < node.whole_cost:
            x += (node.quarters_searched & 1) * (side >> 1)
            y += (node.quarters_searched >> 1) * (side >> 1)
            node.quarters_searched += 1
            node.split_cost -= floor_of(work, x, y, log_size - 1) + _LEAST_QUARTER_COST
            if x < state.width and y < state.height:
                log_size -= 1
                _open_node(state, work, shapes, index, (x, y, log_size))
            continue

        cost = _close_node(state, work, shapes, (x, y, log_size))
        if _is_retried(state, work, (x, y, log_size), cost):
            if end_attempt(state, work, (x, y), cost):
                _open_node(state, work, shapes, index, (x, y, log_size))
                continue
            cost = work.best_attempt.cost
        if log_size < ROOT_LOG_SIZE:
            work.nodes[log_size + 1].split_cost += cost - lookahead_cost(state, work, x, y, log_size)
        log_size += 1


@kernel
def _open_node(state: Record, work: Record, shapes: np.ndarray, index: Index, square: Square) -> None:
    """Try the maps that are quick to find. They set the cost that the quarters have to beat."""
    x, y, log_size = square
    node = work.nodes[log_size]
    first_search = first_search_of(work, x, y, log_size)
    _reset_node(node, first_search.shortlist or EVERYTHING)
    node.floor = floor_of(work, x, y, log_size)
    quarters_floor = floor_of_quarters(work, x, y, log_size)
    node.split_cost = node.quarters_floor = quarters_floor + 4 * _LEAST_QUARTER_COST
    if must_split(state, x, y, log_size):
        return
    if not node.shortlist & WHOLE:
        node.split_cost += first_search.split_flag_cost
        return

    enter_node(state, x, y, log_size)
    if log_size > 1:
        node.whole_flag_cost = _flag_cost(state, False)
        node.split_flag_cost = _flag_cost(state, True)
        node.split_cost += node.split_flag_cost
    load_targets(state, work, log_size)
    _try_quick_maps(state, work, shapes, index, first_search)

    is_cheap = node.whole_cost < quarters_floor + node.split_flag_cost + work.no_split_bits * LAMBDA
    if log_size == 1 or is_cheap or not node.shortlist & SPLIT:
        node.split_cost = np.inf


@kernel
def _reset_node(node: Record, shortlist: int) -> None:
    node.shortlist = shortlist
    node.whole_cost = node.least_estimate = np.inf
    node.whole_flag_cost = node.split_flag_cost = 0
    node.quarters_searched = 0
    for kind in range(KINDS):
        node.estimates[kind] = np.inf


@kernel
def _try_quick_maps(
    state: Record, work: Record, shapes: np.ndarray, index: Index, first_search: Record
) -> None:
    """Every kind but NEARBY."""
    node = work.nodes[state.section.log_size]
    if node.shortlist & ((1 << PLAIN) | (1 << NEARBY)):
        try_map(state, work, shapes, PLAIN)
    if _is_worth_trying(work, node, GUIDED):
        try_guides(state, work, shapes)
    if _is_worth_trying(work, node, REPEAT) and may_repeat(state):
        try_repeats(state, work, shapes, index)
    if _is_worth_trying(work, node, EDGE) and may_have_domain(state):
        if first_search.shortlist:
            retry_edge(state, work, shapes, first_search.direction)
        else:
            try_edges(state, work, shapes)
    if node.whole_cost == np.inf:  # what was on the shortlist is no longer on offer
        try_map(state, work, shapes, PLAIN)


@kernel
def _close_node(state: Record, work: Record, shapes: np.ndarray, square: Square) -> float:
    """Try the pool if it could win, keep the node whole or split, and return its cost."""
    x, y, log_size = square
    node = work.nodes[log_size]
    if node.quarters_searched == 4:
        node.split_cost += lookahead_cost(state, work, x, y, log_size)
    wants_pool = log_size > 1 and _pool_could_win(work, node)
    if node.quarters_searched and (wants_pool or node.whole_cost <= node.split_cost):
        enter_node(state, x, y, log_size)  # again, since a quarter has been the current node
        if wants_pool:
            load_targets(state, work, log_size)
    if wants_pool and may_have_domain(state):
        try_pool(state, work, shapes)

    first_search = first_search_of(work, x, y, log_size)
    if work.retries and not first_search.shortlist:
        record_first_search(work, node, first_search)
    if node.whole_cost > node.split_cost:
        return node.split_cost
    make_current(state, node.best, node.best_terms)
    reconstruct_section(state, cell_number(x, y))
    return node.whole_cost


@kernel
def _pool_could_win(work: Record, node: Record) -> bool:
    """Ranking the pool is slow, and its best domain is seldom much better than the best other map."""
    is_close = node.whole_cost <= max(work.no_pool_ratio * node.split_cost, node.split_cost)
    is_costly = excess_bits(node) > work.no_pool_bits
    return work.ranks > 0 and is_close and is_costly and _is_worth_trying(work, node, NEARBY)


@kernel
def _is_retried(state: Record, work: Record, square: Square, cost: float) -> bool:
    """Whether a node that has just been searched, at this cost, is one that gets retries."""
    x, y, log_size = square
    if not work.retries or log_size != work.retry_log_size or must_split(state, x, y, log_size):
        return False
    return work.attempt > 0 or cost - work.nodes[log_size].floor > work.no_retry_bits * LAMBDA


@kernel
def _is_worth_trying(work: Record, node: Record, kind: int) -> bool:
    """Whether this kind is allowed, and the node's best map so far leaves it anything to win."""
    is_allowed = (work.kinds & node.shortlist & (1 << kind)) != 0
    return is_allowed and excess_bits(node) > work.no_domain_bits


@kernel
def _flag_cost(state: Record, split: bool) -> float:
    start_estimate(state.model)
    code_split(state, split)
    return rate_cost(state.model)
