"""A smaller picture to encode, made by the decoder's resampler."""

import dataclasses
import math

import numpy as np

from rbfis_codec.encoder.source import Outliers, Source, Treatment
from rbfis_codec.picture import Picture
from rbfis_codec.tiles.stream_reader import Decoded
from rbfis_codec.workers import Workers

Shape = tuple[int, int]
"""Height and width."""

_FLOAT_ALPHA_STEP = 2.0**-12  # alpha is coded exactly, and a filter fills every bit of a float

# The resampler learns from a header which samples are holes or outliers, and the range of all the others.
_EVERY_SAMPLE_COUNTS = Treatment(
    alpha_error=0,
    skips_clear=False,
    skips_masked=False,
    ycbcr=False,
    joins_rgb=False,
    outliers=Outliers.BEYOND_GAPS_AND_PEAKS,
    has_exact_outliers=False,
    labels_pure_blocks=False,
    exact_values=(),
    bound=None,
    grid_step=0,
)


def fitted_shape(width: int, height: int, box: tuple[int, int]) -> Shape:
    """The largest with these proportions within a `box` of width and height, but none that is larger."""
    scale = min(min(box[0], width) / width, min(box[1], height) / height)
    return max(1, math.floor(height * scale + 0.5)), max(1, math.floor(width * scale + 0.5))


def shrunk(picture: Picture, shape: Shape, threads: int | None, keep_invisible: bool) -> Picture:
    """Its metadata is still that of the whole size, but has no palette.

    With `keep_invisible`, colour counts the same under any alpha.
    """
    from rbfis_codec.resizing.scaling import resized, stages  # SciPy takes long to load

    weighed = picture
    if keep_invisible:
        weighed = dataclasses.replace(picture, rgb=picture.channels.rgb, alpha=False)
    header = Source(weighed, "fractal", _EVERY_SAMPLE_COUNTS).header
    small = resized(Decoded(picture.samples, picture.mask), stages(header, shape), Workers(threads))
    if header.alpha and header.alpha.dtype == "float32":
        alpha = small.samples[..., -1]
        is_ordinary = (alpha >= 0) & (alpha <= 1)
        alpha[is_ordinary] = np.rint(alpha[is_ordinary] / _FLOAT_ALPHA_STEP) * _FLOAT_ALPHA_STEP
    result = dataclasses.replace(
        picture, samples=small.samples, mask=small.mask, indices=None, unrounded=None
    )
    return result.described(palette=None, nodata_index=None)


def averaged(picture: Picture, factor: int) -> Picture:
    """The means of squares of this side, without metadata. It is quick, but only good for an estimate."""
    samples = np.atleast_3d(picture.samples)
    down, across = (min(factor, side) for side in samples.shape[:2])
    height, width = samples.shape[0] // down, samples.shape[1] // across
    squares = samples[: height * down, : width * across].reshape(height, down, width, across, -1)
    with np.errstate(invalid="ignore", over="ignore"):
        means = squares.mean(axis=1, dtype=np.float32).mean(axis=2)
    mask = None if picture.mask is None else picture.mask[::down, ::across][:height, :width]
    return Picture(means.astype(samples.dtype), mask=mask, rgb=picture.rgb, alpha=picture.alpha)
