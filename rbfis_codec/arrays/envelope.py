"""The bytes of a chunk that one `.rfi` file cannot describe, as docs/format/chunks.md lays them out."""

import math
import struct
import zlib
from dataclasses import dataclass

import numpy as np

from rbfis_codec.arrays.options import TYPES
from rbfis_codec.arrays.widening import EXACT_BITS, MAX_TABLE, Coding, Widening, byte_planes
from rbfis_codec.container.fields import Cursor, damaged, varint
from rbfis_codec.deflate import inflated
from rbfis_codec.errors import RbfisError

SIGNATURE = b"\x89RFC"
VERSION = 1
MAX_SAMPLES = 2**28

_WIDENING_FIELDS = {  # the parameters, then the shift
    Coding.BY_RANK: struct.Struct(">QQB"),
    Coding.BY_VALUE: struct.Struct(">ddB"),
    Coding.BY_TABLE: struct.Struct(">B"),
    Coding.BY_LOGARITHM: struct.Struct(">QqqB"),
}
_ONLY_FOR_FLOATS = Coding.BY_VALUE, Coding.BY_LOGARITHM
_TYPE_NAMES = {np.dtype(order + name).str.encode() for order in "<>" for name in TYPES}
_MAX_DIMENSIONS = 64
_CRC_BYTES = 4


@dataclass(frozen=True)
class Envelope:
    dtype: np.dtype
    shape: tuple[int, ...]
    fortran: bool  # the order in memory to give back; the files are in C order regardless
    widening: Widening | None
    files: list[bytes]


def check_count(shape: tuple[int, ...]) -> None:
    if math.prod(side or 1 for side in shape) > MAX_SAMPLES:
        raise RbfisError(f"a chunk of shape {shape} is past the limit of {MAX_SAMPLES:,} samples")


def write(envelope: Envelope) -> bytes:
    fields = [SIGNATURE, bytes([VERSION]), envelope.dtype.str.encode(), bytes([envelope.fortran])]
    fields += map(varint, (len(envelope.shape), *envelope.shape))
    blocks = []
    if widening := envelope.widening:
        fields.append(bytes([widening.coding]))
        fields.append(_WIDENING_FIELDS[widening.coding].pack(*widening.parameters, widening.shift))
        blocks += [widening.holes, zlib.compress(widening.low_bytes, 1)]
        if widening.coding == Coding.BY_TABLE:
            blocks.append(zlib.compress(widening.table, 9))
    else:
        fields.append(bytes([Coding.AS_STORED]))
    blocks += envelope.files
    data = b"".join([*fields, *(varint(len(block)) + block for block in blocks)])
    return data + zlib.crc32(data).to_bytes(_CRC_BYTES)


def read(data: bytes) -> Envelope:
    """Take apart `data`, which starts with the signature."""
    cursor = Cursor(memoryview(data)[len(SIGNATURE) : -_CRC_BYTES])
    if zlib.crc32(data[:-_CRC_BYTES]) != int.from_bytes(data[-_CRC_BYTES:]):
        raise damaged("it is cut short or altered (the checksum does not match)")
    if (version := cursor.take(1)[0]) != VERSION:
        raise RbfisError(f"it has version {version}, but this release reads {VERSION}: upgrade rbfis-codec")
    if (name := cursor.take(3)) not in _TYPE_NAMES:
        raise damaged("the type is unknown")
    dtype = np.dtype(name.decode())
    fortran = bool(cursor.varint("the order", 0, 1))
    shape = tuple(cursor.varint("a side") for _ in range(cursor.varint("the shape", 0, _MAX_DIMENSIONS)))
    check_count(shape)
    coding = Coding(cursor.varint("the coding", 0, max(Coding)))
    widening = None if coding == Coding.AS_STORED else _read_widening(cursor, coding, dtype, math.prod(shape))
    files = []
    while cursor.rest:
        files.append(_block(cursor))
    return Envelope(dtype, shape, fortran, widening, files)


def _read_widening(cursor: Cursor, coding: Coding, dtype: np.dtype, count: int) -> Widening:
    fields = _WIDENING_FIELDS[coding]
    *parameters, shift = fields.unpack(cursor.take(fields.size))
    holes = _block(cursor)
    suits_type = dtype.kind == "f" or coding not in _ONLY_FOR_FLOATS
    has_grid = coding != Coding.BY_LOGARITHM or parameters[-1] > 0
    if shift > 64 - EXACT_BITS or len(holes) % dtype.itemsize or not (count and suits_type and has_grid):
        raise damaged("the widening is impossible")

    length = count * byte_planes(shift)
    if (low_bytes := inflated(_block(cursor), length, zlib.MAX_WBITS)) is None:
        raise damaged("the low bits cannot be unpacked")
    if len(low_bytes) != length:
        raise damaged("the low bits do not match the shape")
    table = _read_table(cursor, dtype) if coding == Coding.BY_TABLE else b""
    return Widening(coding, tuple(parameters), shift, low_bytes, holes, table)


def _read_table(cursor: Cursor, dtype: np.dtype) -> bytes:
    table = inflated(_block(cursor), MAX_TABLE * dtype.itemsize, zlib.MAX_WBITS)
    if not table or len(table) % dtype.itemsize:
        raise damaged("the table cannot be unpacked")
    return table


def _block(cursor: Cursor) -> bytes:
    return cursor.take(cursor.varint("a block's length"))
