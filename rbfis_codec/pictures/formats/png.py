"""PNG. libpng codes the samples; it is Pillow that cuts 16-bit colour and misreads some tRNS keys.

imagecodecs passes no metadata, so those chunks are picked out and put in here.
"""

import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

import imagecodecs

from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import MAX_METADATA_BYTES, Metadata, check_size
from rbfis_codec.pictures.guard import notice, notice_pages
from rbfis_codec.pictures.picture import Picture, valid_dpi

_SIGNATURE_BYTES = 8
_HEADER_BYTES = 33  # the signature and the IHDR chunk
_FRAME_BYTES = 12  # around a chunk's body: length, type and CRC
_METRES_PER_INCH = 0.0254
_TEXT_EXIF = (b"Raw profile type exif", b"Raw profile type APP1")  # ImageMagick's keywords
_MAX_SIDE = 1_000_000  # libpng's own limit
_LEVEL = 4  # of zlib; the usual 6 takes twice as long for 2 % fewer bytes


def read(file: BinaryIO, max_pixels: int) -> Picture:
    width, height = struct.unpack_from(">II", file.read(_HEADER_BYTES), 16)
    check_size(width, height, max_pixels)
    if max(width, height) > _MAX_SIDE:
        raise RbfisError(f"{width} x {height} is past PNG's limit of {_MAX_SIDE:,} pixels a side")
    file.seek(0)
    data = file.read()
    metadata = _read_metadata(data)
    return Picture(imagecodecs.png_decode(data), metadata)


def write(picture: Picture, name: str) -> bytes:
    metadata = picture.metadata
    room = picture.samples.nbytes * 9 // 8 + 2 * len(picture.samples) + 1024  # enough for noise
    plain = memoryview(imagecodecs.png_encode(picture.samples, _LEVEL, out=room))
    chunks = []
    if metadata.icc_profile:
        chunks.append(_chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc_profile)))
    if metadata.dpi:
        per_metre = (min(max(round(dpi / _METRES_PER_INCH), 1), 2**31 - 1) for dpi in metadata.dpi)
        chunks.append(_chunk(b"pHYs", struct.pack(">IIB", *per_metre, 1)))
    if metadata.exif:
        chunks.append(_chunk(b"eXIf", metadata.exif))
    return b"".join([plain[:_HEADER_BYTES], *chunks, plain[_HEADER_BYTES:]])


def _chunk(kind: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))


def _chunks(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """The type and body of each chunk that may hold metadata."""
    start = _SIGNATURE_BYTES
    while start + _FRAME_BYTES <= len(data):
        length, kind = struct.unpack_from(">I4s", data, start)
        end = start + _FRAME_BYTES + length
        if kind == b"IEND" or end > len(data):
            return
        if kind in (b"iCCP", b"eXIf", b"pHYs", b"acTL", b"tEXt", b"zTXt"):
            body = data[start + 8 : end - 4]
            if _chunk(kind, body) == data[start:end]:
                yield kind, body
            else:
                notice(f"a damaged {kind.decode()} chunk is left out")
        start = end


def _read_metadata(data: bytes) -> Metadata:
    chunks = {}
    for kind, body in _chunks(data):
        if kind not in (b"tEXt", b"zTXt") or body.startswith(_TEXT_EXIF):
            chunks[kind] = body
    notice_pages(int.from_bytes(chunks.get(b"acTL", b"")[:4]), "frames")
    profile = _inflate(chunks[b"iCCP"], "ICC profile") if b"iCCP" in chunks else None
    return Metadata(
        profile or None, chunks.get(b"eXIf") or _text_exif(chunks), _dpi(chunks.get(b"pHYs", b""))
    )


def _inflate(body: bytes, what: str) -> bytes:
    """The content of a chunk made of a keyword, a zero, a method and a zlib stream."""
    stream = zlib.decompressobj()
    try:
        content = stream.decompress(body.partition(b"\0")[2][1:], MAX_METADATA_BYTES + 1)
    except zlib.error:
        content = b""
    if len(content) > MAX_METADATA_BYTES:
        raise RbfisError(f"the {what} is past the metadata limit of {MAX_METADATA_BYTES:,} bytes")
    if not stream.eof:
        notice(f"the {what} is damaged, and is left out")
        return b""
    return content


def _text_exif(chunks: dict[bytes, bytes]) -> bytes | None:
    """EXIF as it was stored before there was an eXIf chunk: three lines of heading, then hexadecimal."""
    text = _inflate(chunks[b"zTXt"], "EXIF block") if b"zTXt" in chunks else chunks.get(b"tEXt", b"")
    try:
        block = bytes.fromhex(text.split(b"\n", 3)[-1].decode())
    except ValueError:
        return None
    return block if block.startswith((b"Exif", b"II", b"MM")) else None


def _dpi(body: bytes) -> tuple[float, float] | None:
    if body[8:] != b"\1":  # no unit: only the pixels' aspect
        return None
    exact = (per_metre * _METRES_PER_INCH for per_metre in struct.unpack_from(">II", body))
    # 300 dpi is stored as 11811 a metre, which is 299.9994.
    return valid_dpi(*(round(dpi) if abs(dpi - round(dpi)) < _METRES_PER_INCH / 2 else dpi for dpi in exact))
