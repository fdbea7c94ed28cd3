"""Under `strict`, decoding a new file to see that it keeps its bound. The original may be deleted next."""

import numpy as np

from rbfis_codec.api.decoding import decode_with
from rbfis_codec.arrays.options import ArrayOptions
from rbfis_codec.arrays.promises import keeps_bound
from rbfis_codec.errors import RbfisError
from rbfis_codec.options.decoding import DecodeOptions
from rbfis_codec.options.encoding import EncodeOptions
from rbfis_codec.picture import Picture

_LARGEST_BOUND = float(np.finfo(np.float64).max)


def verify(original: Picture, data: bytes, options: EncodeOptions) -> None:
    """Refuse the file unless its samples, alpha, mask and palette indices are as the options promise."""
    try:
        decoded = decode_with(data, DecodeOptions(threads=options.threads, max_pixels=options.max_pixels))
    except RbfisError as error:
        raise RbfisError(f"the new file does not decode, so it is not written: {error}") from None
    if part := _broken_part(original, decoded, options):
        raise RbfisError(f"the new file does not give back the {part} as promised, so it is not written")


def _broken_part(original: Picture, decoded: Picture, options: EncodeOptions) -> str | None:
    if (decoded.samples.shape, decoded.samples.dtype) != (original.samples.shape, original.samples.dtype):
        return "shape and type"
    before, after = np.atleast_3d(original.samples, decoded.samples)
    planes = original.channels.total - original.channels.alpha
    target = options.target
    nodata = original.metadata.nodata
    if not _is_within(before[..., :planes], after[..., :planes], nodata, target.max_error, target.rel_error):
        return "samples"
    if not _is_within(before[..., planes:], after[..., planes:], nodata, options.alpha_error, None):
        return "alpha"
    if not _are_same(original.mask, decoded.mask):
        return "mask"
    keeps_palette = target.max_error == 0 and original.metadata.palette
    if keeps_palette and not _are_same(original.indices, decoded.indices):
        return "palette's indices"
    return None


def _is_within(
    before: np.ndarray,
    after: np.ndarray,
    nodata: float | None,
    max_error: float | None,
    rel_error: float | None,
) -> bool:
    bound = ArrayOptions(
        max_error=min(max_error or 0, _LARGEST_BOUND),
        rel_error=rel_error or 0,
        nodata=nodata if nodata is not None and np.isfinite(nodata) else None,
    )
    return not before.size or keeps_bound(before, after, bound)


def _are_same(one: np.ndarray | None, other: np.ndarray | None) -> bool:
    return one is other if one is None or other is None else np.array_equal(one, other)
