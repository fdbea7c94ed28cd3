"""The array-to-bytes codec of Zarr format 3."""

from __future__ import annotations

import asyncio
import math
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from zarr.abc.codec import ArrayBytesCodec

from rbfis_codec.api.arrays import decode_chunk, encode_chunk
from rbfis_codec.arrays.envelope import band_shape
from rbfis_codec.arrays.options import ArrayOptions
from rbfis_codec.errors import RbfisError
from rbfis_codec.zarr_plugin import filters

if TYPE_CHECKING:  # zarr.core is private, so nothing is taken from it at run time
    from zarr.abc.buffer import Buffer, NDBuffer
    from zarr.core.array_spec import ArraySpec


@dataclass(frozen=True)
class RbfisSerializer(ArrayOptions, ArrayBytesCodec):
    """The array's metadata has the shape and the byte order, so chunks leave out what they can of both."""

    is_fixed_size = False
    # These are fields because a shard keeps an evolved codec only if it differs.
    preceded_by: frozenset[str] = field(default=frozenset(), repr=False)  # the names of filters
    _abandoned: ArrayOptions | None = field(default=None, repr=False)  # options that a filter rules out

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        return cls.parse(data.get("configuration") or {})

    def to_dict(self) -> dict[str, Any]:
        return {"name": "rbfis", "configuration": self.configuration()}

    def evolve_from_array_spec(self, array_spec: ArraySpec) -> Self:
        evolved = replace(self, preceded_by=self.preceded_by | filters.before_serializer(self))
        if filters.change_samples(evolved.preceded_by):
            # A shard is pickled as its configuration, so that is where the codec has to be lossless.
            lossless = ArrayOptions() if filters.is_opening() else filters.options_behind_filter(self)
            evolved = replace(evolved, **_fields(lossless), _abandoned=self._abandoned or self._options())
        evolved.check(array_spec.dtype.to_native_dtype())  # `validate` would not reach a codec inside a shard
        return evolved

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: ArraySpec) -> int:
        raise NotImplementedError("the size depends on the samples")

    async def _encode_single(self, chunk_data: NDBuffer, chunk_spec: ArraySpec) -> Buffer:
        given = chunk_data.as_numpy_array()
        declared = chunk_spec.dtype.to_native_dtype()
        is_reinterpreted = given.dtype.str[1:] != declared.str[1:]
        if is_reinterpreted:
            given = _reinterpreted(given, declared)
        dtype, shape = _stored(chunk_spec)
        array = np.ascontiguousarray(given, dtype).reshape(shape)
        if self._abandoned or is_reinterpreted or given.shape != chunk_spec.shape:
            options = filters.options_behind_filter(self._abandoned or self)
        else:
            fill_value = np.asarray(chunk_spec.fill_value).item()  # a filter may have made it a plain number
            asked = replace(self._options(), nodata=self._nodata_of(array, fill_value))
            options = filters.options_without_filter(asked, zarr_format=3)
        data = await asyncio.to_thread(encode_chunk, array, options)
        return chunk_spec.prototype.buffer.from_bytes(data)

    async def _decode_single(self, chunk_data: Buffer, chunk_spec: ArraySpec) -> NDBuffer:
        array = await asyncio.to_thread(decode_chunk, chunk_data.to_bytes(), _stored(chunk_spec))
        array = array.reshape(chunk_spec.shape).astype(chunk_spec.dtype.to_native_dtype(), copy=False)
        return chunk_spec.prototype.nd_buffer.from_numpy_array(array)

    def _options(self) -> ArrayOptions:
        return ArrayOptions(**_fields(self))

    def _nodata_of(self, array: np.ndarray, fill_value: float) -> float | None:
        """The no-data value of a chunk: the configured one, or else the fill value."""
        if self.nodata is not None:
            return self.nodata
        if not math.isfinite(fill_value) or array.dtype == bool:
            return None
        if fill_value != 0:
            return fill_value
        # 0 is the fill value of whoever named none. A grid keeps it, and signed data passes through it.
        return 0 if self.max_error and not self.stable and not (array < 0).any() else None


def _fields(options: ArrayOptions) -> dict[str, Any]:
    return {option.name: getattr(options, option.name) for option in fields(ArrayOptions)}


def _reinterpreted(array: np.ndarray, declared: np.dtype) -> np.ndarray:
    """BitRound hands over its floats' bits as integers, which Zarr's own serializer reads as declared."""
    if array.itemsize != declared.itemsize:
        raise RbfisError(f"a filter gave the codec rbfis {array.dtype} samples, but declared {declared}")
    return array.view(declared.newbyteorder(array.dtype.byteorder))


def _stored(spec: ArraySpec) -> tuple[np.dtype, tuple[int, ...]]:
    return spec.dtype.to_native_dtype().newbyteorder("<"), band_shape(spec.shape)
