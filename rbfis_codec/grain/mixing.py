"""The kernels that add a surface to the samples of a picture."""

import numpy as np

from rbfis_codec.kernels import Array, entry, kernel

GAIN_BITS = 14  # fractional bits of a height times the gain

_SURFACE = Array(np.int16, "pixels", read_only=True)


@entry(Array(np.uint8, "pixels", "channels"), _SURFACE, int, (int, int), decodes=True)
def add_surface_8(samples: np.ndarray, surface: np.ndarray, gain: int, ends: tuple[int, int]) -> None:
    _add_surface(samples, surface, gain, ends)


@entry(Array(np.uint16, "pixels", "channels"), _SURFACE, int, (int, int), decodes=True)
def add_surface_16(samples: np.ndarray, surface: np.ndarray, gain: int, ends: tuple[int, int]) -> None:
    _add_surface(samples, surface, gain, ends)


@kernel
def _add_surface(samples: np.ndarray, surface: np.ndarray, gain: int, ends: tuple[int, int]) -> None:
    """The channels are grey or RGB, with or without alpha. Each kind gets a loop that LLVM can vectorise."""
    channels = samples.shape[1]
    if channels == 1:
        _add_to_colours_inlined(samples, surface, gain, ends, 1, 1)
    elif channels == 2:
        _add_to_colours_inlined(samples, surface, gain, ends, 1, 2)
    elif channels == 3:
        _add_to_colours_inlined(samples, surface, gain, ends, 3, 3)
    elif channels == 4:
        _add_to_colours_inlined(samples, surface, gain, ends, 3, 4)


@kernel
def _add_to_colours_inlined(
    samples: np.ndarray, surface: np.ndarray, gain: int, ends: tuple[int, int], colours: int, channels: int
) -> None:
    """A sample moves no further than it is from the nearer end, so no mean shifts and pure white stays.

    NumPy's functions keep to int32, where the operators would widen to 64 bits and halve the speed.
    """
    low, high = np.int32(ends[0]), np.int32(ends[1])
    half = np.int32(1 << (GAIN_BITS - 1))
    values = samples.flat
    for pixel in range(len(surface)):
        scaled = np.multiply(np.int32(surface[pixel]), np.int32(gain))
        offset = np.right_shift(np.add(scaled, half), np.int32(GAIN_BITS))
        for channel in range(channels):
            at = np.uintp(pixel * channels + channel)
            sample = np.int32(values[at])
            room = max(min(np.subtract(sample, low), np.subtract(high, sample)), np.int32(0))
            change = min(max(offset, np.negative(room)), room) if channel < colours else np.int32(0)
            values[at] = np.add(sample, change)
