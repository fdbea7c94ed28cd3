import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from rbfis_codec.residual import survey


@pytest.mark.parametrize("shape", [(2, 12, 30), (1, 3, 3), (3, 20, 4)])
@pytest.mark.parametrize("share_uncoded", [0, 0.02])
def test_detail_shares_count_squares(shape, share_uncoded):
    rng = np.random.default_rng(0)
    excerpts = 5 * (rng.random(shape) < 0.1)
    uncoded = rng.random(shape) < share_uncoded
    squares, touched = (sliding_window_view(it, (3, 3), (1, 2)).reshape(-1, 9) for it in (excerpts, uncoded))
    coded = squares[~touched.any(axis=1)]
    detailed = coded[np.ptp(coded, axis=1) > 0]
    expected = (
        (len(detailed) / len(coded), len(np.unique(detailed, axis=0)) / len(coded)) if len(coded) else (1, 1)
    )
    assert survey.detail_shares(excerpts, uncoded if share_uncoded else None) == expected


@pytest.mark.parametrize("blur", [0, 0.7, 1.5, 4])
def test_nothing_smooth_is_called_rough(blur):
    noise = np.random.default_rng(0).normal(size=(60, 64))
    plane = (1e6 * ndimage.gaussian_filter(noise, blur)).astype(np.int64)
    bins = np.geomspace(1e3, 1e10, 60)
    rough = np.array([survey.is_rough(plane, [], [], None, bin) for bin in bins])
    smooth = np.array([survey.is_smooth(plane[None], None, bin) for bin in bins])
    assert rough.any() and smooth.any() and not (rough & smooth).any()
