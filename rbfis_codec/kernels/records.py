"""Making the records and arrays that kernels are given, since a kernel allocates nothing itself."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

Record = Any
"""One element of a structured array, as `new_record` makes it. Kernels read its fields as attributes."""

_CACHE_LINE = 64


def new_record(layout: np.dtype, uncleared: tuple[str, ...] = ()) -> Record:
    """A record on a cache line, zeroed but for the fields, at any depth, that `uncleared` names.

    Those are large ones that are written before they are read. Clearing them costs more than using them.
    """
    space = np.empty(layout.itemsize + _CACHE_LINE, np.uint8)
    space = space[-space.ctypes.data % _CACHE_LINE :][: layout.itemsize]
    for start, stop in cleared_spans(layout, uncleared):
        space[start:stop] = 0
    return space.view(layout)[0]


@functools.cache
def cleared_spans(layout: np.dtype, uncleared: tuple[str, ...]) -> list[tuple[int, int]]:
    """The bytes between those fields."""
    edges = [0, *(edge for span in sorted(_spans(layout, uncleared)) for edge in span), layout.itemsize]
    return list(zip(edges[::2], edges[1::2], strict=True))


def _spans(layout: np.dtype, names: tuple[str, ...], start: int = 0) -> Iterator[tuple[int, int]]:
    for name, (kind, offset, *_) in (layout.fields or {}).items() if names else ():
        if name in names:
            yield start + offset, start + offset + kind.itemsize
        elif kind.fields:
            yield from _spans(kind, names, start + offset)


def or_no_rows(plane: np.ndarray | None, width: int, dtype: type) -> np.ndarray:
    """As kernels take a plane that may be absent."""
    return np.empty((0, width), dtype) if plane is None else np.ascontiguousarray(plane, dtype)
