"""The bilinear patch q: its prediction from the border, and the four terms that correct it."""

import numpy as np

from rbfis_codec.coder.arithmetic import mask_if_less
from rbfis_codec.constants import STEP_BITS
from rbfis_codec.kernels import Record, kernel
from rbfis_codec.kernels.lanes import LANES, load, spread, store, total
from rbfis_codec.methods.fractal import kinds
from rbfis_codec.methods.fractal.layout import (
    EDGE,
    FACTOR_BITS,
    FEATURE_SLOTS,
    FIRST_EDGE_PREDICTOR,
    PATCH_BITS,
    PATCH_TERMS,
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
    return kinds.FIRST_PREDICTOR[np.uintp(section.kind)]


@kernel
def edge_predictor(slope: int) -> int:
    """Four slopes share one."""
    return FIRST_EDGE_PREDICTOR + (slope + 2) // 4


@kernel
def predict_patch(state: Record) -> None:
    """Set q to carry inward the mismatch of the section's border and s times the domain's.

    An overlapping domain has no border of its own to match, so its q follows from the section's alone.
    A repeat is taken as it is: q only makes up for s being under 1.
    """
    section, own, domain = state.section, state.border, state.domain_border
    domain_has_border = kinds.HAS_BORDER[np.uintp(section.kind)]
    domain_mean = domain.mean if domain_has_border else own.mean
    mean_mismatch = (own.mean << FACTOR_BITS) - section.s * domain_mean
    if section.kind == REPEAT:
        section.q[0] = mean_mismatch << (PATCH_BITS - FACTOR_BITS)
        section.q[1] = section.q[2] = section.q[3] = 0
        return

    s = section.s if domain_has_border else 0
    features = own.features[np.uintp(section.transposed)]
    for at in range(0, FEATURE_SLOTS, LANES):
        scaled = (load(domain.features[0], at) * s) >> FACTOR_BITS
        store(state.mismatch, at, load(features, at) - scaled)

    weights = state.tables.patch_weights[np.uintp(section.log_size), np.uintp(predictor(section))]
    from_means = mean_mismatch << (PATCH_WEIGHT_BITS - FACTOR_BITS)
    in_patch_units = PATCH_BITS - PATCH_WEIGHT_BITS
    section.q[0] = _limited((_weighed(state.mismatch, weights[0]) + from_means) << in_patch_units)
    section.q[1] = _limited(_weighed(state.mismatch, weights[1]) << in_patch_units)
    section.q[2] = _limited(_weighed(state.mismatch, weights[2]) << in_patch_units)
    section.q[3] = _limited(_weighed(state.mismatch, weights[3]) << in_patch_units)


@kernel
def _weighed(mismatch: np.ndarray, weights: np.ndarray) -> int:
    """The trained weights are small enough for this to fit 32 bits."""
    sums = spread(0)
    for at in range(0, FEATURE_SLOTS, LANES):
        sums += load(weights, at) * load(mismatch, at)
    return total(sums)


@kernel
def dequantise(term: int, step: int) -> int:
    return min(max(term * step, -_TERM_LIMIT), _TERM_LIMIT)


@kernel
def term_variant(section: Record) -> int:
    """Which of `tables.term_patches` applies: an edge map feeds q back, so each slope has its own."""
    slope = section.slope if section.kind == EDGE else 0
    return kinds.FIRST_VARIANT[np.uintp(section.kind)] + slope


@kernel
def correct_patch(state: Record) -> None:
    """Add the stored terms to q."""
    section = state.section
    patches = state.tables.term_patches[np.uintp(section.log_size), np.uintp(term_variant(section))]
    for coefficient in range(4):
        added = 0
        for index in range(PATCH_TERMS):
            term = state.terms[index] & mask_if_less(index, section.term_count)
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
