"""Encoding a picture once, at a given step. Choosing the step is for `targets`."""

import dataclasses
import importlib
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rbfis_codec import container
from rbfis_codec.api import levels, working
from rbfis_codec.api.bands import bands
from rbfis_codec.api.canvas import STRENGTH_BITS, Canvas, smoothed
from rbfis_codec.api.options import EncodeOptions
from rbfis_codec.api.workers import Workers
from rbfis_codec.container import Contents, Header, Layer, Maps, Tile
from rbfis_codec.methods.plane import MIN_STEP, Job, Settings, Surface
from rbfis_codec.pictures import Picture


class Encoded(NamedTuple):
    data: bytes
    psnr: float  # of the colour channels as they will decode; infinite if they are exact


@dataclass(frozen=True)
class Draft:
    """The maps of a picture, before smoothing and without a residual."""

    canvas: Canvas
    maps: list[list[Maps]]  # by tile and plane


class Trials:
    """Holds what all attempts at one picture share."""

    def __init__(self, picture: Picture, options: EncodeOptions, workers: Workers) -> None:
        samples = np.atleast_3d(picture.samples)
        height, width, channels = samples.shape
        planes = 3 if channels >= 3 else 1
        self.options, self.workers, self.metadata = options, workers, picture.metadata
        self.colour = samples[..., :planes]
        self.layer = levels.fit_layer(self.colour)
        self.is_flat = self.layer.low == self.layer.high  # then the header alone gives the colours back
        self.peak = 255 if samples.dtype == np.uint8 else self.layer.high - self.layer.low
        alpha = levels.bounded_layer(samples[..., -1], options.alpha_error) if channels > planes else None
        lone_axis = picture.samples.shape[2:] == (1,)
        self.header = Header(options.method, width, height, planes, self.layer, alpha, lone_axis)
        self._alphas = workers.map(
            lambda window: _encode_alpha(samples[window], alpha, workers), self.header.windows()
        )

    def draft(self, step: float, share: float, layer: Layer | None = None, search: bool = True) -> Draft:
        """Choose the maps at luma's `step`, in working samples, during `share` of the remaining progress.

        A `layer` with a bin makes them the base of a residual. Without `search` they are plain patches.
        """
        layer = layer or self.layer
        package = "paper" if self.options.method == "paper" else "fractal"
        encoder = importlib.import_module(f"rbfis_codec.methods.{package}.encoder")
        canvas = Canvas(dataclasses.replace(self.header, colour=layer), self.workers)
        settings = self._settings(layer)
        if not search:
            settings = dataclasses.replace(settings, effort=1, maps=False)

        def code(tile: int, plane: int, job: Job) -> tuple[Surface, Maps]:
            samples = working.to_plane(self.colour[canvas.windows[tile]], layer, plane)
            payload, surface = encoder.encode_plane(samples, job, settings)
            return surface, Maps(job.step, 0, payload)

        self.workers.expect(self.colour.size, share)
        return Draft(canvas, canvas.fill(lambda _, plane: working.plane_step(step, plane), code))

    def size(self, draft: Draft) -> int:
        """The bytes of the finished file, if it gets no residual."""
        return self._size(draft.maps)

    def fixed_size(self) -> int:
        """The bytes that no step can save: container, metadata and alpha."""
        return self._size([[Maps(MIN_STEP, 0, b"")] * self.header.planes] * self.header.tile_count)

    def finish(self, draft: Draft, share: float, smooth: bool = True) -> Encoded:
        """Fit the smoothing, add the residual if there is to be one, and measure the result."""
        smooth = smooth and self.header.max_strength > 0
        self.workers.expect(self.colour.size, share)
        results = self.workers.map(
            lambda tile: self._finish_tile(draft, tile, smooth), range(len(draft.maps))
        )
        data = container.write(Contents(draft.canvas.header, self.metadata, [tile for tile, _ in results]))
        error = sum(squares for _, squares in results) / self.colour.size
        return Encoded(data, 10 * math.log10(self.peak**2 / error) if error else math.inf)

    def _size(self, by_tile: list[list[Maps]]) -> int:
        tiles = [Tile(tuple(maps), (), alpha) for maps, alpha in zip(by_tile, self._alphas, strict=True)]
        return len(container.write(Contents(self.header, self.metadata, tiles)))

    def _finish_tile(self, draft: Draft, tile: int, smooth: bool) -> tuple[Tile, float]:
        """A tile's chunks, and the sum of its squared errors."""
        layer = draft.canvas.header.colour
        original, maps = self.colour[draft.canvas.windows[tile]], list(draft.maps[tile])
        planes = [draft.canvas.attractor(tile, plane) for plane in range(len(maps))]
        for plane, attractor in enumerate(planes if smooth else []):
            correction = draft.canvas.correction(tile, plane, maps[plane].step)
            errors = working.to_plane(original, layer, plane) - attractor
            strength = min(_best_strength(errors, correction), self.header.max_strength)
            planes[plane] = smoothed(attractor, correction, strength)
            maps[plane] = dataclasses.replace(maps[plane], strength=strength)

        if layer.bin:
            from rbfis_codec.methods.residual import Residual

            residual = Residual(levels.top(layer), layer.bin, self.workers.tick)
        payloads, squares = [], 0.0
        for channel in range(len(planes)):
            decoded = working.to_levels(planes, layer, channel)
            if layer.bin:
                payload, decoded = residual.encode(levels.to_levels(original[..., channel], layer), decoded)
                payloads.append(payload)
            else:
                self.workers.tick(decoded.size)
            squares += _squared_error(original[..., channel], levels.to_samples(decoded, layer))
        return Tile(tuple(maps), tuple(payloads), self._alphas[tile]), squares

    def _settings(self, layer: Layer) -> Settings:
        options, gain = self.options, working.SPAN / (layer.high - layer.low or 1)
        tolerance, epsilon = (None if v is None else v * gain for v in (options.tolerance, options.epsilon))
        return Settings(
            options.effort,
            bool(options.maps),
            options.delta,
            options.psi,
            options.smallest,
            tolerance,
            epsilon,
        )


def _encode_alpha(samples: np.ndarray, layer: Layer | None, workers: Workers) -> bytes | None:
    if layer is None:
        return None
    from rbfis_codec.methods.residual import Residual

    alpha = levels.to_levels(samples[..., -1], layer)
    return Residual(levels.top(layer), layer.bin, workers.tick).encode(
        alpha, np.zeros(alpha.shape, np.int64)
    )[0]


def _squared_error(original: np.ndarray, decoded: np.ndarray) -> float:
    errors = (np.subtract(original[rows], decoded[rows], dtype=np.float64) for rows in bands(original))
    return sum(float(np.square(band).sum()) for band in errors)


def _best_strength(errors: np.ndarray, correction: np.ndarray) -> int:
    """The multiple of `correction` that is closest to `errors`, by least squares."""
    along, energy = (
        int(np.einsum("ij,ij", other, correction, dtype=np.int64)) for other in (errors, correction)
    )
    return max(round((along << STRENGTH_BITS) / energy), 0) if energy else 0
