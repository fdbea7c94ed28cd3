"""Writing a tile's streams, as `stream_reader` reads them."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rbfis_codec.container import Header, Stream, Window
from rbfis_codec.container.chunks import Key
from rbfis_codec.encoder.source import Source
from rbfis_codec.kernels import or_no_rows
from rbfis_codec.planes import quantisation
from rbfis_codec.planes.overlays import PURE_BLOCK, TOP_PURE_LABEL, avoid_nodata, restore_pure_blocks
from rbfis_codec.planes.uncoded import invisible_pixels, union
from rbfis_codec.residual.encoder import SeriesEncoder
from rbfis_codec.residual.series import Channel
from rbfis_codec.strips import strips
from rbfis_codec.tiles.channels import from_maps, residual_channel
from rbfis_codec.tiles.windows import shape_of


class Distortion(NamedTuple):
    squared_error: float  # summed, with each error as a share of its channel's peak
    samples: int


class StreamWriter:
    """Each method adds to `streams`. Any that the header has no use for are left out of the file."""

    def __init__(self, source: Source, header: Header, window: Window, tick: Callable[[int], None]) -> None:
        self._source = source
        self._header = header
        self._window = window
        self._tick = tick
        self._shape = shape_of(window)
        self._samples = source.samples[window]
        self._classes = None if source.classes is None else source.classes[window]
        self._mask = None if source.picture.mask is None else source.picture.mask[window]
        self.streams: dict[Key, bytes] = {}

    def write_fixed(self) -> None:
        """What is the same at every step and bin."""
        self._write_mask()
        if self._classes is not None:
            self._write_classes(self._classes)
        if self._header.alpha:
            self._write_channel(self._header.planes, Stream.ALPHA, self._new_series(), None, None)
        if (labels := self._pure_labels()) is not None:
            self._write_labels(Stream.PURE, labels, TOP_PURE_LABEL)

    def write_indices(self, levels: np.ndarray, top: int) -> None:
        """All that a file with a palette has. `levels` are the whole picture's."""
        self._write_mask()
        self._write_labels(Stream.INDICES, levels[self._window], top)

    def write_outliers(self) -> None:
        layer = self._header.outliers
        if layer is None or self._classes is None:
            return
        for channel in range(self._header.channels):
            others = self._classes[..., channel] != self._header.classes
            payload = b""
            if not others.all():
                outliers = np.where(others, layer.low, self._samples[..., channel])
                known = residual_channel(layer, base=None, uncoded=others)
                payload, _ = self._new_series().encode(quantisation.to_levels(outliers, layer), known)
            self.streams[Stream.OUTLIERS, channel] = payload

    def write_colours(self, planes: list[np.ndarray] | None) -> Distortion:
        """Write any residual, and measure what all channels but alpha will decode to."""
        header = self._header
        series = self._new_series(header.planes) if header.colour.bin else None
        invisible = invisible_pixels(header, self._samples[..., -1], self._mask)
        squared_error = 0.0
        samples = 0
        for channel, peak in enumerate(self._source.peaks):
            base = from_maps(header, planes, channel, as_levels=series is not None)
            decoded = self._write_channel(channel, Stream.RESIDUAL, series, base, invisible)
            uncoded = self._source.uncoded_in_channel(self._window, channel)
            samples += decoded.size if uncoded is None else int(np.count_nonzero(~uncoded))
            if peak and not header.layers[channel].is_exact:
                squared_error += (
                    sum_of_squared_errors(self._samples[..., channel], decoded, uncoded) / peak**2
                )
        return Distortion(squared_error, samples)

    def _write_mask(self) -> None:
        if self._mask is not None:
            self._write_labels(Stream.MASK, self._mask, 1)

    def _write_labels(self, stream: Stream, labels: np.ndarray, top: int) -> None:
        series = SeriesEncoder(labels.shape, self._header.version, self._tick)
        payload, _ = series.encode(labels, Channel(top), are_labels=True)
        self.streams[stream, 0] = payload

    def _write_classes(self, classes: np.ndarray) -> None:
        """An empty stream says that they are those of the channel before, so any other needs a byte."""
        series = self._new_series(self._header.channels)
        before = np.zeros(self._shape, np.uint8)
        for channel in range(self._header.channels):
            own = classes[..., channel]
            if np.array_equal(own, before):
                self.streams[Stream.CLASSES, channel] = b""
            else:
                payload, _ = series.encode(own, Channel(self._header.classes))
                self.streams[Stream.CLASSES, channel] = payload or b"\0"
            before = own

    def _write_channel(
        self,
        channel: int,
        stream: Stream,
        series: SeriesEncoder | None,
        base: np.ndarray | None,
        invisible: np.ndarray | None,
    ) -> np.ndarray:
        """Returns what the ordinary samples will decode to.

        `base` holds levels for a `series` to correct, or without one the words.
        """
        header = self._header
        layer = header.layers[channel]
        special = None if self._classes is None else self._classes[..., channel] > 0
        if series:
            known = residual_channel(layer, base, union(special, invisible))
            self.streams[stream, channel], levels = series.encode(self._levels(channel, special), known)
            if layer.is_exact and header.nodata is None:
                return self._samples[..., channel]
            words = quantisation.to_words(levels, layer)
        else:
            assert base is not None
            words = base
            self._tick(base.size)

        if channel < header.colours and (labels := self._pure_labels()) is not None:
            restore_pure_blocks(words, labels.astype(np.int64), quantisation.for_kernels(layer))
        if header.nodata is not None:
            sides = self._write_sides(channel, words, special) if series else np.empty(0, np.uint8)
            special_if_any = or_no_rows(special, self._shape[1], np.uint8)
            avoid_nodata(words, special_if_any, quantisation.for_kernels(layer), header.nodata, sides)
        return quantisation.as_samples(words, layer.dtype)

    def _levels(self, channel: int, special: np.ndarray | None) -> np.ndarray:
        """Uncoded samples may lie outside the layer, so they are moved into it."""
        layer = self._header.layers[channel]
        samples = self._samples[..., channel]
        if special is not None:
            samples = np.where(special, layer.low, samples)
        if self._source.invisible is not None:
            samples = samples.clip(layer.low, layer.high)
        return quantisation.to_levels(samples, layer)

    def _write_sides(self, channel: int, words: np.ndarray, special: np.ndarray | None) -> np.ndarray:
        """For each ordinary sample that has come out as the no-data value: was its original below that?"""
        nodata = self._header.nodata
        hits = quantisation.as_samples(words, self._header.colour.dtype) == nodata
        if special is not None:
            hits &= ~special
        sides = np.packbits(self._samples[..., channel][hits] < nodata)
        self.streams[Stream.SIDES, channel] = sides.tobytes().rstrip(b"\0")
        return sides

    def _pure_labels(self) -> np.ndarray | None:
        if not self._header.pure or self._source.pure_labels is None:
            return None
        rows, columns = (
            slice(pixels.start // PURE_BLOCK, math.ceil(pixels.stop / PURE_BLOCK)) for pixels in self._window
        )
        return self._source.pure_labels[rows, columns]

    def _new_series(self, channels: int = 1) -> SeriesEncoder:
        return SeriesEncoder(self._shape, self._header.version, self._tick, channels)


def sum_of_squared_errors(original: np.ndarray, decoded: np.ndarray, uncoded: np.ndarray | None) -> float:
    if uncoded is not None:
        original = np.where(uncoded, decoded, original)
    total = 0.0
    for rows in strips(original):
        errors = np.subtract(original[rows], decoded[rows], dtype=np.float64)
        total += float(np.square(errors, out=errors).sum())
    return total
