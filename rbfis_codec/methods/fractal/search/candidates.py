"""The search for one node's best map. Each map that beats the node's best so far takes its place."""

import numpy as np

from rbfis_codec.kernels import Record, kernel
from rbfis_codec.methods.fractal.edges import direction_stride, flattest_direction
from rbfis_codec.methods.fractal.layout import DIRECTIONS, EDGE, NEARBY, NO_DIRECTION, XX, XY, YY
from rbfis_codec.methods.fractal.maps import derive_map
from rbfis_codec.methods.fractal.neighbours import neighbouring_directions
from rbfis_codec.methods.fractal.ranking import rank_pool
from rbfis_codec.methods.fractal.search.coefficients import (
    estimated_saving,
    forward_transform,
    measure_error,
    project_on_patches,
)
from rbfis_codec.methods.fractal.search.cost import LAMBDA, is_far_behind, start_estimate
from rbfis_codec.methods.fractal.search.quantisation import quantise
from rbfis_codec.methods.fractal.search.trellis import quantise_by_trellis
from rbfis_codec.methods.fractal.syntax import code_domain

# The terms' shapes are not quite orthonormal, so what they save is known only to this share. That matters
# where a prediction misses by thousands of steps, as the first of a plane may: it could hide a whole error.
_SAVING_TOLERANCE = 5e-4
_VAST_ERROR = 3e5


@kernel
def try_map(state: Record, work: Record, shapes: np.ndarray, kind: int) -> float:
    """Try a map of this kind, on the domain that the current section names. Returns its estimated cost."""
    section = state.section
    node = work.nodes[section.log_size]
    section.kind = kind
    section.term_count = section.uses_dst = 0
    start_estimate(state.model)
    code_domain(state, work.predicted_direction)
    time_bits = work.section_bits + (work.pool_bits if kind == NEARBY else 0)
    cost_without_terms = node.whole_flag_cost + LAMBDA * (state.model.bits + time_bits)
    if cost_without_terms + node.floor >= node.whole_cost:
        return np.inf
    derive_map(state)
    error = measure_error(state, work)
    cost_without_terms += error - work.bias_energy + _SAVING_TOLERANCE * max(error - _VAST_ERROR, 0)

    least_estimate = np.inf
    for uses_dst in range(1 + state.is_hybrid):
        section.uses_dst = uses_dst
        if state.is_hybrid:
            forward_transform(state, work, section.log_size)
        else:
            project_on_patches(state, work, shapes)
        estimate = cost_without_terms - estimated_saving(state, work)
        least_estimate = min(least_estimate, estimate)
        node.least_estimate = min(node.least_estimate, estimate)
        node.estimates[kind] = min(node.estimates[kind], estimate)
        if is_far_behind(estimate, node.least_estimate, work.estimate_margin):
            break
        if state.has_dependent_quantisation:
            _keep_if_best(state, node, cost_without_terms + quantise_by_trellis(state, work))
        else:
            _keep_if_best(state, node, cost_without_terms + quantise(state, work))
    return least_estimate


@kernel
def _keep_if_best(state: Record, node: Record, cost: float) -> None:
    if cost < node.whole_cost:
        node.whole_cost = cost
        node.best = state.section
        for index in range(state.section.term_count):
            node.best_terms[index] = state.terms[index]


@kernel
def try_edges(state: Record, work: Record, shapes: np.ndarray) -> None:
    """Try some guesses at the direction, then those beside the best for as long as that moves."""
    log_size = state.section.log_size
    stride = direction_stride(log_size)
    queue = work.direction_queue
    queued = _guess_directions(state, work)
    best = queue[0]
    least_estimate = np.inf
    tried = 0  # a bit for each direction
    for _ in range(work.refinements + 1):
        for direction in queue[:queued]:
            if not (tried >> direction) & 1:
                tried |= 1 << direction
                estimate = _try_direction(state, work, shapes, direction)
                if estimate < least_estimate:
                    best = direction
                    least_estimate = estimate
        queue[0] = (best + stride) % DIRECTIONS
        queue[1] = (best - stride) % DIRECTIONS
        queued = 2
    work.nodes[log_size].best_direction = best


@kernel
def _guess_directions(state: Record, work: Record) -> int:
    """Queue the border's direction, the target's, the neighbours' and an even spread. Returns how many."""
    log_size = state.section.log_size
    stride = direction_stride(log_size)
    queue = work.direction_queue
    queue[0] = work.predicted_direction = flattest_direction(state, state.border.tensor, log_size)
    _measure_target_gradients(work, 1 << log_size)
    queue[1] = flattest_direction(state, work.target_tensor, log_size)
    queued = 2
    for direction in neighbouring_directions(state):
        if direction != NO_DIRECTION and work.refinements:
            nearest_multiple = (direction + stride // 2) & -stride
            queue[queued] = nearest_multiple % DIRECTIONS
            queued += 1
    spread = min(work.spread_directions, DIRECTIONS // stride)
    for number in range(spread):
        queue[queued + number] = number * DIRECTIONS // spread
    return queued + spread


@kernel
def retry_edge(state: Record, work: Record, shapes: np.ndarray, direction: int) -> None:
    """Try the direction that an earlier search found, and the border's."""
    work.predicted_direction = flattest_direction(state, state.border.tensor, state.section.log_size)
    _try_direction(state, work, shapes, direction)
    if direction != work.predicted_direction:
        _try_direction(state, work, shapes, work.predicted_direction)


@kernel
def _try_direction(state: Record, work: Record, shapes: np.ndarray, direction: int) -> float:
    state.section.direction = direction
    return try_map(state, work, shapes, EDGE)


@kernel
def try_pool(state: Record, work: Record, shapes: np.ndarray) -> None:
    rank_pool(state, work.ranks)
    for rank in range(work.ranks):
        state.section.rank = rank
        try_map(state, work, shapes, NEARBY)


@kernel
def _measure_target_gradients(work: Record, side: int) -> None:
    """The structure tensor of the node's own samples."""
    target = work.targets[0]
    xx = xy = yy = np.float32(0)
    for j in range(side - 1):
        for i in range(side - 1):
            at = j * side + i
            falling = target[np.uintp(at + side + 1)] - target[np.uintp(at)]
            rising = target[np.uintp(at + 1)] - target[np.uintp(at + side)]
            gx = falling + rising
            gy = falling - rising
            xx += gx * gx
            xy += gx * gy
            yy += gy * gy
    work.target_tensor[XX] = xx
    work.target_tensor[XY] = xy
    work.target_tensor[YY] = yy
