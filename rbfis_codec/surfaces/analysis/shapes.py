"""A black-and-white shape: which samples belong to it, and how many boxes it occupies."""

from typing import Literal

import numpy as np

from rbfis_codec.errors import RbfisError
from rbfis_codec.surfaces.checks import Flags

Shape = Literal["white", "black"]

ENOUGH_ACROSS = 16  # Boxes along the longer side. With fewer, the count depends on where the grid lies.
FEWEST_ACROSS = 4
USUAL_WIDTHS = 3  # A fit takes narrower and wider boxes than it would like, to have this many.
CLEAR_OF_PIXELS = 4  # Narrower boxes see how a line was drawn, more than where it runs.
MOST_GREY = 0.1  # The share of samples between black and white that smoothed edges explain.
GREYS_PER_SAMPLE = 4  # Nor do they explain more than this many for each sample of the rarer colour.
BACKGROUND_BORDER = 0.9  # A background covers more than this share of the border.


def count_greys(values: np.ndarray) -> tuple[int, int]:
    """How many samples lie between the least and the greatest value, and how many at the rarer of them."""
    low, high = values.min(), values.max()
    if low == high:
        return 0, 0
    ends = [int(np.count_nonzero(np.ma.filled(values == end, False))) for end in (low, high)]
    return int(np.ma.count(values)) - sum(ends), min(ends)


def looks_like_a_shape(values: np.ndarray) -> bool:
    """Whether a picture has two values, apart from smoothed edges."""
    greys, rarer = count_greys(values)
    return rarer > 0 and greys <= min(MOST_GREY * values.size, GREYS_PER_SAMPLE * rarer)


def threshold(values: np.ndarray) -> float:
    """Samples above it are white. Where all are equal, only 0 and less is black."""
    low, high = float(values.min()), float(values.max())
    return (low + high) / 2 if low < high else 0.0


def occupied(values: np.ndarray, shape: Shape) -> Flags:
    """The samples of that colour, cut to the rectangle that holds them, so that margins do not matter."""
    level = np.float64(threshold(values))  # A Python float would be rounded to the samples' type.
    flags = np.ma.filled(values > level if shape == "white" else values <= level, False)
    if not flags.any():
        raise RbfisError(f"no sample is {shape}")
    spans = []
    for axis in range(flags.ndim):
        others = tuple(other for other in range(flags.ndim) if other != axis)
        used = np.flatnonzero(flags.any(axis=others))
        spans.append(slice(used[0], used[-1] + 1))
    return flags[tuple(spans)]


def box_widths(length: int, ratio: int, least: float | None, scales: int | None) -> tuple[list[int], int]:
    """The widths to survey on a shape of this `length`, and how many of them to fit, from the first."""
    widths = [ratio**power for power in range(1, 64) if ratio**power * FEWEST_ACROSS <= length]
    wanted = scales or USUAL_WIDTHS
    fewest = scales or 2
    if least is not None:
        widths = [width for width in widths if width >= least]
    elif sum(CLEAR_OF_PIXELS <= width <= length / ENOUGH_ACROSS for width in widths) >= wanted:
        widths = [width for width in widths if width >= CLEAR_OF_PIXELS]
    if len(widths) < fewest:
        raise RbfisError(
            f"the shape is {length} samples long, which is too small for {fewest} widths of box: "
            f"each must fit {FEWEST_ACROSS} times"
        )
    surveyed = widths[: max(wanted, sum(width <= length / ENOUGH_ACROSS for width in widths))]
    return surveyed, scales or len(surveyed)


def count_boxes(flags: Flags, width: int) -> int:
    """The boxes of a grid from the first sample that hold any of the shape. The last ones may stick out."""
    for axis in range(flags.ndim):
        flags = np.logical_or.reduceat(flags, np.arange(0, flags.shape[axis], width), axis=axis)
    return int(np.count_nonzero(flags))


def stroke_width(flags: Flags) -> float:
    """Twice the area over the outline: the width of a long stroke, or a little less if it is slanted."""
    framed = np.pad(flags, 1)
    outline = sum(np.count_nonzero(np.diff(framed, axis=axis)) for axis in range(flags.ndim))
    return float(2 * np.count_nonzero(flags) / outline)


def fills_its_border(flags: Flags) -> bool:
    """As a background does, with something else inside it."""
    border = [flags.take([0, -1], axis).mean() for axis in range(flags.ndim)]
    return bool(min(border) > BACKGROUND_BORDER and not flags.all())
