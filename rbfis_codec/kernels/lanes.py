"""Eight int32 side by side, for kernels whose loops are too short or too odd to be vectorised unasked.

Lanes take + - * & | ^ << >> with each other or with an integer on the right, and wrap at 32 bits. The
functions here say what each operation means; `lane_code` has the same as LLVM vectors, for any processor.

*Wide* lanes hold sixteen, for processors with 512-bit registers. A kernel serves both widths if it takes a
set of lanes as a model, and uses `load_like` and `len`.
"""

import numpy as np

from rbfis_codec.kernels.declarations import INLINED, kernel

LANES = 8
WIDE_LANES = 16
Lanes = np.ndarray
# In LLVM these two are functions, so that a back end may put its own in their place.
PAIR_PRODUCTS = f"pair_products{INLINED}"
LANES_IN_A_REGISTER = f"lanes_in_a_register{INLINED}"


@kernel
def load(array: np.ndarray, at: int) -> Lanes:
    """`array[at : at + LANES]`, of int32, int16 or uint8."""
    return load_like(spread(0), array, at)


@kernel
def load_like(model: Lanes, array: np.ndarray, at: int) -> Lanes:
    """Like `load`, for as many lanes as `model` has."""
    _ = array[np.uintp(at)], array[np.uintp(at + len(model) - 1)]  # what a build with bounds checks looks at
    return _load(model, array, at)


@kernel
def store(array: np.ndarray, at: int, lanes: Lanes) -> None:
    """Set `array[at : at + len(lanes)]`, keeping the low bits that fit its type."""
    _ = array[np.uintp(at)], array[np.uintp(at + len(lanes) - 1)]
    _store(array, at, lanes)


def _load(model: Lanes, array: np.ndarray, at: int) -> Lanes:
    return array[at : at + len(model)].astype(np.int32)


def _store(array: np.ndarray, at: int, lanes: Lanes) -> None:
    array[at : at + len(lanes)] = lanes


def lanes_in_a_register() -> int:
    """A constant of each build: LANES // 2, LANES or WIDE_LANES."""
    return LANES


def spread(value: int) -> Lanes:
    return np.full(LANES, value, np.int64).astype(np.int32)


def spread_wide(value: int) -> Lanes:
    return np.full(WIDE_LANES, value, np.int64).astype(np.int32)


def clamp(lanes: Lanes, low: int, high: int) -> Lanes:
    return lanes.clip(low, high)


def total(lanes: Lanes) -> int:
    """The sum, wrapped at 32 bits."""
    return int(lanes.sum(dtype=np.int32))


def pair_products(one: Lanes, other: Lanes | np.int32) -> Lanes:
    """Each lane is taken as two int16: the product of the low halves, plus that of the high halves."""
    low_halves = ((one << 16) >> 16) * ((other << 16) >> 16)
    high_halves = (one >> 16) * (other >> 16)
    return low_halves + high_halves


def pair_sums(one: Lanes, other: Lanes) -> Lanes:
    """Each lane is taken as two int16, which are added to the other's and wrap."""
    return (one.view(np.int16) + other.view(np.int16)).view(np.int32)


def rectified_pairs(lanes: Lanes) -> Lanes:
    """Each lane is taken as two int16, and the negative ones are made 0."""
    return lanes.view(np.int16).clip(0).view(np.int32)
