"""WebP. Pillow reads and writes it; the chunks are listed here, for those that it passes by."""

import struct
from collections.abc import Iterator
from typing import BinaryIO

from rbfis_codec.picture import Picture
from rbfis_codec.pictures.formats import pillow
from rbfis_codec.pictures.ledger import Parts, account_for_zeros, left_out, spelled, trailer

_HEADER_BYTES = 12
_ALPHA_METHOD = 0b11  # of its first byte: 0 is uncompressed
_STORAGE = (b"VP8 ", b"VP8L", b"VP8X", b"ALPH", b"ANIM", b"ANMF")
_BLOCKS = {b"ICCP": "icc_profile", b"EXIF": "exif", b"XMP ": "xmp"}


def read(file: BinaryIO, max_pixels: int) -> Picture:
    with pillow.opened(file, max_pixels) as image:
        picture = pillow.from_animation(image, max_pixels)
    file.seek(0)
    data = file.read()
    end = 8 + int.from_bytes(data[4:8], "little")
    trailer(data[end:])
    chunks = Parts(_chunks(memoryview(data)[:end]), lambda kind: f"the chunk {spelled(kind)}")
    chunks.pass_over(*_STORAGE)
    _account_for_damage(memoryview(data)[:end])
    for kind, field in _BLOCKS.items():
        if chunks.take(kind) and not getattr(picture.metadata, field):
            left_out(f"the chunk {spelled(kind)}, which the header does not announce")
    return picture


def _account_for_damage(data: memoryview) -> None:
    """An animation's frames are not looked at: their usual settings code a flat area as zeros."""
    for kind, body in _chunks(data):
        is_compressed = kind in (b"VP8 ", b"VP8L") or (kind == b"ALPH" and body and body[0] & _ALPHA_METHOD)
        if is_compressed and account_for_zeros(body):
            return


def coded_shape(data: bytes) -> tuple[int, ...]:
    """The height and width that a file's header claims."""
    kind, body = next(_chunks(memoryview(data)))
    if kind == b"VP8X":
        return int.from_bytes(body[7:10], "little") + 1, int.from_bytes(body[4:7], "little") + 1
    if kind == b"VP8L":
        sides = int.from_bytes(body[1:5], "little")
        return ((sides >> 14) & 0x3FFF) + 1, (sides & 0x3FFF) + 1
    return tuple(side & 0x3FFF for side in struct.unpack_from("<HH", body, 6)[::-1])


def _chunks(data: memoryview) -> Iterator[tuple[bytes, memoryview]]:
    start = _HEADER_BYTES
    while start + 8 <= len(data):
        kind, length = struct.unpack_from("<4sI", data, start)
        yield kind, data[start + 8 : start + 8 + length]
        start += 8 + length + length % 2


def write(picture: Picture, name: str) -> bytes:
    return pillow.write(pillow.for_rgb(picture, name), name, lossless=True, exact=True, method=2)
