"""The order of sections: roots in raster order, and Z order inside a root."""

from rbfis_codec.constants import ROOT_LOG_SIZE
from rbfis_codec.kernels import Record, kernel


@kernel
def cell_number(x: int, y: int) -> int:
    """The place in its root's Z order of the cell that holds sample (x, y)."""
    number = 0
    for bit in range(ROOT_LOG_SIZE - 1):
        number |= ((x >> (bit + 1)) & 1) << (2 * bit) | ((y >> (bit + 1)) & 1) << (2 * bit + 1)
    return number


@kernel
def cell_offset(number: int) -> tuple[int, int]:
    """Where in its root the cell with this number starts."""
    x = y = 0
    for bit in range(ROOT_LOG_SIZE - 1):
        x |= ((number >> (2 * bit)) & 1) << (bit + 1)
        y |= ((number >> (2 * bit + 1)) & 1) << (bit + 1)
    return x, y


@kernel
def cells_in(level: int) -> int:
    return 1 << (2 * level - 2)


@kernel
def comes_before(x: int, y: int, other_x: int, other_y: int) -> bool:
    """Whether sample (x, y) is decoded before the other one, which lies in another cell."""
    rows_differ, columns_differ = y ^ other_y, x ^ other_x
    # The highest bit that differs decides, and y wins a tie or a change of root row.
    by_column = rows_differ < columns_differ and rows_differ < (rows_differ ^ columns_differ)
    return x < other_x if by_column and rows_differ >> ROOT_LOG_SIZE == 0 else y < other_y


@kernel
def must_split(state: Record, x: int, y: int, level: int) -> bool:
    """Only a cell may stick out of the plane."""
    side = 1 << level
    return level > 1 and (x + side > state.width or y + side > state.height)
