"""Rounding that cannot drift, for arrays of any numeric type.

Each function here depends only on a sample and the bound, and leaves its own results as they are. So samples
that are rounded and then coded losslessly stay within the bound, however often and in whatever pieces they
are coded again.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from rbfis_codec.arrays.holes import neighbours, step_aside
from rbfis_codec.arrays.valid_range import ValidRange, confine
from rbfis_codec.strips import strips

# A step has so few significant bits that its multiples are exact floats, up to 2^17 steps in float32.
_STEP_PRECISION = 7
_MOST_STEP_BITS = 48  # with more steps, dividing by the step in float64 would be too inexact

# Files often hold these for missing data without saying so. So do the ends of an integer type.
_CUSTOMARY_FILL_VALUES = (-32768, -32767, -9999, 32767, 65535)


def grid_step(dtype: np.dtype, max_error: float) -> float:
    """The spacing of the grid for a bound, or 0 if samples of this type have to stay as they are."""
    if dtype.kind == "b" or not max_error:
        return 0
    if dtype.kind != "f":
        whole_error = int(min(max_error, (np.iinfo(dtype).max - 1) // 2))
        return 2 * whole_error + 1 if whole_error else 0
    limits = np.finfo(dtype)
    fraction, exponent = math.frexp(2 * min(max_error, float(limits.max) / 4))
    last_bit = math.ldexp(1, exponent - _STEP_PRECISION)
    if last_bit / 2 < float(limits.smallest_subnormal):
        return 0
    return math.floor(fraction * 2**_STEP_PRECISION) * last_bit


def round_to_grid(
    samples: np.ndarray,
    max_error: float,
    nodata: float | None,
    unrounded: np.ndarray | None = None,
    valid_range: ValidRange | None = None,
) -> np.ndarray:
    """`samples` at the nearest multiples of `grid_step`. Holes and customary fill values stay.

    If float `samples` were narrowed from `unrounded` ones, the bound counts from those.
    """
    step = grid_step(samples.dtype, max_error)
    if not step:
        return samples
    if samples.dtype.kind != "f":
        return round_values(lambda values: _round_integers(values, int(step)), samples, nodata, valid_range)
    return round_values(
        lambda values: _round_floats(values, step, samples.dtype), samples, nodata, valid_range, unrounded
    )


def round_integers_relatively(
    samples: np.ndarray, rel_error: float, nodata: float | None, valid_range: ValidRange | None = None
) -> np.ndarray:
    """Integer `samples` on a grid whose spacing grows with each octave. None moves by more than its share."""
    numerator, denominator = float(rel_error).as_integer_ratio()
    octaves = range(8 * samples.itemsize)
    starts = np.array([0, *(1 << octave for octave in octaves)], np.uint64)
    errors = np.array([start * numerator // denominator for start in starts.tolist()], np.uint64)

    def rounded(values: np.ndarray) -> np.ndarray:
        is_negative = values < 0
        magnitudes = np.where(is_negative, -values.astype(np.uint64), values.astype(np.uint64))
        octave = starts.searchsorted(magnitudes, "right") - 1
        start, error = starts[octave], errors[octave]
        step = 2 * error + 1
        above_start = (magnitudes - start + error) // step * step
        room = np.minimum(start, np.uint64(np.iinfo(values.dtype).max) + is_negative - start)
        magnitudes = start + np.minimum(above_start, room)
        return np.where(is_negative, -magnitudes, magnitudes).astype(values.dtype)

    return round_values(rounded, samples, nodata, valid_range)


def round_values(
    rounding: Callable[[np.ndarray], np.ndarray],
    samples: np.ndarray,
    nodata: float | None,
    valid_range: ValidRange | None,
    unrounded: np.ndarray | None = None,
) -> np.ndarray:
    """Apply a `rounding` to all but holes, customary fill values and samples outside `valid_range`.

    A sample that would leave that range, or become a hole, stops short of that. It then lies
    between its original and its rounded value, so it keeps the bound, and stops there again next time.
    """
    result = np.empty(samples.shape, samples.dtype)
    flat_samples, flat_result = samples.reshape(-1), result.reshape(-1)
    flat_values = flat_samples if unrounded is None else unrounded.reshape(-1)
    for block in strips(flat_samples):
        original = flat_samples[block]
        with np.errstate(all="ignore"):  # of NaNs and of overflows, which are both put right below
            rounded = rounding(flat_values[block])
            if valid_range:
                confine(rounded, original, valid_range)
            if nodata is not None:
                step_aside(rounded, original, nodata)
            stays = ~np.isfinite(rounded)
            for value in _kept_values(samples.dtype, nodata):
                stays |= original == value
        np.copyto(rounded, original, where=stays)
        flat_result[block] = rounded
    return result


def off_grid_values(dtype: np.dtype, max_error: float, nodata: float | None) -> list[float]:
    """What `round_to_grid` can give besides holes, the grid and floats too large for it."""
    values = _kept_values(dtype, None)
    if nodata is not None and math.isfinite(nodata):
        values += neighbours(dtype.type(nodata))
    step = grid_step(dtype, max_error)
    return [value.item() for value in values if np.isfinite(value) and value.item() % step]


def _round_floats(values: np.ndarray, step: float, dtype: np.dtype) -> np.ndarray:
    """Far from zero, multiples of the step are not floats, and rounding them adds to the error.

    There half steps leave room for that. Further out still, floats are hardly denser than the grid, and stay.
    Both limits lie on the grid, so that no result is on the other side of one.
    """
    precision = np.finfo(dtype).nmant + 1
    whole_step_limit = step * 2.0 ** (precision - _STEP_PRECISION)
    half_step_limit = step * 2.0 ** min(precision - 2, _MOST_STEP_BITS)
    wide = values.astype(np.float64)
    rounded = np.rint(wide / step) * step + 0.0  # the sum turns -0.0 into 0.0
    is_far = np.abs(wide) > whole_step_limit
    if is_far.any():
        far = wide[is_far]
        at_half_steps = np.rint(far / (step / 2)) * (step / 2)
        rounded[is_far] = np.where(np.abs(far) > half_step_limit, far, at_half_steps)
    return rounded.astype(dtype)


def _round_integers(values: np.ndarray, step: int) -> np.ndarray:
    """This works in the samples' own type, and a result that would wrap becomes the end of that type."""
    remainder = values % step
    goes_up = remainder > step // 2
    rounded = np.where(goes_up, values + (step - remainder), values - remainder)
    limits = np.iinfo(values.dtype)
    rounded[goes_up & (rounded < values)] = limits.max
    rounded[~goes_up & (rounded > values)] = limits.min
    return rounded


@functools.lru_cache(maxsize=64)
def _kept_values(dtype: np.dtype, nodata: float | None) -> tuple[np.generic, ...]:
    """The no-data value, and those customary fill values that the type holds."""
    if dtype.kind == "f":
        values = [] if dtype.itemsize == 2 else [*_CUSTOMARY_FILL_VALUES]
    else:
        limits = np.iinfo(dtype)
        values = sorted({limits.min, limits.max, *_CUSTOMARY_FILL_VALUES})
        values = [value for value in values if limits.min <= value <= limits.max]
    return tuple(dtype.type(value) for value in (*values, nodata) if value is not None)
