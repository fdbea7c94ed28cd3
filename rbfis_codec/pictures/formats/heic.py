"""HEIC, through the optional pillow-heif. Pillow itself plays no part, so no format is registered with it."""

from typing import BinaryIO

import numpy as np

from rbfis_codec import installing
from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import Metadata, check_size
from rbfis_codec.picture import Picture
from rbfis_codec.pictures.conversions import from_depth, from_premultiplied
from rbfis_codec.pictures.formats import heif
from rbfis_codec.pictures.ledger import only_first
from rbfis_codec.pictures.orientation import upright


def read(file: BinaryIO, max_pixels: int) -> Picture:
    try:
        import pillow_heif
    except ImportError:
        raise RbfisError(f"HEIC and other HEIF files need an extra: {installing.command('heic')}") from None

    data = file.read()
    image = pillow_heif.open_heif(data, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    width, height = image.size
    check_size(width, height, max_pixels)
    properties, info = heif.survey(data), image.info
    properties.pass_over(b"clap")  # libheif crops
    if b"msf1" in data[: int.from_bytes(data[:4])]:  # the brand of an animation
        only_first(None, "frames")
    metadata = Metadata(
        icc_profile=info.get("icc_profile") or None,
        exif=info.get("exif") or None,
        xmp=info.get("xmp") or None,
        colour_space=heif.colour_space(properties),
        pixel_size=heif.pixel_shape(properties),
    )
    picture = from_depth(np.array(image)[:, : image.size[0]], info["bit_depth"], metadata)
    if image.premultiplied_alpha:
        picture = from_premultiplied(picture, 2 ** info["bit_depth"] - 1, picture.channels.total - 1)
    return upright(picture, is_turned=True)
