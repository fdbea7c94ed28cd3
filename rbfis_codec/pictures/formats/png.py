"""PNG. libpng codes the samples; it is Pillow that cuts 16-bit colour and misreads some tRNS keys.

imagecodecs knows neither metadata nor palettes. So those chunks are picked out and put in here, and a
palette's indices pass through it as grey.
"""

import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import imagecodecs
import numpy as np

from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import check_size
from rbfis_codec.notices import notice
from rbfis_codec.picture import Picture
from rbfis_codec.pictures.conversions import from_palette, is_bilevel, rescale
from rbfis_codec.pictures.formats import png_metadata
from rbfis_codec.pictures.ledger import Parts, left_out, only_first, spelled, trailer

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_HEADER = struct.Struct(">IIBB3s")
_HEADER_START, _HEADER_END = 16, 33  # of IHDR's body, and of that chunk
_FRAME_BYTES = 12  # around a chunk's body: length, type and CRC
_GREY, _PALETTE = 0, 3  # colour types
_MAX_SIDE = 1_000_000  # libpng's own limit
_LEVEL = 4  # of zlib; the usual 6 takes twice as long for 2 % fewer bytes
_NAMES = {
    b"hIST": "the histogram (hIST)",
    b"sPLT": "a suggested palette (sPLT)",
    b"PLTE": "a suggested palette (PLTE)",
    b"caBX": "the content credentials (caBX)",
}


class _Header(NamedTuple):
    width: int
    height: int
    depth: int
    colour_type: int
    methods: bytes

    def start(self) -> bytes:
        """Of a file: the signature and the IHDR chunk."""
        return _SIGNATURE + _chunk(b"IHDR", _HEADER.pack(*self))


def read(file: BinaryIO, max_pixels: int) -> Picture:
    header = _Header(*_HEADER.unpack_from(file.read(_HEADER_END), _HEADER_START))
    check_size(header.width, header.height, max_pixels)
    if max(header.width, header.height) > _MAX_SIDE:
        raise RbfisError(
            f"{header.width} x {header.height} is past PNG's limit of {_MAX_SIDE:,} pixels a side"
        )
    file.seek(0)
    data = file.read()
    chunks = Parts(_chunks(data), lambda kind: _NAMES.get(kind, f"the chunk {spelled(kind)}"))
    _account_for_frames(chunks, data)
    chunks.pass_over(b"IHDR", b"IDAT", b"iDOT")  # the last is Apple's index into the samples
    if (canvas := chunks.take(b"vpAg")) and not canvas.startswith(_HEADER.pack(*header)[:8]):
        left_out("ImageMagick's canvas (vpAg)")
    if header.colour_type != _PALETTE:
        chunks.pass_over(b"tRNS")
        samples = imagecodecs.png_decode(_ended_after_samples(data))
        picture = Picture(samples, png_metadata.read(chunks, header.depth, None))
        return picture.described(maxval=1) if header.depth == 1 else picture
    if not data.startswith(header.start()) or header.depth > 8:
        raise RbfisError("the PNG header is damaged")
    palette = _palette(chunks)
    coded = (whole for kind, whole in _framed(data) if kind == b"IDAT")
    grey_start = header._replace(colour_type=_GREY).start()
    grey = imagecodecs.png_decode(b"".join([grey_start, *coded, _chunk(b"IEND", b"")]))
    grey //= 255 // (2**header.depth - 1)
    return from_palette(grey, palette, png_metadata.read(chunks, 8, palette))


def coded_shape(data: bytes) -> tuple[int, ...]:
    """The height and width that a file's header claims."""
    return _HEADER.unpack_from(data, _HEADER_START)[1::-1]


