"""Layers: how samples are counted as integer levels."""

import math
import struct
from dataclasses import dataclass

from rbfis_codec.constants import BIN_BITS, MAX_GRID
from rbfis_codec.container.fields import Cursor, damaged, varint

MAX_BIN = 1 << (32 + BIN_BITS)
SAMPLE_FIELDS = {"uint8": ">B", "uint16": ">H", "int16": ">h", "float32": ">f"}  # in the header's order


@dataclass(frozen=True)
class Layer:
    """Of the colour channels, a band, alpha or the outliers."""

    dtype: str
    low: float  # the sample at level 0
    high: float  # the sample at the top level
    grid: int = 0  # float32 only: the top level, or 0 where every float from low to high is a level
    stride: int = 1  # integers only: from one level's sample to the next
    bin: int = 0  # of the residual's quantiser, in levels times 2^BIN_BITS; 0 without a residual

    @property
    def ranged(self) -> bool:
        """Whether the range has to be stored."""
        return (self.dtype, self.low, self.high, self.stride) != ("uint8", 0, 255, 1)

    @property
    def is_exact(self) -> bool:
        return self.bin == 1 << BIN_BITS


def sample_bytes(sample: float, dtype: str) -> bytes:
    return struct.pack(SAMPLE_FIELDS[dtype], sample if dtype == "float32" else int(sample))


def sample_size(dtype: str) -> int:
    return struct.calcsize(SAMPLE_FIELDS[dtype])


def read_sample(cursor: Cursor, dtype: str) -> float:
    return struct.unpack(SAMPLE_FIELDS[dtype], cursor.take(sample_size(dtype)))[0]


def layer_bytes(layer: Layer, ranged: bool = True) -> bytes:
    data = b""
    if ranged:
        data += sample_bytes(layer.low, layer.dtype) + sample_bytes(layer.high, layer.dtype)
        data += varint(layer.grid if layer.dtype == "float32" else layer.stride)
    return data + varint(layer.bin) if layer.bin else data


def read_layer(cursor: Cursor, dtype: str, has_residual: bool = True, ranged: bool = True) -> Layer:
    grid, stride = 0, 1
    low, high = (read_sample(cursor, dtype), read_sample(cursor, dtype)) if ranged else (0, 255)
    if dtype == "float32":
        grid = cursor.varint("the grid", 0, MAX_GRID)
    elif ranged:
        stride = cursor.varint("the stride", 1, 65535)
    backwards = low > high or math.copysign(1, low) > math.copysign(1, high)  # -0.0 comes before 0.0
    if backwards or not math.isfinite(high - low) or (stride > 1 and (high - low) % stride):
        raise damaged("the range of the samples is impossible")
    bin = cursor.varint("the bin", 1 << BIN_BITS, MAX_BIN) if has_residual else 0
    return Layer(dtype, low, high, grid, stride, bin)
