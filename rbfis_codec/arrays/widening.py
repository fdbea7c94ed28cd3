"""From the float32 numbers of an envelope's files to samples of any type. See docs/format/chunks.md."""

import enum
import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbfis_codec.arrays import logarithmic
from rbfis_codec.arrays.ranks import from_ranks
from rbfis_codec.container.fields import damaged
from rbfis_codec.strips import in_strips

EXACT_BITS = 24  # of a whole number in a float32
FIRST_HOLE = 0x7FC00000  # a quiet NaN, whose payload counts through the holes' values
MAX_TABLE = 1 << 16  # entries


class Coding(enum.IntEnum):
    """What a number means. The comments name the `parameters` of a `Widening`."""

    AS_STORED = 0  # there is no widening
    BY_RANK = 1  # offset, step
    BY_VALUE = 2  # offset, step
    BY_TABLE = 3  # none
    BY_LOGARITHM = 4  # the number of zero, the first index, indices per octave


@dataclass(frozen=True)
class Widening:
    """A sample follows from `number * 2^shift + low bits`, unless the number is NaN: a hole."""

    coding: Coding
    parameters: tuple[Any, ...] = ()
    shift: int = 0
    low_bytes: bytes = b""  # the lowest byte of every sample, then the next, as far as `shift` reaches
    holes: bytes = b""  # their values, in the array's type
    table: bytes = b""  # the first rank and then each step to the next, as unsigned integers of that width

    def low_bits(self, count: int) -> np.ndarray:
        """uint8[count, planes] for all `count` samples, without a copy."""
        return np.frombuffer(self.low_bytes, np.uint8).reshape(byte_planes(self.shift), count).T

    def apply(self, numbers: np.ndarray, low_bits: np.ndarray, dtype: np.dtype) -> np.ndarray:
        """The samples of little-endian `dtype` for float32 `numbers`, flat or of one band."""
        return in_strips(functools.partial(self._apply, dtype=dtype), dtype, numbers, low_bits)

    def _apply(self, numbers: np.ndarray, low_bits: np.ndarray, dtype: np.dtype) -> np.ndarray:
        are_holes = np.isnan(numbers)
        with np.errstate(all="ignore"):  # only a damaged chunk overflows
            samples = self._samples(np.where(are_holes, 0, numbers), low_bits, dtype)
        values = np.frombuffer(self.holes, dtype)
        places = numbers[are_holes].view(np.uint32) - FIRST_HOLE
        if (places >= len(values)).any():
            raise damaged("a hole has no value")
        samples[are_holes] = values[places]
        return samples

    def _samples(self, numbers: np.ndarray, low_bits: np.ndarray, dtype: np.dtype) -> np.ndarray:
        if self.coding == Coding.BY_VALUE:
            offset, step = self.parameters
            values = numbers.astype(np.float64)
            if self.shift:
                values = values * 2.0**self.shift + _joined(low_bits)
            return (offset + step * values).astype(dtype)

        whole = np.rint(numbers).astype(np.uint64)
        if self.shift:
            whole = (whole << self.shift) + _joined(low_bits)
        if self.coding == Coding.BY_RANK:
            offset, step = self.parameters
            return from_ranks(offset + step * whole, dtype)
        if self.coding == Coding.BY_TABLE:
            ranks = _ranks_of_table(self.table, dtype.itemsize)
            if (whole >= len(ranks)).any():
                raise damaged("a number is not in the table")
            return from_ranks(ranks[whole], dtype)
        zero, first, per_octave = self.parameters
        signed = (whole - zero).view(np.int64)
        sizes = logarithmic.size_at(first + np.abs(signed) - 1, per_octave)
        return np.where(signed == 0, 0, np.copysign(sizes, signed)).astype(dtype)


def byte_planes(shift: int) -> int:
    return (shift + 7) // 8


@functools.lru_cache(maxsize=4)  # every strip of an array asks
def _ranks_of_table(table: bytes, width: int) -> np.ndarray:
    return np.frombuffer(table, f"<u{width}").cumsum(dtype=np.uint64)


def _joined(low_bits: np.ndarray) -> np.ndarray:
    """The uint64 that the bytes along the last axis make."""
    *shape, planes = low_bits.shape
    padded = np.zeros((*shape, 8), np.uint8)
    padded[..., :planes] = low_bits
    return padded.view("<u8")[..., 0]
