"""The rows of the probability model, and which of them a node's surroundings select."""

import numpy as np

from rbfis_codec.coder.arithmetic import quotient
from rbfis_codec.coder.logistic import DECISIONS, ROWS, SHARED_ROWS, share_rows
from rbfis_codec.constants import LOWEST, STEP_BITS
from rbfis_codec.kernels import Record, kernel, sized_kernel
from rbfis_codec.methods.fractal.border import gather_border, measure_gradients, summarise
from rbfis_codec.methods.fractal.layout import EDGE, GUIDED, GUIDES, NEARBY, NO_COURSE
from rbfis_codec.methods.fractal.repeats import gather_offsets
from rbfis_codec.methods.fractal.steps import ENERGY_BITS

ZONES = 20

# Where each group of rows starts. A node selects one row from each of the first seven.
ROUGHNESS_ROWS = 0  # level, gradients of the border
SIZE_ROWS = ROUGHNESS_ROWS + 6 * 12  # levels of the neighbours above and to the left
KIND_ROWS = SIZE_ROWS + 5 * 5  # their kinds
ENERGY_ROWS = KIND_ROWS + 3 * 3  # level, the size of their terms
COHERENCE_ROWS = ENERGY_ROWS + 6 * 8  # the border's contrast, and how much it runs one way
LUMA_ROWS = COHERENCE_ROWS + 6 * 8  # none, or luma's level and the size of its terms
QUADRANT_ROWS = LUMA_ROWS + 1 + 6 * 4  # level, place in the parent
MAP_ROWS = QUADRANT_ROWS + 6 * 4  # class of map, level
ZONE_ROWS = MAP_ROWS + 4 * 6  # class of map, a term's zone
BEYOND_ROWS = ZONE_ROWS + 4 * ZONES  # basis, the size of the terms just beyond
COUNT_ROWS = BEYOND_ROWS + 2 * 16  # level, count
CHOICE_ROWS = COUNT_ROWS + 6 * 12  # rank, or the border's direction
SPARE_ROWS = CHOICE_ROWS + 33  # for decisions with fewer than three contexts of their own
COPY_ROWS = SPARE_ROWS + 3  # a section with a guide, by the guide; a repeat; the nudges of s
PHASE_ROWS = COPY_ROWS + 4  # in place of BEYOND_ROWS, in the last two phases of dependent quantisation
USED_ROWS = PHASE_ROWS + 2 * 2 * 16

# The hints, which a node selects one of each. A mark counts by its relative level and its terms.
_PLANE_HINTS = ROWS + DECISIONS  # whether there are repeats, the number of guides, the step
_ENERGY_HINTS = _PLANE_HINTS + 2 * 3 * 8  # four: above and to the left, along and across
_MARK_HINTS = _ENERGY_HINTS + 4 * 12  # four: above, to the left, above right, Co; each has a row for none
_KIND_HINTS = _MARK_HINTS + 4 * 41  # the kinds of the first two
_TILT_HINTS = _KIND_HINTS + 4 * 4  # the border's brightness, and which diagonal it favours
SECTION_HINTS = _TILT_HINTS + 4 * 9  # the late hint: see `syntax`

_BIT_LENGTHS = np.array([value.bit_length() for value in range(2048)], np.int8)


@kernel
def bit_length(value: int) -> int:
    """Of a value that is not negative, but at most 11."""
    return _BIT_LENGTHS[np.uintp(min(value, len(_BIT_LENGTHS) - 1))]


@sized_kernel
def mark(state: Record, level: int) -> None:
    """Note on the section's cells its level (bits 0 to 2), kind up to 3 (3, 4) and terms' size (5 to 7)."""
    section, energy = state.section, 0
    for index in range(section.count):
        energy += abs(state.terms[index])
    value = (
        level | min(section.kind, GUIDED) << 3 | min(energy if energy < 3 else bit_length(energy) + 1, 7) << 5
    )
    cells, course = 1 << (level - 1), section.choice if section.kind == EDGE else NO_COURSE
    for j in range(cells):
        for i in range(cells):
            row, column = np.uintp((section.y >> 1) + j), np.uintp((section.x >> 1) + i)
            state.mode_info[row, column], state.courses[row, column] = value, course


@kernel
def courses_around(state: Record) -> tuple[int, int]:
    """Those of the sections above and to the left of the one in hand."""
    section = state.section
    column, row, middle = section.x >> 1, section.y >> 1, (1 << section.level) >> 2
    return (
        state.courses[np.uintp(row - 1), np.uintp(column + middle)] if row else NO_COURSE,
        state.courses[np.uintp(row + middle), np.uintp(column - 1)] if column else NO_COURSE,
    )


