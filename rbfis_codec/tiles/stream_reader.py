"""The samples of one tile, from its planes and its streams, in the order of docs/format/samples.md."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from rbfis_codec.container import Header, Stream, Tile
from rbfis_codec.kernels import or_no_rows
from rbfis_codec.planes import colour_transform, quantisation
from rbfis_codec.planes.overlays import (
    TOP_PURE_LABEL,
    avoid_nodata,
    restore_pure_blocks,
    restore_special_samples,
    shape_in_blocks,
)
from rbfis_codec.planes.uncoded import invisible_pixels, union
from rbfis_codec.residual.series import Channel, SeriesCoder
from rbfis_codec.tiles.channels import from_maps, residual_channel

_SHARED_SERIES = Stream.CLASSES, Stream.RESIDUAL  # any other stream is a series of its own


class Decoded(NamedTuple):
    samples: np.ndarray  # [height, width, channels]
    mask: np.ndarray | None = None
    indices: np.ndarray | None = None  # into the palette


class StreamReader:
    def __init__(
        self, header: Header, tile: Tile, shape: tuple[int, int], tick: Callable[[int], None]
    ) -> None:
        self._header = header
        self._streams = tile.streams
        self._shape = shape
        self._tick = tick
        self._series: dict[Stream, SeriesCoder] = {}  # each is made on first use, since it is large

    def read(self, planes: list[np.ndarray] | None, are_final: bool) -> Decoded:
        """Unless the `planes` are final, the colours are theirs alone. All else comes back either way."""
        header = self._header
        if planes and self._is_plain_rgb():
            self._tick(3 * planes[0].size)
            transform = colour_transform.transform_of(header)
            return Decoded(colour_transform.to_rgb_bytes(planes, transform))

        mask = None
        if header.masked:
            mask = self._read_levels(Stream.MASK, 0, Channel(1)) > 0
        classes = self._read_classes()

        indices = None
        if palette := header.palette:
            levels = self._read_levels(Stream.INDICES, 0, Channel(len(palette.entries) - 1))
            indices = palette.order()[levels]
            samples = np.array(palette.entries, header.colour.dtype).take(indices, axis=0)
            if are_final:
                return Decoded(samples, mask, indices)
        else:
            by_channel = np.empty((header.channels, *self._shape), header.colour.dtype)
            samples = np.moveaxis(by_channel, 0, -1) if header.bands else by_channel.reshape(*self._shape, -1)
            if header.alpha:  # first, since the other channels may leave out what it hides
                samples[..., -1] = self._read_channel(header.planes, Stream.ALPHA, None, classes[-1])

        invisible = invisible_pixels(header, samples[..., -1], mask)
        for channel, its_samples in enumerate(self._read_planes(planes, are_final, classes, invisible)):
            samples[..., channel] = its_samples
        return Decoded(samples, mask, indices)

    def read_by_channel(self, planes: list[np.ndarray] | None) -> Iterator[np.ndarray]:
        """The final samples of each channel in turn, so that a stack of bands is never held whole."""
        header = self._header
        if header.palette or header.alpha or header.masked:
            return iter(np.moveaxis(self.read(planes, are_final=True).samples, -1, 0))
        return self._read_planes(planes, True, self._read_classes(), invisible=None)

    def _is_plain_rgb(self) -> bool:
        """As most photographs are: 8-bit colour that comes from the planes alone."""
        header = self._header
        is_rgb = header.channels == header.colours == 3
        return is_rgb and not header.colour.ranged and not self._streams and header.nodata is None

    def _read_planes(
        self,
        planes: list[np.ndarray] | None,
        are_final: bool,
        classes: list[np.ndarray | None],
        invisible: np.ndarray | None,
    ) -> Iterator[np.ndarray]:
        """The samples of each channel but alpha."""
        header = self._header
        pure_labels = self._read_pure_labels() if header.pure and are_final else None
        stream = Stream.RESIDUAL if header.colour.bin and are_final else None
        for channel in range(header.planes):
            base = from_maps(header, planes, channel, as_levels=stream is not None)
            yield self._read_channel(channel, stream, base, classes[channel], invisible, pure_labels)

    def _read_classes(self) -> list[np.ndarray | None]:
        """Of each channel's samples. An empty stream stands for those of the channel before."""
        by_channel = []
        classes = None
        for channel in range(self._header.channels):
            if self._streams.get((Stream.CLASSES, channel)):
                known = Channel(self._header.classes)
                classes = self._read_levels(Stream.CLASSES, channel, known).astype(np.uint8)
            by_channel.append(classes)
        self._series.pop(Stream.CLASSES, None)  # its buffers are as large as the residual's
        return by_channel

    def _read_pure_labels(self) -> np.ndarray:
        series = SeriesCoder(shape_in_blocks(self._shape), self._header.version, self._tick)
        return series.decode(bytes(self._streams[Stream.PURE, 0]), Channel(TOP_PURE_LABEL))

    def _read_channel(
        self,
        channel: int,
        stream: Stream | None,
        base: np.ndarray | None,
        classes: np.ndarray | None,
        invisible: np.ndarray | None = None,
        pure_labels: np.ndarray | None = None,
    ) -> np.ndarray:
        """Its samples. `base` holds levels for a `stream` to correct, or without one the words."""
        header = self._header
        layer = header.layers[channel]
        if stream:
            special = None if classes is None else classes > 0
            known = residual_channel(layer, base, union(special, invisible))
            levels = self._read_levels(stream, channel, known)
            if pure_labels is None and header.nodata is None and classes is None:
                return quantisation.to_samples(levels, layer)
            words = quantisation.to_words(levels, layer)
        else:
            assert base is not None
            words = base
            self._tick(base.size)

        if pure_labels is not None and channel < header.colours:
            restore_pure_blocks(words, pure_labels, quantisation.for_kernels(layer))
        if header.nodata is not None:
            side_bits = self._streams.get((Stream.SIDES, channel), b"") if stream else b""
            sides = np.frombuffer(bytes(side_bits), np.uint8)
            classes_if_any = or_no_rows(classes, self._shape[1], np.uint8)
            avoid_nodata(words, classes_if_any, quantisation.for_kernels(layer), header.nodata, sides)
        if classes is not None:
            markers = quantisation.as_words(header.marker_values)
            restore_special_samples(words, classes, markers, self._read_outliers(channel, classes))
        return quantisation.as_samples(words, layer.dtype)

    def _read_outliers(self, channel: int, classes: np.ndarray) -> np.ndarray:
        """Their words, or no rows if the channel has none."""
        layer = self._header.outliers
        if layer is None or (others := classes != self._header.classes).all():
            return or_no_rows(None, self._shape[1], np.int32)
        known = residual_channel(layer, base=None, uncoded=others)
        return quantisation.to_words(self._read_levels(Stream.OUTLIERS, channel, known), layer)

    def _read_levels(self, stream: Stream, channel: int, known: Channel) -> np.ndarray:
        return self._series_of(stream).decode(bytes(self._streams[stream, channel]), known)

    def _series_of(self, stream: Stream) -> SeriesCoder:
        header = self._header
        if stream not in _SHARED_SERIES:
            return SeriesCoder(self._shape, header.version, self._tick)
        if stream not in self._series:
            channels = header.planes if stream == Stream.RESIDUAL else header.channels
            self._series[stream] = SeriesCoder(self._shape, header.version, self._tick, channels)
        return self._series[stream]
