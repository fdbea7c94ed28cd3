import numpy as np
import pytest

from rbfis_codec.planes.inpainting import inpaint


@pytest.mark.parametrize("dtype", ["int16", "int64", "float32"])
@pytest.mark.parametrize("shape", [(1, 40), (33, 1), (37, 50)])
def test_a_hole_in_a_slope_is_bridged_and_the_rest_kept(dtype, shape):
    y, x = np.indices(shape)
    slope = (20 * x + 30 * y).astype(dtype)
    hole = np.hypot(x - shape[1] // 2, y - shape[0] // 2) < 6
    result = inpaint(np.where(hole, 9999, slope).astype(dtype), ~hole)
    assert result.dtype == dtype and np.array_equal(result[~hole], slope[~hole])
    assert np.abs(result - slope).max() < 45


def test_one_known_sample_fills_everything():
    known = np.zeros((21, 70), bool)
    known[20, 3] = True
    assert (inpaint(np.where(known, 7, -500), known) == 7).all()
