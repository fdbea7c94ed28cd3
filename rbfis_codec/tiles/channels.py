"""The steps from a tile's planes to one channel's samples that the stream reader and writer share."""

import numpy as np

from rbfis_codec.container import Header, Layer
from rbfis_codec.planes import colour_transform, quantisation
from rbfis_codec.planes.uncoded import none_if_empty
from rbfis_codec.residual.series import Channel


def from_maps(
    header: Header, planes: list[np.ndarray] | None, channel: int, as_levels: bool
) -> np.ndarray | None:
    """What the maps make of a channel, if there are any: the levels of a residual's base, or the words."""
    if planes is None:
        return None
    convert = colour_transform.to_levels if as_levels else colour_transform.to_words
    group = header.group(channel)
    transform = colour_transform.transform_of(header)
    return convert(planes[group], header.layers[channel], channel - group.start, transform)


def residual_channel(layer: Layer, base: np.ndarray | None, uncoded: np.ndarray | None) -> Channel:
    """A channel of `layer`, as the residual coder takes it."""
    return Channel(quantisation.top(layer), layer.bin, base, none_if_empty(uncoded))
