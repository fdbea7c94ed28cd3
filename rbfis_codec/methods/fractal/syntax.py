"""What is stored of a node and of a section's domain. `term_syntax` has the rest.

Each function writes, reads or estimates, as the model is set. When it reads, it ignores the values given.
"""

import numpy as np

from rbfis_codec.coder.context_model import code_decision, code_number, code_raw
from rbfis_codec.kernels import Record, kernel
from rbfis_codec.methods.fractal import decisions, kinds
from rbfis_codec.methods.fractal.contexts import (
    COUNT_CONTEXTS,
    DIRECTION_STAGES,
    DOMAIN_CONTEXTS,
    DOMAIN_STAGES,
    FACTOR_OFFSET_CONTEXT,
    GUIDE_CONTEXTS,
    SPARE_CONTEXTS,
)
from rbfis_codec.methods.fractal.edges import direction_delta, direction_stride, flattest_direction
from rbfis_codec.methods.fractal.layout import (
    DIRECTIONS,
    EDGE,
    GUIDED,
    MAX_DOMAIN_LOG_SIZE,
    NEARBY,
    NO_DIRECTION,
    PLAIN,
    REPEAT,
)
from rbfis_codec.methods.fractal.neighbours import neighbouring_directions
from rbfis_codec.methods.fractal.repeats import MIN_REPEAT_LOG_SIZE, code_offset

SPARE = SPARE_CONTEXTS, SPARE_CONTEXTS + 1, SPARE_CONTEXTS + 2
"""The three contexts of a decision that has none of its own."""

_FURTHEST_DELTA = 6
_DELTA_CLASSES = np.array([1, 2, 2, 2, 3, 4, 5, 6, 7, 8, 8, 8, 9])  # from -_FURTHEST_DELTA up
_UNARY_FACTOR_OFFSETS = 2  # larger ones go on in Exp-Golomb


@kernel
def code_split(state: Record, split: bool) -> bool:
    _reset_hidden_contexts(state.model)
    return code_decision(state.model, decisions.SPLIT, SPARE, 1 if split else 0) == 1


@kernel
def may_have_domain(state: Record) -> bool:
    """Whether the section can have a domain in its own plane."""
    section = state.section
    is_first = section.x == 0 and section.y == 0
    sticks_out = section.x + 1 >= state.width or section.y + 1 >= state.height
    return section.log_size <= MAX_DOMAIN_LOG_SIZE and not is_first and not sticks_out


@kernel
def may_repeat(state: Record) -> bool:
    return state.has_repeats == 1 and state.section.log_size >= MIN_REPEAT_LOG_SIZE and may_have_domain(state)


@kernel
def code_domain(state: Record, predicted_direction: int) -> None:
    """The kind, and which domain of that kind.

    `predicted_direction` is the border's flattest, or NO_DIRECTION if the caller has not worked it out.
    """
    model, section = state.model, state.section
    _reset_hidden_contexts(model)
    section.kind = _code_kind(state)
    stage = 0
    if section.kind == GUIDED:
        stage = _code_guide(state)
    elif section.kind == REPEAT:
        code_offset(state)
    elif section.kind == EDGE:
        stage = _code_direction(state, predicted_direction)
    elif section.kind == NEARBY:
        section.rank = code_number(model, decisions.RANK, decisions.RANK_WIDTH, SPARE, section.rank)
    model.stage_context = DOMAIN_STAGES + kinds.FIRST_STAGE[np.uintp(section.kind)] + stage


@kernel
def _reset_hidden_contexts(model: Record) -> None:
    model.stage_context = DOMAIN_STAGES  # until the domain is known
    model.symbol_context = 0


@kernel
def _code_kind(state: Record) -> int:
    model, kind = state.model, state.section.kind
    if state.guide_count and _code_answer(model, decisions.IS_GUIDED, kind == GUIDED):
        return GUIDED
    if may_repeat(state) and _code_answer(model, decisions.IS_REPEAT, kind == REPEAT):
        return REPEAT
    if not (may_have_domain(state) and _code_answer(model, decisions.HAS_DOMAIN, kind != PLAIN)):
        return PLAIN
    has_pool = state.section.log_size > 1
    if not has_pool or _code_answer(model, decisions.IS_EDGE, kind == EDGE):
        return EDGE
    return NEARBY


@kernel
def _code_answer(model: Record, decision: int, answer: bool) -> bool:
    return code_decision(model, decision, SPARE, 1 if answer else 0) == 1


@kernel
def _code_direction(state: Record, predicted: int) -> int:
    """An edge's direction, less the predicted one. Returns its part of the stage context."""
    model, section = state.model, state.section
    if predicted == NO_DIRECTION:
        predicted = flattest_direction(state, state.border.tensor, section.log_size)
    above, left = neighbouring_directions(state)
    class_above = _delta_class(predicted, above, section.log_size)
    class_left = _delta_class(predicted, left, section.log_size)
    model.stage_context = DIRECTION_STAGES + 10 * class_above + class_left

    delta = direction_delta(predicted, section.direction, section.log_size)
    by_prediction = DOMAIN_CONTEXTS + predicted // 2
    contexts = by_prediction, SPARE[1], SPARE[2]
    size = code_number(model, decisions.DELTA, decisions.DELTA_WIDTH, contexts, abs(delta))
    contexts = by_prediction, COUNT_CONTEXTS + min(size, 11), SPARE[2]
    is_negative = (
        size > 0 and code_decision(model, decisions.DELTA_SIGN, contexts, 1 if delta < 0 else 0) == 1
    )
    delta = -size if is_negative else size
    section.direction = (predicted + direction_stride(section.log_size) * delta) % DIRECTIONS
    return 3 * (section.direction >> 2) + min(size, 2)


@kernel
def _delta_class(predicted: int, direction: int, log_size: int) -> int:
    """From 0 to 9: how a neighbour's direction differs from the predicted one."""
    if direction == NO_DIRECTION:
        return 0
    delta = min(max(direction_delta(predicted, direction, log_size), -_FURTHEST_DELTA), _FURTHEST_DELTA)
    return _DELTA_CLASSES[np.uintp(delta + _FURTHEST_DELTA)]


@kernel
def _code_guide(state: Record) -> int:
    """The guide and the offset of s. Returns their part of the stage context."""
    model, section = state.model, state.section
    if state.guide_count > 1:
        section.guide = code_decision(model, decisions.SECOND_GUIDE, SPARE, section.guide)
    else:
        section.guide = 0

    by_guide = GUIDE_CONTEXTS + section.guide
    wanted = abs(section.factor_offset)
    contexts = by_guide, SPARE[1], SPARE[2]
    size = 0
    while size < _UNARY_FACTOR_OFFSETS:
        if not code_decision(model, decisions.FACTOR_OFFSET + size, contexts, 1 if wanted > size else 0):
            break
        size += 1
    if size == _UNARY_FACTOR_OFFSETS:
        contexts = by_guide, FACTOR_OFFSET_CONTEXT, SPARE[2]
        size += code_number(model, decisions.RANK, decisions.RANK_WIDTH, contexts, max(wanted - size, 0))
    is_negative = size > 0 and code_raw(model, 1, 1 if section.factor_offset < 0 else 0) == 1
    section.factor_offset = -size if is_negative else size
    return 2 * section.guide + min(size, 1)
