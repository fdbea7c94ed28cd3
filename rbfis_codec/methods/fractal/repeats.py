"""Repeats: a domain of the section's own size, anywhere in the decoded part, at s just under 1.

Other codecs call this intra block copy. A repeat comes wholly before its section, so no cycle of maps
consists of repeats alone. Its offset is one of the *candidates* that its neighbours had, or is stored under
adaptive probabilities, which learn a page's spacing of lines.
"""

from rbfis_codec.coder.context_model import code_raw, code_tree
from rbfis_codec.constants import MAX_TILE, ROOT
from rbfis_codec.kernels import Record, kernel
from rbfis_codec.methods.fractal.layout import CANDIDATE_BITS, DX_WIDTH_BITS, DY_BITS, FACTOR_BITS, REPEAT
from rbfis_codec.methods.fractal.quadtree import comes_before

REPEAT_FACTOR = (1 << FACTOR_BITS) - 1
MIN_REPEAT_LOG_SIZE = 2

_MAX_DX_WIDTH = MAX_TILE.bit_length()
_NO_CANDIDATE = 0  # they are numbered from 1


@kernel
def is_decoded(state: Record, dx: int, dy: int) -> bool:
    """Whether the square at this offset from the section is. Its last sample is the last to be decoded."""
    section = state.section
    last = (1 << section.log_size) - 1
    x, y = section.x + dx, section.y + dy
    is_inside = x >= 0 and y >= 0 and x + last < state.width and y + last < state.height
    return is_inside and comes_before(x + last, y + last, section.x, section.y)


@kernel
def gather_candidates(state: Record) -> None:
    """Collect the distinct offsets of the cells around the section that it could use."""
    section = state.section
    cells = 1 << (section.log_size - 1)
    state.candidate_count = 0
    around = (-1, 0), (0, -1), (-1, cells - 1), (cells - 1, -1), (cells, -1), (-1, cells), (-1, -1)
    for across, down in around:
        column = (section.x >> 1) + across
        row = (section.y >> 1) + down
        is_inside = 0 <= 2 * column < state.width and 0 <= 2 * row < state.height
        if is_inside and comes_before(2 * column, 2 * row, section.x, section.y):
            dx, dy = state.offsets[row, column, 0], state.offsets[row, column, 1]
            if _candidate_number(state, dx, dy) == _NO_CANDIDATE and is_decoded(state, dx, dy):
                state.candidate_offsets[state.candidate_count, 0] = dx
                state.candidate_offsets[state.candidate_count, 1] = dy
                state.candidate_count += 1


@kernel
def candidate_offset(state: Record, index: int) -> tuple[int, int]:
    return state.candidate_offsets[index, 0], state.candidate_offsets[index, 1]


@kernel
def store_offset(state: Record) -> None:
    """Note a repeat's offset on its cells. Any other kind hands on its first candidate, or none."""
    section = state.section
    dx = dy = 0
    if section.kind == REPEAT:
        dx, dy = section.dx, section.dy
    elif state.candidate_count:
        dx, dy = candidate_offset(state, 0)
    first_column, first_row = section.x >> 1, section.y >> 1
    cells = 1 << (section.log_size - 1)
    for row in range(first_row, first_row + cells):
        for column in range(first_column, first_column + cells):
            state.offsets[row, column, 0] = dx
            state.offsets[row, column, 1] = dy


@kernel
def code_offset(state: Record) -> None:
    """Write, read or estimate the section's `dx` and `dy`."""
    model, section = state.model, state.section
    if state.candidate_count:
        number = _candidate_number(state, section.dx, section.dy)
        number = code_tree(model, state.slots.candidate[state.candidate_count], CANDIDATE_BITS, number)
        if 1 <= number <= state.candidate_count:
            section.dx, section.dy = candidate_offset(state, number - 1)
            return
    section.dy = ROOT - code_tree(model, state.slots.dy, DY_BITS, ROOT - section.dy)
    section.dx = _code_dx(state, section.dx, 1 if section.dy >= 0 else 0)


@kernel
def _code_dx(state: Record, dx: int, context: int) -> int:
    """Its width in bits, the bits below the leading one, and its sign."""
    model = state.model
    width = 0
    while abs(dx) >> width:
        width += 1
    width = min(code_tree(model, state.slots.dx_width[context], DX_WIDTH_BITS, width), _MAX_DX_WIDTH)
    if width == 0:
        return 0
    size = (1 << (width - 1)) + code_raw(model, width - 1, abs(dx))
    is_negative = code_tree(model, state.slots.dx_sign[context], 1, 1 if dx < 0 else 0)
    return -size if is_negative else size


@kernel
def _candidate_number(state: Record, dx: int, dy: int) -> int:
    for index in range(state.candidate_count):
        if state.candidate_offsets[index, 0] == dx and state.candidate_offsets[index, 1] == dy:
            return index + 1
    return _NO_CANDIDATE
