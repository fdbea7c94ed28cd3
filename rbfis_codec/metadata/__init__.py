"""What travels with a picture's samples, and the limits on both. Nothing here loads NumPy."""

from rbfis_codec.metadata.channels import Channels
from rbfis_codec.metadata.colour import ColourSpace
from rbfis_codec.metadata.description import describe
from rbfis_codec.metadata.facts import MIN_IS_WHITE, ONE_BIT, Item, Metadata, PixelSize, Text
from rbfis_codec.metadata.geo import Geo
from rbfis_codec.metadata.limits import (
    MAX_CHANNELS,
    MAX_ENTRIES,
    MAX_METADATA_BYTES,
    MAX_PIXELS,
    TooManyPixels,
    check_page_number,
    check_size,
    counted_pixels,
)

__all__ = [
    "MAX_CHANNELS",
    "MAX_ENTRIES",
    "MAX_METADATA_BYTES",
    "MAX_PIXELS",
    "MIN_IS_WHITE",
    "ONE_BIT",
    "Channels",
    "ColourSpace",
    "Geo",
    "Item",
    "Metadata",
    "PixelSize",
    "Text",
    "TooManyPixels",
    "check_page_number",
    "check_size",
    "counted_pixels",
    "describe",
]
