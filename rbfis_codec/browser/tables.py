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
    """Try predicting each number from its neighbour along each axis but the first, and keep the best."""
    values = table.astype(np.int64)
    divisor = int(np.gcd.reduce(values, axis=None)) or 1
    distances = {0, *(stride // values.itemsize for stride in values.strides[1:])}
    forms = (_byte_planes(values.ravel() // divisor, divisor, distance) for distance in sorted(distances))
    return min(forms, key=lambda form: len(zlib.compress(form, _TRIAL_DEFLATE_LEVEL)))


def _byte_planes(values: np.ndarray, divisor: int, distance: int) -> bytes:
    """`divisor` and `distance`, then each value less the one `distance` before it, unless that is 0.

    These numbers are zigzag-coded in 32 bits. All their lowest bytes come first, then all their second
    bytes, and so on.
    """
    differences = values.copy()
    if distance:
        differences[distance:] -= values[:-distance]
    numbers = np.concatenate([[divisor, distance], differences])
    zigzag = np.where(numbers < 0, -2 * numbers - 1, 2 * numbers).astype("<u4")
    return zigzag.view(np.uint8).reshape(-1, zigzag.itemsize).T.tobytes()
