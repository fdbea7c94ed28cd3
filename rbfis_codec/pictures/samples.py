"""Which arrays are pictures, and how other sample types become the four that the codec stores."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rbfis_codec.arrays.holes import are_valid, is_nodata, step_aside
from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import MAX_CHANNELS, Metadata, check_size
from rbfis_codec.notices import notice
from rbfis_codec.picture import Picture, in_any_channel
from rbfis_codec.strips import strips

SAMPLE_TYPES = ("uint8", "uint16", "int16", "float32")
_FLOAT32_MAX = float(np.finfo(np.float32).max)
_FLOAT32_INTEGERS = 2**24  # every integer up to this is a float32
_FLOAT32_ROUNDING = 2**-16  # of the data's range: the most that narrowing a float may move a sample
_FEW = 4  # channels
_AS_AN_ARRAY = "encode_array, or --array for a .npy file,"


def from_array(
    array: ArrayLike, *, max_pixels: int | None = None, nodata: float | None = None, alpha: bool | None = None
) -> Picture:
    """A caller's array as a picture. A masked array is filled, and the fill becomes the no-data value.

    Returns
    -------
    Picture
        With what `nodata` and `alpha` say, as in `declare`.

    Examples
    --------
    >>> import numpy as np
    >>> from rbfis_codec import pictures
    >>> heights = np.ma.masked_equal(np.array([[120, -99]], np.int16), -99)
    >>> pictures.from_array(heights).metadata.nodata
    -99.0
    """
    try:
        samples = np.asarray(array)
    except (TypeError, ValueError):
        raise RbfisError("the samples do not form a rectangular array") from None
    check_layout(samples.shape, samples.dtype, max_pixels)
    notice_axes(samples.shape)
    if _has_masked(array):
        return declare(_filled(array, nodata), alpha=alpha)
    return declare(Picture(samples), nodata=nodata, alpha=alpha)


def check_samples(array: ArrayLike, *, max_pixels: int | None = None) -> np.ndarray:
    """`array` as C-contiguous samples of one of SAMPLE_TYPES, copied only where it is not that already.

    Returns
    -------
    ndarray
        Of uint8, uint16, int16 or float32.

    Examples
    --------
    >>> import numpy as np
    >>> from rbfis_codec import pictures
    >>> pictures.check_samples(np.zeros((2, 2), ">u2")).dtype
    dtype('uint16')
    """
    if _has_masked(array):
        raise RbfisError("the array has masked samples; fill them first, or use from_array")
    return from_array(array, max_pixels=max_pixels).samples


def declare(picture: Picture, *, nodata: float | None = None, alpha: bool | None = None) -> Picture:
    """The picture with C-contiguous samples of one of SAMPLE_TYPES, and with what the user says of them.

    `nodata` replaces the no-data value, and `alpha=False` makes alpha a band of data.

    Returns
    -------
    Picture
        The one that was given is not changed.

    Examples
    --------
    >>> import numpy as np
    >>> from rbfis_codec import pictures
    >>> picture = pictures.Picture(np.zeros((2, 2, 4), np.uint8))
    >>> pictures.declare(picture, alpha=False).channels.alpha
    False
    """
    check_layout(picture.samples.shape, picture.samples.dtype, None)
    if picture.samples.dtype.kind == "b":
        picture = replace(picture, samples=picture.samples * np.uint8(255))
    if alpha is not None and not alpha:
        items = tuple(item for item in picture.metadata.items if not item.marks_alpha)
        picture = replace(picture, rgb=picture.channels.rgb, alpha=False).described(items=items)
    if nodata is not None:
        picture = with_nodata(picture, nodata)
    if picture.samples.dtype.name not in SAMPLE_TYPES:
        picture = narrowed(picture)
    samples, mask, indices = picture.samples, picture.mask, picture.indices
    return replace(
        picture,
        samples=np.ascontiguousarray(samples, samples.dtype.name),
        mask=None if mask is None else np.ascontiguousarray(mask),
        indices=None if indices is None else np.ascontiguousarray(indices),
    )


def check_layout(shape: tuple[int, ...], dtype: np.dtype, max_pixels: int | None) -> None:
    """The checks that need only a header."""
    if dtype.kind not in "buif":
        raise RbfisError(f"samples must be integers or real numbers, not {dtype.name}")
    if len(shape) not in (2, 3):
        raise RbfisError(
            f"a picture is height x width or height x width x channels, not of shape {shape}; "
            f"{_AS_AN_ARRAY} takes any shape"
        )
    height, width, channels = (*shape, 1)[:3]
    if channels > MAX_CHANNELS:
        hint = "; channels must be the last axis" if height <= MAX_CHANNELS else ""
        raise RbfisError(
            f"too many channels: {channels}, and the most is {MAX_CHANNELS}{hint}; "
            f"{_AS_AN_ARRAY} takes any shape"
        )
    if channels < 1:
        raise RbfisError("the picture has no channels")
    check_size(width, height, math.prod(shape) if max_pixels is None else max_pixels, channels)


def notice_axes(shape: tuple[int, ...]) -> None:
    """An array with its channels first is a valid picture too, but hardly the one that was meant."""
    if len(shape) == 3 and shape[0] <= _FEW and min(shape[1:]) > _FEW * shape[0] + _FEW:
        notice(
            f"the shape {shape} is read as {shape[2]} bands: channels are the last axis; "
            f"{_AS_AN_ARRAY} takes the bands first"
        )


def as_sample(value: float, dtype: np.dtype) -> float | None:
    """`value` as samples of that type hold it, or None if they cannot."""
    if dtype.kind != "f":
        fits = np.iinfo(dtype).min <= value <= np.iinfo(dtype).max and value % 1 == 0
        return float(value) if fits else None
    largest = float(np.finfo(dtype).max)
    if math.isclose(abs(value), largest, rel_tol=1e-5):  # as it is printed with six digits
        return math.copysign(largest, value)
    return None if largest < abs(value) < math.inf else float(dtype.type(value))


def with_nodata(picture: Picture, nodata: float) -> Picture:
    if picture.indices is not None:  # as for GDAL, it is an index
        _checked_nodata(nodata, picture.indices.dtype)
        return replace(picture, mask=picture.indices != nodata).described(nodata_index=int(nodata))
    value, former = _checked_nodata(nodata, picture.samples.dtype), picture.metadata.nodata
    if former is not None and math.isfinite(former) and former != value:
        notice(f"the file's own no-data value, {former:.9g}, now counts as data")
    return picture.described(nodata=value)


def _checked_nodata(nodata: Any, dtype: np.dtype) -> float:
    if isinstance(nodata, bool) or not isinstance(nodata, int | float | np.integer | np.floating):
        raise RbfisError(f"nodata must be a number, not {type(nodata).__name__}")
    value = as_sample(nodata if isinstance(nodata, int) else np.asarray(nodata).item(), dtype)
    if value is None:
        raise RbfisError(f"{dtype.name} samples cannot have the no-data value {nodata}")
    return value


def _has_masked(array: Any) -> bool:
    return type(array) is not np.ndarray and np.ma.is_masked(array)


def _filled(array: Any, nodata: float | None) -> Picture:
    """Masked samples take `nodata`, else the array's own fill value, else one that no valid sample has."""
    masked, samples = np.ma.getmaskarray(array), np.asarray(array)
    if samples.dtype.kind == "b":
        samples = samples * np.uint8(255)
    if nodata is not None:
        fill: float | None = _checked_nodata(nodata, samples.dtype)
    else:
        valid, fill = samples[~masked], as_sample(array.fill_value.item(), samples.dtype)
        if fill is None or (valid == fill).any():
            fill = math.nan if samples.dtype.kind == "f" else _unused(valid, samples.dtype)
            shown = "a validity mask" if fill is None else f"{fill:.9g}"
            notice(f"the fill value {array.fill_value} cannot mark the masked samples, so {shown} does")
    if fill is None:
        return Picture(samples, mask=~in_any_channel(masked))
    return Picture(np.where(masked, np.array(fill).astype(samples.dtype), samples), Metadata(nodata=fill))


