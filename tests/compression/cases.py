"""The pictures and options whose bytes and PSNR are pinned, and how they are measured."""

import functools
import itertools
import math
from pathlib import Path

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


def _name(picture, options):
    return " ".join([picture.__name__, *(f"{option}={value}" for option, value in options.items())])


CASES = {_name(*case): case for case in (*_lossy_cases(), *_bounded_cases())}


@functools.cache
def _samples(picture):
    return picture()


def measure(name):
    """The bytes of a case's file, and the PSNR that it decodes to, which is None if it is exact."""
    picture, options = CASES[name]
    original = _samples(picture)
    data = rc.encode(original, **options)
    valid = np.isfinite(original)
    decibels = psnr(original[valid], rc.decode(data)[valid])
    return {"bytes": len(data), "psnr": None if decibels == math.inf else round(decibels, 3)}
