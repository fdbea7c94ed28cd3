"""What each of the four terms adds to a section. The stored patches make these shapes orthonormal."""

import functools

import numpy as np

from rbfis_codec.constants import ROOT, VERSION
from rbfis_codec.kernels import Array
from rbfis_codec.methods.fractal.cubic import CUBIC_BITS, PHASE_BITS
from rbfis_codec.methods.fractal.edges import EDGE_FACTORS, GROWTH
from rbfis_codec.methods.fractal.layout import (
    CORNER,
    FACTOR_BITS,
    FIRST_EDGE_VARIANT,
    LOG_SIZES,
    MAX_DOMAIN_LOG_SIZE,
    PATCH_TERMS,
    SLOPES,
    TAPS,
    VARIANTS,
)
from rbfis_codec.methods.fractal.patch import TERM_PATCH_BITS
from rbfis_codec.methods.fractal.tables import format_tables

_LENGTH = PATCH_TERMS * ROOT * ROOT + 272  # the slack keeps the variants out of one cache set
SHAPES = Array(np.float32, LOG_SIZES, VARIANTS, _LENGTH)


@functools.cache
def term_shapes(version: int = VERSION) -> np.ndarray:
    """float32[log size, variant, :]: the four shapes of side * side samples, one after the other."""
    patches = format_tables(False, version)["term_patches"] / (1 << TERM_PATCH_BITS)
    shapes = np.zeros((LOG_SIZES, VARIANTS, _LENGTH), np.float32)
    for log_size in range(1, LOG_SIZES):
        responses = patch_responses(log_size)
        variants = len(responses)
        found = (patches[log_size, :variants] @ responses).reshape(variants, -1)
        shapes[log_size, :variants, : found.shape[1]] = found
    return shapes


def patch_responses(log_size: int) -> np.ndarray:
    """float[variant, 4, side * side]: how a section changes when 1, u, v or uv is added to its q."""
    side = 1 << log_size
    powers = np.stack([np.ones(side), (2 * np.arange(side) - side + 1) / side])
    patches = np.einsum("vj,ui->vuji", powers, powers).reshape(4, side, side)
    responses = np.stack([patches] * FIRST_EDGE_VARIANT)
    if log_size <= MAX_DOMAIN_LOG_SIZE:
        responses = np.concatenate([responses, _edge_responses(patches, log_size)])
    return responses.reshape(len(responses), 4, -1)


def _edge_responses(patches: np.ndarray, log_size: int) -> np.ndarray:
    """An edge map reads its own section, so it carries a change on from row to row, as in `edges`."""
    side = 1 << log_size
    s = EDGE_FACTORS[log_size] / (1 << FACTOR_BITS)
    taps = format_tables(False)["edge_taps"][log_size, :, None, :, :side] / (1 << CUBIC_BITS)
    rows = np.zeros((SLOPES, 4, CORNER + side, side + 2 * CORNER))
    section = rows[:, :, CORNER:, CORNER:-CORNER]
    section[:] = patches
    for j in range(side):
        height = GROWTH * (side - 1 - j) / side / (1 << PHASE_BITS)
        blended = (1 - height) * rows[:, :, j + 1] + height * rows[:, :, j]
        section[:, :, j] += s * sum(taps[:, :, tap] * blended[..., tap : tap + side] for tap in range(TAPS))
    return section