def _framed(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    """The type of each chunk, and the whole of it."""
    start = len(_SIGNATURE)
    while start + _FRAME_BYTES <= len(data):
        length, kind = struct.unpack_from(">I4s", data, start)
        yield kind, memoryview(data)[start : start + _FRAME_BYTES + length]
        start += _FRAME_BYTES + length
        if kind == b"IEND":
            return


def _ended_after_samples(data: bytes) -> bytes:
    """Newer releases of imagecodecs refuse a file for any fault after its samples, even a missing IEND."""
    end = len(_SIGNATURE)
    samples_end = len(data)
    for kind, whole in _framed(data):
        end += len(whole)
        if kind == b"IDAT":
            samples_end = end
    return b"".join([memoryview(data)[:samples_end], _chunk(b"IEND", b"")])


def _chunks(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """The type and body of each sound chunk. Those with samples are left to libpng."""
    end = len(_SIGNATURE)
    for kind, whole in _framed(data):
        end += len(whole)
        if kind == b"IEND":
            trailer(data[end:])
        elif kind in (b"IDAT", b"fdAT"):
            yield kind, b""
        elif zlib.crc32(whole[4:-4]) == int.from_bytes(whole[-4:]):
            yield kind, bytes(whole[8:-4])
        else:
            left_out(f"a damaged {spelled(kind)} chunk", samples=kind == b"tRNS")


def _account_for_frames(chunks: Parts[bytes, bytes], data: bytes) -> None:
    if control := chunks.take(b"acTL"):
        first = next(kind for kind, _ in _framed(data) if kind in (b"fcTL", b"IDAT"))
        only_first(int.from_bytes(control[:4]) + (first == b"IDAT"), "frames")  # a still may come before them
        chunks.pass_over(b"fcTL", b"fdAT")


def _palette(chunks: Parts[bytes, bytes]) -> np.ndarray:
    colours, alphas = chunks.take(b"PLTE"), chunks.take(b"tRNS")
    if not colours or len(colours) % 3 or len(colours) > 3 * 256:
        raise RbfisError("the file is damaged or cut short: its palette is missing")
    palette = np.frombuffer(colours, np.uint8).reshape(-1, 3)
    if not alphas:
        return palette
    return np.column_stack([palette, np.frombuffer(alphas.ljust(256, b"\xff"), np.uint8, len(palette))])


def write(picture: Picture, name: str) -> bytes:
    samples, palette = picture.samples, picture.metadata.palette
    if palette and (len(palette) > 256 or samples.dtype != np.uint8):
        notice("left out of the PNG file: the palette and its indices, which are too many or too deep")
        palette = None
    if palette and picture.indices is not None:
        table = np.array(palette, np.uint8)
        start, coded = _code_packed(picture.indices, len(palette), _PALETTE)
        chunks = [(b"PLTE", table[:, :3].tobytes())]
        if table.shape[1] > 3:
            chunks.append((b"tRNS", table[:, 3:].tobytes()))
    elif is_bilevel(picture) and not (picture.metadata.background or picture.metadata.significant_bits):
        picture = picture.described(palette=None)
        start, coded = _code_packed(samples // 255, 2, _GREY)
        chunks = []
    else:
        picture = _stretched(picture).described(palette=None)
        start, coded = _code(picture.samples)
        chunks = []
    before, after = png_metadata.write(picture)
    return b"".join([start, *(_chunk(*chunk) for chunk in (*before, *chunks, *after)), coded])


def _stretched(picture: Picture) -> Picture:
    """White is 65535 in a PNG of 16 bits, and sBIT says how many of them the source had."""
    white = picture.metadata.maxval
    if not white or white <= 255 or picture.samples.dtype != np.uint16:
        return picture
    if white & (white + 1):
        notice(f"left out of the PNG file: the maxval of {white} (samples are stretched to 65535)")
    stretched = Picture(rescale(picture.samples, white, 65535), picture.metadata)
    return stretched.described(significant_bits=(white.bit_length(),) * picture.channels.total)


def _code(samples: np.ndarray) -> tuple[bytes, memoryview]:
    """A plain file: its start, and the rest."""
    room = samples.nbytes * 9 // 8 + 2 * len(samples) + 1024  # enough for noise
    plain = memoryview(imagecodecs.png_encode(samples, _LEVEL, out=room))
    return bytes(plain[:_HEADER_END]), plain[_HEADER_END:]


def _code_packed(indices: np.ndarray, entries: int, colour_type: int) -> tuple[bytes, memoryview]:
    """Filters work on whole bytes, so packed indices are coded just as a narrower grey picture is."""
    depth = next(bits for bits in (1, 2, 4, 8) if entries <= 2**bits)
    height, width = indices.shape
    packed = np.zeros((height, -(-width * depth // 8)), np.uint8)
    for place, shift in enumerate(range(8 - depth, -1, -depth)):
        column = indices[:, place :: 8 // depth].astype(np.uint8)
        packed[:, : column.shape[1]] |= column << shift
    return _Header(width, height, depth, colour_type, bytes(3)).start(), _code(packed)[1]


def _chunk(kind: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
