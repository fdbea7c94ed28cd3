"""The trained tables, in a form that deflates well. js/worker/tables.js unpacks them."""

import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

_TRIAL_DEFLATE_LEVEL = 4

BytePlanes = tuple[bytes, ...]
"""The lowest byte of each number, then the second byte of each, and so on as far as any number needs."""


class PackedTables:
    """Collects the tables of the manifest. Equal ones are kept once."""

    def __init__(self) -> None:
        self._indices: dict[BytePlanes, int] = {}

    def __iter__(self) -> Iterator[BytePlanes]:
        return iter(self._indices)

    def add(self, table: np.ndarray, number_type: type) -> dict[str, Any]:
        """Pack a table whose bytes hold numbers of that type. Returns the manifest's entry for it."""
        numbers: np.ndarray = np.ascontiguousarray(table).view(number_type)
        index = self._indices.setdefault(_packed(numbers), len(self._indices))
        return {"index": index, "shape": table.shape, "type": numbers.dtype.name}


def _packed(table: np.ndarray) -> BytePlanes:
    """Try cutting the table into rows at each axis, with and without differences, and keep the best."""
    row_lengths = {1, *(stride // table.itemsize for stride in table.strides)}
    forms = (
        _byte_planes(_numbers(table, row_length, is_differenced))
        for row_length in sorted(row_lengths)
        for is_differenced in (False, True)
    )
    return min(forms, key=_deflated_size)


def _deflated_size(planes: BytePlanes) -> int:
    return sum(len(zlib.compress(plane, _TRIAL_DEFLATE_LEVEL)) for plane in planes)


def _numbers(table: np.ndarray, row_length: int, is_differenced: bool) -> np.ndarray:
    """The values' common divisor and the two arguments. Then the quotients, column by column."""
    values = table.astype(np.int64)
    divisor = int(np.gcd.reduce(values, axis=None)) or 1
    quotients = (values // divisor).reshape(-1, row_length).T.ravel()
    if is_differenced:
        quotients = np.diff(quotients, prepend=0)
    return np.concatenate([[divisor, row_length, is_differenced], quotients])


def _byte_planes(numbers: np.ndarray) -> BytePlanes:
    """The numbers are zigzag-coded first, so that small negative ones need few bytes too."""
    zigzag = np.where(numbers < 0, -2 * numbers - 1, 2 * numbers)
    shifts = range(0, int(zigzag.max()).bit_length(), 8)
    return tuple((zigzag >> shift).astype(np.uint8).tobytes() for shift in shifts)
