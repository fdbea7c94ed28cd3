"""Coding one root and landing on its part of the attractor. The encoder and the decoder both run this."""

import numpy as np

from rbfis_codec.constants import HIGHEST, ROOT, ROOT_LOG_SIZE
from rbfis_codec.kernels import Array, Record, entry, kernel
from rbfis_codec.methods.fractal.adaptive_quantisation import code_step
from rbfis_codec.methods.fractal.contexts import enter_node
from rbfis_codec.methods.fractal.layout import (
    CELLS,
    DOMAIN_BITS,
    NEARBY,
    NO_DIRECTION,
    PATCH_TERMS,
    QUADTREE_BITS,
    SECTION,
    STATE,
    TERM_BITS,
)
from rbfis_codec.methods.fractal.maps import add_terms, derive_map, paint, run_map
from rbfis_codec.methods.fractal.neighbours import store_mode_info
from rbfis_codec.methods.fractal.quadtree import cell_offset, cells_in, must_split
from rbfis_codec.methods.fractal.ranking import rank_pool
from rbfis_codec.methods.fractal.repeats import store_offset
from rbfis_codec.methods.fractal.syntax import code_domain, code_split
from rbfis_codec.methods.fractal.term_syntax import code_terms


@entry(STATE, int)
def open_root(state: Record, step_offset: int) -> None:
    """Write or read the next root's step."""
    _stop_estimating(state.model)
    code_step(state, step_offset)
    _count_bits(state, TERM_BITS)


@entry(STATE, int, int)
def code_root(state: Record, left: int, top: int) -> None:
    """Write the sections of `state.plan`, or read them into it, and paint them."""
    _stop_estimating(state.model)
    cell = 0
    log_size = ROOT_LOG_SIZE
    while cell < CELLS:
        across, down = cell_offset(cell)
        x, y = left + across, top + down
        if x < state.width and y < state.height:
            if not state.model.coder.reading:
                make_current(state, state.plan[cell], state.plan_terms[PATCH_TERMS * cell :])
            if _code_node(state, x, y, log_size):
                log_size -= 1
                continue
            _code_section(state)
            reconstruct_section(state, cell)
        cell += cells_in(log_size)
        # After a node's last quarter, go on with the node after it.
        while log_size < ROOT_LOG_SIZE and (cell & (cells_in(log_size + 1) - 1)) == 0:
            log_size += 1


@entry(STATE, int, Array(SECTION, "sections"), Array(np.int32, "terms"), decodes=True)
def read_row(state: Record, top: int, sections: np.ndarray, terms: np.ndarray) -> int:
    """Read a whole row of roots, and return the number of sections that have been listed so far.

    Unless `sections` is empty, it lists them. It needs room for one to each cell, and `terms` for four.
    """
    for left in range(0, state.width, ROOT):
        open_root(state, 0)
        code_root(state, left, top)
        if len(sections):
            _list_plan(state, sections, terms)
    return state.listed_sections


@kernel
def make_current(state: Record, section: Record, terms: np.ndarray) -> None:
    state.section = section
    for index in range(section.term_count):
        state.terms[index] = terms[index]


@kernel
def reconstruct_section(state: Record, cell: int) -> None:
    """Run the current section's derived map with its terms. It replaces any smaller sections there."""
    section = state.section
    add_terms(state)
    run_map(state, True, HIGHEST, section.log_size)
    paint(section, state.block, state.picture, section.log_size)
    store_mode_info(state, section.log_size)
    if state.has_repeats:
        store_offset(state)
    state.plan[np.uintp(cell)] = section
    first = PATCH_TERMS * cell
    for index in range(PATCH_TERMS):  # copying all of these costs less than counting
        state.plan_terms[np.uintp(first + index)] = state.terms[index]
    for index in range(PATCH_TERMS, section.term_count):
        state.plan_terms[np.uintp(first + index)] = state.terms[index]


@kernel
def _code_node(state: Record, x: int, y: int, log_size: int) -> bool:
    """Whether the node is split. When writing, the current section is the first one planned inside it."""
    if must_split(state, x, y, log_size):
        return True
    is_split = state.section.log_size < log_size
    enter_node(state, x, y, log_size)
    return log_size > 1 and code_split(state, is_split)


@kernel
def _code_section(state: Record) -> None:
    """Write or read the current section's domain and terms, and derive its map."""
    _count_bits(state, QUADTREE_BITS)
    code_domain(state, NO_DIRECTION)
    _count_bits(state, DOMAIN_BITS)
    code_terms(state)
    _count_bits(state, TERM_BITS)
    if state.section.kind == NEARBY:
        rank_pool(state, state.section.rank + 1)
    derive_map(state)


@kernel
def _list_plan(state: Record, sections: np.ndarray, terms: np.ndarray) -> None:
    """Move the plan's sections to the ends of the lists. A log size of 0 stands for no section."""
    for cell in range(CELLS):
        section = state.plan[cell]
        if section.log_size:
            sections[state.listed_sections] = section
            for index in range(section.term_count):
                terms[state.listed_terms + index] = state.plan_terms[PATCH_TERMS * cell + index]
            state.listed_sections += 1
            state.listed_terms += section.term_count
            section.log_size = 0


@kernel
def _stop_estimating(model: Record) -> None:
    model.estimating = 0
    model.bits = 0.0


@kernel
def _count_bits(state: Record, purpose: int) -> None:
    state.bits[purpose] += state.model.bits
    state.model.bits = 0.0
