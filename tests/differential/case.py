"""One file to write, and the pictures to put in it."""

import itertools
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tests.samples import photo


class Unwritable(Exception):
    """The program does not offer this combination, or cannot read its own file."""


class Case(NamedTuple):
    name: str
    write: Callable[[Path, np.random.Generator], None]
    # The pages that the writer's own reader gives, in the conventions of docs/files.md.
    read: Callable[[Path], list[np.ndarray]]
    # Our picture in the terms of `read`, where those are not its samples.
    view: Callable = lambda picture: picture.samples
    slack: float = 0  # by which two correct decoders may differ
    cause: str | None = None  # a pattern: a refusal, or a notice that excuses other samples, must match it
    is_raw: bool = False  # zeros are valid samples, so a zeroed part cannot be told from a dark one


def combinations(**choices):
    """Each as keyword arguments. None leaves an option out."""
    for values in itertools.product(*choices.values()):
        yield {name: value for name, value in zip(choices, values, strict=True) if value is not None}


def named(*words, **options):
    return " ".join([*map(str, words), *(f"{name}={value}" for name, value in options.items())])


def scene(rng, dtype="uint8", channels=1, bits=None):
    """Part of a photograph, of an awkward size, with noise in its lowest bits."""
    height, width = rng.integers(65, 90, 2)
    top, left = rng.integers(40, 200, 2)
    colour = photo("astronaut", "RGB")[top : top + height, left : left + width] / 255
    bands = [np.roll(colour[..., band % 3], band // 3 * 9, axis=1) for band in range(channels)]
    shares = (np.dstack(bands) + rng.uniform(0, 0.02, (height, width, channels))) / 1.02
    shares = shares[..., 0] if channels == 1 else shares
    dtype = np.dtype(dtype)
    if dtype.kind == "b":
        return shares > rng.uniform(0.2, 0.8, shares.shape)
    if dtype.kind == "f":
        return shares.astype(dtype)
    levels = 2 ** (bits or min(8 * dtype.itemsize, 20))
    return np.floor((shares - 0.5 * (dtype.kind == "i")) * levels).astype(dtype)
