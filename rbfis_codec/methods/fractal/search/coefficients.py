"""What a map's prediction misses, and the coefficients that would make up for it, before quantisation."""

import numpy as np

from rbfis_codec.constants import SPAN
from rbfis_codec.kernels import Record, loose_kernel, sized_kernel
from rbfis_codec.methods.fractal.layout import EDGE, MAX_FREQUENCIES
from rbfis_codec.methods.fractal.maps import run_map
from rbfis_codec.methods.fractal.patch import term_variant
from rbfis_codec.methods.fractal.term_syntax import term_limit

_UNCLAMPED = 1 << 16
_WHITE = SPAN // 2  # the top of the range that samples are spread over
# A term that is not zero costs about _FIXED_COST + _ROOT_COST * sqrt(its size).
_FIXED_COST = np.float32(0.1)
_ROOT_COST = np.float32(0.5)


@loose_kernel
def measure_error(state: Record, work: Record) -> float:
    """Fill `work.error` with what the map misses before its terms, and return the squared sum."""
    section = state.section
    # Terms are added before the clamp, so they have to be fitted without it.
    run_map(state, True, _UNCLAMPED, section.log_size)
    target = work.targets[section.transposed]
    # Going past black or white costs nothing, unless an edge map would carry the excess on.
    white = np.float32(np.inf if section.kind == EDGE else _WHITE)
    energy = np.float32(0)
    for i in range(1 << (2 * section.log_size)):
        error = (target[i] - np.float32(state.block[i])) * work.per_step
        if (target[i] >= white and error < 0) or (target[i] <= -white and error > 0):
            error = np.float32(0)
        work.error[i] = error
        energy += error * error
    return float(energy)


@loose_kernel
def project_on_patches(state: Record, work: Record, shapes: np.ndarray) -> None:
    """Fill `work.coefficients` with the four of `fractal`."""
    section = state.section
    shape = shapes[section.log_size, term_variant(section)]
    area = 1 << (2 * section.log_size)
    first = second = third = fourth = np.float32(0)
    for i in range(area):
        first += work.error[i] * shape[i]
        second += work.error[i] * shape[np.uintp(area + i)]
        third += work.error[i] * shape[np.uintp(2 * area + i)]
        fourth += work.error[i] * shape[np.uintp(3 * area + i)]
    work.coefficients[0] = first
    work.coefficients[1] = second
    work.coefficients[2] = third
    work.coefficients[3] = fourth


@sized_kernel
def forward_transform(state: Record, work: Record, log_size: int) -> None:
    """Fill `work.coefficients` with those of `hybrid`: the basis times the error times its transpose."""
    side = 1 << log_size
    frequencies = min(side, MAX_FREQUENCIES)
    basis = work.bases[state.section.uses_dst, log_size]
    transposed = work.transposed_bases[state.section.uses_dst, log_size]
    for v in range(frequencies):
        _weigh_rows(basis[v], work.error, work.transformed_down[v], log_size)
    for v in range(frequencies):
        _weigh_rows(work.transformed_down[v], transposed, work.spectrum[v], log_size)
    scan = state.tables.scan[log_size]
    for index in range(frequencies * frequencies):
        u, v = scan[index, 0], scan[index, 1]
        work.coefficients[index] = work.spectrum[np.uintp(v), np.uintp(u)]


@sized_kernel
def _weigh_rows(weights: np.ndarray, square: np.ndarray, result: np.ndarray, log_size: int) -> None:
    """A vector times a matrix, which `square` holds row after row. Two rows at once halve the stores."""
    side = 1 << log_size
    for i in range(side):
        result[i] = 0
    for j in range(0, side, 2):
        first, second = weights[np.uintp(j)], weights[np.uintp(j + 1)]
        for i in range(side):
            at = j * side + i
            result[i] += first * square[np.uintp(at)] + second * square[np.uintp(at + side)]


@loose_kernel
def estimated_saving(state: Record, work: Record) -> float:
    """About what the terms will save, net of their bits."""
    saving = np.float32(0)
    for index in range(term_limit(state)):
        size = abs(work.coefficients[index])
        saving += max(size * size - _FIXED_COST - _ROOT_COST * np.sqrt(size), np.float32(0))
    return float(saving)
