"""How much fine detail a picture had, and how much of it coding removed, in small blocks."""

from typing import NamedTuple

import numpy as np

from rbfis_codec.planes.colour_transform import YCBCR

BLOCK_BITS = 2
BLOCK = 1 << BLOCK_BITS  # pixels a side
REACH = BLOCK  # pixels beyond a block that its measures depend on, rounded up to whole blocks

# Restoring all of the detail would cost 3 dB. Below 1, this also leaves out edges and busy texture, where
# the maps have kept most of it.
_RESTORED = 0.95


class Detail(NamedTuple):
    """For each block. Detail is the mean size of brightness less a blur of it, and NaN where unknown."""

    missing: np.ndarray  # what grain would have to add
    fineness: np.ndarray  # of the coding error: its size under the narrow blur over that under the wide one
    original: np.ndarray  # the original's, under the wide blur
    finest: np.ndarray  # and under the narrow blur
    flat: np.ndarray  # the share of its pixels that start a square of 2 x 2 equal ones in the original


def measure_detail(original: np.ndarray, decoded: np.ndarray, uncoded: np.ndarray | None) -> Detail:
    """The pictures are [height, width, 1 or 3], and `uncoded` is True for pixels that say nothing."""
    brightness = _brightness(original)
    if uncoded is not None:
        brightness[uncoded] = np.nan
    original_narrow, original_wide = _less_blurs(brightness)
    decoded_narrow, decoded_wide = _less_blurs(_brightness(decoded))

    had = _block_sizes(original_wide)
    error = _block_sizes(original_wide - decoded_wide)
    # Independent textures add up in their squares. An edge is in both pictures, so it gives less than 0.
    shortfall = (_RESTORED * had) ** 2 - _block_sizes(decoded_wide) ** 2
    missing = np.minimum(np.sqrt(np.maximum(shortfall, 0)), error)
    fineness = _block_sizes(original_narrow - decoded_narrow) / np.maximum(error, np.finfo(np.float32).tiny)
    return Detail(missing, fineness, had, _block_sizes(original_narrow), _block_sizes(_flat(brightness)))


def _brightness(samples: np.ndarray) -> np.ndarray:
    weights = YCBCR.forward[0] if samples.shape[2] == 3 else (1.0,)
    brightness = np.zeros(samples.shape[:2], np.float32)
    for channel, weight in enumerate(weights):
        brightness += samples[..., channel] * np.float32(weight)
    return brightness


def _flat(plane: np.ndarray) -> np.ndarray:
    padded = np.pad(plane, (0, 1), mode="reflect")
    is_flat = (plane == padded[:-1, 1:]) & (plane == padded[1:, :-1]) & (plane == padded[1:, 1:])
    return np.asarray(is_flat, np.float32)


def _less_blurs(plane: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The plane less a narrow and less a wide blur, whose standard deviations are 0.7 and 1.6 pixels."""
    narrow = _blurred(plane, 1)
    return plane - narrow, plane - _blurred(narrow, 2)


def _blurred(plane: np.ndarray, gap: int) -> np.ndarray:
    """By the weights 1, 2, 1 on both axes, `gap` pixels apart."""
    padded = np.pad(plane, gap, mode="reflect")
    down = padded[: -2 * gap] + 2 * padded[gap:-gap] + padded[2 * gap :]
    return (down[:, : -2 * gap] + 2 * down[:, gap:-gap] + down[:, 2 * gap :]) / 16


def _block_sizes(plane: np.ndarray) -> np.ndarray:
    height, width = plane.shape
    sizes = np.pad(np.abs(plane), ((0, -height % BLOCK), (0, -width % BLOCK)), mode="symmetric")
    down = sizes.reshape(-1, BLOCK, sizes.shape[1]).sum(axis=1)
    return np.asarray(sum(down[:, column::BLOCK] for column in range(BLOCK))) / BLOCK**2
