"""The encoder's side of `widening`: samples of any type as float32 numbers, which an `.rfi` file can hold.

All arrays here are flat and little-endian. A `Narrowing` takes samples without holes.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rbfis_codec.arrays import logarithmic
from rbfis_codec.arrays.ranks import to_ranks
from rbfis_codec.arrays.widening import EXACT_BITS, FIRST_HOLE, Coding, Widening, byte_planes
from rbfis_codec.container.header import MAX_MARKERS
from rbfis_codec.strips import in_strips

_MOST_HOLES = MAX_MARKERS // 2  # distinct values: safely fewer than a file keeps apart
_MOST_STEPS = 2.0**52  # from zero, that float64 counts exactly

# The file's own quantiser follows its prediction, which beats rounding beforehand where the bound is wide.
# It needs room between the numbers, so it serves up to this many numbers, and a bound of at least so many.
_MOST_QUANTISED = 1 << 20
_LEAST_BOUND = 8
_UNDER_HALF = 0.49  # what rounding to a whole number takes away again


class Narrowed(NamedTuple):
    widening: Widening
    numbers: np.ndarray  # float32
    max_error: float = 0  # that is left for storing the numbers


Narrowing = Callable[[np.ndarray], Narrowed]


def has_too_many_values(holes: np.ndarray) -> bool:
    """Whether these samples differ too much to be stored as holes."""
    return len(np.unique(_patterns(holes))) > _MOST_HOLES


def around_holes(narrow: Narrowing, samples: np.ndarray, holes: np.ndarray) -> Narrowed | None:
    """Keep the `holes` exactly, and `narrow` the other samples. None if the holes differ too much."""
    if not holes.any():
        return narrow(samples)
    patterns = _patterns(samples[holes])
    values = np.unique(patterns)
    if len(values) > _MOST_HOLES:
        return None
    stand_in = np.zeros((), samples.dtype) if holes.all() else samples[holes.argmin()]
    narrowed = narrow(np.where(holes, stand_in, samples))
    narrowed.numbers.view(np.uint32)[holes] = FIRST_HOLE + values.searchsorted(patterns)
    return narrowed._replace(widening=replace(narrowed.widening, holes=values.tobytes()))


def within_bound(samples: np.ndarray, max_error: float) -> Narrowed:
    """For any samples. With a bound of 0 it is exact."""
    if samples.dtype.kind == "f":
        return _by_value(samples, max_error) or _as_float32(samples) or by_rank(samples)
    return by_rank(samples, 0 if samples.dtype == bool else math.floor(max_error))


def on_even_grid(samples: np.ndarray, holes: np.ndarray, step: float) -> Narrowed | None:
    """For what `stable_rounding` has made with this step. The few samples that are off it become holes."""
    if samples.dtype.kind != "f":
        return around_holes(by_rank, samples, holes | (samples % int(step) != 0))
    half_step = step / 2

    def count_half_steps(values: np.ndarray) -> np.ndarray:
        return np.rint(values.astype(np.float64) / half_step)

    def narrow(values: np.ndarray) -> Narrowed:
        counts = count_half_steps(values).astype(np.int64)
        lowest = int(counts.min())
        stride = 1 if ((counts - lowest) & 1).any() else 2
        widening = Widening(Coding.BY_VALUE, (lowest * half_step, stride * half_step))
        return _split(widening, ((counts - lowest) // stride).astype(np.uint64))

    def is_on_grid(values: np.ndarray) -> np.ndarray:
        counts = count_half_steps(values)
        return ((counts * half_step).astype(values.dtype) == values) & (np.abs(counts) < _MOST_STEPS)

    return _on_grid(narrow, is_on_grid, samples, holes)


def on_logarithmic_grid(samples: np.ndarray, holes: np.ndarray, per_octave: int) -> Narrowed | None:
    """For what `logarithmic` has rounded. The few samples that are off its grid become holes."""

    def index_of(values: np.ndarray) -> np.ndarray:
        return logarithmic.nearest_index(np.where(values == 0, 1, np.abs(values)), per_octave)

    def narrow(values: np.ndarray) -> Narrowed:
        is_zero = values == 0
        indices = in_strips(index_of, np.int64, values)
        first = 0 if is_zero.all() else int(indices[~is_zero].min())
        signed = np.sign(values).astype(np.int64) * (indices - first + 1)
        zero = max(-int(signed.min()), 0)
        widening = Widening(Coding.BY_LOGARITHM, (zero, first, per_octave))
        return _split(widening, (signed + zero).astype(np.uint64))

    def is_on_grid(values: np.ndarray) -> np.ndarray:
        on_grid = logarithmic.size_at(index_of(values), per_octave).astype(values.dtype)
        return np.where(values == 0, ~np.signbit(values), on_grid == np.abs(values))

    return _on_grid(narrow, is_on_grid, samples, holes)


def by_table(samples: np.ndarray) -> Narrowed:
    """For samples with at most MAX_TABLE distinct values."""
    ranks = to_ranks(samples)
    table = np.unique(ranks)
    unsigned = table.view(f"<u{samples.itemsize}")
    steps = np.diff(unsigned, prepend=unsigned.dtype.type(0))
    return Narrowed(Widening(Coding.BY_TABLE, table=steps.tobytes()), table.searchsorted(ranks).astype("<f4"))


def by_rank(samples: np.ndarray, max_error: int = 0) -> Narrowed:
    """For integers. With a bound of 0 it serves any samples, holes or not."""
    ranks = to_ranks(samples)
    low = int(ranks.min())
    span = int(ranks.max()) - low
    above_low = ranks.astype(np.uint64) - low % 2**64
    max_error = min(max_error, span // 2)

    step = span // _MOST_QUANTISED + 1
    steps_left = (max_error - step // 2) // step  # of the bound
    if max_error == 0:
        step = int(np.gcd.reduce(above_low)) or 1
        steps_left = 0
    elif step > 1 and steps_left < _LEAST_BOUND:
        step = 2 * max_error + 1
        steps_left = 0
    inset = span % step // 2  # centres the steps in the range, so that no sample leaves it
    whole = above_low // step + (above_low % step > inset + step // 2)
    narrowed = _split(Widening(Coding.BY_RANK, ((low + inset) % 2**64, step)), whole)
    return narrowed._replace(max_error=steps_left + _UNDER_HALF) if steps_left else narrowed


def _by_value(samples: np.ndarray, max_error: float) -> Narrowed | None:
    """None if the bound is so near the type's own precision that exact samples cost no more."""
    low, high = float(samples.min()), float(samples.max())
    span = high - low
    limits = np.finfo(samples.dtype)
    # Rounding in float64, on the way there and back, and then to the array's type.
    rounding = max(-low, high) * (float(limits.eps) / 2 + 2.0**-49) + float(limits.smallest_subnormal)
    bound = min(max_error, span) - rounding
    if bound < rounding or not math.isfinite(2 * span):
        return None
    fractions = (samples.astype(np.float64) - low) / span
    if bound / span * _MOST_QUANTISED >= _LEAST_BOUND:
        widening = Widening(Coding.BY_VALUE, (low, span))
        return Narrowed(widening, fractions.astype(np.float32), bound / span - 2**-EXACT_BITS)
    steps = math.ceil(span / bound / 2)
    return _split(
        Widening(Coding.BY_VALUE, (low, span / steps)), np.rint(fractions * steps).astype(np.uint64)
    )