@kernel
def enter_node(state: Record, x: int, y: int, level: int) -> None:
    """Take a node of the quadtree in hand: read its border, and select the rows that its decisions share."""
    section, border, rows = state.section, state.border, state.model.shared
    section.x, section.y, section.level = x, y, level
    section.step = state.step
    gather_border(state, state.picture, border, level)
    summarise(border, level)
    measure_gradients(border, level)

    column, row, middle = x >> 1, y >> 1, (1 << level) >> 2
    above = np.int64(state.mode_info[np.uintp(row - 1), np.uintp(column + middle)]) if y > 0 else level
    left = np.int64(state.mode_info[np.uintp(row + middle), np.uintp(column - 1)]) if x > 0 else level
    xx, xy, yy = border.tensor[0], border.tensor[1], border.tensor[2]
    roughness = bit_length(quotient((xx + yy) << (2 * STEP_BITS + 4), state.step * state.step) >> 1)
    contrast = bit_length(quotient(border.spread << (STEP_BITS + 3 + level), state.step) >> 2)
    skew, tilt = abs(xx - yy), 2 * abs(xy)
    coherence = min(quotient(16 * max(skew, tilt) + 6 * min(skew, tilt), xx + yy + 1) >> 1, 7)

    rows[0] = ROUGHNESS_ROWS + 12 * (level - 1) + min(roughness, 11)
    rows[1] = SIZE_ROWS + 5 * _compare(above, level, 2) + _compare(left, level, 2)
    rows[2] = KIND_ROWS + 3 * _kind_of_three(above) + _kind_of_three(left)
    rows[3] = ENERGY_ROWS + 8 * (level - 1) + min((above >> 5) + (left >> 5), 7)
    rows[4] = COHERENCE_ROWS + 8 * min(contrast, 5) + coherence
    rows[5] = LUMA_ROWS
    if state.chroma:
        luma = np.int64(state.guide_mode_info[0, row + middle, column + middle])
        rows[5] += 1 + 4 * _compare(luma, level, 3) + min(luma >> 5, 3)
    rows[6] = QUADRANT_ROWS + 4 * (level - 1) + 2 * ((y >> level) & 1) + ((x >> level) & 1)
    if state.model.has_hidden:
        _select_hints(state, above, left)
    if state.repeats:
        gather_offsets(state)
    share_rows(state.model)


@kernel
def _select_hints(state: Record, above: int, left: int) -> None:
    section, border, hints = state.section, state.border, state.model.shared[SHARED_ROWS:]
    level, column, row = section.level, section.x >> 1, section.y >> 1
    coarseness = min(bit_length(state.step >> STEP_BITS + 7), 7)
    hints[0] = _PLANE_HINTS + 8 * (3 * state.repeats + state.guide_count) + coarseness
    for part in range(4):
        energy = min(border.energies[part >> 1, part & 1], state.step * state.step)
        hints[1 + part] = _ENERGY_HINTS + 12 * part + bit_length(energy * state.energy_gain >> ENERGY_BITS)

    ahead = other = 0
    if section.y > 0 and border.reach[0] > 1 << level:
        ahead = state.mode_info[np.uintp(row - 1), np.uintp(column + (1 << level - 1))]
    if state.guide_count == GUIDES:
        other = state.guide_mode_info[1, row + (1 << level >> 2), column + (1 << level >> 2)]
    for part, marked in enumerate((above, left, ahead, other)):
        hints[5 + part] = (
            _MARK_HINTS + 41 * part + (1 + 8 * _compare(marked, level, 2) + (marked >> 5) if marked else 0)
        )
    hints[9] = _KIND_HINTS + 4 * (above >> 3 & 3) + (left >> 3 & 3)
    trace = border.tensor[0] + border.tensor[2] + 1
    tilt = quotient(9 * (trace + 2 * border.tensor[1]), 2 * trace)
    hints[10] = _TILT_HINTS + 9 * ((border.mean - LOWEST) >> 12) + tilt


@kernel
def _kind_of_three(marked: int) -> int:
    """The marked kind, where those that version 2 added count as NEARBY."""
    kind = marked >> 3 & 3
    return NEARBY if kind == GUIDED else kind


@kernel
def _compare(marked: int, level: int, below: int) -> int:
    """The marked level less this one, held between -below and 2, counted from 0."""
    return min(max((marked & 7) - level, -below), 2) + below
