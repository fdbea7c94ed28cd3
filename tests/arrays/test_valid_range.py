"""Samples inside a valid range stay inside, and those outside stay as they are."""

import json

import numpy as np
import pytest

import rbfis_codec as rc
from rbfis_codec.api.arrays import decode_chunk, encode_chunk
from rbfis_codec.arrays.options import ArrayOptions
from tests.zarr_plugin.arrays import DTYPES, any_bits, field, largest_error, largest_relative_error, same

BOUNDS = [{"max_error": 4}, {"max_error": 4, "stable": False}, {"rel_error": 0.2}]


def round_trip(array, **options):
    return decode_chunk(encode_chunk(array, ArrayOptions(**options)))


def inside(array, low, high):
    """In Python's arithmetic, which is exact."""
    flags = [(low is None or it >= low) and (high is None or it <= high) for it in array.ravel().tolist()]
    return np.reshape(flags, array.shape)


def check(array, valid_range, bound, nodata=None):
    options = {"valid_range": valid_range, "nodata": nodata, **bound}
    decoded = round_trip(array, **options)
    was_inside = inside(array, *valid_range)
    assert np.array_equal(inside(decoded, *valid_range), was_inside)
    assert same(decoded[~was_inside], array[~was_inside])
    if nodata is not None:
        assert np.array_equal(decoded == nodata, array == nodata)
    if "rel_error" in bound:
        assert largest_relative_error(array, decoded) <= bound["rel_error"]
    else:
        assert largest_error(array, decoded) <= bound["max_error"]
    if bound.get("stable", True):
        assert same(round_trip(decoded[2:, 3:], **options), decoded[2:, 3:])
    return decoded


@pytest.mark.parametrize("dtype", DTYPES[1:])
@pytest.mark.parametrize("bound", BOUNDS, ids=str)
def test_the_range_the_bound_and_stability_hold_together(dtype, bound):
    array = field((16, 24), dtype, 0, 120)
    for valid_range in ((11, 106), (10.1, None), (None, 79.9), (-1e30, 1e30)):
        assert not same(check(array, valid_range, bound), array)
    check(array.clip(11, 106), (11, 106), bound)
    check(array, (11, 106), bound, nodata=106)
    check(array, (1000, 2000), bound)
    with np.errstate(invalid="ignore"):
        check(any_bits((8, 12), dtype), (-3, 100.1), bound)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_a_fraction_stays_a_fraction_and_costs_little_more(dtype):
    ice = field((80, 90), dtype, -1, 2).clip(0, 1)
    assert round_trip(ice, max_error=0.01).max() > 1
    assert check(ice, (0, 1), {"max_error": 0.01}).max() == 1
    sizes = [len(encode_chunk(ice, ArrayOptions(0.01, valid_range=ends))) for ends in (None, (0, 1))]
    assert sizes[1] < 1.25 * sizes[0]


def test_an_end_that_the_type_lacks_holds_in_its_precision_too():
    array = field((20, 30), "float32", 0, 0.2)
    array[0] = 0.1
    decoded = check(array, (0, 0.1), {"max_error": 0.03})
    assert np.array_equal(decoded <= np.float32(0.1), array <= np.float32(0.1))


def test_arithmetic_that_oversteps_an_end_is_caught():
    low, high = 0.3, 0.9
    assert low + (high - low) > high
    array = field((30, 30), "float64", 0, 1).clip(low, high)
    assert round_trip(array, max_error=0.01, stable=False).max() > high
    check(array, (low, high), {"max_error": 0.01, "stable": False})


def test_a_range_that_touches_no_sample_changes_no_byte():
    array = field((20, 30), "float32")
    assert encode_chunk(array, ArrayOptions(2, valid_range=(0, 5000))) == encode_chunk(array, ArrayOptions(2))


def test_the_option_is_kept_as_json():
    options = ArrayOptions(1, valid_range=np.array([0, np.inf], "float32"))
    assert options.configuration() == {"max_error": 1, "valid_range": [0, None]}
    assert ArrayOptions.parse(json.loads(json.dumps(options.configuration()))) == options
    assert ArrayOptions(1, valid_range=(None, None)) == ArrayOptions(1)


@pytest.mark.parametrize("given", [1, (1,), (1, 2, 3), "01", (2, 1), (0, np.nan), (np.inf, None), ("a", 1)])
def test_a_bad_range_is_refused(given):
    with pytest.raises(rc.RbfisError, match="valid_range"):
        ArrayOptions(1, valid_range=given)
