"""The bilinear patch q: its prediction from the border, and the four terms that correct it."""

import numpy as np

from rbfis_codec.jit import Record, kernel
from rbfis_codec.methods.fractal.layout import (
    EDGE,
    FACTOR_BITS,
    FEATURES,
    NEARBY,
    PATCH_BITS,
    SEGMENTS,
)
from rbfis_codec.methods.plane import STEP_BITS

WEIGHT_BITS = 10  # fractional bits of `tables.patch_weights`
TERM_BITS = 20  # and of `tables.term_patches`
TERM_LIMIT = 1 << 25  # of a term times the step

_LIMIT = 1 << 28  # keeps a map's sums inside 32 bits
_ONE = 1 << FACTOR_BITS


@kernel
def mismatch(state: Record, feature: int) -> int:
    """A feature of the section's border, less s times the domain's, in the section's frame."""
    section = state.section
    swapped = section.frame and feature < 4 * SEGMENTS
    own = state.border.features[(feature + 2 * SEGMENTS) % (4 * SEGMENTS) if swapped else feature]
    theirs = state.pool.border.features[feature] if section.kind == NEARBY else 0
    return _ONE * own - section.s * theirs


@kernel
def predictor(section: Record) -> int:
    return EDGE + (section.place + 2) // 4 if section.kind == EDGE else section.kind


@kernel
def predict_patch(state: Record) -> None:
    """Set q to carry the mismatch of the two borders smoothly inward."""
    section = state.section
    nearby = section.kind == NEARBY
    weights = state.tables.patch_weights[section.level, predictor(section)]
    mean = state.border.mean
    flat = (_ONE * mean - section.s * (state.pool.border.mean if nearby else mean)) << WEIGHT_BITS
    across = down = twist = 0
    for feature in range(FEATURES):
        value = mismatch(state, feature)
        flat += weights[0, feature] * value
        across += weights[1, feature] * value
        down += weights[2, feature] * value
        twist += weights[3, feature] * value
    for index, total in enumerate((flat, across, down, twist)):
        section.q[index] = min(max(total >> (WEIGHT_BITS + FACTOR_BITS - PATCH_BITS), -_LIMIT), _LIMIT)


@kernel
def scaled_term(state: Record, index: int) -> int:
    """A term times the step."""
    return min(max(state.terms[index] * state.step, -TERM_LIMIT), TERM_LIMIT)


@kernel
def term_variant(section: Record) -> int:
    """Which of `tables.term_patches` applies: an edge map feeds q back on itself, so each slope has its own."""
    return EDGE + section.place if section.kind == EDGE else section.kind


@kernel
def correct_patch(state: Record) -> None:
    """Add the stored terms to q."""
    section = state.section
    patches = state.tables.term_patches[section.level, term_variant(section)]
    for coefficient in range(4):
        total = 0
        for index in range(section.count):
            total += patches[index, coefficient] * scaled_term(state, index)
        total = section.q[coefficient] + (total >> (TERM_BITS + STEP_BITS - PATCH_BITS))
        section.q[coefficient] = min(max(total, -_LIMIT), _LIMIT)


@kernel
def patch_row(section: Record, j: int) -> tuple[int, int]:
    """q at the first sample of row j, and its rise from one sample to the next."""
    level, q = section.level, section.q
    last = (1 << level) - 1
    middle = q[0] + ((np.int64(q[2]) * (2 * j - last)) >> level)
    half_rise = (q[1] + ((np.int64(q[3]) * (2 * j - last)) >> level)) >> level
    return middle - last * half_rise, 2 * half_rise
