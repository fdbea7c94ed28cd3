"""Coding one root and landing on its part of the attractor. The encoder and the decoder both run this."""

import numpy as np

from rbfis_codec.jit import Record, kernel
from rbfis_codec.methods.fractal.contexts import enter_node, mark
from rbfis_codec.methods.fractal.layout import CELLS, NEARBY, ROOT_LEVEL
from rbfis_codec.methods.fractal.maps import add_terms, derive_map, paint, run_map
from rbfis_codec.methods.fractal.pool import rank_pool
from rbfis_codec.methods.fractal.quadtree import cell_offset, cells_in, must_split
from rbfis_codec.methods.fractal.syntax import code_domain, code_factor, code_split, code_terms

PURPOSES = ("quadtree", "domains", "factors", "patches")  # of `state.bits`


@kernel
def code_root(state: Record, left: int, top: int) -> None:
    """Write the sections of `state.plan`, or read them into it, and paint them."""
    state.model.pricing, state.model.spent = 0, 0.0
    cell, level = 0, ROOT_LEVEL
    while cell < CELLS:
        x, y = cell_offset(cell)
        x, y = left + x, top + y
        if x < state.width and y < state.height:
            split = must_split(state, x, y, level)
            if not split:
                enter_node(state, x, y, level)
                split = level > 1 and code_split(state, state.plan[cell].level < level) == 1
            if split:
                level -= 1
                continue
            _code_section(state, cell)
        cell += cells_in(level)
        while level < ROOT_LEVEL and cell % cells_in(level + 1) == 0:
            level += 1


@kernel
def _code_section(state: Record, cell: int) -> None:
    section, planned = state.section, state.plan[cell]
    section.kind, section.choice, section.weak = planned.kind, planned.choice, planned.weak
    section.sines, section.count = planned.sines, planned.count
    for index in range(section.count):
        state.terms[index] = state.plan_terms[4 * cell + index]

    _book(state, 0)
    code_domain(state, -1)
    _book(state, 1)
    code_factor(state)
    _book(state, 2)
    code_terms(state)
    _book(state, 3)

    if section.kind == NEARBY:
        rank_pool(state, section.choice + 1)
    derive_map(state)
    if section.count:
        add_terms(state)
    run_map(state, True)
    paint(section, state.block, state.picture)
    mark(state, section, state.terms)
    plan_section(state, cell, section, state.terms)


@kernel
def plan_section(state: Record, cell: int, section: Record, terms: np.ndarray) -> None:
    """Put a section in the plan, in place of any smaller ones that were there."""
    state.plan[cell] = section
    for index in range(section.count):
        state.plan_terms[4 * cell + index] = terms[index]


@kernel
def _book(state: Record, purpose: int) -> None:
    state.bits[purpose] += state.model.spent
    state.model.spent = 0.0
