"""Which arrays are pictures, and how other sample types become the four that the codec stores."""

import numpy as np
from numpy.typing import ArrayLike

from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import check_size
from rbfis_codec.pictures.guard import notice
from rbfis_codec.pictures.picture import bands

MAX_CHANNELS = 4
SAMPLE_TYPES = ("uint8", "uint16", "int16", "float32")
_FLOAT32_INTEGERS = 2**24  # every integer up to this is a float32
_FLOAT32_ROUNDING = 2**-16  # of the data's range: the most that narrowing a float may move a sample


def check_samples(array: ArrayLike, *, max_pixels: int | None = None) -> np.ndarray:
    """`array` as C-contiguous samples of one of SAMPLE_TYPES, copied only where it is not that already."""
    if type(array) is not np.ndarray and np.ma.is_masked(array):
        raise RbfisError("the array has masked samples; fill them first")
    try:
        samples = np.asarray(array)
    except (TypeError, ValueError):
        raise RbfisError("the samples do not form a rectangular array") from None
    check_layout(samples.shape, samples.dtype, max_pixels)
    if samples.dtype.kind == "b":
        return np.ascontiguousarray(samples * np.uint8(255))
    stored = _float_type(samples) if samples.dtype.kind == "f" else _integer_type(samples)
    if stored != samples.dtype.name:
        notice(f"{samples.dtype.name} samples are stored as {stored}")
    return np.ascontiguousarray(samples, stored)


def check_layout(shape: tuple[int, ...], dtype: np.dtype, max_pixels: int | None) -> None:
    """The checks that need only a header."""
    if dtype.kind not in "buif":
        raise RbfisError(f"samples must be integers or real numbers, not {dtype.name}")
    if len(shape) not in (2, 3):
        raise RbfisError(f"a picture is height x width or height x width x channels, not of shape {shape}")
    height, width, channels = (*shape, 1)[:3]
    if channels > MAX_CHANNELS:
        hint = "; channels must be the last axis" if height <= MAX_CHANNELS else ""
        raise RbfisError(f"too many channels: {channels}, and the most is {MAX_CHANNELS} (RGBA){hint}")
    if channels < 1:
        raise RbfisError("the picture has no channels")
    check_size(width, height, width * height if max_pixels is None else max_pixels)


def _integer_type(samples: np.ndarray) -> str:
    if samples.dtype.name in SAMPLE_TYPES:
        return samples.dtype.name
    if samples.dtype.name == "int8":
        return "int16"
    low, high = int(samples.min()), int(samples.max())
    for name in ("uint8", "uint16", "int16"):
        if np.iinfo(name).min <= low and high <= np.iinfo(name).max:
            return name
    if max(-low, high) <= _FLOAT32_INTEGERS:
        return "float32"
    raise RbfisError(
        f"{samples.dtype.name} samples from {low} to {high} fit neither 16 bits nor float32 exactly; "
        "scale them, or convert them to float32"
    )


def _float_type(samples: np.ndarray) -> str:
    low, high = samples.min(), samples.max()
    if not (np.isfinite(low) and np.isfinite(high)):
        counts = {"NaN": np.isnan(samples).sum(), "infinite": np.isinf(samples).sum()}
        found = " and ".join(f"{count} {kind}" for kind, count in counts.items() if count)
        plural = "s" if sum(counts.values()) > 1 else ""
        raise RbfisError(f"{found} sample{plural}: only finite values can be stored")
    if samples.itemsize > 4 and not _fits_float32(samples, float(low), float(high)):
        raise RbfisError(
            f"{samples.dtype.name} samples from {low} to {high} would lose their detail as float32; "
            "subtract an offset or scale them"
        )
    return "float32"


def _fits_float32(samples: np.ndarray, low: float, high: float) -> bool:
    peak = max(-low, high)
    if peak > float(np.finfo(np.float32).max):
        return False
    if high - low <= 64 * np.spacing(peak):  # flat, but for the rounding of its own arithmetic
        return True
    parts = (samples[rows] for rows in bands(*samples.shape[:2]))
    allowed = (high - low) * _FLOAT32_ROUNDING
    return all(np.abs(part.astype(np.float32) - part).max() <= allowed for part in parts)
