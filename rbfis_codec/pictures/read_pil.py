"""Reading a caller's Pillow image.

Pillow hands a file's metadata on to every image that is made from it, and nothing tells whether the pixels
have been edited since. So the metadata is trusted less than a file's.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image, ImageFile

from rbfis_codec.metadata import Metadata
from rbfis_codec.notices import notice
from rbfis_codec.picture import Picture
from rbfis_codec.pictures.exif_block import ORIENTATION_TAG, without_prefix
from rbfis_codec.pictures.formats import pillow
from rbfis_codec.pictures.guard import guarded
from rbfis_codec.pictures.ledger import left_out
from rbfis_codec.pictures.orientation import TRANSPOSES, stated_orientation, upright
from rbfis_codec.pictures.reframing import after_editing, stated_sizes
from rbfis_codec.pictures.samples import as_sample, with_nodata


@contextlib.contextmanager
def loading(max_pixels: int) -> Iterator[None]:
    with guarded("the Pillow image cannot be loaded"), pillow.size_limit(max_pixels):
        yield


def read_frame(image: Image.Image, max_pixels: int, info: dict[str, Any], nodata: float | None) -> Picture:
    """The upright picture of the current frame. `info` and `nodata` overrule the image's own."""
    picture = pillow.from_foreign(image, max_pixels, info)
    picture = picture.described(exif=without_prefix(picture.metadata.exif or b"") or None)
    stated_nodata = (image.info | info).get("nodata") if nodata is None else nodata
    if picture.samples.dtype == np.uint16 and image.mode == "I" and (stated_nodata or 0) < 0:
        picture = replace(picture, samples=picture.samples.astype(np.int32))  # so it was int16
    if nodata is not None:
        picture = with_nodata(picture, nodata)
    elif stated_nodata is not None:
        picture = _with_inherited_nodata(picture, stated_nodata)
    orientation = _orientation(image, picture.metadata, info)
    return upright(replace(picture, metadata=after_editing(picture.metadata, image.size)), orientation)


def _orientation(image: Image.Image, metadata: Metadata, info: dict[str, Any]) -> int:
    """The turn that the pixels still need."""
    if image.format == "TIFF" and "exif" not in info and ORIENTATION_TAG in image.getexif():
        return 1  # the tag overrules XMP, and Pillow removes it if it asks for a turn, which it makes
    orientation = stated_orientation(metadata)
    if orientation == 1 or isinstance(image, ImageFile.ImageFile):
        return orientation
    sizes = stated_sizes(metadata)
    if orientation in TRANSPOSES and image.size[::-1] in sizes and image.size not in sizes:
        return 1
    notice(
        f"the image is turned by the orientation tag that it has inherited ({orientation}); "
        "if it is upright already, call ImageOps.exif_transpose on the opened file before you edit it"
    )
    return orientation


def _with_inherited_nodata(picture: Picture, nodata: float) -> Picture:
    """That of an opened `.rfi` file. The image may have been converted since."""
    marker = as_sample(nodata, picture.samples.dtype)
    if picture.indices is not None or marker is None:
        left_out(f"the no-data value {nodata:.9g}, which does not fit the image's mode")
        return picture
    return picture.described(nodata=marker)
