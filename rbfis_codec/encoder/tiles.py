"""Encoding a picture at a given step. Choosing the step is for `rate_control`."""

import dataclasses
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rbfis_codec import container, methods
from rbfis_codec.constants import MIN_STEP, SPAN
from rbfis_codec.container import Contents, Header, Layer, Maps, Palette, Stream, Tile, Window
from rbfis_codec.container.chunks import Key, prediction_length
from rbfis_codec.encoder.caching import cached_property
from rbfis_codec.encoder.filter_strength import PROMISING, Fit, best_fit, sample_strips, worth
from rbfis_codec.encoder.samples import adaptive_quantisation, spots
from rbfis_codec.encoder.source import Source
from rbfis_codec.encoder.stages import Stage, Stages
from rbfis_codec.encoder.stream_writer import Distortion, StreamWriter
from rbfis_codec.methods.plane import Job, Reconstruction, Settings
from rbfis_codec.planes import band_prediction, colour_transform
from rbfis_codec.tiles.frame_buffer import FrameBuffer, filtered
from rbfis_codec.tiles.windows import within
from rbfis_codec.workers import Workers

_Streams = list[dict[Key, bytes]]  # by tile
_MapsAndPlanes = tuple[list[Maps], list[np.ndarray] | None]  # of one tile


class Encoded(NamedTuple):
    """A coded picture: the bytes of its file, and how close they come."""

    data: bytes
    psnr: float  # of the samples that the target counts, as they will decode; infinite if they are exact


class Tuning(NamedTuple):
    """How the step varies from root to root. By default it does not, which gives the best PSNR."""

    is_visual: bool = False  # errors count as the eye sees them
    keeps_spots: bool = False  # a root with a faint spot gets a finer step


@dataclass(frozen=True)
class CodedMaps:
    """The maps of a picture, before the post-filter and without a residual."""

    frame: FrameBuffer
    maps: list[list[Maps]]  # by tile and plane
    with_spots: set[tuple[int, int]]  # tiles and planes. The post-filter would take their spots for errors.


