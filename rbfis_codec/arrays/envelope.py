"""The bytes of an array of any type and shape, as docs/format/chunks.md lays them out."""

import math
import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rbfis_codec import container, installing
from rbfis_codec.arrays.options import TYPES
from rbfis_codec.arrays.widening import EXACT_BITS, MAX_TABLE, Coding, Widening, byte_planes
from rbfis_codec.container import Header
from rbfis_codec.container.chunks import CRC_BYTES, ENVELOPE_SIGNATURE, check_checksum
from rbfis_codec.container.fields import Cursor, damaged, varint
from rbfis_codec.deflate import inflated
from rbfis_codec.errors import RbfisError

SIGNATURE = ENVELOPE_SIGNATURE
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


@dataclass(frozen=True)
class Envelope:
    dtype: np.dtype
    shape: tuple[int, ...]
    fortran: bool  # the order in memory to give back; the files are in C order regardless
    widening: Widening | None
    files: Sequence[bytes | memoryview]


def band_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Bands, height and width, without the bands if there is one."""
    *leading, height, width = (1, 1, *shape)
    return (height, width) if math.prod(leading) == 1 else (math.prod(leading), height, width)


def check_count(shape: tuple[int, ...], max_samples: int = MAX_SAMPLES) -> None:
    if math.prod(side or 1 for side in shape) > MAX_SAMPLES:
        raise RbfisError(
            f"the shape {shape} is past the limit of {MAX_SAMPLES:,} samples in one piece; "
            "store it in smaller chunks, as a Zarr array with the rbfis codec"
        )
    if math.prod(shape) > max_samples:
        raise RbfisError(f"the shape {shape} is past the limit of {max_samples:,} samples")


def of_bare_file(file: bytes) -> Envelope:
    """What an `.rfi` file says by itself."""
    return of_header(container.read(file, max_pixels=None).header, [file])


def of_header(header: Header, files: Sequence[bytes | memoryview] = ()) -> Envelope:
    shape = band_shape((header.channels, header.height, header.width))
    check_count(shape)
    return Envelope(np.dtype(header.colour.dtype).newbyteorder("<"), shape, False, None, files)


def write(envelope: Envelope) -> bytes:
    fields = [SIGNATURE, bytes([VERSION]), envelope.dtype.str.encode(), bytes([envelope.fortran])]
    fields += map(varint, (len(envelope.shape), *envelope.shape))
    blocks: list[bytes | memoryview] = []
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
    return data + zlib.crc32(data).to_bytes(CRC_BYTES)


def read(data: bytes, max_samples: int = MAX_SAMPLES, *, with_low_bits: bool = True) -> Envelope:
    """Take apart `data`, which starts with the signature. Only the low bits can take more memory than it."""
    covered = memoryview(data)[:-CRC_BYTES]
    check_checksum(zlib.crc32(covered), data[-CRC_BYTES:])
    cursor = Cursor(covered[len(SIGNATURE) :])
    if (version := cursor.take(1)[0]) != VERSION:
        raise RbfisError(f"it has version {version}, but this release reads {VERSION}; {installing.UPGRADE}")
    if (name := cursor.take(3)) not in _TYPE_NAMES:
        raise damaged("the type is unknown")
    dtype = np.dtype(name.decode())
    fortran = bool(cursor.varint("the order", 0, 1))
    shape = tuple(cursor.varint("a side") for _ in range(cursor.varint("the shape", 0, _MAX_DIMENSIONS)))
    check_count(shape, max_samples)
    coding = Coding(cursor.varint("the coding", 0, max(Coding)))
    widening = None
    if coding != Coding.AS_STORED:
        widening = _read_widening(cursor, coding, dtype, math.prod(shape), with_low_bits)
    files = []
    while cursor.rest:
        files.append(_block(cursor))
    return Envelope(dtype, shape, fortran, widening, files)


def _read_widening(
    cursor: Cursor, coding: Coding, dtype: np.dtype, count: int, with_low_bits: bool
) -> Widening:
    fields = _WIDENING_FIELDS[coding]
    *parameters, shift = fields.unpack(cursor.take(fields.size))
    holes = bytes(_block(cursor))
    suits_type = dtype.kind == "f" or coding not in _ONLY_FOR_FLOATS
    has_grid = coding != Coding.BY_LOGARITHM or parameters[-1] > 0
    if shift > 64 - EXACT_BITS or len(holes) % dtype.itemsize or not (count and suits_type and has_grid):
        raise damaged("the widening is impossible")

    packed = _block(cursor)
    low_bytes = _low_bytes(packed, count * byte_planes(shift)) if with_low_bits else b""
    table = _read_table(cursor, dtype) if coding == Coding.BY_TABLE else b""
    return Widening(coding, tuple(parameters), shift, low_bytes, holes, table)


def _low_bytes(packed: memoryview, length: int) -> bytes:
    if (low_bytes := inflated(packed, length, zlib.MAX_WBITS)) is None:
        raise damaged("the low bits cannot be unpacked")
    if len(low_bytes) != length:
        raise damaged("the low bits do not match the shape")
    return low_bytes


def _read_table(cursor: Cursor, dtype: np.dtype) -> bytes:
    table = inflated(_block(cursor), MAX_TABLE * dtype.itemsize, zlib.MAX_WBITS)
    if not table or len(table) % dtype.itemsize:
        raise damaged("the table cannot be unpacked")
    return table


def _block(cursor: Cursor) -> memoryview:
    """A view, since one block can be nearly all of the data."""
    block = cursor.skip(cursor.varint("a block's length"))
    assert isinstance(block, memoryview)
    return block
