"""Metadata as optional chunks."""

import math

from bitstring import pack

from rbfis_codec.container.fields import Cursor, damaged, varint
from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import MAX_METADATA_BYTES, Metadata

ICC, EXIF, DPI, MAXVAL = TAGS = b"i", b"e", b"d", b"w"
_DPI_FIELDS = "2*f64"


def metadata_chunks(metadata: Metadata) -> list[tuple[bytes, bytes]]:
    """The tag and the body of each chunk."""
    _check_limit(metadata)
    bodies = {
        ICC: metadata.icc_profile,
        EXIF: metadata.exif,
        DPI: pack(_DPI_FIELDS, *metadata.dpi).to_bytes() if metadata.dpi else None,
        MAXVAL: varint(metadata.maxval) if metadata.maxval else None,
    }
    return [(tag, body) for tag, body in bodies.items() if body]


def read_metadata(bodies: dict[bytes, bytes]) -> Metadata:
    dpi = maxval = None
    if DPI in bodies:
        across, down = dpi = tuple(Cursor(bodies[DPI]).unpack(_DPI_FIELDS, 16))
        if not (0 < across < math.inf and 0 < down < math.inf):
            raise damaged("the resolution is impossible")
    if MAXVAL in bodies:
        maxval = Cursor(bodies[MAXVAL]).varint("the maxval", 1, 65535)
    metadata = Metadata(bodies.get(ICC) or None, bodies.get(EXIF) or None, dpi, maxval)
    _check_limit(metadata)
    return metadata


def _check_limit(metadata: Metadata) -> None:
    if metadata.size > MAX_METADATA_BYTES:
        raise RbfisError(f"{metadata.size:,} bytes of metadata are past the limit of {MAX_METADATA_BYTES:,}")
