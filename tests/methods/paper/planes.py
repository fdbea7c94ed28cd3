"""Planes for the tests, and a plain view of a system's maps."""

from pathlib import Path

import numpy as np
from PIL import Image

from rbfis_codec.constants import HIGHEST, LOWEST, STEP_BITS
from rbfis_codec.methods.paper.rifs import FACTOR_ONE, SECTION
from rbfis_codec.methods.plane import Job

LEVEL = 64  # working samples in one 8-bit level


def job(levels, **more):
    return Job("paper", round(levels * (LEVEL << STEP_BITS)), **more)


def grey_camera():
    return np.asarray(Image.open(Path(__file__).parents[3] / "test_images" / "camera.png").convert("L"))


def photograph(height, width):
    crop = grey_camera()[100 : 100 + height, 150 : 150 + width]
    return (crop.astype(np.int16) - 128) * LEVEL


def noise(shape, seed=0):
    return np.random.default_rng(seed).integers(LOWEST, HIGHEST + 1, shape).astype(np.int16)


def terrain(shape, seed=0):
    """Rough at every scale, and without the ties of an 8-bit picture."""
    heights = np.random.default_rng(seed).normal(size=shape).cumsum(0).cumsum(1)
    return np.rint(heights * (4000 / np.abs(heights).max())).astype(np.int16)


def maps_of(rifs):
    """{(x, y, size): (s, domain x, domain y)}, in the order in which they are applied."""
    maps = {}
    for depth in rifs.depths:
        side = rifs.geometry.ratio * depth.size
        for row, column in np.argwhere(depth.nodes["kind"] == SECTION).tolist():
            _, factor, down, across = depth.nodes[row, column].tolist()
            maps[column * depth.size, row * depth.size, depth.size] = (
                factor / FACTOR_ONE,
                across * side,
                down * side,
            )
    return maps
