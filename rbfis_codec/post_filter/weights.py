"""A filter's trained weights, from its table to the form that the kernels take."""

import functools
from typing import NamedTuple

import numpy as np

from rbfis_codec.post_filter.network import GROUP, LOW_BITS, LOW_HALF, WEIGHT_BITS
from rbfis_codec.tables import table_path

MODE_INFO_CHANNELS = slice(4, 8)  # of the first layer's inputs. The others are samples.

_CELL_SAMPLES = 4  # which are the last layer's outputs


class Convolution(NamedTuple):
    biases: np.ndarray  # [output]
    taps: np.ndarray  # [output, input, row, column]


class Network(NamedTuple):
    """As `network.run_filter` takes it."""

    weights: np.ndarray
    starts: np.ndarray
    pairs: np.ndarray


def table_name(name: str) -> str:
    return f"smoothing/{name}"


def read_layers(name: str, version: int) -> list[Convolution]:
    """A table has a line for each output of each layer.

    A line's length tells its layer's inputs, and so the outputs of the layer before. This reads backwards.
    """
    text = table_path(table_name(name), version).read_text()
    lines = [np.array(line.split(), np.int64) for line in text.splitlines()]
    layers: list[Convolution] = []
    outputs = _CELL_SAMPLES
    while lines:
        rows = np.stack(lines[-outputs:])
        del lines[-outputs:]
        layer = Convolution(rows[:, 0], rows[:, 1:].reshape(outputs, -1, 3, 3))
        layers.insert(0, layer)
        outputs = layer.taps.shape[1]
    return layers


@functools.cache
def packed(name: str, version: int) -> Network:
    layers = read_layers(name, version)
    layers[0] = layers[0]._replace(taps=_with_split_samples(layers[0].taps))
    channels = [layer.taps.shape[1] for layer in layers] + [_CELL_SAMPLES]
    pairs = np.array(channels) // 2
    groups = max(channels[1:]) // GROUP
    weights = np.zeros((len(layers), groups, pairs.max(), 3, 3, GROUP), np.int32)
    starts = np.zeros((len(layers), groups, GROUP), np.int32)
    rounding = 1 << (WEIGHT_BITS - 1)
    for number, (biases, taps) in enumerate(layers):
        words = (taps[:, ::2] & LOW_HALF) | (taps[:, 1::2] << 16)
        by_group = words.reshape(-1, GROUP, pairs[number], 3, 3)
        weights[number, : len(by_group), : pairs[number]] = np.moveaxis(by_group, 1, -1)
        starts[number, : len(by_group)] = ((biases << WEIGHT_BITS) + rounding).reshape(-1, GROUP)
    return Network(weights, starts, pairs)


def _with_split_samples(taps: np.ndarray) -> np.ndarray:
    """Each input that is a sample becomes two: its low bits, and the rest."""
    channels = []
    for channel, weights in enumerate(np.moveaxis(taps, 1, 0)):
        channels.append(weights)
        if not MODE_INFO_CHANNELS.start <= channel < MODE_INFO_CHANNELS.stop:
            channels.append(weights << LOW_BITS)
    return np.stack(channels, axis=1)
