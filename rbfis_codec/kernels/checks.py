"""The checks that stand between Python and machine code.

Machine code takes words: numbers, addresses, and those sides of an array that are not fixed. A small raster
makes thousands of calls, so whatever depends only on an argument's kind is worked out once, in `prepared`.
"""

import ctypes
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from rbfis_codec.kernels.arguments import Array, Kind

Words = list[int | float]
Lengths = dict[str, int]  # of the named sides that a call has shown so far
Check = Callable[[Any, Words, Lengths], None]
"""Appends the words for a value, or raises a TypeError."""

_INT64_MIN, _INT64_MAX = -(2**63), 2**63 - 1
_start_of_buffer: Callable[[Any], Any] = (ctypes.c_char * 0).from_buffer


def prepared(kind: Kind) -> Check:
    if isinstance(kind, tuple):
        return _tuple_check(kind)
    if isinstance(kind, Array):
        return _array_check(kind)
    if isinstance(kind, np.dtype):
        return _record_check(kind)
    return _check_int if kind is int else _check_float


def word_types(kind: Kind) -> list[Any]:
    """The ctypes type of each word."""
    if isinstance(kind, tuple):
        return [word for part in kind for word in word_types(part)]
    if isinstance(kind, Array):
        return [ctypes.c_void_p, *(ctypes.c_int64 for side in kind.sides if isinstance(side, str))]
    if isinstance(kind, np.dtype):
        return [ctypes.c_void_p]
    return [ctypes.c_int64 if kind is int else ctypes.c_double]


def _check_int(value: Any, words: Words, lengths: Lengths) -> None:
    if type(value) is not int:
        value = operator.index(bool(value) if isinstance(value, np.bool_) else value)
    if not _INT64_MIN <= value <= _INT64_MAX:
        raise TypeError(f"{value} does not fit 64 bits")
    words.append(value)


def _check_float(value: Any, words: Words, lengths: Lengths) -> None:
    words.append(float(value * 1.0))  # the product refuses text, and keeps the sign of a zero


def _tuple_check(kinds: tuple[Kind, ...]) -> Check:
    checks = [prepared(kind) for kind in kinds]

    def check(values: Any, words: Words, lengths: Lengths) -> None:
        if not isinstance(values, tuple) or len(values) != len(checks):
            raise TypeError(f"expected a tuple of {len(checks)}")
        for place, value in enumerate(values):
            checks[place](value, words, lengths)

    return check


def _array_check(kind: Array) -> Check:
    dtype = kind.dtype
    rank = len(kind.sides)
    named_sides = [(axis, side) for axis, side in enumerate(kind.sides) if isinstance(side, str)]
    fixed_sides = [(axis, side) for axis, side in enumerate(kind.sides) if not isinstance(side, str)]
    holds_numbers = dtype.names is None

    def check(array: Any, words: Words, lengths: Lengths) -> None:
        if not isinstance(array, np.ndarray):
            raise TypeError(f"expected an array, not {type(array).__name__}")
        if array.dtype is not dtype:
            _check_dtype(array.dtype, dtype)
        if holds_numbers and array.flags.carray:  # contiguous, aligned and writable
            words.append(ctypes.addressof(_start_of_buffer(array)))  # four times as fast as `_address`
        else:
            words.append(_address(array, kind.read_only))

        shape = array.shape
        if len(shape) != rank:
            raise _wrong_shape(kind, shape, lengths)
        for axis, name in named_sides:
            length = shape[axis]
            if lengths.setdefault(name, length) != length:
                raise _wrong_shape(kind, shape, lengths)
            words.append(length)
        for axis, length in fixed_sides:
            if shape[axis] != length:
                raise _wrong_shape(kind, shape, lengths)

    return check


def _record_check(layout: np.dtype) -> Check:
    def check(record: Any, words: Words, lengths: Lengths) -> None:
        if not isinstance(record, np.void) or record.flags.owndata:
            raise TypeError(f"expected a record that lies in an array, not {type(record).__name__}")
        if record.dtype is not layout:
            _check_dtype(record.dtype, layout)
        words.append(_address(np.asarray(record), read_only=False))  # a view, which the record outlives

    return check


def _check_dtype(given: np.dtype, wanted: np.dtype) -> None:
    if given != wanted:
        raise TypeError(f"expected {wanted.str} {wanted.names or ''}, not {given.str}")


def _address(array: np.ndarray, read_only: bool) -> int:
    flags = array.flags
    if not (flags.c_contiguous and flags.aligned and (read_only or flags.writeable)):
        raise TypeError("expected an array that is C-contiguous, aligned and writable")
    return array.ctypes.data


def _wrong_shape(kind: Array, shape: tuple[int, ...], lengths: Lengths) -> TypeError:
    wanted = tuple(lengths.get(side, side) if isinstance(side, str) else side for side in kind.sides)
    return TypeError(f"expected the shape {wanted}, not {shape}")