def _unused(valid: np.ndarray, dtype: np.dtype) -> float | None:
    """A value of an integer type that is not among `valid`, as near to the type's usual end as can be."""
    limits = np.iinfo(dtype)
    free = np.setdiff1d(np.arange(max(limits.min, -(2**15)), min(limits.max + 1, 2**16)), valid)
    return float(free[0 if limits.min else -1]) if free.size else None


def is_wide_integer(dtype: np.dtype) -> bool:
    """Whether the type that it is stored as depends on the samples."""
    return dtype.kind in "iu" and dtype.itemsize > 2


def valid_range(samples: np.ndarray, nodata: float | None) -> tuple[Any, Any]:
    """The lowest and the highest valid sample; zeros if there is none."""
    ends = [(part.min().item(), part.max().item()) for part in _valid_parts(samples, nodata) if part.size]
    return (min(it[0] for it in ends), max(it[1] for it in ends)) if ends else (0, 0)


def narrowed(picture: Picture, span: tuple[Any, Any] | None = None) -> Picture:
    """In one of SAMPLE_TYPES that holds `span`, or else its valid samples. The no-data value may give way."""
    source, nodata = picture.samples, picture.metadata.nodata
    low, high = span or valid_range(source, nodata)
    stored = "float32" if source.dtype.kind == "f" else _integer_type(source.dtype, low, high, nodata)
    with np.errstate(over="ignore"):
        samples = source.astype(stored, order="C")
    rounding = 0.0
    if nodata is not None:
        marker = as_sample(nodata, samples.dtype)
        marker = math.copysign(_FLOAT32_MAX, nodata) if marker is None else marker
        step_aside(samples, source, marker)
        samples[is_nodata(source, nodata)] = marker
        picture = picture.described(nodata=marker)
    if source.dtype.kind == "f":
        rounding = _rounding(source, samples, nodata)
        is_flat = high - low <= 64 * np.spacing(max(-low, high))  # but for the rounding of its own arithmetic
        if math.isinf(rounding) or not (is_flat or rounding <= (high - low) * _FLOAT32_ROUNDING):
            raise RbfisError(
                f"{source.dtype.name} samples from {low} to {high} would lose their detail as float32; "
                f"{_AS_AN_ARRAY} keeps their type"
            )
    message = f"{source.dtype.name} samples are stored as {stored}"
    if nodata is not None and marker != nodata and not math.isnan(nodata):
        message += f", and the no-data value {nodata!r} as {marker!r}"
        picture = replace(picture, changes=(*picture.changes, "the new no-data value"))
    notice(f"{message}; {_AS_AN_ARRAY} keeps their type")
    return replace(picture, samples=samples, rounding=rounding, unrounded=source if rounding else None)


def _valid_parts(samples: np.ndarray, nodata: float | None) -> Iterator[np.ndarray]:
    for rows in strips(samples):
        yield samples[rows][are_valid(samples[rows], nodata)]


def _integer_type(dtype: np.dtype, low: int, high: int, nodata: float | None) -> str:
    if dtype.name == "int8":
        return "int16"
    needed = (low, high) if nodata is None else (low, high, nodata)
    for name in ("uint8", "uint16", "int16"):
        if np.iinfo(name).min <= min(needed) and max(needed) <= np.iinfo(name).max:
            return name
    if max(-low, high) <= _FLOAT32_INTEGERS:
        return "float32"
    raise RbfisError(
        f"{dtype.name} samples from {low} to {high} fit neither 16 bits nor float32 exactly; "
        f"{_AS_AN_ARRAY} keeps their type"
    )


def _rounding(source: np.ndarray, narrowed: np.ndarray, nodata: float | None) -> float:
    """The most that a valid sample has moved."""
    worst = 0.0
    for rows in strips(source):
        valid = are_valid(source[rows], nodata)
        worst = max(worst, float(np.abs(narrowed[rows][valid] - source[rows][valid]).max(initial=0)))
    return worst
