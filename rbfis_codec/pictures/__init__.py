"""Reading and writing picture files. Each library is loaded only when a file needs it."""

from rbfis_codec.picture import Picture
from rbfis_codec.pictures.conversions import to_grey
from rbfis_codec.pictures.read import from_pil, read_picture
from rbfis_codec.pictures.samples import check_samples, declare, from_array
from rbfis_codec.pictures.write import default_suffix, picture_bytes

__all__ = [
    "Picture",
    "check_samples",
    "declare",
    "default_suffix",
    "from_array",
    "from_pil",
    "picture_bytes",
    "read_picture",
    "to_grey",
]
