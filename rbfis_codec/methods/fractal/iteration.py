"""The maps as the textbook has them: a table of contractions, all applied at once."""

import numpy as np

from rbfis_codec.constants import HIGHEST
from rbfis_codec.kernels import Array, Record, entry, kernel
from rbfis_codec.methods.fractal.border import gather_border
from rbfis_codec.methods.fractal.cubic import PHASE_BITS
from rbfis_codec.methods.fractal.edges import GROWTH, SHIFTS
from rbfis_codec.methods.fractal.layout import (
    CORNER,
    EDGE,
    FACTOR_BITS,
    GUIDED,
    NEARBY,
    REPEAT,
    SECTION,
    STATE,
)
from rbfis_codec.methods.fractal.maps import has_detail, paint, run_map
from rbfis_codec.methods.fractal.pool import (
    MARGIN,
    PITCH,
    PITCH_BITS,
    fill_window,
    window_origin,
    window_width,
)
from rbfis_codec.methods.fractal.transforms import inverse_transform
from rbfis_codec.methods.plane import MAP, OWN

_SECTIONS = Array(SECTION, "sections")
_SOURCE = Array(np.int16, "height", "width", read_only=True)
_IMAGE = Array(np.int16, "rows", "columns")


@entry(STATE, _SECTIONS, Array(np.int32, "terms"), _SOURCE, _IMAGE, decodes=True)
def apply_maps(
    state: Record, sections: np.ndarray, terms: np.ndarray, source: np.ndarray, image: np.ndarray
) -> None:
    """Paint into `image` what each map makes of `source`. `terms` holds each section's in turn.

    `image` has a row and a column more, since a cell may stick out by one sample.
    """
    for y in range(source.shape[0]):
        for x in range(source.shape[1]):
            state.picture[y, x] = source[y, x]
    section = state.section
    first_term = 0
    for number in range(len(sections)):
        state.section = sections[number]
        if has_detail(state):
            for index in range(section.term_count):
                state.terms[index] = terms[first_term + index]
            inverse_transform(state)
        first_term += section.term_count
        if section.kind in (NEARBY, EDGE):
            gather_border(state, state.picture, state.border, section.log_size)
        if section.kind == NEARBY:
            fill_window(state, section.transposed)
        elif section.kind == EDGE:
            _read_own_square(state)
        run_map(state, False, HIGHEST, section.log_size)
        paint(section, state.block, image, section.log_size)


@kernel
def _read_own_square(state: Record) -> None:
    """Put what the picture has in the section's square into `edge_rows`, less the detail."""
    section = state.section
    side = 1 << section.log_size
    adds_detail = has_detail(state)
    for j in range(side):
        for i in range(side):
            row, column = (i, j) if section.transposed else (j, i)
            sample = state.picture[section.y + row, section.x + column]
            detail = state.detail[j * side + i] if adds_detail else 0
            state.edge_rows[CORNER + j, CORNER + i] = sample - detail


@entry(_SECTIONS, Array(MAP, "sections"), Array(np.int8, "sections"), decodes=True)
def list_maps(sections: np.ndarray, maps: np.ndarray, guides: np.ndarray) -> None:
    """The sections as MAP rows, and the guide that each one's domain lies in."""
    for number in range(len(sections)):
        section, row = sections[number], maps[number]
        along, down, domain_side = _domain(section)
        row["x"], row["y"] = section.x, section.y
        row["size"] = 1 << section.log_size
        row["domain_x"] = section.x + (down if section.transposed else along)
        row["domain_y"] = section.y + (along if section.transposed else down)
        row["domain_size"] = domain_side
        row["s"] = section.s / (1 << FACTOR_BITS)
        guides[number] = section.guide if section.kind == GUIDED and section.s else OWN


@kernel
def _domain(section: Record) -> tuple[float, float, float]:
    """Its offset from the section, along and down after any transposing, and its side."""
    side = float(1 << section.log_size)
    if section.s == 0:
        return -side / 2, -side / 2, 2 * side
    if section.kind == EDGE:
        growth = GROWTH / (1 << PHASE_BITS)
        along = SHIFTS[section.slope] / (1 << PHASE_BITS) - growth / 2
        down = -1 - growth + growth / (2 * side)
        return along, down, side + growth
    if section.kind == NEARBY:
        row, column = divmod(section.position, window_width(section.log_size))
        left, top = window_origin(section.log_size)
        unit = 1 / (1 << PITCH_BITS)
        along = (left + PITCH * (column + MARGIN - 1)) * unit + 0.5
        down = (top + PITCH * (row + MARGIN - 1)) * unit + 0.5
        return along, down, 2 * PITCH * unit * side
    if section.kind == REPEAT:
        return float(section.dx), float(section.dy), side
    return 0.0, 0.0, side
