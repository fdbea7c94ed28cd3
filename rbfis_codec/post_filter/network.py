"""The filter: 3 x 3 convolutions over cells of 2 x 2 samples, in integers.

It sees the samples in units of the step, so one set of weights serves every quality and sample type.
The filter for chroma also sees luma, whose edges it borrows.

Channels travel in pairs, as the two int16 halves of a word, so that one instruction weighs both. A sample in
units of a fine step needs 18 bits, so it takes a whole pair: its low bits, and the rest.
"""

import numpy as np

from rbfis_codec.constants import HIGHEST, LOWEST, STEP_BITS
from rbfis_codec.kernels import Array, entry, kernel
from rbfis_codec.kernels.lanes import (
    LANES,
    WIDE_LANES,
    Lanes,
    clamp,
    lanes_in_a_register,
    load,
    load_like,
    pair_products,
    spread,
    spread_wide,
    store,
)
from rbfis_codec.methods.mode_info import AT_LEFT_SHIFT, AT_TOP_SHIFT, ENERGY_SHIFT, LOG_SIZE_MASK

MOST_LAYERS = 6
HALO = 2 * MOST_LAYERS  # samples that a filter may look to either side
UNIT_BITS = 9  # one step is 2^UNIT_BITS
WEIGHT_BITS = 9
CEILING = 32 << UNIT_BITS  # of a hidden value
LOW_BITS = 2  # of a sample, in the first half of its pair
LOW_HALF = 0xFFFF  # of a pair
GROUP = 4  # output channels that are worked out together
RING = 4  # each layer keeps its last three rows
STRIDE = 2 * WIDE_LANES  # the most cells that are convolved at once

_FINEST = 32 << STEP_BITS  # a finer step is taken as this one, which keeps sums inside 32 bits
_GAIN_BITS = 12
_MODE_INFO_PAIR, _LUMA_PAIR = 4, 6  # where those inputs start
_SIXTEENTH, _QUARTER = UNIT_BITS - 4, UNIT_BITS - 2  # shifts that make 1 that part of a step

Sums = tuple[Lanes, Lanes, Lanes, Lanes]
Group = tuple[np.ndarray, np.ndarray, tuple[int, int]]
"""Of GROUP output channels: their weights, where their sums start, and the limits of their values."""

_PLANE = Array(np.int16, "height", "width")
_PLANES = _PLANE, Array(np.uint8, "height", "width"), _PLANE  # attractor, mode_info, luma
_NETWORK = (
    Array(np.int32, "layers", "groups", "pairs", 3, 3, GROUP),  # pairs of weights, by row and column
    Array(np.int32, "layers", "groups", GROUP),  # where the sums start
    Array(np.int64, "rings"),  # the pairs that go into each layer, and come out of the last
)