class TileEncoder:
    """Holds what all trial encodes of one picture share.

    A trial is `code_maps` and then `finish`, or `without_maps`, or `with_palette`.
    """

    def __init__(self, source: Source, tuning: Tuning, settings: Settings, workers: Workers) -> None:
        """The tolerance and the epsilon in `settings` are in the units of the samples."""
        self.source = source
        self.tuning = tuning
        self.settings = settings
        self.workers = workers
        self.stages = Stages(workers)
        self.header = source.header
        self.metadata = source.picture.metadata
        self.plane_samples = self.header.height * self.header.width * self.header.planes
        self._outlier_streams: dict[Layer | None, _Streams] = {}

    def code_maps(self, step: float, header: Header | None = None) -> CodedMaps:
        """Choose the maps at luma's `step`, in working samples.

        A `header` with bins makes them the base of a residual.
        """
        frame = FrameBuffer(header or self.header, self.workers)
        source = self.source
        encoder = methods.encoder_of(self.header.method)
        step_offsets = self._step_offsets
        ratios = [source.step_ratio(plane) for plane in range(self.header.planes)]
        steps = [colour_transform.stored_step(step * ratio) for ratio in ratios]
        with_spots = set()

        def encode_plane(tile: int, plane: int, job: Job) -> tuple[Reconstruction, Maps]:
            window = frame.windows[tile]
            samples = source.plane(window, frame.header, plane)
            sources = frame.sources(tile, plane)
            uncoded = source.uncoded_in_channel(window, plane) if sources else None
            remainder, prediction = band_prediction.fit_prediction(samples, sources, uncoded)
            layer = frame.header.layers[plane]
            offsets = step_offsets[tile]
            if self.tuning.keeps_spots:
                plane_step, offsets = spots.steps_for_spots(samples, layer, step * ratios[plane])
                job = dataclasses.replace(job, step=colour_transform.stored_step(plane_step))
                if offsets is not None:
                    with_spots.add((tile, plane))
            settings = self._plane_settings(layer, offsets)
            payload, own = encoder.encode_plane(remainder, job, settings)
            return frame.with_prediction(tile, plane, own, prediction), Maps(job.step, 0, payload, prediction)

        self.stages.begin(Stage.MAPS, self.plane_samples)
        return CodedMaps(frame, frame.code_planes(lambda _, plane: steps[plane], encode_plane), with_spots)

    def finish(self, coded: CodedMaps) -> Encoded:
        """Fit the post-filter, add the residual if there is to be one, and measure the result."""
        return self._finish(coded.frame.header, Stage.AFTER_MAPS, functools.partial(self._post_filter, coded))

    def without_maps(self, header: Header) -> Encoded:
        """The file in which the residual carries the picture."""
        unmapped = dataclasses.replace(header, unmapped=True)
        return self._finish(unmapped, Stage.RESIDUAL_ALONE, lambda tile: ([], None))

    def with_palette(self, palette: Palette, indices: np.ndarray) -> Encoded:
        """The lossless file of these `indices`."""
        header = self.source.palette_header(palette)
        level_of_index = np.argsort(palette.order()).astype(indices.dtype)
        levels = level_of_index[indices]
        self.stages.begin(Stage.PALETTE, levels.size)
        streams = self._write(header, lambda writer: writer.write_indices(levels, len(palette.entries) - 1))
        return Encoded(self._file(header, [[]] * header.tile_count, streams), math.inf)

    def size(self, coded: CodedMaps) -> int:
        """The bytes of the finished file, if it gets no residual."""
        return len(self._file(self.header, coded.maps, self._shared_streams(self.header)))

    def fixed_size(self) -> int:
        """The bytes that no step can save: the container, the metadata and all that has no maps."""
        header = self.header
        empty = [Maps(MIN_STEP, 0, b"", (0,) * prediction_length(header, n)) for n in range(header.planes)]
        return len(self._file(header, [empty] * header.tile_count, self._shared_streams(header)))

    def extras_size(self) -> int:
        """About the bytes that a frugal plan would save."""
        extras = {Stream.PURE, Stream.OUTLIERS}
        if self.header.outliers:
            extras.add(Stream.CLASSES)
        tiles = self._shared_streams(self.header)
        return sum(len(body) for tile in tiles for (stream, _), body in tile.items() if stream in extras)

    def _finish(
        self, header: Header, stage: Stage, maps_and_planes: Callable[[int], _MapsAndPlanes]
    ) -> Encoded:
        windows = header.windows()
        streams = self._shared_streams(header)

        def finish_tile(tile: int) -> tuple[list[Maps], Distortion]:
            maps, planes = maps_and_planes(tile)
            writer = self._writer(header, windows[tile])
            distortion = writer.write_colours(planes)
            streams[tile] |= writer.streams
            return maps, distortion

        self.stages.begin(stage, self.plane_samples)
        finished = self.workers.map(finish_tile, range(len(windows)))
        data = self._file(header, [maps for maps, _ in finished], streams)
        return Encoded(data, _psnr([distortion for _, distortion in finished]))

    def _post_filter(self, coded: CodedMaps, tile: int) -> _MapsAndPlanes:
        """A tile's maps with the best strengths, and its planes filtered by them."""
        frame = coded.frame
        maps = list(coded.maps[tile])
        planes = [frame.attractor(tile, plane) for plane in range(len(maps))]
        if not self.header.max_strength:
            return maps, planes
        for plane, attractor in enumerate(planes):
            step = maps[plane].step
            if (tile, plane) in coded.with_spots or not self._filter_may_earn(frame, tile, plane, step):
                continue
            correction = frame.correction(tile, plane, step)
            fit = self._fit_filter(frame, tile, plane, frame.windows[tile], correction)
            if self.tuning.is_visual and worth(fit.gain, step, self._is_chroma(plane)) < 1:
                continue
            planes[plane] = filtered(attractor, correction, fit.strength)
            maps[plane] = dataclasses.replace(maps[plane], strength=fit.strength)
        return maps, planes

    def _filter_may_earn(self, frame: FrameBuffer, tile: int, plane: int, step: int) -> bool:
        """Under the visual tuning, filtering chroma seldom pays, so it is first tried on a few strips."""
        if not (self.tuning.is_visual and self._is_chroma(plane)):
            return True
        fits = [
            self._fit_filter(frame, tile, plane, strip, frame.strip_correction(tile, strip, plane, step))
            for strip in sample_strips(frame.windows[tile])
        ]
        return worth(sum(fit.gain for fit in fits) / len(fits), step, is_chroma=True) >= PROMISING

    def _fit_filter(
        self, frame: FrameBuffer, tile: int, plane: int, window: Window, correction: np.ndarray
    ) -> Fit:
        """In a window of the tile."""
        uncoded = self.source.uncoded(window, self.header.group(plane))
        counted_correction = correction if uncoded is None else correction * ~uncoded.any(axis=2)
        attractor = frame.attractor(tile, plane)[within(window, frame.windows[tile])]
        errors = self.source.plane(window, frame.header, plane, inpainted=False) - attractor
        return best_fit(errors, counted_correction, self.header.max_strength)

    def _is_chroma(self, plane: int) -> bool:
        return self.header.guide_count(plane) > 0

    @cached_property
    def _fixed_streams(self) -> _Streams:
        return self._write(self.header, StreamWriter.write_fixed)

    def _shared_streams(self, header: Header) -> _Streams:
        """The streams that trials have in common, which are written only once."""
        if header.outliers not in self._outlier_streams:
            self._outlier_streams[header.outliers] = self._write(header, StreamWriter.write_outliers)
        by_tile = zip(self._fixed_streams, self._outlier_streams[header.outliers], strict=True)
        return [fixed | outliers for fixed, outliers in by_tile]

    def _write(self, header: Header, write: Callable[[StreamWriter], None]) -> _Streams:
        writers = [self._writer(header, window) for window in header.windows()]
        self.workers.map(write, writers)
        return [writer.streams for writer in writers]

    def _writer(self, header: Header, window: Window) -> StreamWriter:
        return StreamWriter(self.source, header, window, self.workers.tick)

    def _file(self, header: Header, maps: list[list[Maps]], streams: _Streams) -> bytes:
        by_tile = zip(maps, streams, strict=True)
        tiles = [Tile(tuple(its_maps), its_streams) for its_maps, its_streams in by_tile]
        metadata = self.metadata
        if not (header.palette and header.palette.is_given):  # the indices that it speaks of are gone
            metadata = dataclasses.replace(metadata, nodata_index=None)
        return container.write(Contents(header, metadata, tiles))

    @cached_property
    def _step_offsets(self) -> list[np.ndarray | None]:
        """By tile. All its planes vary their steps as the first one asks."""
        windows = self.header.windows()
        if not self.tuning.is_visual:
            return [None] * len(windows)
        lumas = (self.source.plane(window, self.header, 0) for window in windows)
        return [adaptive_quantisation.step_offsets(luma) for luma in lumas]

    def _plane_settings(self, layer: Layer, step_offsets: np.ndarray | None) -> Settings:
        def in_working_samples(height: float | None) -> float | None:
            return None if height is None else height * (SPAN / (layer.high - layer.low or 1))

        return dataclasses.replace(
            self.settings,
            tolerance=in_working_samples(self.settings.tolerance),
            epsilon=in_working_samples(self.settings.epsilon),
            step_offsets=step_offsets,
        )


def _psnr(distortions: list[Distortion]) -> float:
    squared_error = sum(distortion.squared_error for distortion in distortions)
    samples = sum(distortion.samples for distortion in distortions)
    return 10 * math.log10(samples / squared_error) if squared_error else math.inf
