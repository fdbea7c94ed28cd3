"""AVIF. Pillow reads the header, and the samples unless they are deeper than 8 bits."""

import re
import struct
from dataclasses import replace
from typing import BinaryIO

from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import ColourSpace
from rbfis_codec.notices import notice
from rbfis_codec.picture import Picture
from rbfis_codec.pictures.conversions import from_depth
from rbfis_codec.pictures.exif_block import EXIF_PREFIX, ExifBlock
from rbfis_codec.pictures.formats import exif, heif, pillow
from rbfis_codec.pictures.ledger import only_first
from rbfis_codec.pictures.orientation import upright

_HIGH_DEPTH, _TWELVE_BITS, _MONOCHROME = 0x40, 0x20, 0x10  # flags in the third byte of the av1C box
_CODES = b"colrnclx"


def read(file: BinaryIO, max_pixels: int) -> Picture:
    with pillow.opened(file, max_pixels) as image:
        file.seek(0)
        data = file.read()
        properties = heif.survey(data)
        # An animation need not have a primary picture, and then the box is in its track.
        coding = properties.take_all(b"av1C") or re.findall(rb"av1C(\x81..)", data, re.DOTALL)
        flags, frames = coding[0][2] if coding else 0, getattr(image, "n_frames", 1)
        if flags & _HIGH_DEPTH:
            if frames * image.width * image.height > max_pixels:
                size = f"{frames} frames of {image.width} x {image.height}"
                raise RbfisError(f"{size} are past the limit of {max_pixels:,} pixels")
            import imagecodecs

            # Asked for one frame, imagecodecs makes room for one and writes them all.
            samples = imagecodecs.avif_decode(data)
            first = samples[0].copy() if frames > 1 else samples
            picture = from_depth(first, 12 if flags & _TWELVE_BITS else 10, pillow.metadata_of(image))
        else:
            picture = pillow.from_image(image, max_pixels)
            if flags & _MONOCHROME and image.mode == "RGBA":  # Pillow has no grey with alpha
                picture = replace(picture, samples=picture.samples[..., ::3])
    only_first(frames, "frames")
    picture = picture.described(
        colour_space=heif.colour_space(properties), pixel_size=heif.pixel_shape(properties)
    )
    # Only the boxes may turn an AVIF picture, and Pillow has put what they say into EXIF.
    orientation = ExifBlock((picture.metadata.exif or b"").removeprefix(EXIF_PREFIX)).orientation
    return upright(picture, orientation or 1)


def write(picture: Picture, name: str, quality: int = 90) -> bytes:
    if (block := picture.metadata.exif) and not exif.is_readable(block):  # Pillow looks for the orientation
        notice("left out of the AVIF file: EXIF, which is damaged")
        picture = picture.described(exif=None)
    channels = picture.channels.total
    picture = pillow.for_rgb(picture, name) if channels == 2 else picture
    data = pillow.write(picture, name, quality=quality, subsampling="4:0:0" if channels == 1 else "4:4:4")
    return _with_codes(data, picture.metadata.colour_space or ColourSpace())


def _with_codes(data: bytes, space: ColourSpace) -> bytes:
    """Pillow cannot be told the primaries and the transfer, but its box overrules the stream's."""
    if not space.cicp:
        return data
    start = data.find(_CODES, 0, data.find(b"mdat")) + len(_CODES)
    if start < len(_CODES) or not space.cicp[3]:
        notice("left out of the AVIF file: the colour space, so the colours will look wrong; use .png")
        return data
    if space.mastering_display or space.light_levels:
        notice("left out of the AVIF file: the mastering display and the light levels")
    return data[:start] + struct.pack(">HH", *space.cicp[:2]) + data[start + 4 :]
