import numpy as np
import pytest

import rbfis_codec as rc
from rbfis_codec import api
from tests.samples import METHODS, colour, psnr, worst

Y, X = np.indices((128, 144))
RADIUS = np.hypot(X - 70, Y - 60)


def cutout():
    return np.dstack([colour(*X.shape), (RADIUS < 25) * np.uint8(255)])


@pytest.mark.parametrize("quality", [40, 75, 100])
def test_quality_spends_nothing_on_invisible_colour(quality):
    samples, seen = cutout(), RADIUS < 25
    data, whole = rc.encode(samples, quality=quality), rc.encode(samples[..., :3], quality=quality)
    assert len(data) < 0.35 * len(whole) and not rc.info(data)["lossless"]
    ours, theirs = (psnr(samples[seen][:, :3], rc.decode(it)[seen][:, :3]) for it in (data, whole))
    assert ours >= theirs - 0.7
    samples[~seen, :3] = 7
    assert rc.encode(samples, quality=quality) == data


def test_a_size_goes_to_what_is_seen():
    samples, seen = cutout(), RADIUS < 25
    ours, theirs = (rc.decode(rc.encode(it, size=900))[seen][:, :3] for it in (samples, samples[..., :3]))
    assert psnr(samples[seen][:, :3], ours) > psnr(samples[seen][:, :3], theirs) + 5


def test_psnr_and_max_error_count_invisible_colour():
    samples = cutout()
    assert 35 <= psnr(samples[..., :3], rc.decode(rc.encode(samples, psnr=35))[..., :3]) <= 35.2
    assert worst(samples, rc.decode(rc.encode(samples, max_error=2))) == 2
    assert rc.info(rc.encode(samples, max_error=0))["lossless"]


@pytest.mark.parametrize("scale", [0.125, 0.3, 0.5, 0.9, 1.5, 4])
@pytest.mark.parametrize("target", [{}, {"max_error": 0}])
def test_a_white_logo_has_no_halo(scale, target):
    alpha = (255 * (10 - np.abs(RADIUS - 30)).clip(0, 1)).astype(np.uint8)
    logo = np.dstack([(alpha > 0) * np.uint8(255)] * 3 + [alpha])
    scaled = rc.decode(rc.encode(logo, **target), scale=scale)
    assert scaled[scaled[..., 3] > 0, :3].min() >= 254


def test_faint_pixels_give_a_thumbnail_little_of_their_colour():
    samples = np.where((X % 2 == 0)[..., None], np.uint8([255, 0, 0, 255]), np.uint8([0, 0, 255, 5]))
    small = rc.decode(rc.encode(samples, max_error=0), scale=0.25)
    assert np.abs(small[4:-4, 4:-4] - [250, 0, 5, 130]).max() <= 1


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("target", [{"quality": 10}, {}, {"bpp": 0.3}, {"psnr": 33}], ids=str)
@pytest.mark.parametrize("background", [0, 255])
def test_a_pure_background_stays_pure(method, target, background):
    samples = np.where((RADIUS < 28)[..., None], colour(*X.shape), np.uint8(background))
    data = rc.encode(samples, method=method, **target)
    assert not rc.info(data)["lossless"] and (rc.decode(data)[RADIUS > 28 + 24] == background).all()
    assert np.array_equal(rc.decode(data, iterations=10**6), rc.decode(data, smooth=False))


def test_the_highlights_of_a_photograph_cost_nothing_extra():
    samples = colour(*X.shape).copy()
    samples[40:64, 40:64] = 255
    assert "background" not in api.bit_budget(rc.encode(samples))


def packed_texture(dtype):
    """Alpha is a mask for something else, and hides half of the colour."""
    alpha = np.zeros((80, 96), np.uint8)
    alpha[:, 48:] = 255
    return np.dstack([colour(), alpha]).astype(dtype)


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32"])
@pytest.mark.parametrize("target", [{}, {"size": 2000}])
def test_hidden_detail_gets_a_notice_or_is_kept(dtype, target):
    samples = packed_texture(dtype)
    with pytest.raises(rc.RbfisError, match="--keep-invisible"):
        rc.encode(samples, strict=True, **target)
    kept = rc.decode(rc.encode(samples, keep_invisible=True, strict=True, **target))
    assert psnr(samples[:, :48, :3], kept[:, :48, :3]) > 28


def test_a_plain_colour_under_alpha_gets_no_notice():
    samples = packed_texture("uint8")
    samples[:, :47, :3] = 10, 200, 30
    assert rc.encode(samples, strict=True) == rc.encode(samples)
