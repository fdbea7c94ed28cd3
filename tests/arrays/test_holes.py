import numpy as np
import pytest

from rbfis_codec.arrays.holes import are_valid, step_aside
from rbfis_codec.arrays.ranks import from_ranks, to_ranks
from rbfis_codec.planes.levels import rank
from tests.zarr_plugin.arrays import any_bits, same


def test_a_wide_integer_is_no_hole_for_being_near_the_no_data_value():
    samples = np.array([2**60, 2**60 + 1])
    assert are_valid(samples, 2.0**60).tolist() == are_valid(samples, 2**60).tolist() == [False, True]


@pytest.mark.parametrize("nodata", [-9999.0, 1.5, np.nan, np.inf])
def test_a_no_data_value_that_the_type_lacks_makes_no_hole(nodata):
    assert are_valid(np.arange(256).astype(np.uint8), nodata).all()


@pytest.mark.parametrize(("dtype", "gap"), [("uint8", 1), ("int64", 1), ("float32", 2.0**-21)])
def test_a_sample_steps_off_the_no_data_value_towards_its_original(dtype, gap):
    rounded = np.array([5, 5, 9], dtype)
    step_aside(rounded, np.array([4.9, 5.2, 9]), 5.0)
    assert rounded.tolist() == [5 - gap, 5 + gap, 9]


def test_ranks_are_those_of_the_kernels():
    samples = any_bits((300,), "float32")
    samples = samples[np.isfinite(samples)]
    assert to_ranks(samples).tolist() == [rank(it) for it in samples.tolist()]
    assert same(from_ranks(to_ranks(samples), samples.dtype), samples)
