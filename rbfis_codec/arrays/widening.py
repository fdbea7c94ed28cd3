"""From the float32 numbers of an envelope's files to samples of any type. See docs/format/chunks.md."""

import enum
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbfis_codec.arrays import logarithmic
from rbfis_codec.container.fields import damaged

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

    def apply(self, numbers: np.ndarray, dtype: np.dtype) -> np.ndarray:
        """The samples of little-endian `dtype` for flat float32 `numbers`."""
        are_holes = np.isnan(numbers)
        with np.errstate(all="ignore"):  # only a damaged chunk overflows
            samples = self._samples(np.where(are_holes, 0, numbers), dtype)
        values = np.frombuffer(self.holes, dtype)
        places = numbers[are_holes].view(np.uint32) - FIRST_HOLE
        if (places >= len(values)).any():
            raise damaged("a hole has no value")
        samples[are_holes] = values[places]
        return samples

    def _samples(self, numbers: np.ndarray, dtype: np.dtype) -> np.ndarray:
        if self.coding == Coding.BY_VALUE:
            offset, step = self.parameters
            values = numbers.astype(np.float64)
            if self.shift:
                values = values * 2.0**self.shift + self._low_bits(len(numbers))
            return (offset + step * values).astype(dtype)

        whole = np.rint(numbers).astype(np.uint64)
        if self.shift:
            whole = (whole << self.shift) + self._low_bits(len(numbers))
        if self.coding == Coding.BY_RANK:
            offset, step = self.parameters
            return from_ranks(offset + step * whole, dtype)
        if self.coding == Coding.BY_TABLE:
            table = from_ranks(
                np.frombuffer(self.table, f"<u{dtype.itemsize}").cumsum(dtype=np.uint64), dtype
            )
            if (whole >= len(table)).any():
                raise damaged("a number is not in the table")
            return table[whole]
        zero, first, per_octave = self.parameters
        signed = (whole - zero).view(np.int64)
        sizes = logarithmic.size_at(first + np.abs(signed) - 1, per_octave)
        return np.where(signed == 0, 0, np.copysign(sizes, signed)).astype(dtype)

    def _low_bits(self, count: int) -> np.ndarray:
        low_bytes = np.zeros((count, 8), np.uint8)
        low_bytes[:, : byte_planes(self.shift)] = np.frombuffer(self.low_bytes, np.uint8).reshape(-1, count).T
        return low_bytes.view("<u8")[:, 0]


def byte_planes(shift: int) -> int:
    return (shift + 7) // 8


def to_ranks(samples: np.ndarray) -> np.ndarray:
    """Integers that sort as little-endian `samples` do."""
    if samples.dtype.kind != "f":
        return samples.view(np.uint8) if samples.dtype == bool else samples
    bits = samples.view(f"<i{samples.itemsize}")
    return np.where(bits < 0, bits ^ np.iinfo(bits.dtype).max, bits)


def from_ranks(ranks: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Ranks are cut to the width of `dtype`. Inverting a negative float's magnitude undoes itself."""
    return to_ranks(ranks.astype(f"<i{dtype.itemsize}").view(dtype)).view(dtype)
