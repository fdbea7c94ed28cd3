"""Bounds that survive appends, region writes, rechunking and copies."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rbfis_codec.api.arrays import decode_chunk, encode_chunk
from rbfis_codec.arrays.options import ArrayOptions
from tests.zarr_plugin.arrays import (
    DTYPES,
    any_bits,
    create,
    field,
    largest_error,
    largest_relative_error,
    same,
)

SHAPE = (6, 9, 10)
NUMBERS = [dtype for dtype in DTYPES if dtype != "bool"]


def error_of(options, original, decoded):
    """As a share of the bound."""
    if "rel_error" in options:
        return largest_relative_error(original, decoded) / options["rel_error"]
    return largest_error(original, decoded) / options["max_error"]


def region():
    ends = (st.lists(st.integers(0, side), min_size=2, max_size=2, unique=True) for side in SHAPE)
    return st.tuples(*(pair.map(lambda it: slice(*sorted(it))) for pair in ends))


CHUNKS = st.tuples(*(st.integers(side // 2, side + 2) for side in SHAPE))
BOUNDS = [{"max_error": 1}, {"max_error": 2.7}, {"rel_error": 0.05}, {"max_error": 3, "nodata": 7}]


@settings(max_examples=30, deadline=None, derandomize=True, database=None)
@given(
    dtype=st.sampled_from(NUMBERS),
    options=st.sampled_from(BOUNDS),
    formats=st.tuples(st.sampled_from([2, 3]), st.sampled_from([2, 3])),
    chunks=st.tuples(CHUNKS, CHUNKS),
    regions=st.lists(region(), max_size=3),
)
def test_appends_region_writes_and_a_rechunked_copy(dtype, options, formats, chunks, regions):
    truth = field(SHAPE, dtype, 0 if dtype.startswith("u") else -60, 120)
    array = create({}, truth[:1], formats[0], options, chunks=chunks[0])
    array[:] = truth[:1]
    for first in range(1, len(truth), 2):
        array.append(truth[first : first + 2])
    for place in regions:
        array[place] = truth[place] = truth[::-1, ::-1][place].copy()
    written = array[:]
    assert 0 < error_of(options, truth, written) <= 1

    copy = create({}, truth, formats[1], options, chunks=chunks[1])
    copy[:] = written
    assert same(copy[:], written)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("dtype", NUMBERS)
@pytest.mark.parametrize(
    "options",
    [
        *({"max_error": bound} for bound in (1e-320, 1e-7, 0.4, 3, 1e6, 1e305)),
        *({"rel_error": bound} for bound in (1e-12, 1e-6, 0.01, 0.99)),
        {"max_error": 9, "nodata": 0},
        {"rel_error": 0.3, "nodata": 64},
    ],
    ids=str,
)
def test_any_samples_keep_the_bound_and_then_stay(dtype, options):
    for array in (any_bits((12, 20), dtype), field((12, 20), dtype, 0, 127)):
        decoded = decode_chunk(encode_chunk(array, ArrayOptions(**options)))
        with np.errstate(invalid="ignore"):
            assert error_of(options, array, decoded) <= 1
            assert np.array_equal(decoded == options.get("nodata"), array == options.get("nodata"))
        assert same(decode_chunk(encode_chunk(decoded[3:, 5:], ArrayOptions(**options))), decoded[3:, 5:])


@pytest.mark.parametrize("dtype", ["int16", "int64", "float32", "float64"])
def test_stability_costs_little_under_a_tight_bound(dtype):
    array = field((80, 90), dtype, -900, 900)
    array[:9, :20] = -9999
    stable, free = (len(encode_chunk(array, ArrayOptions(2, stable=choice))) for choice in (True, False))
    assert stable < 1.05 * free


@pytest.mark.parametrize("dtype", ["float32", "float64", "int64"])
def test_a_relative_bound_costs_what_the_logarithms_do(dtype):
    logarithms = field((80, 90), "float32", 5, 40)
    array = np.exp(logarithms).astype(dtype)
    relative = len(encode_chunk(array, ArrayOptions(rel_error=0.01)))
    allowance = 1.05 if dtype != "int64" else 2  # integers pay for a table
    assert relative < allowance * len(encode_chunk(logarithms, ArrayOptions(0.01)))


def test_dry_cells_stay_dry_beside_a_fill_value_that_nobody_declared():
    rain = field((40, 50), "float32", -20, 9).clip(0)
    rain[:5] = -9999
    array = create({}, rain, 3, {"max_error": 0.3}, fill_value=np.nan)
    array[:] = rain
    assert same(array[:][rain <= 0], rain[rain <= 0])
