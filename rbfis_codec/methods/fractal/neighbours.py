"""What each section leaves on its cells for later ones to read: its mode info and its direction."""

import numpy as np

from rbfis_codec.coder.arithmetic import bit_length, mask_if_less
from rbfis_codec.kernels import Record, kernel, sized_kernel
from rbfis_codec.methods.fractal import kinds
from rbfis_codec.methods.fractal.layout import EDGE, NO_DIRECTION, PATCH_TERMS
from rbfis_codec.methods.mode_info import ENERGY_SHIFT, KIND_MASK, KIND_SHIFT, LOG_SIZE_MASK

_MOST_ENERGY = 7


@kernel
def log_size_of(mode_info: int) -> int:
    return mode_info & LOG_SIZE_MASK


@kernel
def kind_of(mode_info: int) -> int:
    """A repeat counts as GUIDED."""
    return (mode_info >> KIND_SHIFT) & KIND_MASK


@kernel
def energy_of(mode_info: int) -> int:
    return mode_info >> ENERGY_SHIFT


@sized_kernel
def store_mode_info(state: Record, log_size: int) -> None:
    """Note the current section on its cells."""
    section = state.section
    term_sum = 0
    for index in range(PATCH_TERMS):  # a loop of fixed length is not mispredicted
        term_sum += abs(state.terms[index]) & mask_if_less(index, section.term_count)
    for index in range(PATCH_TERMS, section.term_count):
        term_sum += abs(state.terms[index])
    energy = term_sum if term_sum < 3 else min(bit_length(term_sum) + 1, _MOST_ENERGY)
    kind = kinds.IN_MODE_INFO[np.uintp(section.kind)]
    mode_info = log_size | (kind << KIND_SHIFT) | (energy << ENERGY_SHIFT)
    direction = section.direction if section.kind == EDGE else NO_DIRECTION

    first_column, first_row = section.x >> 1, section.y >> 1
    cells = 1 << (log_size - 1)
    for j in range(cells):
        for i in range(cells):
            row, column = np.uintp(first_row + j), np.uintp(first_column + i)
            state.mode_info[row, column] = mode_info
            state.directions[row, column] = direction


@kernel
def cell_above(by_cell: np.ndarray, section: Record, missing: int) -> int:
    """What the cell over the middle of the section holds, or `missing` at the top of the plane."""
    if section.y == 0:
        return missing
    _, column = _middle_cell(section)
    return int(np.int64(by_cell[np.uintp((section.y >> 1) - 1), np.uintp(column)]))


@kernel
def cell_to_the_left(by_cell: np.ndarray, section: Record, missing: int) -> int:
    if section.x == 0:
        return missing
    row, _ = _middle_cell(section)
    return int(np.int64(by_cell[np.uintp(row), np.uintp((section.x >> 1) - 1)]))


@kernel
def cell_in_the_middle(by_cell: np.ndarray, section: Record) -> int:
    row, column = _middle_cell(section)
    return int(np.int64(by_cell[np.uintp(row), np.uintp(column)]))


@kernel
def neighbouring_directions(state: Record) -> tuple[int, int]:
    """Those of the sections above and to the left of the current one."""
    above = cell_above(state.directions, state.section, NO_DIRECTION)
    left = cell_to_the_left(state.directions, state.section, NO_DIRECTION)
    return above, left


@kernel
def _middle_cell(section: Record) -> tuple[int, int]:
    """Its row and column."""
    half_the_cells = (1 << section.log_size) >> 2
    return (section.y >> 1) + half_the_cells, (section.x >> 1) + half_the_cells
