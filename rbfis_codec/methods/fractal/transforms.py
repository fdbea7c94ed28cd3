"""The inverse transform of `hybrid`: a DCT-II, or a DST-VII, whose sines start from zero at the border."""

import numpy as np

from rbfis_codec.constants import STEP_BITS
from rbfis_codec.kernels import Record, kernel
from rbfis_codec.methods.fractal.dependent_quantisation import in_units, next_quantiser_state, unit_of
from rbfis_codec.methods.fractal.patch import dequantise

BASIS_BITS = 14  # fractional bits of `tables.bases`

_DETAIL_LIMIT = 1 << 16  # keeps an edge map's sums inside 32 bits
_SHIFT = 2 * BASIS_BITS + STEP_BITS


@kernel
def inverse_transform(state: Record) -> None:
    """Fill `detail` from the section's terms."""
    section = state.section
    side = 1 << section.log_size
    basis = state.tables.bases[section.uses_dst, section.log_size]
    rows = _transform_across(state, basis)
    for j in range(side):
        for i in range(side):
            total = 1 << (_SHIFT - 1)
            for v in range(rows):
                total += basis[v, j] * state.transformed_across[v, i]
            state.detail[np.uintp(j * side + i)] = min(max(total >> _SHIFT, -_DETAIL_LIMIT), _DETAIL_LIMIT)


@kernel
def _transform_across(state: Record, basis: np.ndarray) -> int:
    """Fill `transformed_across` as far down as there are terms, and return the number of its rows."""
    section, across = state.section, state.transformed_across
    side = 1 << section.log_size
    scan = state.tables.scan[section.log_size]
    rows = 0
    quantiser_state = 0
    for index in range(section.term_count - 1, -1, -1):
        term = state.terms[index]
        if state.has_dependent_quantisation:
            amount = dequantise(in_units(term, quantiser_state), unit_of(section.step))
            quantiser_state = next_quantiser_state(quantiser_state, term)
        else:
            amount = dequantise(term, section.step)
        if amount == 0:
            continue
        u, v = scan[index, 0], scan[index, 1]
        while rows <= v:
            for i in range(side):
                across[rows, i] = 0
            rows += 1
        for i in range(side):
            across[v, i] += amount * basis[u, i]
    return rows
