"""The optional chunk that says what grain to add. `grain.grid` codes its payload."""

from typing import NamedTuple

from rbfis_codec.container.fields import Cursor, chunk_size, damaged, varint
from rbfis_codec.container.header import Header

GRAIN = b"j"
MIN_SPACING_BITS, MAX_SPACING_BITS = 4, 10
MAX_GAIN = 65535
MAX_POINTS = 1 << 20  # an empty payload codes any number of them, so the file's length is no limit


class Grain(NamedTuple):
    """The chunk's fields. The payload has an amplitude and a roughness for each point of a square grid."""

    spacing_bits: int  # the points are 2^this pixels apart
    seed: int
    gain: int  # at 256, the surface counts in 64ths of a sample value
    payload: bytes


def grid_shape(header: Header, spacing_bits: int) -> tuple[int, int]:
    """The first point lies on the first pixel, and the last lies beyond the last pixel."""
    return ((header.height - 1) >> spacing_bits) + 2, ((header.width - 1) >> spacing_bits) + 2


def can_have_grain(header: Header) -> bool:
    is_grey_or_rgb = header.planes in (1, 3)
    has_reserved_values = header.nodata is not None or header.palette is not None
    return header.colour.dtype in ("uint8", "uint16") and is_grey_or_rgb and not has_reserved_values


def grain_bytes(grain: Grain) -> bytes:
    return bytes([grain.spacing_bits, grain.seed]) + varint(grain.gain) + grain.payload


def grain_cost(grain: Grain) -> int:
    """The bytes that it adds to a file."""
    return chunk_size(len(grain_bytes(grain)))


def read_grain(body: bytes, header: Header) -> Grain:
    if not can_have_grain(header):
        raise damaged("such a picture cannot have grain")
    cursor = Cursor(body)
    spacing_bits, seed = cursor.take(2)
    gain = cursor.varint("the grain's gain", 1, MAX_GAIN)
    rows, columns = grid_shape(header, spacing_bits)
    if not MIN_SPACING_BITS <= spacing_bits <= MAX_SPACING_BITS or rows * columns > MAX_POINTS:
        raise damaged("the grain's spacing is out of range")
    return Grain(spacing_bits, seed, gain, bytes(cursor.rest))
