"""Training pictures as planes, and their coding at a spread of steps."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from rbfis_codec.constants import SPAN, STEP_BITS
from rbfis_codec.methods.fractal.encoder import encode_plane
from rbfis_codec.methods.plane import Job, Reconstruction, Settings
from rbfis_codec.options.encoding import EncodeOptions
from rbfis_codec.planes.colour_transform import ORTHOGONAL, YCBCR

_LEVEL = SPAN // 255  # working samples in one 8-bit level
_FINEST, _COARSEST = 5, 100  # steps, in levels: from over 2 bits per pixel to under 0.1
_ROUNDS = 2  # each takes its steps from its own part of that range
_TRANSFORMS = np.array([ORTHOGONAL.forward, YCBCR.forward])


class Coded(NamedTuple):
    samples: np.ndarray
    job: Job
    payload: bytes
    reconstruction: Reconstruction


def coded_planes(folder: Path, method: str, seed: int = 0, with_chroma: bool = True) -> Iterator[Coded]:
    """Each picture twice, turned at random. One of the two brings its chroma, for either tuning."""
    rng = np.random.default_rng(seed)
    for number, path in enumerate(sorted(folder.glob("*.png"))):
        rgb = np.asarray(Image.open(path).convert("RGB")).astype(np.int32) * _LEVEL - SPAN // 2
        for round_number in range(_ROUNDS):
            mirrored = rgb[:, :: rng.choice([1, -1])]
            turned = np.rot90(mirrored, rng.integers(4))
            transform = _TRANSFORMS[rng.integers(2)]
            y, co, cg = np.moveaxis(np.rint(turned @ transform.T), 2, 0)
            coarseness = (round_number + rng.random()) / _ROUNDS
            step = int(_LEVEL * _FINEST * (_COARSEST / _FINEST) ** coarseness) << STEP_BITS
            luma = _code(y, Job(method, step))
            yield luma
            if with_chroma and (number + round_number + seed) % _ROUNDS == 0:
                first = _code(co, Job(method, step, luma.reconstruction))
                yield first
                yield _code(cg, Job(method, step, luma.reconstruction, co=first.reconstruction))


def _code(plane: np.ndarray, job: Job) -> Coded:
    samples = np.ascontiguousarray(plane, np.int16)
    return Coded(samples, job, *encode_plane(samples, job, Settings(effort=EncodeOptions.effort)))
