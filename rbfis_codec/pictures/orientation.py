"""Applying a file's orientation, once."""

from dataclasses import replace
from typing import Any

import numpy as np

from rbfis_codec.metadata import Metadata, PixelSize
from rbfis_codec.picture import Picture
from rbfis_codec.pictures import xmp_packet
from rbfis_codec.pictures.exif_block import ExifBlock, without_prefix
from rbfis_codec.pictures.ledger import left_out

# What each orientation does to the stored picture, in this order.
TRANSPOSES = (5, 6, 7, 8)
_MIRRORS_X = (2, 3, 6, 7)
_MIRRORS_Y = (3, 4, 7, 8)
_TURNS = range(2, 9)
_OTHER_REGIONS = b"RegionInfo|ImageRegion|SubjectArea|SubjectLocation"  # Microsoft's, IPTC's and EXIF's


def upright(picture: Picture, orientation: int | None = None, *, is_turned: bool = False) -> Picture:
    """The picture as it is to be shown, with EXIF and XMP that fit it and ask for no more turning.

    `orientation` is the file format's own word on it, which overrules EXIF's, as that does XMP's.
    `is_turned` says that a library has turned the samples already, and only the metadata is left.
    """
    orientation = orientation or stated_orientation(picture.metadata)
    block = ExifBlock(without_prefix(picture.metadata.exif or b""))
    block.set_upright()
    xmp = xmp_packet.set_upright(picture.metadata.xmp or b"")
    if orientation in _TURNS:
        picture = picture if is_turned else turn(picture, orientation)
        height, width = picture.samples.shape[:2]
        _turn_exif(block, orientation, width, height)
        xmp = _turned_xmp(xmp, orientation, width, height)
    return picture.described(exif=bytes(block) or None, xmp=xmp or None)


def stated_orientation(metadata: Metadata) -> int:
    """EXIF's, or else XMP's."""
    in_exif = ExifBlock(without_prefix(metadata.exif or b"")).orientation
    return in_exif or xmp_packet.orientation(metadata.xmp or b"") or 1


def turn(picture: Picture, orientation: int) -> Picture:
    """A view of the stored picture, turned by an orientation of 1 to 8. Other values mean upright."""
    dpi, pixel = picture.metadata.dpi, picture.metadata.pixel_size
    if orientation in TRANSPOSES:
        picture = picture.described(
            dpi=dpi and dpi[::-1], pixel_size=pixel and PixelSize(pixel.height, pixel.width, pixel.unit)
        )
    grids = {name: getattr(picture, name) for name in ("samples", "mask", "indices")}
    views: dict[str, Any] = {
        name: turned(grid, orientation) for name, grid in grids.items() if grid is not None
    }
    return replace(picture, **views)


def turned(grid: np.ndarray, orientation: int) -> np.ndarray:
    if orientation in TRANSPOSES:
        grid = grid.swapaxes(0, 1)
    if orientation in _MIRRORS_X:
        grid = np.fliplr(grid)
    return np.flipud(grid) if orientation in _MIRRORS_Y else grid


def _turn_exif(block: ExifBlock, orientation: int, width: int, height: int) -> None:
    block.set_size(width, height)
    block.erase_thumbnail()
    if orientation in TRANSPOSES:
        block.transpose_resolution()
    if block.remove_subject_area():
        left_out("EXIF's subject area, since the picture is turned")


def _turned_xmp(xmp: bytes, orientation: int, width: int, height: int) -> bytes:
    xmp = xmp_packet.without(xmp_packet.set_size(xmp, width, height), b"Thumbnails")
    kept = xmp_packet.without(xmp, _OTHER_REGIONS)
    if kept != xmp:
        left_out("some regions in XMP, since the picture is turned")
    steps = (orientation in TRANSPOSES, orientation in _MIRRORS_X, orientation in _MIRRORS_Y)
    return xmp_packet.with_turned_regions(kept, *steps)
