"""The pictures and options whose bytes and PSNR are pinned, and how they are measured."""

import functools
import itertools
import math
from pathlib import Path

import numcodecs
import numpy as np

import rbfis_codec as rc
from tests.samples import METHODS, hills, photo, psnr

FIGURES = Path(__file__).with_name("figures.json")


def colour_photograph():
    return photo("astronaut", "RGB")[40:168, 140:300]


def grey_photograph():
    return photo("camera")[64:256, 160:352]


def text():
    """Lines of 24 made-up letters with soft edges. A real font would change with its library."""
    rng = np.random.default_rng(0)
    letters = np.full((24, 12, 8), 255, np.uint8)
    letters[:, 2:10, 1:7] = rng.choice([0, 0, 90, 170, 255, 255], (24, 8, 6))
    letters[:4] = 255  # spaces
    page = letters[rng.integers(24, size=(14, 32))]
    return page.transpose(0, 2, 1, 3).reshape(14 * 12, 32 * 8)


def terrain():
    return hills(160, 192).round().astype(np.int16)


def bands():
    """Eight mixtures of three fields, each with noise of its own, and a hole through all of them."""
    rng = np.random.default_rng(0)
    fields = np.dstack([hills(72, 88, seed) for seed in range(3)])
    stack = fields @ rng.uniform(0, 1, (3, 8)) + rng.normal(0, 0.5, (72, 88, 8))
    stack[10:22, 30:50] = np.nan
    return stack.astype(np.float32)


def rain():
    """Mostly exact zeros, and the rest over several octaves."""
    return (np.maximum(hills(96, 112, seed=4) - 600, 0) ** 2 / 1000).astype(np.float32)


def counts():
    return (rain() * 100).astype(np.uint16)


def outliers():
    """A few hot pixels, and a fill value that nobody declared."""
    heights = hills(128, 160)
    heights[:20, :30] = -9999
    heights[[40, 70, 100], [50, 90, 20]] = 3e6, 5e6, 7e6
    return heights


def spots():
    """Faint spots in a noisy background, beside a bright cell."""
    rng = np.random.default_rng(0)
    y, x = np.mgrid[:128, :160]
    scene = rng.normal(300, 10, y.shape) + 30000 * np.exp(-((x - 30) ** 2 + (y - 60) ** 2) / 200)
    scene[20:120:24, 100:150:20] += 200
    return scene.astype(np.uint16)


def cut_out():
    """Colour on a pure white background, with a clear margin."""
    pixels = np.full((160, 192, 4), 255, np.uint8)
    pixels[48:112, 64:128, :3] = colour_photograph()[:64, :64]
    pixels[:16, :, 3] = 0
    return pixels


def float64_cube():
    return np.stack([hills(48, 56, seed) for seed in range(3)]).astype(np.float64) * np.pi


def float64_rain():
    return rain().astype(np.float64) * np.pi


def int32_series():
    return (hills(64, 64).ravel().astype(np.float64) * 1e5).astype(np.int32)


def few_floats():
    return np.sqrt(hills().astype(np.float64) // 20)


def _lossy_cases():
    for method, tune, quality, effort in itertools.product(METHODS, ("psnr", "visual"), (25, 90), (1, 4, 9)):
        yield colour_photograph, {"method": method, "tune": tune, "quality": quality, "effort": effort}
    for method, quality in itertools.product(METHODS, (25, 90)):
        yield grey_photograph, {"method": method, "tune": "psnr", "quality": quality}
    yield colour_photograph, {}
    for picture in (text, terrain, bands):
        yield picture, {"tune": "psnr", "quality": 60}


def _bounded_cases():
    """Lossless, then a bound that the residual meets alone, then one so wide that there are maps."""
    bounds = {colour_photograph: (2, 12), grey_photograph: (2, 12), text: (2, 12)}
    bounds |= {terrain: (2, 40), bands: (1, 60)}
    for picture, (tight, wide) in bounds.items():
        for max_error in (0, tight, wide):
            yield picture, {"max_error": max_error}


def _searched_cases():
    for picture, size, decibels in ((colour_photograph, 2000, 34), (text, 3000, 30), (terrain, 9000, 62)):
        yield picture, {"size": size}
        yield picture, {"psnr": decibels}
    yield grey_photograph, {"bpp": 0.25}


def _rounded_cases():
    for picture in (colour_photograph, terrain, bands, rain):
        yield picture, {"max_error": 2, "stable": True}
    for picture in (terrain, bands, rain, counts):
        yield picture, {"rel_error": 0.01}
    yield rain, {"max_error": 0.5}


def _special_sample_cases():
    for picture in (outliers, spots, cut_out):
        for options in ({}, {"tune": "psnr", "quality": 75}, {"size": 200}, {"psnr": 45}, {"max_error": 3}):
            yield picture, options


def _chunk_cases():
    """`chunk` sends these through the Zarr codec."""
    targets = {}, {"max_error": 2}, {"max_error": 2, "stable": False}, {"rel_error": 0.01}
    for array in (terrain, rain, float64_cube, float64_rain, int32_series, few_floats):
        for target in targets:
            yield array, {"chunk": True, **target}


def _name(picture, options):
    return " ".join([picture.__name__, *(f"{option}={value}" for option, value in options.items())])


_KINDS = _lossy_cases, _bounded_cases, _searched_cases, _rounded_cases, _special_sample_cases, _chunk_cases
CASES = {_name(*case): case for kind in _KINDS for case in kind()}


@functools.cache
def _samples(picture):
    return picture()


def _round_trip(original, chunk=False, **options):
    """The bytes, and the samples that they decode to."""
    if not chunk:
        data = rc.encode(original, **options)
        return data, rc.decode(data)
    codec = numcodecs.get_codec({"id": "rbfis", **options})
    data = codec.encode(original)
    return data, codec.decode(data).reshape(original.shape)


def measure(name):
    """The bytes of a case's file, and the PSNR that it decodes to, which is None if it is exact."""
    picture, options = CASES[name]
    original = _samples(picture)
    data, decoded = _round_trip(original, **options)
    valid = np.isfinite(original)
    decibels = psnr(original[valid], decoded[valid])
    return {"bytes": len(data), "psnr": None if decibels == math.inf else round(decibels, 3)}
