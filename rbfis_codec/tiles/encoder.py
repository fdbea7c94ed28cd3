"""Encoding a picture at a given step. Choosing the step is for `rate_control`."""

import dataclasses
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rbfis_codec import container, methods
from rbfis_codec.constants import MIN_STEP, SPAN, STRENGTH_BITS
from rbfis_codec.container import Contents, Header, Layer, Maps, Palette, Stream, Tile, Window
from rbfis_codec.container.chunks import Key, prediction_length
from rbfis_codec.methods.plane import Job, Reconstruction, Settings
from rbfis_codec.planes import adaptive_quantisation, colour_transform, prediction
from rbfis_codec.planes.source import Source
from rbfis_codec.tiles.frame_buffer import FrameBuffer, filtered
from rbfis_codec.tiles.streams import StreamWriter
from rbfis_codec.workers import Workers

_Streams = list[dict[Key, bytes]]  # by tile


class Encoded(NamedTuple):
    data: bytes
    psnr: float  # of the samples that the target counts, as they will decode; infinite if they are exact


@dataclass(frozen=True)
class CodedMaps:
    """The maps of a picture, before the post-filter and without a residual."""

    frame: FrameBuffer
    maps: list[list[Maps]]  # by tile and plane


class TileEncoder:
    """Holds what all passes over one picture share. A pass is `code_maps` and `finish`, or has no maps."""

    def __init__(self, source: Source, settings: Settings, workers: Workers) -> None:
        """The heights in `settings` are in the units of the samples."""
        self.source, self.settings, self.workers = source, settings, workers
        self.header, self.metadata = source.header, source.picture.metadata
        self.samples = self.header.height * self.header.width * self.header.planes
        self._outliers: dict[Layer | None, _Streams] = {}

    def code_maps(self, step: float, share: float, header: Header | None = None) -> CodedMaps:
        """Choose the maps at luma's `step`, in working samples, during `share` of the remaining progress.

        A `header` with bins makes them the base of a residual.
        """
        frame = FrameBuffer(header or self.header, self.workers)
        encoder, source = methods.encoder_of(self.header.method), self.source
        step_offsets = self._step_offsets

        def code(tile: int, plane: int, job: Job) -> tuple[Reconstruction, Maps]:
            window = frame.windows[tile]
            samples, sources = source.plane(window, frame.header, plane), frame.sources(tile, plane)
            absent = source.absent(window, slice(plane, plane + 1)) if sources else None
            samples, factors = prediction.remainder(
                samples, sources, None if absent is None else absent[..., 0]
            )
            settings = self._plane_settings(frame.header.layers[plane], step_offsets[tile])
            payload, own = encoder.encode_plane(samples, job, settings)
            return frame.joined(tile, plane, own, factors), Maps(job.step, 0, payload, factors)

        self.workers.expect(self.samples, share)
        steps = [colour_transform.stored_step(step * source.step_ratio(n)) for n in range(self.header.planes)]
        return CodedMaps(frame, frame.fill(lambda _, plane: steps[plane], code))

    def size(self, coded: CodedMaps) -> int:
        """The bytes of the finished file, if it gets no residual."""
        return len(self._file(self.header, coded.maps, self._shared(self.header)))

    def fixed_size(self) -> int:
        """The bytes that no step can save: the container, the metadata and all that has no maps."""
        header = self.header
        empty = [Maps(MIN_STEP, 0, b"", (0,) * prediction_length(header, n)) for n in range(header.planes)]
        return len(self._file(header, [empty] * header.tile_count, self._shared(header)))

    def extras_size(self) -> int:
        """About the bytes that a frugal source would save."""
        extras = {Stream.PURE, Stream.OUTLIERS} | ({Stream.CLASSES} if self.header.outliers else set())
        return sum(
            len(body) for it in self._shared(self.header) for key, body in it.items() if key[0] in extras
        )

    def finish(self, coded: CodedMaps, share: float) -> Encoded:
        """Fit the post-filter, add the residual if there is to be one, and measure the result."""
        return self._finish(coded.frame.header, share, functools.partial(self._post_filter, coded))

    def without_maps(self, header: Header, share: float) -> Encoded:
        """The file in which the residual carries the picture."""
        return self._finish(dataclasses.replace(header, unmapped=True), share, lambda tile: ([], None))

    def with_palette(self, palette: Palette, indices: np.ndarray, share: float) -> Encoded:
        """The lossless file of these `indices`."""
        header = self.source.indexed(palette)
        levels = np.argsort(palette.order()).astype(indices.dtype)[indices]
        self.workers.expect(levels.size, share)
        streams = self._write(header, lambda writer: writer.write_indices(levels, len(palette.entries) - 1))
        return Encoded(self._file(header, [[]] * len(streams), streams), math.inf)

    def _finish(
        self,
        header: Header,
        share: float,
        planes_of: Callable[[int], tuple[list[Maps], list[np.ndarray] | None]],
    ) -> Encoded:
        windows, streams = header.windows(), self._shared(header)

        def finish_tile(tile: int) -> tuple[list[Maps], float, int]:
            writer, (maps, planes) = self._writer(header, windows[tile]), planes_of(tile)
            errors = writer.write_colours(planes)
            streams[tile] |= writer.streams
            return maps, *errors

        self.workers.expect(self.samples, share)
        maps, squares, counts = zip(*self.workers.map(finish_tile, range(len(windows))), strict=True)
        psnr = 10 * math.log10(sum(counts) / sum(squares)) if any(squares) else math.inf
        return Encoded(self._file(header, list(maps), streams), psnr)

    def _post_filter(self, coded: CodedMaps, tile: int) -> tuple[list[Maps], list[np.ndarray]]:
        """A tile's maps with the best strengths, and its planes filtered by them."""
        frame, maps, window = coded.frame, list(coded.maps[tile]), coded.frame.windows[tile]
        planes = [frame.attractor(tile, plane) for plane in range(len(maps))]
        for plane, attractor in enumerate(planes if self.header.max_strength else []):
            correction = seen = frame.correction(tile, plane, maps[plane].step)
            if (absent := self.source.absent(window, self.header.group(plane))) is not None:
                seen = correction * ~absent.any(axis=2)
            errors = self.source.plane(window, frame.header, plane, fill=False) - attractor
            strength = min(_best_strength(errors, seen), self.header.max_strength)
            planes[plane] = filtered(attractor, correction, strength)
            maps[plane] = dataclasses.replace(maps[plane], strength=strength)
        return maps, planes

    @functools.cached_property
    def _fixed(self) -> _Streams:
        return self._write(self.header, StreamWriter.write_fixed)

    def _shared(self, header: Header) -> _Streams:
        """The streams that passes have in common, which are written only once."""
        if header.outliers not in self._outliers:
            self._outliers[header.outliers] = self._write(header, StreamWriter.write_outliers)
        return [one | other for one, other in zip(self._fixed, self._outliers[header.outliers], strict=True)]

    def _write(self, header: Header, write: Callable[[StreamWriter], None]) -> _Streams:
        writers = [self._writer(header, window) for window in header.windows()]
        self.workers.map(write, writers)
        return [writer.streams for writer in writers]

    def _writer(self, header: Header, window: Window) -> StreamWriter:
        return StreamWriter(self.source, header, window, self.workers.tick)

    def _file(self, header: Header, maps: list[list[Maps]], streams: _Streams) -> bytes:
        tiles = [Tile(tuple(of_tile), its) for of_tile, its in zip(maps, streams, strict=True)]
        metadata = self.metadata
        if not (header.palette and header.palette.is_given):  # the indices that it speaks of are gone
            metadata = dataclasses.replace(metadata, nodata_index=None)
        return container.write(Contents(header, metadata, tiles))

    @functools.cached_property
    def _step_offsets(self) -> list[np.ndarray | None]:
        """By tile. All its planes vary their steps as the first one asks."""
        source, windows = self.source, self.header.windows()
        return [
            adaptive_quantisation.step_offsets(source.plane(it, self.header, 0))
            if source.demands.visual
            else None
            for it in windows
        ]

    def _plane_settings(self, layer: Layer, step_offsets: np.ndarray | None) -> Settings:
        given, gain = self.settings, SPAN / (layer.high - layer.low or 1)
        tolerance, epsilon = (None if v is None else v * gain for v in (given.tolerance, given.epsilon))
        return dataclasses.replace(given, tolerance=tolerance, epsilon=epsilon, step_offsets=step_offsets)


def _best_strength(errors: np.ndarray, correction: np.ndarray) -> int:
    """The multiple of `correction` that is closest to `errors`, by least squares."""
    along, energy = (
        int(np.einsum("ij,ij", other, correction, dtype=np.int64)) for other in (errors, correction)
    )
    return max(round((along << STRENGTH_BITS) / energy), 0) if energy else 0
