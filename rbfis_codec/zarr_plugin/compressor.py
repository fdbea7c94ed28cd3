"""The numcodecs codec, for Zarr format 2 and whatever else takes one."""

from typing import Any

import numpy as np
from numcodecs.abc import Codec
from numcodecs.compat import ensure_bytes, ensure_ndarray, ndarray_copy

from rbfis_codec.api.arrays import decode_chunk, encode_chunk
from rbfis_codec.arrays.options import ArrayOptions
from rbfis_codec.errors import RbfisError
from rbfis_codec.zarr_plugin import filters


class RbfisCompressor(Codec):
    """Decoding is told nothing of the array, so a chunk keeps its type, shape and order in memory."""

    codec_id = "rbfis"

    def __init__(self, **options: Any) -> None:
        self._options = ArrayOptions.parse(options)
        self.is_filtered = filters.precede_compressor()  # Zarr makes the codec when it opens an array

    def get_config(self) -> dict[str, Any]:
        self.is_filtered |= filters.precede_compressor()  # and asks for this when it creates one
        return {"id": self.codec_id, **self._options.configuration()}

    def encode(self, buf: Any) -> bytes:
        if self.is_filtered:
            options = filters.options_behind_filter(self._options)
        else:
            options = filters.options_without_filter(self._options, zarr_format=2)
        if options.is_lossy and isinstance(buf, bytes | bytearray):
            raise RbfisError("a bound cannot be kept on plain bytes, whose type is unknown: give an array")
        array = ensure_ndarray(buf)
        options.check(array.dtype)
        return encode_chunk(array, options)

    def decode(self, buf: Any, out: Any = None) -> np.ndarray:
        return ndarray_copy(decode_chunk(ensure_bytes(buf)), out)

    def __repr__(self) -> str:
        return repr(self._options).replace(ArrayOptions.__name__, type(self).__name__)
