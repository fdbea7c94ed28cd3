"""The grid of amplitudes and roughnesses, and its payload."""

import numpy as np

from rbfis_codec.coder.adaptive import NUMBER_SLOTS, code_flag, code_signed, reset_slots
from rbfis_codec.coder.range_coder import CODER, finish_writing, start_reading, start_writing
from rbfis_codec.kernels import Array, Record, entry, kernel, new_record

AMPLITUDE, ROUGHNESS = range(2)  # along the last axis of a grid, which is uint8[rows, columns, 2]
MAX_AMPLITUDE = 20  # 0 stands for no grain
MAX_ROUGHNESS = 3

GRID = Array(np.uint8, "rows", "columns", 2)
GRID_SLOTS = np.dtype(
    [
        ("has_grain", np.int32, (3, 2)),  # by how many of a point's two neighbours have it
        ("numbers", np.int32, (2, NUMBER_SLOTS, 2)),  # by AMPLITUDE and ROUGHNESS
    ],
    align=True,
)


def read_grid(payload: bytes, shape: tuple[int, int]) -> np.ndarray:
    grid = np.zeros((*shape, 2), np.uint8)
    code_grid(start_reading(payload), new_record(GRID_SLOTS), grid)
    return grid


def grid_payload(grid: np.ndarray) -> bytes:
    coder = start_writing()
    code_grid(coder, new_record(GRID_SLOTS), grid.copy())
    return finish_writing(coder)


@entry(CODER, GRID_SLOTS, GRID, decodes=True)
def code_grid(coder: Record, slots: Record, grid: np.ndarray) -> None:
    """Write `grid`, or read it. Any payload gives values within their limits."""
    reset_slots(slots.has_grain)
    reset_slots(slots.numbers)
    latest = (0, 0)  # the amplitude and the roughness of the latest point that has grain
    for row in range(grid.shape[0]):
        for column in range(grid.shape[1]):
            point = grid[row, column]
            neighbours, amplitude, roughness = _predicted(grid, row, column, latest)
            if code_flag(coder, slots.has_grain, neighbours, 1 if point[AMPLITUDE] else 0):
                amplitude += code_signed(coder, slots.numbers[AMPLITUDE], point[AMPLITUDE] - amplitude)
                roughness += code_signed(coder, slots.numbers[ROUGHNESS], point[ROUGHNESS] - roughness)
                latest = min(max(amplitude, 1), MAX_AMPLITUDE), min(max(roughness, 0), MAX_ROUGHNESS)
                point[AMPLITUDE], point[ROUGHNESS] = latest


@kernel
def _predicted(grid: np.ndarray, row: int, column: int, latest: tuple[int, int]) -> tuple[int, int, int]:
    """How many of the points to the left and above have grain, and the means of their values."""
    count = amplitudes = roughnesses = 0
    for y, x in ((row, column - 1), (row - 1, column)):
        if y >= 0 and x >= 0 and grid[y, x, AMPLITUDE]:
            count += 1
            amplitudes += int(grid[y, x, AMPLITUDE])
            roughnesses += int(grid[y, x, ROUGHNESS])
    if count == 0:
        return 0, latest[AMPLITUDE], latest[ROUGHNESS]
    return count, amplitudes >> (count - 1), roughnesses >> (count - 1)
