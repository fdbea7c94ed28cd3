"""Backgrounds of pure white or black. The maps come only close to them, so a tile labels their blocks."""

import numpy as np

from rbfis_codec.container import Layer
from rbfis_codec.planes.overlays import ALL_HIGH, ALL_LOW, NOT_PURE, PURE_BLOCK, shape_in_blocks

# A background covers one of these. Less is a photograph's shadow or highlight.
_SHARE_OF_PICTURE = 0.1
_SHARE_OF_RIM = 0.5


def label_blocks(samples: np.ndarray, layer: Layer) -> np.ndarray | None:
    """The label of each block of `samples`[height, width, colours], or None without a pure background."""
    if layer.low == layer.high:
        return None
    labels = np.full(shape_in_blocks(samples.shape), NOT_PURE, np.uint8)
    corners = samples[::PURE_BLOCK, ::PURE_BLOCK]  # these rule out most pictures quickly
    for label, value in ((ALL_LOW, layer.low), (ALL_HIGH, layer.high)):
        if _is_background((corners == value).all(axis=2)):
            labels[_without_thin_parts(_blocks_of(samples, value))] = label
    return labels if _is_background(labels != NOT_PURE) else None


def _blocks_of(samples: np.ndarray, value: float) -> np.ndarray:
    """Which blocks hold nothing but `value`."""
    equal = samples == value
    for axis in (0, 1):
        equal = np.logical_and.reduceat(equal, range(0, samples.shape[axis], PURE_BLOCK), axis)
    return np.asarray(equal.all(axis=2))


def _is_background(blocks: np.ndarray) -> bool:
    rim = np.concatenate([blocks[0], blocks[-1], blocks[:, 0], blocks[:, -1]])
    return bool(blocks.mean() >= _SHARE_OF_PICTURE or rim.mean() >= _SHARE_OF_RIM)


def _without_thin_parts(blocks: np.ndarray) -> np.ndarray:
    """A morphological opening by 2 x 2 blocks, which leaves out the gaps between words and lines."""
    padded = np.pad(blocks, 1, constant_values=True)
    eroded = padded[:-1, :-1] & padded[:-1, 1:] & padded[1:, :-1] & padded[1:, 1:]
    return eroded[:-1, :-1] | eroded[:-1, 1:] | eroded[1:, :-1] | eroded[1:, 1:]
