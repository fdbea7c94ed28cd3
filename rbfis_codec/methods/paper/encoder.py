"""Encoding a plane by method `paper`."""

import math
from numbers import Real

import numpy as np

from rbfis_codec.coder.range_coder import finish_writing, start_writing
from rbfis_codec.constants import STEP_BITS
from rbfis_codec.errors import RbfisError
from rbfis_codec.methods.paper.geometry import Geometry
from rbfis_codec.methods.paper.rifs import Rifs
from rbfis_codec.methods.paper.search import Rules, choose_maps
from rbfis_codec.methods.paper.syntax import code_rifs
from rbfis_codec.methods.plane import Job, Reconstruction, Settings

WINDOW = 16  # domains a side. A larger pool costs as many bits to address as its closer matches save.
TOLERANCE_IN_STEPS = 1.0  # over the square root of a section's width: a large section's error counts for more
EPSILON_IN_STEPS = 0.25


def encode_plane(samples: np.ndarray, job: Job, settings: Settings) -> tuple[bytes, Reconstruction]:
    """The payload of a plane, and what decoding it will give. `settings.effort` plays no part."""
    geometry = Geometry.from_options(settings.delta, settings.psi, settings.smallest)
    rules = search_rules(geometry, job.step, settings)
    samples = np.array(samples, np.int16, order="C")  # the kernels take no strided or read-only plane

    rifs = Rifs(samples.shape, geometry)
    choose_maps(samples, rifs, rules, job.tick)
    coder = start_writing()
    code_rifs(coder, rifs, job.step, samples)
    payload = geometry.header + finish_writing(coder)
    return payload, Reconstruction(rifs.attractor(), np.zeros(samples.shape, np.uint8))


def search_rules(geometry: Geometry, step: int, settings: Settings) -> list[Rules]:
    """For each depth, the settings, checked, or the defaults that follow from the quantiser's step."""
    height = step / (1 << STEP_BITS)
    epsilon = _height("epsilon", settings.epsilon, EPSILON_IN_STEPS * height)
    rules = []
    for size in geometry.sizes:
        default = TOLERANCE_IN_STEPS * height / math.sqrt(size + 1)
        tolerance = _height("tolerance", settings.tolerance, default)
        if size == geometry.smallest:
            tolerance = math.inf
        rules.append(Rules(tolerance, epsilon, WINDOW if settings.maps else 0))
    return rules


def _height(name: str, value: float | None, default: float) -> float:
    if value is None:
        return default
    if not isinstance(value, Real) or math.isnan(value) or value < 0:
        raise RbfisError(f"{name} must be a number, zero or more")
    return float(value)
