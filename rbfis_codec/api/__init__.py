"""The public functions and their options."""

from rbfis_codec.api.arrays import decode_array, encode_array
from rbfis_codec.api.decoding import decode, decode_picture, iterates
from rbfis_codec.api.encoding import encode, encode_picture
from rbfis_codec.api.files import decode_file, encode_file
from rbfis_codec.api.inspection import bit_budget, info, read_maps
from rbfis_codec.encoder.tiles import Encoded

__all__ = [
    "Encoded",
    "bit_budget",
    "decode",
    "decode_array",
    "decode_file",
    "decode_picture",
    "encode",
    "encode_array",
    "encode_file",
    "encode_picture",
    "info",
    "iterates",
    "read_maps",
]
