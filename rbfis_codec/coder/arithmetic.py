"""Integer arithmetic that the models share."""

import numpy as np

from rbfis_codec.kernels import kernel

_BIT_LENGTHS = np.array([value.bit_length() for value in range(2048)], np.int8)


@kernel
def quotient(dividend: int, divisor: int) -> int:
    """`//` for numbers that are not negative, which spares the tests of their signs."""
    return int(np.int64(np.uint64(dividend) // np.uint64(divisor)))


@kernel
def bit_length(value: int) -> int:
    """Of a value that is not negative, but at most 11."""
    return _BIT_LENGTHS[np.uintp(min(value, len(_BIT_LENGTHS) - 1))]


@kernel
def mask_if_less(one: int, other: int) -> int:
    """All bits if `one < other`, and else none. It saves a branch that is hard to predict."""
    return (one - other) >> 63
