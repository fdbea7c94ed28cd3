"""One section's map, z -> s z + q: from its stored choices to its samples."""

import numpy as np

from rbfis_codec.constants import ROOT
from rbfis_codec.kernels import Record, kernel, sized_kernel
from rbfis_codec.kernels.lanes import LANES, clamp, load, spread, store
from rbfis_codec.methods.fractal import kinds
from rbfis_codec.methods.fractal.cubic import CUBIC_BITS
from rbfis_codec.methods.fractal.edges import derive_edge_map, fill_margins, resample_edge_row
from rbfis_codec.methods.fractal.guides import derive_guided_map
from rbfis_codec.methods.fractal.layout import CORNER, EDGE, FACTOR_BITS, GUIDED, NEARBY, PATCH_BITS, REPEAT
from rbfis_codec.methods.fractal.patch import correct_patch, patch_row, predict_patch
from rbfis_codec.methods.fractal.pool import MARGIN, derive_nearby_factor, window_width
from rbfis_codec.methods.fractal.ranking import take_ranked_domain
from rbfis_codec.methods.fractal.repeats import REPEAT_FACTOR, is_decoded
from rbfis_codec.methods.fractal.transforms import inverse_transform

_DOMAIN_SHIFT = CUBIC_BITS + FACTOR_BITS - PATCH_BITS  # so that s times a domain's sample is in q's units
_HALF_A_SAMPLE = 1 << (PATCH_BITS - 1)
_COLUMNS = np.arange(ROOT, dtype=np.int32)


@kernel
def derive_map(state: Record) -> None:
    """Work out the section's domain, s and predicted q. For NEARBY, the pool must be ranked."""
    section = state.section
    section.transposed = section.s = 0
    if section.kind == EDGE:
        derive_edge_map(section)
    elif section.kind == NEARBY:
        take_ranked_domain(state)
        derive_nearby_factor(state)
    elif section.kind == GUIDED:
        derive_guided_map(state)
    elif section.kind == REPEAT and is_decoded(state, section.dx, section.dy):
        section.s = REPEAT_FACTOR
    predict_patch(state)


@kernel
def add_terms(state: Record) -> None:
    if state.section.term_count == 0:
        return
    if state.is_hybrid:
        inverse_transform(state)
    else:
        correct_patch(state)


@kernel
def has_detail(state: Record) -> bool:
    """Whether `state.detail` is part of the current section."""
    return state.is_hybrid and state.section.term_count > 0


@sized_kernel
def run_map(state: Record, to_fixed_point: bool, highest: int, log_size: int) -> None:
    """Fill the block with the map's image, clamped to `highest` and its opposite.

    An edge map reads its own section from `edge_rows`. If each row goes back there as soon as it is made,
    one pass lands on the map's fixed point.
    """
    section, block = state.section, state.block
    side = 1 << log_size
    s = section.s
    adds_detail = has_detail(state)
    is_unscaled = kinds.IS_UNSCALED[np.uintp(section.kind)]
    feeds_back = to_fixed_point and section.kind == EDGE
    if section.kind == EDGE:
        fill_margins(state, log_size)
    for j in range(side):
        if section.kind == EDGE:
            resample_edge_row(state, j, log_size)
        elif section.kind == NEARBY:
            _read_nearby_row(state, j, log_size)
        elif is_unscaled and s:
            _read_unscaled_row(state, j, side)

        start = j * side
        first, rise = patch_row(section, j, log_size)
        for i in range(0, side, LANES):  # a short row runs over into those that are yet to be made
            detail = load(state.detail, start + i) if adds_detail else spread(0)
            domain = load(block, start + i) >> _DOMAIN_SHIFT
            patch = load(_COLUMNS, i) * rise + (first + _HALF_A_SAMPLE)
            samples = clamp(((domain * s + patch) >> PATCH_BITS) + detail, -highest - 1, highest)
            store(block, start + i, samples)
            if feeds_back and side >= LANES:
                store(state.edge_rows[CORNER + j], CORNER + i, samples - detail)
        if feeds_back and side < LANES:  # whole lanes would overwrite the right margin
            for i in range(side):
                at = np.uintp(start + i)
                state.edge_rows[CORNER + j, CORNER + i] = block[at] - (state.detail[at] if adds_detail else 0)


@sized_kernel
def _read_nearby_row(state: Record, j: int, log_size: int) -> None:
    """Row j of a domain from the pool, into the block."""
    section = state.section
    window = state.pool.windows[section.transposed]
    start = section.position + (MARGIN + 2 * j) * window_width(log_size) + MARGIN
    for i in range(1 << log_size):
        state.block[np.uintp((j << log_size) + i)] = window[np.uintp(start + 2 * i)] << CUBIC_BITS


@kernel
def _read_unscaled_row(state: Record, j: int, side: int) -> None:
    """Row j of a domain of the section's own size, into the block."""
    section = state.section
    if section.kind == GUIDED:
        source = state.guides[section.guide, section.y + j, section.x :]
    else:
        source = state.picture[section.y + section.dy + j, section.x + section.dx :]
    for i in range(0, side, LANES):
        store(state.block, j * side + i, load(source, i) << CUBIC_BITS)


@sized_kernel
def paint(section: Record, block: np.ndarray, picture: np.ndarray, log_size: int) -> None:
    """Copy a section's samples into a picture, undoing any transposing."""
    x, y = section.x, section.y
    side = 1 << log_size
    is_transposed = section.transposed
    for row in range(side):
        target = picture[np.uintp(y + row)]
        if side >= LANES and not is_transposed:
            for column in range(0, side, LANES):
                store(target, x + column, load(block, row * side + column))
        else:
            for column in range(side):
                at = column * side + row if is_transposed else row * side + column
                target[np.uintp(x + column)] = block[np.uintp(at)]
