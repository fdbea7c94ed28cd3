import numpy as np
import pytest

from rbfis_codec.arrays.stable_rounding import grid_step, round_integers_relatively, round_to_grid


@pytest.mark.parametrize("dtype", ["uint8", "int8", "uint16", "int16"])
@pytest.mark.parametrize("bound", [1, 2.5, 6, 100, 1e9])
@pytest.mark.parametrize("nodata", [None, 0, 127])
def test_every_small_integer(dtype, bound, nodata):
    values = np.arange(np.iinfo(dtype).min, np.iinfo(dtype).max + 1)
    rounded = round_to_grid(values.astype(dtype), bound, nodata)
    assert np.abs(rounded - values).max() <= bound
    assert np.array_equal(round_to_grid(rounded, bound, nodata), rounded)
    assert np.array_equal(rounded == nodata, values == nodata)
    assert len(np.unique(rounded[rounded % grid_step(rounded.dtype, bound) != 0])) <= 7


@pytest.mark.parametrize("dtype", ["uint8", "int8", "uint16", "int16"])
@pytest.mark.parametrize("share", [0.001, 0.03, 0.5, 0.99])
def test_every_small_integer_relatively(dtype, share):
    values = np.arange(np.iinfo(dtype).min, np.iinfo(dtype).max + 1)
    rounded = round_integers_relatively(values.astype(dtype), share, None)
    assert (np.abs(rounded - values) <= share * np.abs(values)).all()
    assert np.array_equal(round_integers_relatively(rounded, share, None), rounded)


@pytest.mark.parametrize("dtype", ["float16", "float32", "float64"])
@pytest.mark.parametrize("bound", [0.001, 0.0123, 0.5, 1.5, 7.77])
def test_floats_of_every_size_and_beside_every_tie(dtype, bound):
    rng = np.random.default_rng(0)
    step = grid_step(np.dtype(dtype), bound)
    assert 0.98 * 2 * bound < step <= 2 * bound
    with np.errstate(over="ignore"):
        counts = np.rint(2 ** rng.uniform(0, np.finfo(dtype).nmant + 3, 30000))
        ties = (counts * step / 4 * rng.choice([-1, 1], len(counts))).astype(dtype)
        values = np.concatenate([ties, np.nextafter(ties, np.inf), np.nextafter(ties, -np.inf)])
    values = values[np.isfinite(values)]
    rounded = round_to_grid(values, bound, None)
    assert np.abs(rounded.astype(float) - values).max() <= bound
    assert round_to_grid(rounded, bound, None).tobytes() == rounded.tobytes()
    assert round_to_grid(np.array([-0.0, -bound / 2], dtype), bound, None).tobytes() == bytes(
        2 * ties.itemsize
    )
