"""Applying EXIF orientation, once."""

import struct
from dataclasses import replace

import numpy as np

from rbfis_codec.pictures.picture import Picture

EXIF_PREFIX = b"Exif\0\0"
ORIENTATION_TAG = 274
_ENTRY_BYTES = 12
_INTEGER_FORMATS = {1: "B", 3: "H", 4: "I", 8: "h", 9: "i"}  # by TIFF field type


def upright(picture: Picture) -> Picture:
    """The picture as its EXIF block says to show it, with a block that asks for no more turning."""
    exif = picture.metadata.exif or b""
    while exif.startswith(EXIF_PREFIX):
        exif = exif.removeprefix(EXIF_PREFIX)
    orientation, exif = _take_orientation(exif)
    return turn(Picture(picture.samples, replace(picture.metadata, exif=exif or None)), orientation)


def turn(picture: Picture, orientation: int) -> Picture:
    """A view of the stored samples, turned by an orientation of 1 to 8. Other values mean upright."""
    samples, metadata = picture.samples, picture.metadata
    if orientation in (5, 6, 7, 8):
        samples = samples.swapaxes(0, 1)
        if metadata.dpi:
            metadata = replace(metadata, dpi=(metadata.dpi[1], metadata.dpi[0]))
    if orientation in (2, 3, 6, 7):
        samples = np.fliplr(samples)
    if orientation in (3, 4, 7, 8):
        samples = np.flipud(samples)
    return Picture(samples, metadata)


def _take_orientation(exif: bytes) -> tuple[int, bytes]:
    """The block's orientation, and the block with 1 in its place.

    The bytes are patched, because writing the block anew would break the offsets in a maker's note.
    """
    order = "<" if exif.startswith(b"II") else ">"
    try:
        (directory,) = struct.unpack_from(order + "I", exif, 4)
        (count,) = struct.unpack_from(order + "H", exif, directory)
        end = directory + 2 + count * _ENTRY_BYTES
        for entry in range(directory + 2, end, _ENTRY_BYTES):
            tag, kind = struct.unpack_from(order + "HH", exif, entry)
            if tag == ORIENTATION_TAG and kind in _INTEGER_FORMATS:
                layout = order + _INTEGER_FORMATS[kind]
                (orientation,) = struct.unpack_from(layout, exif, entry + 8)
                if not 2 <= orientation <= 8:
                    break
                patched = bytearray(exif)
                struct.pack_into(layout, patched, entry + 8, 1)
                patched[end : end + 4] = bytes(4)  # unlinks the thumbnail, which is not turned
                return orientation, bytes(patched)
    except struct.error:  # a damaged block says nothing about orientation
        pass
    return 1, exif
