"""The order of sections: roots in raster order, and Z order inside a root."""

import numpy as np

from rbfis_codec.constants import ROOT, ROOT_LOG_SIZE
from rbfis_codec.kernels import Record, kernel

# A cell's number in its root's Z order has the bits of its column and of its row, interleaved.
_SPACED_BITS = np.array([int(f"{place:b}", base=4) for place in range(ROOT // 2)], np.int16)
_NUMBERS = _SPACED_BITS + 2 * _SPACED_BITS[:, None]  # by row and column
_ROWS, _COLUMNS = np.array(np.divmod(np.argsort(_NUMBERS, axis=None), ROOT // 2), np.uint8)  # by number


@kernel
def cell_number(x: int, y: int) -> int:
    """The place in its root's Z order of the cell that holds sample (x, y)."""
    return _SPACED_BITS[np.uintp(x % ROOT // 2)] + 2 * _SPACED_BITS[np.uintp(y % ROOT // 2)]


@kernel
def cell_offset(number: int) -> tuple[int, int]:
    """Where in its root the cell with this number starts."""
    return 2 * _COLUMNS[np.uintp(number)], 2 * _ROWS[np.uintp(number)]


@kernel
def cells_in(log_size: int) -> int:
    return 1 << (2 * log_size - 2)


@kernel
def comes_before(x: int, y: int, other_x: int, other_y: int) -> bool:
    """Whether sample (x, y) is decoded before the other one, which lies in another cell."""
    row_bits = y ^ other_y
    column_bits = x ^ other_x
    in_one_row_of_roots = (row_bits >> ROOT_LOG_SIZE) == 0
    # In Z order the highest bit that differs decides, and y wins a tie.
    column_bit_is_higher = row_bits < column_bits and row_bits < (row_bits ^ column_bits)
    return x < other_x if in_one_row_of_roots and column_bit_is_higher else y < other_y


@kernel
def must_split(state: Record, x: int, y: int, log_size: int) -> bool:
    """Only a cell may stick out of the plane."""
    side = 1 << log_size
    return log_size > 1 and (x + side > state.width or y + side > state.height)
