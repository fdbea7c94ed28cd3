"""From the detail of blocks to an amplitude and a roughness for each point of a grid."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rbfis_codec.container.grain import MIN_SPACING_BITS
from rbfis_codec.encoder.grain.detail import BLOCK_BITS, Detail, measure_detail
from rbfis_codec.grain.grid import MAX_ROUGHNESS
from rbfis_codec.grain.mixing import GAIN_BITS
from rbfis_codec.grain.surface import AMPLITUDES, PIXEL_OCTAVE, SURFACE_SCRATCH, draw_surface
from rbfis_codec.kernels import new_record

PLAIN_GAIN = 256  # for 8 bits. Deeper samples get as much, as a share of their range.

_MOST_OVER_ORIGINAL = 1.5  # times the original's own finest detail, for the grain from one point in any place
_TRIAL_SIDE = 128

# What counts as clean. Detail is in 8-bit levels here.
_ROUNDING_DETAIL = 0.25  # rounding alone gives a smooth ramp up to this much
# Noise leaves no pixels flat unless it is faint, but text and drawings have flat ones between strong edges.
_DRAWN_DETAIL = 2.5
_DRAWN_FLAT_SHARE = 0.25


class _Response(NamedTuple):
    """What `measure_detail` finds in a surface of amplitude 1, by roughness."""

    missing: np.ndarray
    fineness: np.ndarray
    finest: np.ndarray


def fit_grid(
    detail: Detail, shape: tuple[int, int], spacing_bits: int, gain: int, rougher_by: int = 0
) -> np.ndarray:
    """The grid that brings back what is missing, if it is added with this `gain`."""
    spacing = 1 << (spacing_bits - BLOCK_BITS)  # in blocks
    response = _response()
    unit = gain / (1 << GAIN_BITS)  # of the surface, in sample values

    fineness = _smoothed(_medians_around_points(detail.fineness, shape, spacing))
    closest = np.abs(fineness[..., None] - response.fineness).argmin(axis=2)
    roughness = np.minimum(closest + rougher_by, MAX_ROUGHNESS)
    wanted = _medians_around_points(detail.missing, shape, spacing) / response.missing[roughness]
    allowed = (
        _least_under_points(_ceilings(detail, gain / PLAIN_GAIN), shape, spacing) / response.finest[roughness]
    )
    amplitude = _nearest_amplitudes(np.minimum(wanted, allowed) / unit)
    return np.dstack([amplitude, np.where(amplitude, roughness, 0)]).astype(np.uint8)


@functools.cache
def _response() -> _Response:
    """Found by trial, so that it follows the surface's own tables."""
    amplitude = len(AMPLITUDES) - 1
    by_roughness = []
    for roughness in range(MAX_ROUGHNESS + 1):
        grid = np.array([[[amplitude, roughness]]], np.uint8)
        surface = np.empty((_TRIAL_SIDE, _TRIAL_SIDE), np.int16)
        draw_surface(new_record(SURFACE_SCRATCH), grid, MIN_SPACING_BITS, 0, PIXEL_OCTAVE, (0, 0), surface)
        picture = surface[..., None] / np.float32(AMPLITUDES[amplitude])
        detail = measure_detail(picture, np.zeros_like(picture), None)
        by_roughness.append(
            [np.median(measure) for measure in (detail.missing, detail.fineness, detail.finest)]
        )
    return _Response(*np.transpose(by_roughness))


def _medians_around_points(blocks: np.ndarray, shape: tuple[int, int], spacing: int) -> np.ndarray:
    """Over the known blocks that are nearest to each point, or 0 without any. Edges cross few of them."""
    rows, columns = shape
    half = spacing // 2
    # The last points may lie far outside the picture, so they get a mirror image of its rim.
    after = np.multiply(shape, spacing) - half - blocks.shape
    padded = np.pad(blocks, ((half, after[0]), (half, after[1])), mode="symmetric")
    by_point = padded.reshape(rows, spacing, columns, spacing).swapaxes(1, 2).reshape(rows, columns, -1)
    in_order = np.sort(by_point, axis=2)  # NaN comes last
    known = np.count_nonzero(~np.isnan(in_order), axis=2, keepdims=True)
    return np.nan_to_num(np.take_along_axis(in_order, known // 2, axis=2)[..., 0])


def _smoothed(points: np.ndarray) -> np.ndarray:
    """Medians of 3 x 3, since values that flicker cost bytes."""
    windows = sliding_window_view(np.pad(points, 1, mode="edge"), (3, 3))
    return np.asarray(np.median(windows, axis=(2, 3)))


def _ceilings(detail: Detail, level: float) -> np.ndarray:
    """The most that each block may get. That is 0 in and around any square of 2 x 2 blocks that was clean."""
    original, finest, flat = (
        _squares(np.pad(blocks, 1, mode="edge")).mean(axis=0)
        for blocks in (detail.original, detail.finest, detail.flat)
    )
    is_smooth = original <= _ROUNDING_DETAIL * level
    is_drawn = (finest >= _DRAWN_DETAIL * level) & (flat >= _DRAWN_FLAT_SHARE)
    ceilings = np.where(np.isnan(finest), np.inf, _MOST_OVER_ORIGINAL * finest)
    # A clean part reaches into the blocks that straddle its border.
    padded = np.pad(is_smooth | is_drawn, 1)
    near_clean = sliding_window_view(padded, (4, 4)).any(axis=(2, 3))
    return np.where(near_clean, 0, _squares(ceilings).min(axis=0))


def _squares(blocks: np.ndarray) -> np.ndarray:
    return np.stack([blocks[:-1, :-1], blocks[:-1, 1:], blocks[1:, :-1], blocks[1:, 1:]])


def _least_under_points(ceilings: np.ndarray, shape: tuple[int, int], spacing: int) -> np.ndarray:
    """The most that each point may have, given that its share falls to 0 towards the next points."""
    shares = (np.arange(spacing)[:, None] + 0.5) / spacing  # of the later point, in each block between two
    for points in shape:  # along the first axis, which then becomes the second
        padded = np.pad(ceilings, ((0, (points - 1) * spacing - len(ceilings)), (0, 0)), mode="edge")
        between = padded.reshape(points - 1, spacing, -1)
        least = np.full((points, between.shape[2]), np.inf)
        least[:-1] = (between / (1 - shares)).min(axis=1)
        least[1:] = np.minimum(least[1:], (between / shares).min(axis=1))
        ceilings = least.T
    return ceilings


def _nearest_amplitudes(wanted: np.ndarray) -> np.ndarray:
    """By ratio. Under the lowest one, the surface would round to nothing."""
    limits = np.sqrt(AMPLITUDES[1:-1] * AMPLITUDES[2:])
    return np.where(wanted < AMPLITUDES[1], 0, 1 + np.searchsorted(limits, wanted))
