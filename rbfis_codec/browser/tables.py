"""The trained tables, in a form that deflates well. js/worker/tables.js unpacks them."""

import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

_TRIAL_DEFLATE_LEVEL = 4


class PackedTables:
    """Collects the tables of the manifest. Equal ones are kept once."""

    def __init__(self) -> None:
        self._indices: dict[bytes, int] = {}

    def __iter__(self) -> Iterator[bytes]:
        return iter(self._indices)

    def add(self, table: np.ndarray, number_type: type) -> dict[str, Any]:
        """Pack a table whose bytes hold numbers of that type. Returns the manifest's entry for it."""
        numbers: np.ndarray = np.ascontiguousarray(table).view(number_type)
        index = self._indices.setdefault(_packed(numbers), len(self._indices))
        return {"index": index, "shape": table.shape, "type": numbers.dtype.name}


def _packed(table: np.ndarray) -> bytes:
    """Try cutting the table into rows at each axis, with and without differences, and keep the best."""
    row_lengths = {1, *(stride // table.itemsize for stride in table.strides)}
    forms = (
        _byte_planes(_numbers(table, row_length, is_differenced))
        for row_length in sorted(row_lengths)
        for is_differenced in (False, True)
    )
    return min(forms, key=lambda form: len(zlib.compress(form, _TRIAL_DEFLATE_LEVEL)))


def _numbers(table: np.ndarray, row_length: int, is_differenced: bool) -> np.ndarray:
    """The values' common divisor and the two arguments. Then the quotients, column by column."""
    values = table.astype(np.int64)
    divisor = int(np.gcd.reduce(values, axis=None)) or 1
    quotients = (values // divisor).reshape(-1, row_length).T.ravel()
    if is_differenced:
        quotients = np.diff(quotients, prepend=0)
    return np.concatenate([[divisor, row_length, is_differenced], quotients])


def _byte_planes(numbers: np.ndarray) -> bytes:
    """The numbers zigzag-coded in 32 bits: all their lowest bytes, then all their second bytes, and so on."""
    zigzag = np.where(numbers < 0, -2 * numbers - 1, 2 * numbers).astype("<u4")
    return zigzag.view(np.uint8).reshape(-1, zigzag.itemsize).T.tobytes()
