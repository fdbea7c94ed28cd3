"""How an entry says what each of its arguments must be."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike


class Array:
    """An aligned C-contiguous array. A side is a number, or a name that is one length throughout a call."""

    def __init__(self, dtype: DTypeLike, *sides: int | str, read_only: bool = False) -> None:
        self.dtype, self.sides, self.read_only = np.dtype(dtype), sides, read_only


Kind = Array | np.dtype | type[int] | type[float] | tuple[Any, ...]
"""What an argument must be. A dtype stands for a record, and a tuple, named or not, for one like it."""


def spelled(kind: Kind) -> object:
    """Everything about `kind` that machine code depends on, in terms that no NumPy version changes."""
    if isinstance(kind, tuple):
        return [spelled(part) for part in kind]
    if isinstance(kind, Array):
        return spelled(kind.dtype), kind.sides
    if not isinstance(kind, np.dtype):
        return kind.__name__
    fields = [(name, field[1], spelled(field[0])) for name, field in (kind.base.fields or {}).items()]
    return kind.base.str, kind.shape, fields
