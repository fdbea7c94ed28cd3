"""What an error bound asks for before any coding: samples to round, values to keep, and the bound left."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from rbfis_codec.arrays import stable_rounding
from rbfis_codec.arrays.zeros import zero_is_commonest
from rbfis_codec.constants import MAX_TILE
from rbfis_codec.container import Bound
from rbfis_codec.encoder.source import Demands
from rbfis_codec.notices import notice
from rbfis_codec.options.encoding import Target
from rbfis_codec.picture import Picture, are_valid
from rbfis_codec.strips import strips

_ZEROS = (0.0, -0.0)
_FEW_OCTAVES = 4  # times the least size. Integers that span more are better rounded octave by octave.
_MOST_COLOUR_CHANNELS = 4
_NOISY_CURVATURE = 4  # the median second difference, in steps of the grid
_MOST_STEPS = 1 << 16  # from zero, well short of where a grid of floats takes half steps


class Task(NamedTuple):
    """What is to be coded, and how."""

    picture: Picture
    target: Target
    demands: Demands


def prepare(task: Task) -> Task:
    """The task that keeps the bound of this one, if it has any. A stable task becomes a lossless one."""
    picture, target, _ = task
    if (target.stable or target.rel_error) and picture.indices is not None:
        return _absolute(task, 0)  # rounding its colours would not make the indices any cheaper
    if target.rel_error:
        return _relative(task, target.rel_error)
    if target.max_error and target.stable:
        return _stable(task, target.max_error)
    if target.max_error is not None or target.rel_error is not None:
        return _absolute(task, target.max_error or 0)
    return task


def psnr_of_rounding(original: Picture, rounded: Picture, peaks: list[float]) -> float:
    """Over the valid samples of the channels that have `peaks`."""
    if np.array_equal(original.samples, rounded.samples, equal_nan=True):
        return math.inf
    before, after = np.atleast_3d(original.samples, rounded.samples)
    if not all(peaks):  # rounding has made a channel flat, but its error must still count
        largest = float(np.abs(before[are_valid(before, original.metadata.nodata)], dtype=float).max())
        peaks = [peak or largest for peak in peaks]
    weights = 1 / np.square(peaks, dtype=float)
    squared_error = 0.0
    count = 0
    for rows in strips(before):
        part = np.s_[rows, :, : len(peaks)]
        valid = are_valid(before[part], original.metadata.nodata)
        errors = np.subtract(before[part], after[part], out=np.zeros(valid.shape), where=valid, dtype=float)
        squared_error += float(np.einsum("yxc,yxc->c", errors, errors) @ weights)
        count += int(np.count_nonzero(valid))
    return 10 * math.log10(count / squared_error) if squared_error else math.inf


def _absolute(task: Task, max_error: float) -> Task:
    picture = task.picture
    bound_left = _bound_left("max_error", max_error, picture.rounding)
    exact_values: tuple[float, ...] = ()
    if bound_left == 0 and picture.samples.dtype.kind == "f":
        exact_values = (-0.0,)  # which no grid has
    elif bound_left > 0 and _keeps_zero(picture):
        if _is_a_noisy_stack(picture, max_error):  # a grid keeps zero too, and needs no outline in each band
            return _stable(task, max_error)
        exact_values = _ZEROS
    return Task(picture, Target(max_error=bound_left), task.demands._replace(exact_values=exact_values))


def _stable(task: Task, max_error: float) -> Task:
    picture = task.picture
    dtype = picture.samples.dtype
    nodata = picture.metadata.nodata
    step = stable_rounding.grid_step(dtype, max_error)
    demands = task.demands._replace(alpha_error=0)
    if not step:
        return _absolute(task._replace(demands=demands), min(max_error, picture.rounding))
    _bound_left("max_error", max_error, picture.rounding)  # only for its notice

    samples = stable_rounding.round_to_grid(picture.samples, max_error, nodata, picture.unrounded)
    if picture.channels.alpha:
        samples[..., -1] = picture.samples[..., -1]
    rounded = dataclasses.replace(picture, samples=samples)
    exact_values = stable_rounding.off_grid_values(dtype, max_error, nodata)
    bound = Bound(max_error, is_relative=False)
    demands = demands._replace(exact_values=tuple(exact_values), grid_step=step, rounded_within=bound)
    return Task(rounded, Target(max_error=0), demands)


def _relative(task: Task, rel_error: float) -> Task:
    picture = task.picture
    if _suits_a_palette(picture):
        samples = stable_rounding.round_integers_relatively(picture.samples, rel_error, nodata=None)
        demands = task.demands._replace(rounded_within=Bound(rel_error, is_relative=True))
        return Task(dataclasses.replace(picture, samples=samples), Target(max_error=0), demands)
    narrowing = _relative_narrowing(picture)
    rel_error = _bound_left("rel_error", rel_error, narrowing) / (1 + narrowing)
    demands = task.demands._replace(exact_values=_ZEROS, by_ranks=picture.samples.dtype.kind == "f")
    return Task(picture, Target(rel_error=rel_error), demands)


def _suits_a_palette(picture: Picture) -> bool:
    """A layer's integer levels are evenly spaced, so only a palette lets the error grow with the samples."""
    samples = picture.samples
    if samples.dtype.kind == "f" or picture.channels.total > 1 or picture.metadata.nodata is not None:
        return False
    sizes = np.abs(samples[samples != 0], dtype=np.int32)
    return sizes.size > 0 and sizes.max() > _FEW_OCTAVES * sizes.min()


def _keeps_zero(picture: Picture) -> bool:
    """In 8-bit colour a zero is only a shade, and in other data it often means that nothing is there."""
    channels = picture.channels
    if channels.rgb and picture.samples.dtype == np.uint8:
        return False
    planes = np.atleast_3d(picture.samples)[..., : channels.total - channels.alpha]
    return zero_is_commonest(planes, picture.metadata.nodata)


def _is_a_noisy_stack(picture: Picture, max_error: float) -> bool:
    """Whether neighbours are so many steps apart that rounding to a grid costs next to nothing."""
    samples = picture.samples
    step = stable_rounding.grid_step(samples.dtype, max_error)
    if picture.channels.total <= _MOST_COLOUR_CHANNELS or not step:
        return False
    band = samples[:MAX_TILE, :MAX_TILE, samples.shape[2] // 2]
    values = np.where(are_valid(band, picture.metadata.nodata) & (band != 0), band, np.nan).astype(float)
    curvatures = np.abs(np.diff(values, 2))
    curvatures = curvatures[~np.isnan(curvatures)]
    if not curvatures.size or np.nanmax(np.abs(values)) > _MOST_STEPS * step:
        return False
    return bool(np.median(curvatures) > _NOISY_CURVATURE * step)


def _relative_narrowing(picture: Picture) -> float:
    """The most that narrowing to float32 has moved a valid sample, as a share of its size."""
    if picture.unrounded is None:
        return 0
    worst = 0.0
    for rows in strips(picture.samples):
        counts = are_valid(picture.samples[rows], picture.metadata.nodata) & (picture.unrounded[rows] != 0)
        ratios = picture.samples[rows][counts] / picture.unrounded[rows][counts]
        worst = max(worst, float(np.abs(ratios - 1).max(initial=0)))
    return worst


def _bound_left(name: str, bound: float, narrowing: float) -> float:
    """A bound counts from the caller's samples, and narrowing them to float32 has used some of it."""
    if narrowing > bound:
        notice(f"float32 cannot meet a {name} of {bound:g}: samples are off by up to {narrowing:.3g}")
    return max(bound - narrowing, 0)
