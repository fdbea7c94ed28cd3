"""A JPEG stream's segments, and whether its scans are whole.

libjpeg makes up the blocks that it cannot read, and only warns. Pillow and imagecodecs drop its warnings, so
the stream is decoded once more, at an eighth of its size, by simplejpeg, which raises the first of them.
"""

import itertools
import re
import struct
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import simplejpeg

from rbfis_codec.pictures.ledger import account_for_zeros, damage

END, APP0 = 0xD9, 0xE0

_MARKER = re.compile(rb"\xff[\xc0-\xcf\xd9-\xfe]")  # of a segment or the end; in a scan, 0xff is escaped
_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_FRAME = struct.Struct(">BHHB")
_SEQUENTIAL_HUFFMAN = (0xC0, 0xC1)  # kinds of frame
_FIRST_ARITHMETIC = 0xC9
_SEQUENTIAL = (*_SEQUENTIAL_HUFFMAN, _FIRST_ARITHMETIC)
_PROGRESSIVE_HUFFMAN = 0xC2
_PROGRESSIVE = (_PROGRESSIVE_HUFFMAN, 0xCA)
_HUFFMAN_TABLES, _SCAN = 0xC4, 0xDA
_TABLE_HEAD_BYTES = 17  # its kind, and the number of codes of each length
_END_OF_BLOCK = 0
_FILLER = b"\x5a" * 16
_ZEROS = bytes(64)
_MOST_TRIALS = 8
_COEFFICIENTS = 64
_WHOLE_BLOCKS = bytes([0, _COEFFICIENTS - 1, 0])  # how the header of a sequential scan should end
_DAMAGE = re.compile("Corrupt JPEG data|Premature end|Inconsistent progression")
_SURPLUS = re.compile(r"(\d+) extraneous bytes before marker 0x(\w+)")
_FEW_BYTES = 8  # some cameras leave this many after the last scan; a lost block leaves more


class Frame(NamedTuple):
    kind: int  # its marker
    bits: int
    height: int
    width: int
    channels: int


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


def frame_of(data: bytes) -> Frame | None:
    for marker, body in segments(data):
        if marker in _FRAMES and len(data[body]) >= _FRAME.size:
            return Frame(marker, *_FRAME.unpack_from(data, body.start))
    return None


def coded_shape(data: bytes) -> tuple[int, ...]:
    """The height, width and channels that a stream's header claims; nothing if it has none."""
    frame = frame_of(data)
    return (frame.height, frame.width, frame.channels) if frame else ()


def account_for_damage(data: bytes) -> bool:
    """Give a notice if part of the scan data is missing or corrupt, and say whether it is."""
    frame = frame_of(data)
    if frame is None:
        damage("the JPEG data is damaged: its header is missing")
    elif fault := _fault_in_scans(data, frame):
        damage(f"the JPEG scan data is damaged or cut short ({fault})")
    elif _lacks_scans(data, frame):
        damage("the JPEG file is cut short: some of its scans are missing")
    else:
        # libjpeg does not notice zeros that happen to stand for as many blocks as they have replaced.
        return any(account_for_zeros(scan.rstrip(b"\0")) for scan in _scans_without_zeros(data, frame))
    return True


def _fault_in_scans(data: bytes, frame: Frame) -> str | None:
    warning = _first_warning(_bare_stream(data, frame, bytes), frame)
    if surplus := _SURPLUS.search(warning):
        if int(surplus[1]) <= _FEW_BYTES and int(surplus[2], 16) == END:
            return None
        # Either the scan was padded with zeros, or damage has made its blocks end early.
        warning = _first_warning(_bare_stream(data, frame, _without_padding), frame)
    if _DAMAGE.search(warning):
        return warning
    # Any other warning means that simplejpeg, which takes only the usual kinds of JPEG, has not looked.
    return _fault_by_trial(data, frame) if warning else None


def _first_warning(stream: bytes, frame: Frame) -> str:
    colour_space = "CMYK" if frame.channels == 4 else "GRAY"
    try:
        simplejpeg.decode_jpeg(stream, colour_space, min_height=1, min_width=1, strict=True)
    except ValueError as warning:
        return str(warning)
    return ""