@entry(
    _PLANES, int, _NETWORK, Array(np.int32, "rings", RING, "pairs", "cells"), _PLANE, (int, int), decodes=True
)
def run_filter(
    planes: tuple[np.ndarray, ...],
    step: int,
    network: tuple[np.ndarray, ...],
    rings: np.ndarray,
    result: np.ndarray,
    rows: tuple[int, int],
) -> None:
    """Send rows of cells through all the layers as they come. `rings[layer]` holds what that layer reads.

    A ring's row has the cells of the plane and its halo, rounded up to STRIDE, and LANES more. Calls take
    the `rows` in order, from 0 to at least the plane's rows of cells and HALO more.
    """
    weights, starts, pairs = network
    layers = len(weights)
    columns = (result.shape[1] + 1) // 2
    for row in range(rows[0], min(rows[1], (result.shape[0] + 1) // 2 + 2 * layers)):
        _read_cells(planes, row - layers, -layers, step, rings[0, row % RING, : pairs[0]])
        for layer in range(min(row // 2, layers)):
            limits = (0, CEILING) if layer < layers - 1 else (-(1 << UNIT_BITS), 1 << UNIT_BITS)
            cells = columns + 2 * (layers - 1 - layer)  # with the halo of the layers that follow
            for group in range(pairs[layer + 1] // 2):
                outputs = rings[layer + 1, row % RING, 2 * group :]
                taps = weights[layer, group, : pairs[layer]]
                _convolve(rings[layer], row, (taps, starts[layer, group], limits), outputs, cells)
        if row >= 2 * layers:
            _write_cells(rings[layers, row % RING], row - 2 * layers, step, result)


@kernel
def _read_cells(planes: tuple[np.ndarray, ...], row: int, column: int, step: int, inputs: np.ndarray) -> None:
    """Fill `inputs[pair, cell]` from this cell on: four samples, the mode info, and perhaps luma's four."""
    attractor, mode_info, luma = planes
    height = len(attractor)
    gain = (1 << (UNIT_BITS + STEP_BITS + _GAIN_BITS)) // max(step, _FINEST)
    for corner in range(4):
        y = min(max(2 * row + corner // 2, 0), height - 1)
        first = 2 * column + (corner & 1)
        _read_samples(attractor[y], first, gain, inputs[corner])
        if len(inputs) > _LUMA_PAIR:
            _read_samples(luma[y], first, gain, inputs[_LUMA_PAIR + corner])
    y = min(max(2 * row, 0), height - 1)
    _read_mode_info(mode_info[y], 2 * column, inputs[_MODE_INFO_PAIR], inputs[_MODE_INFO_PAIR + 1])


@kernel
def _read_mode_info(mode_info: np.ndarray, first: int, one_pair: np.ndarray, next_pair: np.ndarray) -> None:
    _every_second(mode_info, first, one_pair)
    for x in range(0, len(one_pair), LANES):
        cells = load(one_pair, x)
        log_size = (cells & LOG_SIZE_MASK) << _SIXTEENTH
        at_left = ((cells >> AT_LEFT_SHIFT) & 1) << _QUARTER
        at_top = ((cells >> AT_TOP_SHIFT) & 1) << _QUARTER
        energy = (cells >> ENERGY_SHIFT) << _SIXTEENTH
        store(one_pair, x, _paired(log_size, at_left))
        store(next_pair, x, _paired(at_top, energy))


@kernel
def _paired(low: Lanes, high: Lanes) -> Lanes:
    return (low & LOW_HALF) | (high << 16)


@kernel
def _read_samples(samples: np.ndarray, first: int, gain: int, pairs: np.ndarray) -> None:
    _every_second(samples, first, pairs)
    for x in range(0, len(pairs), LANES):
        scaled = (load(pairs, x) * gain) >> _GAIN_BITS
        store(pairs, x, _paired(scaled & ((1 << LOW_BITS) - 1), scaled >> LOW_BITS))


@kernel
def _every_second(source: np.ndarray, first: int, target: np.ndarray) -> None:
    """`target[x] = source[first + 2 x]`, where `first` is negative and the ends of `source` repeat."""
    start = (1 - first) // 2
    stop = (len(source) + 1 - first) // 2
    for x in range(start):
        target[x] = source[0]
    inside = target[start:stop]
    taken = source[first + 2 * start :]
    for x in range(len(inside)):
        inside[x] = taken[np.uintp(2 * x)]
    for x in range(stop, len(target)):
        target[x] = source[-1]


@kernel
def _convolve(ring: np.ndarray, row: int, group: Group, outputs: np.ndarray, cells: int) -> None:
    """Fill so many cells of the first two pairs of `outputs` from the last three rows of `ring`."""
    if lanes_in_a_register() == WIDE_LANES:
        _convolve_lanes(spread_wide(0), ring, row, group, outputs, cells)
    else:
        _convolve_lanes(spread(0), ring, row, group, outputs, cells)


@kernel
def _convolve_lanes(
    zeros: Lanes, ring: np.ndarray, row: int, group: Group, outputs: np.ndarray, cells: int
) -> None:
    """Eight registers of sums keep the processor busy. That is two sets of lanes, if each fits a register."""
    taps, start, limits = group
    count = len(zeros)
    has_two_sets = lanes_in_a_register() >= count
    for x in range(0, cells, 2 * count if has_two_sets else count):
        left = right = zeros + start[0], zeros + start[1], zeros + start[2], zeros + start[3]
        for pair in range(len(taps)):
            for down in range(3):
                inputs = ring[(row - 2 + down) & (RING - 1), pair]
                for across in range(3):
                    weights = taps[pair, down, across]
                    left = _add_weighed(left, load_like(zeros, inputs, x + across), weights)
                    if has_two_sets:
                        right = _add_weighed(right, load_like(zeros, inputs, x + across + count), weights)
        _store_pairs(left, limits, outputs, x)
        if has_two_sets:
            _store_pairs(right, limits, outputs, x + count)


@kernel
def _add_weighed(sums: Sums, cells: Lanes, weights: np.ndarray) -> Sums:
    return (
        sums[0] + pair_products(cells, weights[0]),
        sums[1] + pair_products(cells, weights[1]),
        sums[2] + pair_products(cells, weights[2]),
        sums[3] + pair_products(cells, weights[3]),
    )


@kernel
def _store_pairs(sums: Sums, limits: tuple[int, int], outputs: np.ndarray, x: int) -> None:
    low, high = limits
    for pair in range(GROUP // 2):
        first = clamp(sums[2 * pair] >> WEIGHT_BITS, low, high)
        second = clamp(sums[2 * pair + 1] >> WEIGHT_BITS, low, high)
        store(outputs[pair], x, _paired(first, second))


@kernel
def _write_cells(outputs: np.ndarray, row: int, step: int, result: np.ndarray) -> None:
    """The last layer's two pairs are the upper and the lower two samples of each cell."""
    shift = UNIT_BITS + STEP_BITS - 1
    for down in range(min(2, len(result) - 2 * row)):
        halves = outputs[down].view(np.int16)
        target = result[2 * row + down]
        for x in range(len(target)):
            halved = np.int32(halves[x] * step) >> 1  # or the rounding could pass 32 bits
            change = np.int32(np.int32(halved + (1 << (shift - 1))) >> shift)
            target[x] = min(max(change, np.int32(LOWEST)), np.int32(HIGHEST))
