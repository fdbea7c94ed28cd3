"""Arrays of any numeric type and shape: by themselves, and as the chunks of Zarr."""

from rbfis_codec.api.arrays.decoding import decode_array, decode_chunk
from rbfis_codec.api.arrays.encoding import encode_array, encode_chunk

__all__ = ["decode_array", "decode_chunk", "encode_array", "encode_chunk"]
