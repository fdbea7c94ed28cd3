"""Photoshop's resources, which is where JPEG files keep IPTC."""

import struct
from collections.abc import Iterator

from rbfis_codec.pictures.ledger import Parts, left_out

_SIGNATURE = b"8BIM"
RESOLUTION, IPTC, ICC_PROFILE, EXIF, XMP = 0x03ED, 0x0404, 0x040F, 0x0422, 0x0424
_REPEATED = (0x0409, 0x040C, 0x0425)  # two kinds of thumbnail, and IPTC's digest
_PATHS = range(2000, 3000)


def resources(block: bytes) -> Parts[int, bytes]:
    parts = Parts(_split(block), lambda kind: f"Photoshop's {'paths' if kind in _PATHS else 'settings'}")
    parts.pass_over(*_REPEATED)
    return parts


def iptc_of(block: bytes) -> bytes | None:
    """Of the resources in a file of another format, which states the resolution itself."""
    parts = resources(block)
    parts.pass_over(RESOLUTION)
    return parts.take(IPTC) or None


def with_iptc(iptc: bytes) -> bytes:
    return _SIGNATURE + struct.pack(">HHI", IPTC, 0, len(iptc)) + iptc + bytes(len(iptc) % 2)


def _split(block: bytes) -> Iterator[tuple[int, bytes]]:
    """Each is a signature, a number, a name and a body. The last two are padded to even lengths."""
    start = 0
    while block.startswith(_SIGNATURE, start) and start + 12 <= len(block):
        name_length = 1 + block[start + 6]  # with the byte that counts it
        body = start + 6 + name_length + name_length % 2 + 4
        length = int.from_bytes(block[body - 4 : body])
        yield int.from_bytes(block[start + 4 : start + 6]), block[body : body + length]
        start = body + length + length % 2
    if block[start:].strip(b"\0"):
        left_out("damaged Photoshop resources")
