"""The bilinear patch q: its prediction from the border, and the four terms that correct it."""

import numpy as np

from rbfis_codec.constants import STEP_BITS
from rbfis_codec.kernels import Record, kernel
from rbfis_codec.kernels.lanes import LANES, load, spread, store, total
from rbfis_codec.methods.fractal.layout import (
    EDGE,
    FACTOR_BITS,
    FEATURE_SLOTS,
    GUIDED,
    NEARBY,
    PATCH_BITS,
    PATCH_TERMS,
    PLAIN,
    PREDICTORS,
    REPEAT,
)

PATCH_WEIGHT_BITS = 10  # fractional bits of `tables.patch_weights`
TERM_PATCH_BITS = 20  # and of `tables.term_patches`

_TERM_LIMIT = 1 << 25  # of a term times the step
_PATCH_LIMIT = 1 << 28  # keeps a map's sums inside 32 bits


@kernel
def predictor(section: Record) -> int:
    """Which of `tables.patch_weights` applies."""
    if section.kind == EDGE:
        return edge_predictor(section.slope)
    if section.kind == GUIDED:
        return PREDICTORS - 1
    return NEARBY if section.kind == NEARBY else PLAIN


@kernel
def edge_predictor(slope: int) -> int:
    """Four slopes share one."""
    return EDGE + (slope + 2) // 4


@kernel
def predict_patch(state: Record) -> None:
    """Set q to carry inward the mismatch of the section's border and s times the domain's.

    An overlapping domain has no border of its own to match, so its q follows from the section's alone.
    A repeat is taken as it is: q only makes up for s being under 1.
    """
    section, own, domain = state.section, state.border, state.domain_border
    domain_has_border = section.kind in (NEARBY, GUIDED)
    domain_mean = domain.mean if domain_has_border else own.mean
    mean_mismatch = (own.mean << FACTOR_BITS) - section.s * domain_mean
    if section.kind == REPEAT:
        section.q[0] = mean_mismatch << (PATCH_BITS - FACTOR_BITS)
        section.q[1] = section.q[2] = section.q[3] = 0
        return

    s = section.s if domain_has_border else 0
    for at in range(0, FEATURE_SLOTS, LANES):
        scaled = (load(domain.features[0], at) * s) >> FACTOR_BITS
        store(state.mismatch, at, load(own.features[section.transposed], at) - scaled)

    weights = state.tables.patch_weights[section.log_size, predictor(section)]
    for coefficient in range(4):
        sums = spread(0)
        for at in range(0, FEATURE_SLOTS, LANES):
            sums += load(weights[coefficient], at) * load(state.mismatch, at)
        q = total(sums)  # the trained weights are small enough for this to fit 32 bits
        if coefficient == 0:
            q += mean_mismatch << (PATCH_WEIGHT_BITS - FACTOR_BITS)
        section.q[coefficient] = _limited(q << (PATCH_BITS - PATCH_WEIGHT_BITS))


@kernel
def dequantise(term: int, step: int) -> int:
    return min(max(term * step, -_TERM_LIMIT), _TERM_LIMIT)


@kernel
def term_variant(section: Record) -> int:
    """Which of `tables.term_patches` applies: an edge map feeds q back, so each slope has its own."""
    if section.kind == EDGE:
        return EDGE + section.slope
    return NEARBY if section.kind == NEARBY else PLAIN


@kernel
def correct_patch(state: Record) -> None:
    """Add the stored terms to q."""
    section = state.section
    patches = state.tables.term_patches[section.log_size, term_variant(section)]
    for coefficient in range(4):
        added = 0
        for index in range(PATCH_TERMS):
            term = state.terms[index] if index < section.term_count else 0
            added += patches[index, coefficient] * dequantise(term, section.step)
        added >>= TERM_PATCH_BITS + STEP_BITS - PATCH_BITS
        section.q[coefficient] = _limited(section.q[coefficient] + added)


@kernel
def patch_row(section: Record, j: int, log_size: int) -> tuple[int, int]:
    """q at the first sample of row j, and its rise from one sample to the next."""
    q = section.q
    last = (1 << log_size) - 1
    v = 2 * j - last  # with log_size fractional bits
    middle = q[0] + ((np.int64(q[2]) * v) >> log_size)
    slope_in_u = q[1] + ((np.int64(q[3]) * v) >> log_size)
    half_rise = slope_in_u >> log_size
    return middle - last * half_rise, 2 * half_rise


@kernel
def _limited(coefficient: int) -> int:
    return min(max(coefficient, -_PATCH_LIMIT), _PATCH_LIMIT)
