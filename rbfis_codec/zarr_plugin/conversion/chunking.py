"""The chunks of the store, and the blocks of them that one of Dask's tasks reads and writes."""

import math
from typing import Any

Shape = tuple[int, ...]

_SIDE = 512  # of a chunk's picture; an axis of up to twice that is not cut
_CHUNK_SAMPLES = 2**20
_LARGEST_KEPT = 2**24  # samples in a chunk that is taken over from a Zarr store
_BLOCK_BYTES = 2**23


def plan(variable: Any) -> tuple[dict[str, Shape], Shape]:
    """The `chunks` and any `shards` for the encoding, and the shape of a block."""
    chunks, shards = variable.encoding.get("chunks"), variable.encoding.get("shards")
    if _is_regular(chunks) and math.prod(chunks) <= _LARGEST_KEPT:
        if _is_regular(shards):
            return {"chunks": chunks, "shards": shards}, shards
        return {"chunks": chunks}, chunks
    chunks = _chunk_shape(variable.shape)
    preferred = variable.encoding.get("preferred_chunks", {})
    pieces = [preferred.get(dimension) for dimension in variable.dims]
    return {"chunks": chunks}, _block_shape(chunks, pieces, variable.dtype.itemsize)


def _is_regular(shape: Any) -> bool:
    return isinstance(shape, tuple) and all(isinstance(side, int) for side in shape)


def _chunk_shape(shape: Shape) -> Shape:
    """A picture in the last two dimensions, and as many bands as then fit, since each predicts the next."""
    *leading, height, width = (1, *shape)
    sides = [_picture_side(height, width), _picture_side(width, height)]
    for length in reversed(leading):
        room = max(_CHUNK_SAMPLES // math.prod(sides), 1)
        sides.insert(0, math.ceil(length / math.ceil(length / room)))  # evenly, so that little is padding
    return tuple(sides[1:])


def _picture_side(length: int, across: int) -> int:
    """A narrow picture is longer."""
    side = _SIDE**2 // min(across, _SIDE)
    return length if length <= 2 * side else side


def _block_shape(chunks: Shape, pieces: list[Any], itemsize: int) -> Shape:
    """The input is decompressed in whole pieces, such as strips. So a block spans one, if memory allows."""
    sides = list(chunks)
    for axis, piece in reversed(list(enumerate(pieces))):
        if isinstance(piece, int):
            room = max(_BLOCK_BYTES // (itemsize * math.prod(sides)), 1)
            sides[axis] *= min(math.ceil(piece / chunks[axis]), room)
    return tuple(sides)
