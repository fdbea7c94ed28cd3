"""Rate-distortion optimised quantisation: from coefficients to the terms that are worth their bits."""

import numpy as np

from rbfis_codec.coder.context_model import Contexts
from rbfis_codec.kernels import Record, kernel
from rbfis_codec.methods.fractal.search.cost import rate_cost, start_estimate
from rbfis_codec.methods.fractal.term_syntax import code_count, code_term, term_contexts, term_limit

_DEAD_ZONE = 0.55  # in steps: no smaller coefficient is worth being the last


@kernel
def quantise(state: Record, work: Record) -> float:
    """Choose the terms and their count. Returns their bits' cost less the squared error they remove."""
    count = count_past_dead_zone(state, work, _DEAD_ZONE)
    # Backwards, as they are coded, so that each term sees its true neighbours.
    for index in range(count - 1, -1, -1):
        wanted = abs(work.coefficients[index])
        is_last = index == count - 1
        contexts = term_contexts(state, state.terms, index, count, 0)
        size, cost = _best_size(state.model, contexts, is_last, wanted)
        state.terms[index] = -size if work.coefficients[index] < 0 else size
        work.inner_costs[index] = work.last_costs[index] = cost
        if size and not is_last:
            contexts = term_contexts(state, state.terms, index, index + 1, 0)
            work.last_costs[index] = _term_cost(state.model, contexts, True, size, wanted)
    return _choose_count(state, work, count)


@kernel
def count_past_dead_zone(state: Record, work: Record, dead_zone: float) -> int:
    """The coefficients up to the last whose size is at least this."""
    count = term_limit(state)
    while count > 0 and abs(work.coefficients[count - 1]) < dead_zone:
        count -= 1
    return count


@kernel
def count_cost(state: Record, count: int) -> float:
    start_estimate(state.model)
    code_count(state, count)
    return rate_cost(state.model)


@kernel
def _best_size(model: Record, contexts: Contexts, is_last: bool, wanted: float) -> tuple[int, float]:
    """The nearest size or the one below it, and its cost."""
    nearest = int(wanted + 0.5)
    best = 0
    least_cost = np.inf
    for size in range(max(nearest - 1, 1 if is_last else 0), nearest + 1):
        cost = _term_cost(model, contexts, is_last, size, wanted)
        if cost < least_cost:
            best = size
            least_cost = cost
    return best, least_cost


@kernel
def _term_cost(model: Record, contexts: Contexts, is_last: bool, size: int, wanted: float) -> float:
    start_estimate(model)
    code_term(model, contexts, is_last, size)
    change_of_error = size * (size - 2 * wanted)  # (wanted - size)^2 - wanted^2
    return change_of_error + rate_cost(model)


@kernel
def _choose_count(state: Record, work: Record, count: int) -> float:
    """Drop the tail of terms that does not pay for the longer count. Returns the cost of what is left."""
    best_count = 0
    least_cost = count_cost(state, 0)
    cost_before = 0.0
    for index in range(count):
        cost_of_terms = cost_before + work.last_costs[index]
        if state.terms[index] and cost_of_terms < least_cost:
            cost = cost_of_terms + count_cost(state, index + 1)
            if cost < least_cost:
                best_count = index + 1
                least_cost = cost
        cost_before += work.inner_costs[index]
    state.section.term_count = best_count
    return least_cost
