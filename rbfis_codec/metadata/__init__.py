"""What travels with a picture's samples, and the limits on both. Nothing here loads NumPy."""

from rbfis_codec.metadata.channels import Channels
from rbfis_codec.metadata.colour import ColourSpace
from rbfis_codec.metadata.description import describe
from rbfis_codec.metadata.facts import Item, Metadata, PixelSize, Text
from rbfis_codec.metadata.geo import Geo
from rbfis_codec.metadata.limits import (
    MAX_CHANNELS,
    MAX_ENTRIES,
    MAX_METADATA_BYTES,
    MAX_PIXELS,
    check_page_number,
    check_size,
)

__all__ = [
    "MAX_CHANNELS",
    "MAX_ENTRIES",
    "MAX_METADATA_BYTES",
    "MAX_PIXELS",
    "Channels",
    "ColourSpace",
    "Geo",
    "Item",
    "Metadata",
    "PixelSize",
    "Text",
    "check_page_number",
    "check_size",
    "describe",
]
