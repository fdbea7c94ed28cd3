"""The array-to-bytes codec of Zarr format 3."""

from __future__ import annotations

import asyncio
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from zarr.abc.codec import ArrayBytesCodec

from rbfis_codec.zarr_plugin.chunks import band_shape, decode_chunk, encode_chunk
from rbfis_codec.zarr_plugin.options import Options

if TYPE_CHECKING:  # zarr.core is private, so nothing is taken from it at run time
    from zarr.abc.buffer import Buffer, NDBuffer
    from zarr.core.array_spec import ArraySpec


@dataclass(frozen=True)
class RbfisSerializer(Options, ArrayBytesCodec):
    """The array's metadata has the shape and the byte order, so chunks leave out what they can of both."""

    is_fixed_size = False

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        return cls.parse(data.get("configuration") or {})

    def to_dict(self) -> dict[str, Any]:
        return {"name": "rbfis", "configuration": self.configuration()}

    def evolve_from_array_spec(self, array_spec: ArraySpec) -> Self:
        self.check(array_spec.dtype.to_native_dtype())  # `validate` would not reach a codec inside a shard
        return self

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: ArraySpec) -> int:
        raise NotImplementedError("the size depends on the samples")

    async def _encode_single(self, chunk_data: NDBuffer, chunk_spec: ArraySpec) -> Buffer:
        dtype, shape = _stored(chunk_spec)
        array = np.ascontiguousarray(chunk_data.as_numpy_array(), dtype).reshape(shape)
        nodata = self._marker(array, chunk_spec.fill_value.item())
        data = await asyncio.to_thread(encode_chunk, array, self.max_error, nodata)
        return chunk_spec.prototype.buffer.from_bytes(data)

    async def _decode_single(self, chunk_data: Buffer, chunk_spec: ArraySpec) -> NDBuffer:
        array = await asyncio.to_thread(decode_chunk, chunk_data.to_bytes(), _stored(chunk_spec))
        array = array.reshape(chunk_spec.shape).astype(chunk_spec.dtype.to_native_dtype(), copy=False)
        return chunk_spec.prototype.nd_buffer.from_numpy_array(array)

    def _marker(self, array: np.ndarray, fill: float) -> float | None:
        """The no-data value of a chunk: the configured one, or else the fill value."""
        if self.nodata is not None:
            return self.nodata
        # 0 is the fill value of whoever named none, and signed data passes through it.
        is_ordinary = fill == 0 and (not self.max_error or (array < 0).any())
        return None if is_ordinary or not math.isfinite(fill) else fill


def _stored(spec: ArraySpec) -> tuple[np.dtype, tuple[int, ...]]:
    return spec.dtype.to_native_dtype().newbyteorder("<"), band_shape(spec.shape)
