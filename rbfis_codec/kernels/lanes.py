"""Eight int32 side by side, for kernels whose loops are too short or too odd to be vectorised unasked.

Lanes take + - * & | ^ << >> with each other or with an integer on the right, and wrap at 32 bits. The
functions here say what each operation means; `compiler.lane_code` has the same as LLVM vectors.
"""

import numpy as np

from rbfis_codec.kernels.declarations import INLINED, kernel

LANES = 8
Lanes = np.ndarray
# In LLVM these two are functions, so that a back end may put its own in their place.
PAIR_PRODUCTS, FIT_A_REGISTER = f"pair_products{INLINED}", f"fit_a_register{INLINED}"


@kernel
def load(array: np.ndarray, at: int) -> Lanes:
    """`array[at : at + LANES]`, of int32, int16 or uint8."""
    _ = array[np.uintp(at)], array[np.uintp(at + LANES - 1)]  # what a build with bounds checks looks at
    return _load(array, at)


@kernel
def store(array: np.ndarray, at: int, lanes: Lanes) -> None:
    """Set `array[at : at + LANES]`, keeping the low bits that fit its type."""
    _ = array[np.uintp(at)], array[np.uintp(at + LANES - 1)]
    _store(array, at, lanes)


def _load(array: np.ndarray, at: int) -> Lanes:
    return array[at : at + LANES].astype(np.int32)


def _store(array: np.ndarray, at: int, lanes: Lanes) -> None:
    array[at : at + LANES] = lanes


def fit_a_register() -> bool:
    """False where lanes take two registers, so that a loop can hold only half as many."""
    return True


def spread(value: int) -> Lanes:
    return np.full(LANES, value, np.int64).astype(np.int32)


def clamp(lanes: Lanes, low: int, high: int) -> Lanes:
    return lanes.clip(low, high)


def total(lanes: Lanes) -> int:
    """The sum, wrapped at 32 bits."""
    return int(lanes.sum(dtype=np.int32))


def pair_products(one: Lanes, other: Lanes) -> Lanes:
    """Each lane is taken as two int16: the product of the low halves, plus that of the high halves."""
    return (one << 16 >> 16) * (other << 16 >> 16) + (one >> 16) * (other >> 16)


def pair_sums(one: Lanes, other: Lanes) -> Lanes:
    """Of sixteen int16 with sixteen others, wrapping."""
    return (one.view(np.int16) + other.view(np.int16)).view(np.int32)


def rectified_pairs(lanes: Lanes) -> Lanes:
    """Sixteen int16, with the negative ones made 0."""
    return lanes.view(np.int16).clip(0).view(np.int32)
