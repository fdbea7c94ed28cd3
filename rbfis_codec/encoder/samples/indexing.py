"""A picture of few colours as a palette and indices."""

import numpy as np

from rbfis_codec.container.palette import MAX_PALETTE_CHANNELS
from rbfis_codec.strips import strips

FEW_COLOURS = 256
_FIRST_LOOK = 1 << 11  # pixels from all over the picture, which are enough to rule out most photographs
_BITS_PER_CHANNEL = 16  # of a key, which is all samples of a pixel in one uint64


def index_colours(samples: np.ndarray, most: int = FEW_COLOURS) -> tuple[np.ndarray, np.ndarray] | None:
    """The colours of `samples`[height, width, channels], dark ones first, and each pixel's index.

    None if there are more than `most`, or if a palette cannot hold such samples.
    """
    channels = samples.shape[2]
    if samples.dtype.kind == "f" or channels > MAX_PALETTE_CHANNELS:
        return None
    keys = _distinct_keys(samples, most)
    if keys is None:
        return None
    colours = (keys[:, None] >> _shifts(channels)).astype(np.uint16).astype(samples.dtype)
    dark_to_bright = np.argsort(colours.sum(axis=1), kind="stable")
    index_of_key = np.argsort(dark_to_bright).astype(np.uint8 if len(keys) <= FEW_COLOURS else np.uint16)
    indices = [index_of_key[np.searchsorted(keys, _keys(samples[rows]))] for rows in strips(samples)]
    return colours[dark_to_bright], np.concatenate(indices)


def _distinct_keys(samples: np.ndarray, most: int) -> np.ndarray | None:
    """In rising order, or None as soon as there are more than `most`."""
    height, width, _ = samples.shape
    every = int((height * width / _FIRST_LOOK) ** 0.5) + 1
    keys = np.empty(0, np.uint64)
    for part in (samples[::every, ::every], *(samples[rows] for rows in strips(samples))):
        keys = np.sort(np.append(keys, _keys(part)))
        keys = keys[np.append(True, keys[1:] != keys[:-1])]
        if len(keys) > most:
            return None
    return keys


def _keys(pixels: np.ndarray) -> np.ndarray:
    keys = np.zeros(pixels.shape[:2], np.uint64)
    for channel, shift in enumerate(_shifts(pixels.shape[2])):
        keys += pixels[..., channel].astype(np.uint16).astype(np.uint64) << shift
    return keys


def _shifts(channels: int) -> np.ndarray:
    return _BITS_PER_CHANNEL * np.arange(channels, dtype=np.uint64)
