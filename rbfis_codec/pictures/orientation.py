"""Applying a file's orientation, once."""

import re
import struct
from dataclasses import replace
from typing import Any

import numpy as np

from rbfis_codec.metadata import PixelSize
from rbfis_codec.picture import Picture

EXIF_PREFIX = b"Exif\0\0"
ORIENTATION_TAG = 274
_TRANSPOSED = (5, 6, 7, 8)
_ENTRY_BYTES = 12
_XMP_ORIENTATION = re.compile(rb"""(tiff:Orientation\s{0,9}(?:=\s{0,9}["']|>\s{0,99}))([2-8])\b""")
_INTEGER_FORMATS = {1: "B", 3: "H", 4: "I", 8: "h", 9: "i"}  # by TIFF field type


def upright(picture: Picture, orientation: int | None = None) -> Picture:
    """The picture as it is to be shown, with EXIF and XMP that ask for no more turning.

    `orientation` is the file format's own word on it, which overrules EXIF's, as that does XMP's.
    """
    exif, xmp = picture.metadata.exif or b"", picture.metadata.xmp or b""
    while exif.startswith(EXIF_PREFIX):
        exif = exif.removeprefix(EXIF_PREFIX)
    in_exif, exif = take_orientation(exif)
    in_xmp = _XMP_ORIENTATION.search(xmp)
    picture = picture.described(exif=exif or None, xmp=_XMP_ORIENTATION.sub(rb"\g<1>1", xmp) or None)
    return turn(picture, orientation or in_exif or (int(in_xmp[2]) if in_xmp else 1))


def turn(picture: Picture, orientation: int) -> Picture:
    """A view of the stored picture, turned by an orientation of 1 to 8. Other values mean upright."""
    dpi, pixel = picture.metadata.dpi, picture.metadata.pixel_size
    if orientation in _TRANSPOSED:
        picture = picture.described(
            dpi=dpi and dpi[::-1], pixel_size=pixel and PixelSize(pixel.height, pixel.width, pixel.unit)
        )
    grids = {name: getattr(picture, name) for name in ("samples", "mask", "indices")}
    views: dict[str, Any] = {
        name: turned(grid, orientation) for name, grid in grids.items() if grid is not None
    }
    return replace(picture, **views)


def turned(grid: np.ndarray, orientation: int) -> np.ndarray:
    if orientation in _TRANSPOSED:
        grid = grid.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        grid = np.fliplr(grid)
    return np.flipud(grid) if orientation in (3, 4, 7, 8) else grid


def take_orientation(exif: bytes) -> tuple[int | None, bytes]:
    """The block's orientation, if it has one, and the block with 1 in its place.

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
                    return 1, exif
                patched = bytearray(exif)
                struct.pack_into(layout, patched, entry + 8, 1)
                patched[end : end + 4] = bytes(4)  # unlinks the thumbnail, which is not turned
                return orientation, bytes(patched)
    except struct.error:  # a damaged block says nothing about orientation
        pass
    return None, exif
