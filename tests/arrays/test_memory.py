"""Decoding takes at most three times the result, beside the models that even the smallest chunk needs."""

import tracemalloc

import numpy as np
import pytest

from rbfis_codec.api.arrays import decode_chunk, encode_chunk
from rbfis_codec.arrays import envelope
from rbfis_codec.arrays.options import ArrayOptions
from rbfis_codec.arrays.widening import Coding
from tests.zarr_plugin.arrays import field

STACK, STRIP = (256, 40, 40), (12, 32 * 1024)  # one tile of many bands, and many tiles of one


def peak_of_decoding(data):
    decode_chunk(data)  # loads the kernels and their tables
    tracemalloc.start()
    try:
        return decode_chunk(data), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("coding", "shape", "dtype", "options"),
    [
        (Coding.BY_LOGARITHM, STRIP, "float32", {"rel_error": 0.01}),
        (Coding.BY_LOGARITHM, STACK, "float16", {"rel_error": 0.01}),
        (Coding.BY_LOGARITHM, STACK, ">f8", {"rel_error": 1e-10}),
        (Coding.BY_RANK, STRIP, "float64", {}),
        (Coding.BY_RANK, STACK, "int8", {}),
        (Coding.BY_VALUE, STACK, "float64", {"max_error": 0.1}),
        (Coding.BY_TABLE, STRIP, "int32", {"rel_error": 0.1}),
        (Coding.AS_STORED, STACK, ">i2", {}),
    ],
    ids=str,
)
def test_the_peak_is_at_most_three_times_the_result(coding, shape, dtype, options):
    array = field(shape, dtype, 1, 1e6 if coding == Coding.BY_TABLE else 120)
    if array.dtype.kind == "f":
        array[..., :5, :5] = np.nan
    data = encode_chunk(array, ArrayOptions(**options))
    widening = envelope.read(data).widening
    assert (widening.coding if widening else Coding.AS_STORED) == coding
    decoded, peak = peak_of_decoding(data)
    _, models = peak_of_decoding(encode_chunk(array[..., :8, :8], ArrayOptions(**options)))
    assert decoded.shape == shape
    assert decoded.nbytes <= peak <= models + 3 * decoded.nbytes
