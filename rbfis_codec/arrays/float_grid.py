"""Finding the grid of floats that were once integers: packed as in GRIB, scaled, or rounded to decimals.

Their levels on that grid are far cheaper to code than their ranks.
"""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from rbfis_codec.arrays import grid_checks
from rbfis_codec.constants import MAX_GRID
from rbfis_codec.container import Layer
from rbfis_codec.planes import quantisation
from rbfis_codec.planes.quantisation import EXACT_BIN

_MOST_LOOKED_AT = 1 << 16  # samples, to find a step by
_MOST_FOR_DIVISORS = 128  # distinct values, to try the divisors on
_DIVISORS = np.array([10, 100, 255, 1000, 10**4, 65535, 10**5, 10**6])  # that integers are often scaled by
_WIDEST_GRID_BITS = MAX_GRID.bit_length()
_LARGEST_FLOAT = float(np.finfo(np.float32).max)
_STRETCHES = (2, 4, 16)  # of the range


def find_layer(samples: np.ndarray, low: float, high: float, known_step: float = 0) -> Layer | None:
    """The lossless layer with the coarsest grid that is found to hold float32 `samples`, of any shape.

    `low` and `high` are their extremes. `known_step` is that of `stable_rounding`, if they went through it.
    """
    if low == high:
        return None
    values = np.ascontiguousarray(samples).reshape(-1)
    for step in _steps(values, low, high, known_step):
        for layer in _layers(low, high, step):
            if grid_checks.holds_exactly(values, quantisation.for_kernels(layer)):
                return layer
    return None


def _steps(values: np.ndarray, low: float, high: float, known_step: float) -> list[Fraction]:
    """The steps that `values` may have, coarsest first."""
    _, exponent = math.frexp(high - low)
    exact_step = grid_checks.common_step(values, low, math.ldexp(1, exponent - _WIDEST_GRID_BITS))
    if exact_step >= known_step > 0:
        return [Fraction(exact_step)]

    # Otherwise rounding to float32 may have disturbed the gaps.
    places = np.linspace(0, len(values) - 1, min(len(values), _MOST_LOOKED_AT)).astype(np.intp)
    distinct = np.unique(np.append(values[places], (low, high)).astype(np.float64))
    power_of_two = 2.0 ** round(math.log2(np.diff(distinct).min()))
    steps = {Fraction(step) for step in (exact_step, power_of_two, known_step, known_step / 2)}
    finest = (high - low) / quantisation.rank_distance(low, high)  # no better than the floats themselves
    return sorted((step for step in steps | _scaled_integer_steps(distinct) if step > finest), reverse=True)


def _scaled_integer_steps(values: np.ndarray) -> set[Fraction]:
    """One for each of the _DIVISORS that may have made `values` out of integers."""
    some = values[:: len(values) // _MOST_FOR_DIVISORS + 1]
    integers = np.rint(some * _DIVISORS[:, None])
    fits = ((integers / _DIVISORS[:, None]).astype(np.float32) == some) & (np.abs(integers) <= MAX_GRID)
    return {
        Fraction(int(np.gcd.reduce(integers[row].astype(np.int64))), int(_DIVISORS[row]))
        for row in np.flatnonzero(fits.all(axis=1))
    }


def _layers(low: float, high: float, step: Fraction) -> Iterator[Layer]:
    """A layer interpolates between its ends, so they must be on the grid, and float32 may have moved them."""

    def between(first: float, last: float) -> Iterator[Layer]:
        if max(-first, last) <= _LARGEST_FLOAT:
            grid = round((last - first) / step)
            if 0 < grid <= MAX_GRID:
                yield Layer("float32", first + 0.0, float(np.float32(last)), grid, bin=EXACT_BIN)

    yield from between(low, high)

    # If zero is on the grid, some multiples of the step further out are exact floats.
    lowest = round(low / step) * step
    highest = round(high / step) * step
    stride = step * _odd_part(step.denominator)
    while stride < MAX_GRID * step:
        first = float(math.floor(lowest / stride) * stride)
        last = float(math.ceil(highest / stride) * stride)
        if _is_float32(first) and _is_float32(last):
            yield from between(first, last)
            break
        stride *= 2

    # In GRIB the lowest value is exact. The further away the other end, the less its rounding tells.
    levels = round((high - low) / step)
    for stretch in _STRETCHES:
        yield from between(low, low + stretch * levels * float(step))


def _odd_part(number: int) -> int:
    return number // (number & -number)


def _is_float32(value: float) -> bool:
    fraction, _ = math.frexp(value)
    return math.ldexp(fraction, quantisation.FLOAT_PRECISION).is_integer()
