"""The kernels that fill a plane's state before its first root, and empty it after its last."""

import numpy as np

from rbfis_codec.coder.adaptive import reset_slots
from rbfis_codec.coder.range_coder import PAYLOAD, code_plain, load_payload
from rbfis_codec.kernels import Array, Record, entry
from rbfis_codec.methods.fractal.layout import STATE

_PLANE, _MARKS = Array(np.int16, "height", "width"), Array(np.uint8, "height", "width")


@entry(STATE, (int, int), int, int, int, decodes=True)
def open_plane(state: Record, shape: tuple[int, int], step: int, hybrid: int, version: int) -> None:
    """For a state that has its tables, and is otherwise zeros."""
    state.height, state.width = shape
    state.plane_step, state.hybrid, state.version = step, hybrid, version
    state.dependent, state.model.has_hidden = hybrid and version > 1, version > 1
    reset_slots(state.slots.places)
    reset_slots(state.slots.rises)
    reset_slots(state.slots.widths)
    reset_slots(state.slots.signs)
    reset_slots(state.slots.step_offsets)


@entry(STATE, int, _PLANE, _MARKS, decodes=True)
def set_guide(state: Record, number: int, plane: np.ndarray, mode_info: np.ndarray) -> None:
    """Give chroma an earlier plane. Outside that a guide is 0, which only a cell that sticks out can see."""
    height, width = plane.shape
    state.chroma = 1
    for y in range((height + 1) >> 1):
        for x in range((width + 1) >> 1):
            state.guide_mode_info[number, y, x] = mode_info[np.uintp(2 * y), np.uintp(2 * x)]
    if state.version > 1:
        state.guide_count, guide = max(state.guide_count, number + 1), state.guides[number]
        for y in range(height):
            for x in range(width):
                guide[y, x] = plane[y, x]
            guide[y, width] = 0
        for x in range(width + 1 if height & 1 else 0):
            guide[height, x] = 0


@entry(STATE, int, int)
def code_switches(state: Record, repeats: int, varies: int) -> None:
    """Write or read what a payload starts with."""
    if state.version > 1:
        state.repeats, state.varies = divmod(code_plain(state.model.coder, 2, 2 * repeats + varies), 2)


@entry(STATE, PAYLOAD, decodes=True)
def open_payload(state: Record, payload: np.ndarray) -> None:
    load_payload(state.model.coder, payload)
    code_switches(state, 0, 0)


@entry(STATE, _PLANE, _MARKS, decodes=True)
def take_plane(state: Record, attractor: np.ndarray, mode_info: np.ndarray) -> None:
    """Each sample gets its cell's mark, with whether that is at its section's left and top for the kind."""
    for y in range(len(mode_info)):
        for x in range(attractor.shape[1]):
            attractor[y, x] = state.picture[y, x]
        cells, row = state.mode_info[y >> 1], mode_info[y]
        if y & 1:
            for x in range(len(row)):
                row[x] = mode_info[np.uintp(y - 1), x]
            continue
        for x in range(len(row)):
            cell = np.int32(cells[np.uintp(x >> 1)])
            inner = (1 << (cell & 7)) - 2
            row[x] = cell & 0b11100111 | (0 if x & inner else 8) | (0 if y & inner else 16)
