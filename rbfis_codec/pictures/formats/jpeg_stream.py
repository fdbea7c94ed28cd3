"""A JPEG stream's segments, and whether its scans are whole.

libjpeg makes up the blocks that it cannot read, and only warns. Pillow and imagecodecs drop its warnings, so
the stream is decoded once more, at an eighth of its size, by simplejpeg, which raises the first of them.
"""

import re
import struct
from collections.abc import Iterator

import simplejpeg

from rbfis_codec.pictures.ledger import damage

END, APP0 = 0xD9, 0xE0

_MARKER = re.compile(rb"\xff[\xc0-\xcf\xd9-\xfe]")  # of a segment or the end; in a scan, 0xff is escaped
_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_SEQUENTIAL, _PROGRESSIVE = (0xC0, 0xC1, 0xC9), (0xC2, 0xCA)  # kinds of frame
_SCAN = 0xDA
_COEFFICIENTS = 64
_WHOLE_BLOCKS = bytes([0, _COEFFICIENTS - 1, 0])  # how the header of a sequential scan should end
_DAMAGE = re.compile("Corrupt JPEG data|Premature end|Inconsistent progression")
_SURPLUS = re.compile(r"(\d+) extraneous bytes before marker 0x(\w+)")
_FEW_BYTES = 8  # some cameras leave this many after the last scan; a lost block leaves more


def segments(data: bytes) -> Iterator[tuple[int, slice]]:
    """The marker of each segment and where its body is, up to and including the picture's end."""
    start = 0
    while found := _MARKER.search(data, start):
        marker, start = found[0][1], found.end()
        if marker == END:
            yield marker, slice(start, start)
            return
        end = start + int.from_bytes(data[start : start + 2])
        yield marker, slice(start + 2, end)
        start = end


def coded_shape(data: bytes) -> tuple[int, ...]:
    """The height, width and channels that a stream's header claims; nothing if it has none."""
    frames = (body for marker, body in segments(data) if marker in _FRAMES)
    return next((struct.unpack_from(">xHHB", data[body]) for body in frames), ())


def account_for_damage(data: bytes) -> bool:
    """Give a notice if part of the scan data is missing or corrupt, and say whether it is."""
    warning = _first_warning(data, keep_padding=True)
    if surplus := _SURPLUS.search(warning):
        if int(surplus[1]) <= _FEW_BYTES and int(surplus[2], 16) == END:
            warning = ""
        else:  # either the scan was padded with zeros, or damage has made its blocks end early
            warning = _first_warning(data, keep_padding=False)
    if _DAMAGE.search(warning):
        damage(f"the JPEG scan data is damaged or cut short ({warning})")
    elif _lacks_scans(data):
        damage("the JPEG file is cut short: some of its scans are missing")
    else:
        return False
    return True


def _first_warning(data: bytes, keep_padding: bool) -> str:
    colour_space = "CMYK" if coded_shape(data)[2:] == (4,) else "GRAY"
    stream = b"".join(_bare_stream(data, keep_padding))
    try:
        simplejpeg.decode_jpeg(stream, colour_space, min_height=1, min_width=1, strict=True)
    except ValueError as warning:
        return str(warning)
    return ""


def _bare_stream(data: bytes, keep_padding: bool) -> Iterator[bytes]:
    """Only what codes the samples, since a harmless warning about the rest would hide a later one."""
    yield b"\xff\xd8"
    is_sequential = False
    for marker, body in segments(data):
        is_sequential = is_sequential or marker in _SEQUENTIAL
        segment = data[body.start - 4 : body.stop]  # with its marker and its length
        if marker == _SCAN:
            yield segment[: -len(_WHOLE_BLOCKS)] + _WHOLE_BLOCKS if is_sequential else segment
            following = _MARKER.search(data, body.stop)
            scan = data[body.stop : following.start() if following else None]
            yield scan if keep_padding else _without_padding(scan)
        elif marker < APP0 and marker != END:
            yield segment
    yield bytes([0xFF, END])


def _without_padding(scan: bytes) -> bytes:
    bare = scan.rstrip(b"\0")
    return bare + b"\0" if bare.endswith(b"\xff") else bare  # that zero is an escape


def _lacks_scans(data: bytes) -> bool:
    """libjpeg does not warn of a file that ends between two scans."""
    is_progressive = False
    unfinished: set[tuple[int, int]] = set()  # components and their coefficients
    for marker, place in segments(data):
        if marker in _SEQUENTIAL + _PROGRESSIVE:
            is_progressive = marker in _PROGRESSIVE
            components = data[place][6::3]
            unfinished = {(component, index) for component in components for index in range(_COEFFICIENTS)}
        elif marker == _SCAN:
            components = data[place][1:-3:2]
            first, last, bit_positions = data[place][-3:] if is_progressive else _WHOLE_BLOCKS
            if bit_positions % 16 == 0:  # the scan goes down to the lowest bit
                unfinished -= {
                    (component, index) for component in components for index in range(first, last + 1)
                }
    return bool(unfinished)
