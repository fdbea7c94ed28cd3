"""Choosing terms under dependent quantisation: Viterbi's search, with the cheapest path to each state.

Terms are taken from the last back to the first. The paths that have taken the term at `index` are
`work.paths[index & 1]`, by the quantiser state in which they end.
"""

import numpy as np

from rbfis_codec.kernels import Record, kernel
from rbfis_codec.methods.fractal.dependent_quantisation import (
    QUANTISER_STATES,
    in_units,
    next_quantiser_state,
    quantiser_of,
)
from rbfis_codec.methods.fractal.search.cost import LAMBDA, rate_cost, start_estimate
from rbfis_codec.methods.fractal.search.quantisation import count_cost, count_past_dead_zone
from rbfis_codec.methods.fractal.term_syntax import code_term, term_contexts

_BEAM = 8 * LAMBDA  # a path that is further behind the best is dropped
_DEAD_ZONE = 0.62  # in steps: no smaller coefficient is worth being the last
_LEAST_ONE = 0.25  # of what a term of 1 stands for: nothing less is rounded up to it
_ZERO_UP_TO = 2.3, 1.75  # in units, by quantiser: so far the even term is 0 and not 2, as it is much cheaper
_LEAST_START_COST = LAMBDA  # a new path is started only if it would lead with no more than this to pay


@kernel
def quantise_by_trellis(state: Record, work: Record) -> float:
    """Choose the terms and their count. Returns their bits' cost less the squared error they remove."""
    count = count_past_dead_zone(state, work, _DEAD_ZONE)
    _clear(work.paths[count & 1])
    for index in range(count - 1, -1, -1):
        _advance(state, work, index)

    best = _cheapest(work.paths[0])
    cost_of_none = count_cost(state, 0)
    if best.cost >= cost_of_none:
        state.section.term_count = 0
        return cost_of_none
    state.section.term_count = best.count
    for index in range(best.count):
        state.terms[index] = best.terms[index]
    return best.cost


@kernel
def _advance(state: Record, work: Record, index: int) -> None:
    """Take one more term on each path within the beam, and start a path whose last term it is."""
    before = work.paths[(index + 1) & 1]
    after = work.paths[index & 1]
    limit = _cheapest(before).cost + _BEAM
    _clear(after)
    for quantiser_state in range(QUANTISER_STATES):
        path = before[quantiser_state]
        if path.cost < limit:
            _branch(state, work, index, (quantiser_state, path.count), path.cost)
    wanted = abs(work.coefficients[index])
    if wanted >= _DEAD_ZONE and _LEAST_START_COST - wanted * wanted < _cheapest(after).cost:
        _branch(state, work, index, (0, index + 1), count_cost(state, index + 1))

    for quantiser_state in range(QUANTISER_STATES):
        path = after[quantiser_state]
        if path.cost < np.inf:
            terms, inherited = path.terms, before[path.parent].terms
            for later in range(index + 1, path.count):
                terms[np.uintp(later)] = inherited[np.uintp(later)]


@kernel
def _branch(state: Record, work: Record, index: int, parent: tuple[int, int], parent_cost: float) -> None:
    """Offer a term of each parity after the path with this quantiser state and count."""
    quantiser_state, count = parent
    is_last = index == count - 1
    parent_terms = work.paths[(index + 1) & 1, quantiser_state].terms
    contexts = term_contexts(state, parent_terms, index, count, quantiser_state)

    wanted = abs(work.coefficients[index]) / work.term_unit
    quantiser = quantiser_of(quantiser_state)
    lower = int((wanted + quantiser) / 2)
    if lower == 1 and wanted < _ZERO_UP_TO[quantiser] and not is_last:
        lower = 0
    for size in range(max(lower, 1 if is_last else 0), lower + 2):
        units = in_units(size, quantiser_state)
        rival = work.paths[index & 1, next_quantiser_state(quantiser_state, size)]
        cost = parent_cost + units * (units - 2 * wanted) * work.term_unit**2
        if cost >= rival.cost or (size == 1 and wanted <= _LEAST_ONE * units):
            continue
        start_estimate(state.model)
        code_term(state.model, contexts, is_last, size)
        cost += rate_cost(state.model)
        if cost < rival.cost:
            rival.cost = cost
            rival.count = count
            rival.parent = quantiser_state
            rival.terms[index] = -size if work.coefficients[index] < 0 else size


@kernel
def _cheapest(paths: np.ndarray) -> Record:
    best = 0
    for quantiser_state in range(1, QUANTISER_STATES):
        if paths[quantiser_state].cost < paths[best].cost:
            best = quantiser_state
    return paths[best]


@kernel
def _clear(paths: np.ndarray) -> None:
    for quantiser_state in range(QUANTISER_STATES):
        paths[quantiser_state].cost = np.inf
