"""One block of a decoded picture on another grid."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.sparse import csr_array

from rbfis_codec.container import Header, Layer
from rbfis_codec.enlargement import mapped_detail
from rbfis_codec.enlargement.grids import (
    LOBES,
    FineGrid,
    area_weights,
    box_weights,
    lanczos_weights,
    resample,
)
from rbfis_codec.kernels import or_no_rows
from rbfis_codec.picture import are_valid
from rbfis_codec.planes import quantisation
from rbfis_codec.planes.fill import filled
from rbfis_codec.planes.overlays import step_aside
from rbfis_codec.strips import in_strips
from rbfis_codec.tiles.windows import within

_HALO = 24  # pixels of the neighbouring blocks that are worked on too, so that no seam shows
_WHITE = 255  # channels are worked on as float32 from 0 to this
_CLAMPINGS = 3
_FIRM = 0.3  # of the sum of its weights' sizes, that a filter must keep; Lanczos keeps 0.5 of even ones
_FAINT = 1e-6  # the weight of an invisible sample beside a hole, which has none


@dataclass(frozen=True)
class Span:
    """One axis of a block. Blocks lie where they would for the whole picture, so a window is its crop."""

    old: int  # pixels along the picture
    new: int
    block: slice  # of old pixels
    wanted: slice  # of new pixels
    factor: int  # of the fine grid; 1 when shrinking

    @property
    def target(self) -> slice:
        """The wanted pixels that begin in the block."""
        return slice(max(self._made.start, self.wanted.start), min(self._made.stop, self.wanted.stop))

    @property
    def source(self) -> slice:
        """The old pixels that `target` depends on. The maps tie a whole block together; a filter does not."""
        if self.factor > 1:
            return self._wide
        first = (self.target.start - LOBES) * self.old // self.new
        last = -(-(self.target.stop + LOBES) * self.old // self.new)
        return slice(max(first, self._wide.start), min(last, self._wide.stop))

    def weights(self) -> csr_array:
        """From `source`, on the fine grid, to `target`."""
        return self._weights(area_weights if self.factor > 1 else lanczos_weights, self.factor)

    def shares(self) -> csr_array:
        """From `source` to `target`, by the part of each new pixel that an old one covers."""
        return self._weights(box_weights, 1)

    def nearest(self) -> np.ndarray:
        """For each pixel of `target`, the one of `source` under its centre."""
        centres = 2 * np.arange(self.target.start, self.target.stop) + 1
        return centres * self.old // (2 * self.new) - self.source.start

    def _weights(self, weigh: Callable[[int, np.ndarray], csr_array], factor: int) -> csr_array:
        made, wide = self._made, self._wide
        edges = np.arange(made.start, made.stop + 1) * self.old / self.new - wide.start
        weights = weigh((wide.stop - wide.start) * factor, edges * factor)
        rows, columns = within((self.target, self.source), (made, wide))
        return weights[rows, columns.start * factor : columns.stop * factor]

    @property
    def _made(self) -> slice:
        return slice(-(-self.block.start * self.new // self.old), -(-self.block.stop * self.new // self.old))

    @property
    def _wide(self) -> slice:
        return slice(max(self.block.start - _HALO, 0), min(self.block.stop + _HALO, self.old))


class Block:
    """Resamples channels so that nothing bleeds from holes, outliers or pixels that cannot be seen."""

    def __init__(
        self, header: Header, rows: Span, columns: Span, samples: np.ndarray, mask: np.ndarray | None
    ) -> None:
        self._header, self._spans, self._samples = header, (rows, columns), samples
        self._weights = rows.weights(), columns.weights()
        self.nearest = np.ix_(rows.nearest(), columns.nearest())
        self._grid = FineGrid(samples.shape[:2], rows.factor) if rows.factor > 1 else None
        self._detail: np.ndarray | float = 0
        self._seen = None if mask is None else mask.astype(np.float32)
        if header.alpha and header.alpha.low < header.alpha.high:
            alpha = np.where(self._holes(header.planes), 0, samples[..., -1]).clip(
                0, max(header.alpha.high, 0)
            )
            opacity = np.divide(alpha, header.alpha.high or 1, dtype=np.float64)
            self._seen = opacity.astype(np.float32) * (1 if self._seen is None else self._seen)

    def follow(self, maps: np.ndarray, tick: Callable[[], None]) -> None:
        """Find the detail that `maps` add to the colours."""
        assert self._grid is not None
        luma = np.mean([_spread(*self._plane(channel)) for channel in range(self._header.colours)], axis=0)
        self._detail = mapped_detail(luma, maps, self._grid, tick)

    def channel(self, channel: int) -> np.ndarray:
        header, layer, samples = self._header, self._header.layers[channel], self._samples[..., channel]
        plane, weight = self._plane(channel)
        if self._grid is not None:
            plane = _refined(
                _spread(plane, weight), self._detail if channel < header.colours else 0, self._grid
            )
            weight = None
        resized = _to_samples(_weighted(plane, weight, *self._weights), layer)
        holes = self._holes(channel)
        if header.outliers:
            resized, layer = self._with_outliers(resized, np.where(holes, layer.low, samples), layer)
        if header.nodata is not None:
            words, ordinary = quantisation.as_words(resized), or_no_rows(None, resized.shape[1], np.uint8)
            step_aside(words, ordinary, quantisation.scale_of(layer), header.nodata, np.empty(0, np.uint8))
            resized = quantisation.as_samples(words, layer.dtype)
        if header.markers:
            np.copyto(resized, samples[self.nearest], where=holes[self.nearest])
        return resized

    def _with_outliers(
        self, resized: np.ndarray, samples: np.ndarray, layer: Layer
    ) -> tuple[np.ndarray, Layer]:
        """Their excess over the range is shared out by area, which cannot ring. The layer widens for it."""
        outliers, finite = self._header.outliers or layer, samples.astype(np.float64)
        excess = resample(finite - finite.clip(layer.low, layer.high), *(it.shares() for it in self._spans))
        wide = Layer(layer.dtype, min(layer.low, outliers.low), max(layer.high, outliers.high))
        return _rounded(resized + excess, wide).astype(wide.dtype), wide

    def _holes(self, channel: int) -> np.ndarray:
        """Where a channel has a marker. The same value may be an ordinary sample of another band."""
        header, layer, samples = self._header, self._header.layers[channel], self._samples[..., channel]
        if not header.markers:
            return np.zeros(samples.shape, bool)
        values = header.marker_values
        fills = values[(values < layer.low) | (values > layer.high)]
        return ~are_valid(samples, header.nodata) | np.isin(samples, fills)

    def _plane(self, channel: int) -> tuple[np.ndarray, np.ndarray | None]:
        """A channel from 0 to _WHITE, and how much each sample counts, if not all count the same."""
        header, layer, samples = self._header, self._header.layers[channel], self._samples[..., channel]
        weight = self._seen if channel < header.planes else None
        if header.classes:
            holes = self._holes(channel)
            samples = np.where(holes, layer.low, samples).clip(layer.low, layer.high)
            weight = (~holes).astype(np.float32) * (1 if weight is None else weight.clip(_FAINT))
        return (quantisation.fractions(samples, layer) * _WHITE).astype(np.float32), weight


def _weighted(plane: np.ndarray, weight: np.ndarray | None, down: csr_array, across: csr_array) -> np.ndarray:
    """`plane` resampled, as if premultiplied by `weight`.

    Where the filter's negative lobes cancel much of the weight, a softer filter without them takes over.
    """
    result = resample(plane, down, across)
    if weight is not None:
        weighed, soft = plane * weight, (abs(down), abs(across))
        total, soft_total = resample(weight, down, across), resample(weight, *soft)
        np.divide(resample(weighed, *soft), soft_total, out=result, where=soft_total > 0)
        np.divide(resample(weighed, down, across), total, out=result, where=total > _FIRM * soft_total)
    return result


def _spread(plane: np.ndarray, weight: np.ndarray | None) -> np.ndarray:
    """`plane`, with samples giving way to neighbours that count for more."""
    if weight is None:
        return plane
    most = ndimage.maximum_filter(weight, 3)
    return filled(plane, np.divide(weight, most, out=np.zeros_like(weight), where=weight > _FAINT))


def _refined(plane: np.ndarray, detail: np.ndarray | float, grid: FineGrid) -> np.ndarray:
    """A channel on the fine grid. What overshoots the range is moved within its pixel, not just cut off."""
    fine = grid.spread(plane)
    fine += detail
    for _ in range(_CLAMPINGS):
        if fine.min() >= 0 and fine.max() <= _WHITE:
            break
        grid.constrain(fine.clip(0, _WHITE, out=fine), plane)
    return fine


def _to_samples(plane: np.ndarray, layer: Layer) -> np.ndarray:
    def convert(strip: np.ndarray) -> np.ndarray:
        return _rounded(layer.low + strip.astype(np.float64) * ((layer.high - layer.low) / _WHITE), layer)

    return in_strips(convert, layer.dtype, plane)


def _rounded(samples: np.ndarray, layer: Layer) -> np.ndarray:
    return (samples if layer.dtype == "float32" else np.rint(samples)).clip(layer.low, layer.high)
