"""What a post-filter is trained on: its inputs and the correction wanted, in units of the step."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bench.training.planes import Coded, coded_planes
from rbfis_codec.constants import STEP_BITS
from rbfis_codec.methods.mode_info import AT_LEFT_SHIFT, AT_TOP_SHIFT, ENERGY_SHIFT, LOG_SIZE_MASK


class Example(NamedTuple):
    inputs: np.ndarray  # [row, cell, channel]
    wanted: np.ndarray  # [row, cell, corner]
    weight: float  # dividing by the plane's own error makes the loss a gain in decibels


def examples_for(pictures: Path, name: str) -> list[Example]:
    return [_example(coded) for coded in _planes_for(pictures, name)]


def _planes_for(pictures: Path, name: str) -> Iterator[Coded]:
    if name != "chroma":
        yield from coded_planes(pictures, name, with_chroma=False)
        return
    for seed, method in enumerate(("fractal", "hybrid")):
        yield from (coded for coded in coded_planes(pictures, method, seed) if coded.job.luma is not None)


def _example(coded: Coded) -> Example:
    per_step = np.float32((1 << STEP_BITS) / coded.job.step)

    def corners(plane: np.ndarray) -> list[np.ndarray]:
        return [plane[down::2, across::2] * per_step for down, across in np.ndindex(2, 2)]

    attractor = coded.reconstruction.attractor
    mode_info = coded.reconstruction.mode_info[::2, ::2]
    inputs = [
        *corners(attractor),
        (mode_info & LOG_SIZE_MASK) / 16,
        ((mode_info >> AT_LEFT_SHIFT) & 1) / 4,
        ((mode_info >> AT_TOP_SHIFT) & 1) / 4,
        (mode_info >> ENERGY_SHIFT) / 16,
    ]
    if coded.job.luma is not None:
        inputs += corners(coded.job.luma.attractor)
    wanted = np.stack(corners(coded.samples - attractor), axis=2)
    return Example(np.stack(inputs, axis=2, dtype=np.float32), wanted, 1 / (np.square(wanted).mean() + 0.01))