def _fault_by_trial(data: bytes, frame: Frame) -> str | None:
    """In a sound scan the last bytes bear on the picture, and bytes after them do not."""
    import imagecodecs

    if frame.kind >= _FIRST_ARITHMETIC:  # that coder leaves out the zeros at a scan's end
        return None
    may_be_padded = frame.kind in _SEQUENTIAL_HUFFMAN and not _zeros_are_flat_blocks(data)

    def decoded(edit_scan: Callable[[bytes], bytes]) -> np.ndarray:
        return imagecodecs.jpeg8_decode(_bare_stream(data, frame, edit_scan))

    def extended(scan: bytes) -> bytes:
        is_padded = may_be_padded and scan.endswith(_ZEROS)
        return (_without_padding(scan) if is_padded else scan) + _FILLER

    def ends_differently(suspect: bytes) -> np.ndarray:
        return decoded(lambda scan: scan[: -len(_FILLER)] + _FILLER if scan == suspect else scan)

    scans = (_scan_after(data, body) for marker, body in segments(data) if marker == _SCAN)
    suspects = [scan for scan in scans if _ZEROS in scan.rstrip(b"\0")][:_MOST_TRIALS]
    try:
        whole = decoded(bytes)
        if not np.array_equal(whole, decoded(extended)):
            return "it ends too early"
        if any(np.array_equal(whole, ends_differently(suspect)) for suspect in suspects):
            return "zeros have replaced some of it"
    except (imagecodecs.Jpeg8Error, ValueError):  # the reader that decodes it will say why
        pass
    return None


def _bare_stream(data: bytes, frame: Frame, edit_scan: Callable[[bytes], bytes]) -> bytes:
    """Only what codes the samples, since a harmless warning about the rest would hide a later one."""
    parts = [b"\xff\xd8"]
    for marker, body in segments(data):
        segment = data[body.start - 4 : body.stop]  # with its marker and its length
        if marker == _SCAN and frame.kind in _SEQUENTIAL:
            segment = segment[: -len(_WHOLE_BLOCKS)] + _WHOLE_BLOCKS
        if marker == _SCAN:
            parts += [segment, edit_scan(_scan_after(data, body))]
        elif marker < APP0 and marker != END:
            parts.append(segment)
    return b"".join([*parts, bytes([0xFF, END])])


def _scan_after(data: bytes, header: slice) -> bytes:
    following = _MARKER.search(data, header.stop)
    return data[header.stop : following.start() if following else None]


def _scans_without_zeros(data: bytes, frame: Frame) -> Iterator[bytes]:
    """Those in which even a flat picture gives no long run of zeros."""
    is_unlike_flat = frame.kind in _SEQUENTIAL_HUFFMAN and not _zeros_are_flat_blocks(data)
    for marker, body in segments(data):
        # A progressive scan of the higher coefficients counts its flat blocks instead of listing them.
        if marker == _SCAN and (
            is_unlike_flat or (frame.kind == _PROGRESSIVE_HUFFMAN and data[body][-3] > 0)
        ):
            yield _scan_after(data, body)


def _without_padding(scan: bytes) -> bytes:
    bare = scan.rstrip(b"\0")
    return bare + b"\0" if bare.endswith(b"\xff") else bare  # that zero is an escape


def _zeros_are_flat_blocks(data: bytes) -> bool:
    """Whether every Huffman table gives its code of all zeros, which is its first, to the end of a block."""
    for marker, body in segments(data):
        tables = data[body] if marker == _HUFFMAN_TABLES else b""
        while len(tables) > _TABLE_HEAD_BYTES:
            is_ac, symbols = tables[0] >= 16, sum(tables[1:_TABLE_HEAD_BYTES])
            if is_ac and tables[_TABLE_HEAD_BYTES] != _END_OF_BLOCK:
                return False
            tables = tables[_TABLE_HEAD_BYTES + symbols :]
    return True


def _lacks_scans(data: bytes, frame: Frame) -> bool:
    """libjpeg does not warn of a file that ends between two scans."""
    if frame.kind not in _PROGRESSIVE:  # each component has one scan, which it may share
        return sum(data[body.start] for marker, body in segments(data) if marker == _SCAN) < frame.channels
    lowest_bits: dict[tuple[int, int], int] = {}  # sent so far, by component and coefficient
    for marker, body in segments(data):
        if marker != _SCAN:
            continue
        header = data[body]
        first, last, bits = header[-3:]
        lowest_before, lowest = divmod(bits, 16)
        for coefficient in itertools.product(header[1:-3:2], range(first, min(last + 1, _COEFFICIENTS))):
            if lowest_bits.get(coefficient, 0) != lowest_before:
                return True
            lowest_bits[coefficient] = lowest
    return len(lowest_bits) < frame.channels * _COEFFICIENTS or any(lowest_bits.values())
