"""Whether decoded samples are what the options promise."""

import numpy as np

from rbfis_codec.arrays.holes import are_valid
from rbfis_codec.arrays.options import ArrayOptions
from rbfis_codec.arrays.valid_range import are_inside
from rbfis_codec.strips import strips


def are_kept(original: np.ndarray, decoded: np.ndarray, options: ArrayOptions) -> bool:
    if (original.dtype, original.shape) != (decoded.dtype, decoded.shape):
        return False
    return keeps_bound(original, decoded, options) and keeps_range(original, decoded, options)


def keeps_bound(original: np.ndarray, decoded: np.ndarray, options: ArrayOptions) -> bool:
    """Whether the holes are the same, bit for bit, and all other samples within the bound."""
    original, decoded = original.ravel(), decoded.ravel()
    return all(_part_keeps_bound(original[part], decoded[part], options) for part in strips(original))


def keeps_range(original: np.ndarray, decoded: np.ndarray, options: ArrayOptions) -> bool:
    """Whether the samples inside the valid range are still inside, and the others the same."""
    if not options.valid_range:
        return True
    outside = ~are_inside(original, options.valid_range)
    if not np.array_equal(outside, ~are_inside(decoded, options.valid_range)):
        return False
    return original[outside].tobytes() == decoded[outside].tobytes()


def _part_keeps_bound(original: np.ndarray, decoded: np.ndarray, options: ArrayOptions) -> bool:
    if not options.is_lossy:
        return original.tobytes() == decoded.tobytes()
    valid = are_valid(original, options.nodata)
    if not np.array_equal(valid, are_valid(decoded, options.nodata)):
        return False
    if original[~valid].tobytes() != decoded[~valid].tobytes():
        return False
    original, decoded = original[valid], decoded[valid]
    wide = np.float64 if original.dtype.kind == "f" else np.uint64  # wrapping leaves the difference right
    errors = np.maximum(original, decoded).astype(wide) - np.minimum(original, decoded).astype(wide)
    if options.rel_error:
        return bool((errors <= options.rel_error * np.abs(original.astype(np.float64))).all())
    return errors.max(initial=0).item() <= options.max_error
