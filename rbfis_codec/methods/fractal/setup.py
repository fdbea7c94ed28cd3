"""The kernels that fill a plane's state before its first root, and empty it after its last."""

import numpy as np

from rbfis_codec.coder.adaptive import reset_slots
from rbfis_codec.coder.range_coder import PAYLOAD, code_raw_bits, load_payload
from rbfis_codec.kernels import Array, Record, entry, kernel
from rbfis_codec.methods.fractal import versions
from rbfis_codec.methods.fractal.layout import STATE
from rbfis_codec.methods.mode_info import AT_LEFT_SHIFT, AT_TOP_SHIFT, KIND_MASK, KIND_SHIFT, LOG_SIZE_MASK

_PLANE = Array(np.int16, "height", "width")
_MODE_INFO = Array(np.uint8, "height", "width")


@entry(STATE, (int, int), int, int, int, decodes=True)
def open_plane(state: Record, shape: tuple[int, int], step: int, is_hybrid: int, version: int) -> None:
    """For a state that has its tables, and is otherwise zeros."""
    state.height, state.width = shape
    state.plane_step = step
    state.is_hybrid = is_hybrid
    state.version = version
    state.has_dependent_quantisation = is_hybrid and versions.has_dependent_quantisation(version)
    state.model.has_hidden_layer = versions.has_hidden_layer(version)
    reset_slots(state.slots.candidate)
    reset_slots(state.slots.dy)
    reset_slots(state.slots.dx_width)
    reset_slots(state.slots.dx_sign)
    reset_slots(state.slots.step_offset)


@entry(STATE, int, int, _PLANE, _MODE_INFO, decodes=True)
def set_guide(state: Record, number: int, top: int, attractor: np.ndarray, mode_info: np.ndarray) -> None:
    """Give chroma the rows of an earlier plane from an even `top` on."""
    height, width = attractor.shape
    state.is_chroma = 1
    for y in range(0, height, 2):
        cells, row = state.guide_mode_info[number, (top + y) >> 1], mode_info[y]
        for column in range((width + 1) >> 1):
            cells[column] = row[np.uintp(2 * column)]
    if versions.has_guided_domains(state.version):
        state.guide_count = max(state.guide_count, number + 1)
        _copy_guide(attractor, state.guides[number, top:])


@kernel
def _copy_guide(plane: np.ndarray, guide: np.ndarray) -> None:
    """Outside the plane a guide is 0, which only a cell that sticks out can see."""
    height, width = plane.shape
    for y in range(height):
        _copy_row(plane[y], guide[y], width)
        guide[y, width] = 0
    if height & 1:
        for x in range(width + 1):
            guide[height, x] = 0


@entry(STATE, int, int)
def code_plane_flags(state: Record, has_repeats: int, has_step_offsets: int) -> None:
    """Write or read what a payload starts with."""
    if versions.has_plane_flags(state.version):
        state.has_repeats = code_raw_bits(state.model.coder, 1, has_repeats)
        state.has_step_offsets = code_raw_bits(state.model.coder, 1, has_step_offsets)


@entry(STATE, PAYLOAD, decodes=True)
def open_payload(state: Record, payload: np.ndarray) -> None:
    load_payload(state.model.coder, payload)
    code_plane_flags(state, 0, 0)


@entry(STATE, int, _PLANE, _MODE_INFO, decodes=True)
def take_rows(state: Record, top: int, attractor: np.ndarray, mode_info: np.ndarray) -> None:
    """Copy out the rows from an even `top` on, and give each sample its cell's finished mode info."""
    height, width = attractor.shape
    for y in range(height):
        _copy_row(state.picture[top + y], attractor[y], width)
        if y & 1:
            _copy_row(mode_info[y - 1], mode_info[y], width)
            continue
        cells, row = state.mode_info[(top + y) >> 1], mode_info[y]
        for column in range(width >> 1):
            x = 2 * column
            row[np.uintp(x)] = row[np.uintp(x + 1)] = _finished_mode_info(cells[column], x, top + y)
        if width & 1:
            row[width - 1] = _finished_mode_info(cells[width >> 1], width - 1, top + y)


@kernel
def _copy_row(source: np.ndarray, target: np.ndarray, width: int) -> None:
    for x in range(width):
        target[x] = source[x]


@kernel
def _finished_mode_info(mode_info: int, x: int, y: int) -> int:
    """With where the cell of sample (x, y) lies in its section, in place of the kind."""
    past_first_cell = np.int32((1 << (mode_info & LOG_SIZE_MASK)) - 2)  # those bits of a coordinate
    at_left = 0 if np.int32(x & past_first_cell) else 1
    at_top = 0 if np.int32(y & past_first_cell) else 1
    without_kind = mode_info & ~(KIND_MASK << KIND_SHIFT)
    return without_kind | (at_left << AT_LEFT_SHIFT) | (at_top << AT_TOP_SHIFT)
