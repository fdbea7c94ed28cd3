"""The largest error of a variable that is read back."""

import functools
import math
from typing import Any

import dask.array
import numpy as np
import xarray

from rbfis_codec.zarr_plugin import conventions

_PIECE = 2**18  # samples that are widened at once


def largest_error(original: xarray.Variable, back: xarray.Variable, is_relative: bool) -> Any:
    """A lazy number. It is infinite if a hole has come or gone, or if what is no number has changed."""
    if original.shape != back.shape:
        return math.inf
    if original.dtype.kind not in "biuf" or not original.size:
        return 0.0 if original.equals(back) else math.inf
    fill_values = conventions.fill_values(original.attrs, original.dtype)
    measure = functools.partial(_of_block, fill_values=list(fill_values), is_relative=is_relative)
    if not original.chunks:
        return measure(original.to_numpy(), back.to_numpy()).item()
    blocks = back.chunk(dict(zip(back.dims, original.chunks, strict=True))).data
    one_each = (1,) * original.ndim
    return dask.array.map_blocks(measure, original.data, blocks, chunks=one_each, meta=np.empty(0)).max()


def _of_block(
    original: np.ndarray, back: np.ndarray, fill_values: list[float], is_relative: bool
) -> np.ndarray:
    count = math.ceil(original.size / _PIECE)
    pieces = zip(np.array_split(original.ravel(), count), np.array_split(back.ravel(), count), strict=True)
    largest = max(_of_piece(*pair, fill_values, is_relative) for pair in pieces)
    return np.full((1,) * original.ndim, largest)


def _of_piece(original: np.ndarray, back: np.ndarray, fill_values: list[float], is_relative: bool) -> float:
    differs = (original != back) & ~(np.isnan(original) & np.isnan(back))
    pair = original[differs], back[differs]
    if any(not np.isfinite(samples).all() or np.isin(samples, fill_values).any() for samples in pair):
        return math.inf
    higher, lower = np.maximum(*pair), np.minimum(*pair)
    wide = np.float64 if higher.dtype.kind == "f" else np.uint64  # wrapping leaves the difference right
    with np.errstate(divide="ignore", over="ignore"):
        errors = (higher.astype(wide) - lower.astype(wide)).astype(np.float64)
        if is_relative:
            errors /= np.abs(pair[0].astype(np.float64))
    return float(errors.max(initial=0))