def _as_float32(samples: np.ndarray) -> Narrowed | None:
    """For whole numbers, and float64 that began as float32. Adding -0.0 leaves both zeros as they are."""
    with np.errstate(all="ignore"):
        numbers = samples.astype(np.float32)
    fits = np.array_equal(numbers if samples.itemsize == 8 else np.rint(numbers), samples)
    return Narrowed(Widening(Coding.BY_VALUE, (-0.0, 1.0)), numbers) if fits else None


def _split(widening: Widening, whole: np.ndarray) -> Narrowed:
    """Keep as many leading bits of uint64 `whole` as a float32 holds. The rest are mostly noise."""
    shift = max(int(whole.max()).bit_length() - EXACT_BITS, 0)
    if shift:
        low_bits = (whole & ((1 << shift) - 1)).astype("<u8")
        low_bytes = low_bits.view(np.uint8).reshape(-1, 8)[:, : byte_planes(shift)]
        widening = replace(widening, shift=shift, low_bytes=low_bytes.T.tobytes())
    return Narrowed(widening, (whole >> shift).astype(np.float32))


def _on_grid(
    narrow: Narrowing, is_on_grid: Callable[[np.ndarray], np.ndarray], samples: np.ndarray, holes: np.ndarray
) -> Narrowed | None:
    """None unless it is exact: at the limits of float64, widening may round differently from `narrow`."""
    with np.errstate(all="ignore"):
        is_off_grid = ~in_strips(is_on_grid, bool, samples)
    narrowed = around_holes(narrow, samples, holes | is_off_grid)
    if not narrowed:
        return None
    widening = narrowed.widening
    widened = widening.apply(narrowed.numbers, widening.low_bits(len(samples)), samples.dtype)
    return narrowed if np.array_equal(_patterns(widened), _patterns(samples)) else None


def _patterns(samples: np.ndarray) -> np.ndarray:
    return samples.view(f"<u{samples.itemsize}")
