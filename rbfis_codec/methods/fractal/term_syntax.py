"""What is stored of a section's terms. As in `syntax`, each function writes, reads or estimates."""

import numpy as np

from rbfis_codec.coder.arithmetic import bit_length, mask_if_less
from rbfis_codec.coder.context_model import Contexts, code_decision, code_number, code_raw
from rbfis_codec.kernels import Record, kernel
from rbfis_codec.methods.fractal import decisions, kinds
from rbfis_codec.methods.fractal.contexts import (
    COUNT_CONTEXTS,
    DOMAIN_CONTEXTS,
    GUIDE_CONTEXTS,
    MAP_CONTEXTS,
    ODD_TEMPLATE_CONTEXTS,
    REPEAT_CONTEXT,
    TEMPLATE_CONTEXTS,
    TERM_SYMBOLS,
    ZONE_CONTEXTS,
    ZONES,
)
from rbfis_codec.methods.fractal.decisions import UNARY_SIZES
from rbfis_codec.methods.fractal.dependent_quantisation import FIRST_ODD_STATE, next_quantiser_state
from rbfis_codec.methods.fractal.layout import (
    EDGE,
    GUIDED,
    MAX_TERMS,
    NEARBY,
    PATCH_TERMS,
    REPEAT,
    SLOPES,
    TEMPLATE_ACROSS,
    TEMPLATE_DIAGONAL,
    TEMPLATE_DOWN,
    TEMPLATE_FAR,
)
from rbfis_codec.methods.fractal.syntax import SPARE

_ESCAPE = (2 << decisions.EXCESS_WIDTH) - 2  # the largest excess says that the rest follows in raw bits
_ESCAPE_BITS = 20
_LAST_TERM_CLASS = 15  # in place of the class of its template, which is empty
_NEAR_AN_AXIS = 5  # slopes

# Where each part of the template ends.
_ACROSS_END = len(TEMPLATE_ACROSS)
_DOWN_END = _ACROSS_END + len(TEMPLATE_DOWN)
_DIAGONAL_END = _DOWN_END + len(TEMPLATE_DIAGONAL)
_FAR_END = _DIAGONAL_END + len(TEMPLATE_FAR)


@kernel
def term_limit(state: Record) -> int:
    """The most terms that the current section can have."""
    if state.is_hybrid:
        return min(1 << (2 * state.section.log_size), MAX_TERMS)
    return PATCH_TERMS


@kernel
def code_terms(state: Record) -> None:
    """The count, then the terms from the last back to the first."""
    count = code_count(state, state.section.term_count)
    state.section.term_count = count
    quantiser_state = 0
    for index in range(count - 1, -1, -1):
        contexts = term_contexts(state, state.terms, index, count, quantiser_state)
        state.terms[index] = code_term(state.model, contexts, index == count - 1, state.terms[index])
        if state.has_dependent_quantisation:
            quantiser_state = next_quantiser_state(quantiser_state, state.terms[index])


@kernel
def code_count(state: Record, count: int) -> int:
    """How many terms there are and, if there are any, `hybrid`'s transform."""
    model, section = state.model, state.section
    contexts = _map_contexts(section)
    model.symbol_context = 0
    if not code_decision(model, decisions.HAS_TERMS, contexts, min(count, 1)):
        return 0
    limit = term_limit(state)
    others = code_number(model, decisions.COUNT, bit_length(limit) - 1, contexts, max(count - 1, 0))
    count = min(1 + others, limit)
    if state.is_hybrid:
        contexts = contexts[0], contexts[1], _count_context(section, count)
        section.uses_dst = code_decision(model, decisions.USES_DST, contexts, section.uses_dst)
    return count


