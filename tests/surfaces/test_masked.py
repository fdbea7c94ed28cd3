"""Masked samples are voids, whatever lies under the mask."""

import numpy as np
import pytest

from rbfis_codec import RbfisError, surfaces

pytestmark = pytest.mark.filterwarnings("ignore:there is no single dimension")

METHODS = ["detrended", "strided", "oscillation", "box"]
NODES = [0, 1, 2, 3, 4]
TAKERS = {
    "fit_surface": lambda z: surfaces.fit_surface(z, cell=2).sample((9, 9)),
    "fit_curve": lambda z: surfaces.fit_curve(z[1], cell=2).sample((9,)),
    "fit_quality": lambda z: surfaces.fit_quality(surfaces.example("bilinear"), z).rms,
    "refine_surface": lambda z: surfaces.refine_surface(z, 2.4).sample((9, 9)),
    "a surface": lambda z: surfaces.BilinearSurface(NODES, NODES, z, factors=0.3).sample((9, 9)),
    "a curve": lambda z: surfaces.RecurrentCurve(
        NODES, z[1], factors=0.3, domains=[[0, 4]], connection=[1] * 4
    ).sample((9,)),
    "a list of rows": lambda z: surfaces.fit_surface(list(z), cell=2).sample((9, 9)),
}


@pytest.fixture(scope="module")
def heights():
    return surfaces.example("bilinear").sample((257, 257))


def voided(values, voids, filling):
    return np.ma.array(np.where(voids, filling, values).astype(values.dtype), mask=voids)


@pytest.mark.parametrize("take", TAKERS.values(), ids=TAKERS)
def test_what_needs_every_sample_refuses_a_void(take):
    z = np.random.default_rng(0).normal(size=(5, 5))
    assert np.array_equal(take(np.ma.array(z, mask=False)), take(z))
    with pytest.raises(RbfisError, match=r"1 of 2?5 values are masked, the first at \[(1, )?3\]"):
        take(voided(z, z == z[1, 3], -9999))


@pytest.mark.parametrize("mask", [np.ma.nomask, False])
def test_an_empty_mask_changes_no_estimate(heights, mask):
    assert surfaces.estimate_dimension(np.ma.array(heights, mask=mask)) == surfaces.estimate_dimension(
        heights
    )


@pytest.mark.parametrize("method", METHODS[:3])
def test_a_masked_half_gives_the_estimate_of_the_other(heights, method):
    voids = np.indices(heights.shape)[1] > 128
    found = surfaces.estimate_dimension(voided(heights, voids, -9999), method=method)
    alone = surfaces.estimate_dimension(heights[:, :129], method=method)
    assert found.dimension == pytest.approx(alone.dimension) and found.totals == pytest.approx(alone.totals)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("axes", [1, 2])
def test_scattered_voids_hardly_move_an_estimate(heights, method, axes):
    random = np.random.default_rng(1)
    values = heights if axes == 2 else random.normal(size=20_001).cumsum()
    voids = random.random(values.shape) < 0.005
    first, *others = (
        surfaces.estimate_dimension(voided(values, voids, filling), method=method)
        for filling in (-9999, np.nan, np.inf)
    )
    assert others == [first, first]
    whole = surfaces.estimate_dimension(values, method=method)
    assert first.dimension == pytest.approx(whole.dimension, abs=0.03)


def test_the_rounding_is_read_from_the_valid_samples(heights):
    metres = (np.rint(heights / np.ptp(heights) * 400) * 5).astype(np.int16)
    lake = np.hypot(*np.indices(metres.shape) - 100) < 60
    assert surfaces.estimate_dimension(voided(metres, lake, -9999)).step == 5


@pytest.mark.parametrize("every", [1, 6])
def test_voids_in_every_window_are_refused(heights, every):
    voids = np.indices(heights.shape)[0] % every == 0
    with pytest.raises(RbfisError, match="every window of 8 steps has a masked sample"):
        surfaces.estimate_dimension(voided(heights, voids, 0))
