"""A smaller picture, made tile by tile."""

import functools
import tracemalloc

import numpy as np
import pytest
from PIL import Image

import rbfis_codec as rc
from rbfis_codec import api, container
from rbfis_codec.pictures import Picture
from rbfis_codec.resizing.shrinking import hides_post_filter
from tests.samples import photo, psnr, worst


@functools.cache
def four_tiles():
    """A photograph lies where they meet. The rest is smooth, to be quick."""
    y, x = np.mgrid[:1100, :1060]
    samples = (40 + x // 8 + y // 16).astype(np.uint8)
    samples[450:706, 450:706] = photo()[100:356, 150:406]
    return samples


@pytest.mark.parametrize("scale", [0.125, 0.2])
def test_it_is_the_whole_picture_shrunk_with_no_seam(scale):
    data = rc.encode(four_tiles(), effort=1)
    assert rc.info(data)["tiles"] == 4 and hides_post_filter(container.read(data, None), scale)
    small = rc.decode(data, scale=scale)
    whole = Image.fromarray(rc.decode(data)).convert("F")
    expected = np.asarray(whole.resize(small.shape[::-1], Image.Resampling.LANCZOS)).clip(0, 255)
    assert worst(expected, small) < 2
    assert np.array_equal(rc.decode(data, scale=scale, threads=3), small)


def test_a_mask_and_a_region_cross_the_tiles():
    mask = np.hypot(*np.ogrid[-560:540, -570:490]) > 100
    data = api.encode_picture(Picture(four_tiles(), mask=mask), effort=1).data
    whole = api.decode_picture(data, scale=0.25)
    part = api.decode_picture(data, scale=0.25, region=(400, 440, 320, 200))
    assert np.array_equal(whole.mask, mask[2::4, 2::4])
    assert np.array_equal(part.samples, whole.samples[110:160, 100:180])
    assert np.array_equal(part.mask, whole.mask[110:160, 100:180])


def test_a_coarse_file_keeps_its_post_filter():
    data = rc.encode(photo()[:256, :256], quality=2, effort=1)
    expected = np.asarray(Image.fromarray(rc.decode(data)).resize((32, 32), Image.Resampling.LANCZOS))
    filtered, bare = (rc.decode(data, scale=0.125, smooth=smooth) for smooth in (True, False))
    assert psnr(expected, filtered) > psnr(expected, bare) + 3


def test_memory_follows_the_tiles_in_flight():
    def peak(tiles_down):
        ramp = np.add.outer(np.arange(1024 * tiles_down) // 64, np.arange(1024) // 8).astype(np.uint8)
        data = rc.encode(ramp, size=1000 * tiles_down, effort=1)
        rc.decode(data, scale=0.125, region=(0, 0, 8, 8), smooth=False)  # so that all is imported
        tracemalloc.start()
        try:
            rc.decode(data, scale=0.125, threads=1, smooth=False)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(6) < peak(2) + 1e6  # four more tiles, held whole, would take over 12 MB


@pytest.mark.parametrize("width", [117, 30, 4, 1])
def test_any_smaller_size_is_the_whole_picture_shrunk(width):
    data = rc.encode(four_tiles(), effort=1)
    small = rc.decode(data, width=width)
    whole = np.pad(rc.decode(data), ((3300, 3300), (3180, 3180)), "edge")  # Pillow would cut its filter short
    box = (3180, 3300, 3180 + 1060, 3300 + 1100)
    expected = Image.fromarray(whole).resize(small.shape[::-1], Image.Resampling.LANCZOS, box, reducing_gap=8)
    assert small.shape[1] == width and worst(np.asarray(expected), small) <= 3


def test_far_smaller_sizes_keep_holes_in_place_and_regions_as_crops():
    holes = np.random.default_rng(0).random((200, 1500)) < 0.3
    data = rc.encode(np.where(holes, np.nan, np.float32(four_tiles()[500:700, 550, None])), max_error=0)
    for scale in (0.1, 0.01):
        small = rc.decode(data, scale=scale)
        step = round(1 / scale)
        assert np.array_equal(np.isnan(small), holes[step // 2 :: step, step // 2 :: step])
        part = rc.decode(data, scale=scale, region=(900, 100, 300, 100))
        crop = small[100 // step :, 900 // step : 1200 // step]
        assert np.array_equal(part, crop, equal_nan=True)
