"""Coding one root and landing on its part of the attractor. The encoder and the decoder both run this."""

import numpy as np

from rbfis_codec.constants import HIGHEST, ROOT, ROOT_LOG_SIZE
from rbfis_codec.kernels import Array, Record, entry, kernel
from rbfis_codec.methods.fractal.contexts import enter_node, mark
from rbfis_codec.methods.fractal.layout import CELLS, NEARBY, REPEAT, SECTION, STATE
from rbfis_codec.methods.fractal.maps import add_terms, derive_map, paint, run_map
from rbfis_codec.methods.fractal.pool import rank_pool
from rbfis_codec.methods.fractal.quadtree import cell_offset, cells_in, must_split
from rbfis_codec.methods.fractal.repeats import keep_offset
from rbfis_codec.methods.fractal.steps import code_step
from rbfis_codec.methods.fractal.syntax import code_domain, code_split, code_terms

PURPOSES = ("quadtree", "domains", "patches")  # of `state.bits`; factors are derived, and cost none


@entry(STATE, int)
def open_root(state: Record, step_offset: int) -> None:
    """Write or read the next root's step."""
    state.model.pricing, state.model.spent = 0, 0.0
    code_step(state, step_offset)
    _book(state, 2)


@entry(STATE, int, int)
def code_root(state: Record, left: int, top: int) -> None:
    """Write the sections of `state.plan`, or read them into it, and paint them."""
    section, state.model.pricing, state.model.spent = state.section, 0, 0.0
    cell, level = 0, ROOT_LOG_SIZE
    while cell < CELLS:
        x, y = cell_offset(cell)
        x, y = left + x, top + y
        if x < state.width and y < state.height:
            if not state.model.coder.reading:
                take_in_hand(state, state.plan[cell], state.plan_terms[4 * cell :])
            planned_level, split = section.level, must_split(state, x, y, level)
            if not split:
                enter_node(state, x, y, level)
                split = level > 1 and code_split(state, planned_level < level) == 1
            if split:
                level -= 1
                continue
            _book(state, 0)
            code_domain(state, -1)
            _book(state, 1)
            code_terms(state)
            _book(state, 2)
            if section.kind == NEARBY:
                rank_pool(state, section.choice + 1)
            derive_map(state)
            add_terms(state)
            run_map(state, True, HIGHEST, level)
            keep_section(state, cell)
        cell += cells_in(level)
        while level < ROOT_LOG_SIZE and cell & (cells_in(level + 1) - 1) == 0:
            level += 1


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
    return state.listed[0]


@kernel
def _list_plan(state: Record, sections: np.ndarray, terms: np.ndarray) -> None:
    listed = state.listed
    for cell in range(CELLS):
        section = state.plan[cell]
        if section.level:
            sections[listed[0]] = section
            for index in range(section.count):
                terms[listed[1] + index] = state.plan_terms[4 * cell + index]
            listed[0], listed[1], section.level = listed[0] + 1, listed[1] + section.count, 0


@kernel
def take_in_hand(state: Record, section: Record, terms: np.ndarray) -> None:
    state.section = section
    for index in range(section.count):
        state.terms[index] = terms[index]


@kernel
def keep_section(state: Record, cell: int) -> None:
    """Put the section in hand in the picture, the mode info and the plan, over any smaller ones."""
    paint(state.section, state.block, state.picture, state.section.level)
    mark(state, state.section.level)
    if state.repeats:
        keep_offset(state, state.section.kind == REPEAT)
    state.plan[cell] = state.section
    for index in range(4):  # every section has room for these, and copying them costs less than counting
        state.plan_terms[np.uintp(4 * cell + index)] = state.terms[index]
    for index in range(4, state.section.count):
        state.plan_terms[np.uintp(4 * cell + index)] = state.terms[index]


@kernel
def _book(state: Record, purpose: int) -> None:
    state.bits[purpose] += state.model.spent
    state.model.spent = 0.0
