"""A filter's trained weights, from its table to the form that the kernels take."""

import functools

import numpy as np

from rbfis_codec.post_filter.network import GROUP, LOW_BITS, WEIGHT_BITS
from rbfis_codec.tables import table_path

Layer = tuple[np.ndarray, np.ndarray]
"""Biases [output] and weights [output, input, row, column]."""


def read_layers(name: str, version: int) -> list[Layer]:
    """A table has a line for each output of each layer, and a line's length tells the layer's inputs."""
    lines = [
        np.array(line.split(), np.int64)
        for line in table_path(f"smoothing/{name}", version).read_text().splitlines()
    ]
    layers: list[Layer] = []
    outputs = 4
    while lines:
        rows, lines = np.stack(lines[-outputs:]), lines[:-outputs]
        layers.insert(0, (rows[:, 0], rows[:, 1:].reshape(outputs, -1, 3, 3)))
        outputs = layers[0][1].shape[1]
    return layers


@functools.cache
def packed(name: str, version: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The `network` of `network.run_filter`."""
    layers = read_layers(name, version)
    layers[0] = layers[0][0], _with_split_samples(layers[0][1])
    pairs = np.array([*(taps.shape[1] // 2 for _, taps in layers), 2])
    weights = np.zeros((len(layers), pairs[1:].max() // 2, pairs.max(), 3, 3, GROUP), np.int32)
    starts = np.zeros((*weights.shape[:2], GROUP), np.int32)
    for layer, (biases, taps) in enumerate(layers):
        words = (taps[:, ::2] & 0xFFFF | taps[:, 1::2] << 16).reshape(-1, GROUP, pairs[layer], 3, 3)
        weights[layer, : len(words), : pairs[layer]] = np.moveaxis(words, 1, -1)
        starts[layer, : len(words)] = (2 * biases + 1 << WEIGHT_BITS - 1).reshape(-1, GROUP)
    return weights, starts, pairs


def _with_split_samples(taps: np.ndarray) -> np.ndarray:
    """Each input that is a sample becomes two: its low bits, and the rest. The second four are the mark's."""
    channels = []
    for channel, weights in enumerate(np.moveaxis(taps, 1, 0)):
        channels += [weights] if channel // 4 == 1 else [weights, weights << LOW_BITS]
    return np.stack(channels, axis=1)