@kernel
def code_term(model: Record, contexts: Contexts, is_last: bool, term: int) -> int:
    """One term. The last is known not to be zero."""
    wanted = abs(term)
    size = 1 if is_last else 0
    while size < UNARY_SIZES:
        if not code_decision(model, decisions.EXCEEDS + size, contexts, 1 if wanted > size else 0):
            break
        size += 1
    if size == UNARY_SIZES:
        excess = min(max(wanted - UNARY_SIZES, 0), _ESCAPE)
        excess = code_number(model, decisions.EXCESS, decisions.EXCESS_WIDTH, contexts, excess)
        size += excess
        if excess == _ESCAPE:
            size += code_raw(model, _ESCAPE_BITS, wanted - size)
    is_negative = size > 0 and code_raw(model, 1, 1 if term < 0 else 0) == 1
    return -size if is_negative else size


@kernel
def term_contexts(state: Record, terms: np.ndarray, index: int, count: int, quantiser_state: int) -> Contexts:
    """The contexts of a term: its zone, the sizes of the terms in its template, and the count.

    It also sets the model's symbol context, until the next call.
    """
    section = state.section
    template = state.tables.template[np.uintp(section.log_size), np.uintp(index)]
    across = _sum_of_sizes(terms, template, count, 0, _ACROSS_END)
    down = _sum_of_sizes(terms, template, count, _ACROSS_END, _DOWN_END)
    near = across + down + _sum_of_sizes(terms, template, count, _DOWN_END, _DIAGONAL_END)
    if state.has_dependent_quantisation:
        far = _sum_of_sizes(terms, template, count, _DIAGONAL_END, _FAR_END)
        far_class = far if far < 4 else min(bit_length((far * far) >> 1), 7)
        state.model.symbol_context = TERM_SYMBOLS + 16 * far_class + 4 * min(across, 3) + min(down, 3)

    near_class = near if near < 10 else min(bit_length(near) + 6, 14)
    if index == count - 1:
        near_class = _LAST_TERM_CLASS
    group = TEMPLATE_CONTEXTS
    if quantiser_state >= FIRST_ODD_STATE:
        group = ODD_TEMPLATE_CONTEXTS + 32 * (quantiser_state - FIRST_ODD_STATE)
    zone = state.tables.zones[np.uintp(section.log_size), np.uintp(index)]
    by_zone = ZONE_CONTEXTS + ZONES * _map_class(section) + zone
    by_template = group + 16 * section.uses_dst + near_class
    return by_zone, by_template, _count_context(section, count)


@kernel
def _sum_of_sizes(terms: np.ndarray, template: np.ndarray, count: int, start: int, stop: int) -> int:
    total = 0
    for number in range(start, stop):
        index = template[number]  # MAX_TERMS stands for none
        total += abs(terms[np.uintp(index & (MAX_TERMS - 1))]) & mask_if_less(index, count)
    return total


@kernel
def _map_class(section: Record) -> int:
    """From 0 to 3: plain, any domain but an edge's, an edge near an axis, and an edge near a diagonal."""
    from_axis = abs(section.direction % (SLOPES - 1) - SLOPES // 2)
    is_diagonal = (section.kind == EDGE) & (from_axis > _NEAR_AN_AXIS)
    return kinds.CONTEXT_CLASS[np.uintp(section.kind)] + (1 if is_diagonal else 0)


@kernel
def _map_contexts(section: Record) -> Contexts:
    by_domain = SPARE[1]
    if section.kind == NEARBY:
        by_domain = DOMAIN_CONTEXTS + section.rank
    elif section.kind == GUIDED:
        by_domain = GUIDE_CONTEXTS + section.guide
    elif section.kind == REPEAT:
        by_domain = REPEAT_CONTEXT
    by_class = MAP_CONTEXTS + 6 * _map_class(section) + section.log_size - 1
    return by_class, by_domain, SPARE[2]


@kernel
def _count_context(section: Record, count: int) -> int:
    count_class = count - 1 if count < 5 else min(bit_length(count) + 1, 11)
    return COUNT_CONTEXTS + 12 * (section.log_size - 1) + count_class
