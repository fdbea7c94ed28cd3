import numpy as np
import pytest
from PIL import Image

import rbfis_codec as rc
from rbfis_codec import api
from rbfis_codec.metadata import Metadata
from rbfis_codec.pictures import Picture
from tests.samples import METHODS, colour, grey, psnr, terrain, worst

LARGEST = float(np.finfo(np.float32).max)
RANGES = [
    ("uint8", 0, 255),
    ("uint8", 100, 140),
    ("uint16", 236, 1076),
    ("uint16", 0, 65535),
    ("int16", -32768, 32767),
    ("float32", -1e-3, 2e-3),
    ("float32", -LARGEST, LARGEST),
]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(1, 1), (1, 70), (70, 1), (2, 3), (65, 67), (5, 3, 3), (4, 6, 1)])
def test_odd_sizes_of_flat_pictures_and_noise(method, shape):
    noise = np.random.default_rng(0).integers(0, 256, shape, np.uint8)
    decoded = rc.decode(rc.encode(noise, method=method, quality=95, tune="psnr"))
    assert decoded.shape == shape and decoded.dtype == np.uint8
    assert psnr(noise, decoded) > 35
    flat = np.full(shape, 201, np.uint8)
    assert np.array_equal(rc.decode(rc.encode(flat, method=method, quality=0)), flat)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("samples", [grey(), colour()], ids=["grey", "colour"])
@pytest.mark.parametrize("target", [{"quality": 40}, {"max_error": 9}])
def test_the_decoder_has_exactly_the_error_that_the_encoder_saw(method, samples, target):
    encoded = api.encode_picture(Picture(samples, Metadata()), method=method, **target)
    assert psnr(samples, rc.decode(encoded.data)) == pytest.approx(encoded.psnr, abs=1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("dtype", "low", "high"), RANGES)
@pytest.mark.parametrize("channels", [1, 3])
def test_quality_follows_the_range_in_use(method, dtype, low, high, channels):
    samples = terrain(dtype, low, high, channels)
    decoded = rc.decode(rc.encode(samples, method=method))
    assert decoded.shape == samples.shape and decoded.dtype == samples.dtype
    assert np.sqrt(np.mean((decoded.astype(float) - samples) ** 2)) < 0.05 * (high - low)
    assert samples.min() <= decoded.min() and decoded.max() <= samples.max()


@pytest.mark.parametrize(("dtype", "low", "high"), RANGES)
def test_ringing_is_clamped_not_wrapped(dtype, low, high):
    samples = np.where(grey() > 100, high, low).astype(dtype)
    assert worst(samples, rc.decode(rc.encode(samples, quality=50, method="hybrid"))) < (high - low) / 2


@pytest.mark.parametrize(("dtype", "low", "high"), RANGES)
@pytest.mark.parametrize("channels", [2, 4])
def test_alpha_is_exact(dtype, low, high, channels):
    samples = terrain(dtype, low, high, channels)
    decoded = rc.decode(rc.encode(samples, quality=20))
    assert decoded.shape == samples.shape
    assert np.array_equal(decoded[..., -1], samples[..., -1])


def test_alpha_may_be_loosened_and_costs_little_when_plain():
    samples = np.dstack([colour(), grey(80, 96)])
    loose = rc.encode(samples, alpha_error=4)
    assert worst(samples[..., 3], rc.decode(loose)[..., 3]) == 4 and len(loose) < len(rc.encode(samples))
    samples[..., 3] = 255
    assert len(rc.encode(samples)) <= len(rc.encode(colour())) + 8


def test_how_an_array_is_laid_out_does_not_matter():
    samples = terrain("uint16", 0, 4000, 3)
    variants = np.asfortranarray(samples), samples.astype(">u2"), samples[::-1].copy()[::-1]
    assert {rc.encode(variant) for variant in variants} == {rc.encode(samples)}


def test_pil_images_bring_their_metadata():
    image = Image.fromarray(colour())
    assert rc.encode(image) == rc.encode(colour())
    image.info["dpi"] = (300, 300)
    assert rc.info(rc.encode(image))["dpi"] == [300, 300]
    assert rc.decode(rc.encode(image, grey=True)).shape == colour().shape[:2]


def test_the_post_filter_helps_and_can_be_left_out():
    data = rc.encode(grey(), quality=20)
    assert psnr(grey(), rc.decode(data)) > psnr(grey(), rc.decode(data, smooth=False))
