"""The optional chunks that state an error bound which the layers do not show."""

import struct
from typing import NamedTuple

TAG = b"r"
ARRAY_TAG = b"a"
_FIELDS = struct.Struct(">?d")


class Bound(NamedTuple):
    """No sample but alpha is off by more than `error`, or by more than that share of its own size."""

    error: float
    is_relative: bool


def bound_bytes(bound: Bound) -> bytes:
    return _FIELDS.pack(bound.is_relative, bound.error)


def read_bound(body: bytes, may_be_zero: bool = False) -> Bound | None:
    """None for a body that states no bound. A reader may skip this chunk, so it never damages a file."""
    if len(body) < _FIELDS.size:
        return None
    is_relative, error = _FIELDS.unpack_from(body)
    if error == 0 and may_be_zero:
        return Bound(0, is_relative=False)
    return Bound(error, is_relative) if 0 < error < (1 if is_relative else float("inf")) else None
