"""One block of a decoded picture on another grid."""

from collections.abc import Callable

import numpy as np
import scipy  # it loads `ndimage` on first use, and shrinking does without that
from scipy.sparse import csr_array

from rbfis_codec.arrays.holes import are_valid
from rbfis_codec.container import Header, Layer
from rbfis_codec.kernels import or_no_rows
from rbfis_codec.planes import quantisation
from rbfis_codec.planes.inpainting import inpaint
from rbfis_codec.planes.overlays import avoid_nodata
from rbfis_codec.resizing.block_axis import BlockAxis
from rbfis_codec.resizing.enlargement import mapped_detail
from rbfis_codec.resizing.grids import FineGrid, downsample
from rbfis_codec.strips import in_strips

_WHITE = 255  # channels are worked on as float32 from 0 to this
_CLAMPING_ROUNDS = 3
# A filter must keep this share of the sum of its weights' sizes. Lanczos keeps 0.5 where all samples count.
_LEAST_NET_WEIGHT = 0.3
_INVISIBLE_WEIGHT = 1e-6  # of an invisible sample beside a hole, which has none


class Block:
    """Resamples channels so that nothing bleeds from holes, outliers or invisible pixels."""

    def __init__(
        self,
        header: Header,
        rows: BlockAxis,
        columns: BlockAxis,
        samples: np.ndarray,
        mask: np.ndarray | None,
    ) -> None:
        self._header = header
        self._axes = rows, columns
        self._samples = samples
        self._filters = rows.weights(), columns.weights()
        self.nearest = np.ix_(rows.nearest(), columns.nearest())
        self._grid = FineGrid(samples.shape[:2], rows.oversampling) if rows.oversampling > 1 else None
        self._detail: np.ndarray | float = 0
        self._visibility = self._find_visibility(mask)

    def find_detail(self, maps: np.ndarray, tick: Callable[[], None]) -> None:
        """Find the detail that `maps` add to the colours."""
        assert self._grid is not None
        colours = [_inpainted(*self._values_and_weight(channel)) for channel in range(self._header.colours)]
        self._detail = mapped_detail(np.mean(colours, axis=0), maps, self._grid, tick)

    def resized_channel(self, channel: int) -> np.ndarray:
        header = self._header
        layer = header.layers[channel]
        samples = self._samples[..., channel]
        values, weight = self._values_and_weight(channel)
        if self._grid is not None:
            detail = self._detail if channel < header.colours else 0
            values = _on_fine_grid(_inpainted(values, weight), detail, self._grid)
            weight = None
        resized = _to_samples(_resample_weighted(values, weight, *self._filters), layer)

        holes = self._holes(channel)
        if header.outliers:
            widened = Layer(
                layer.dtype, min(layer.low, header.outliers.low), max(layer.high, header.outliers.high)
            )
            excess = self._resized_excess(np.where(holes, layer.low, samples), layer)
            resized = _rounded(resized + excess, widened).astype(layer.dtype)
            layer = widened
        if header.nodata is not None:
            resized = _without_nodata(resized, layer, header.nodata)
        if header.markers:
            np.copyto(resized, samples[self.nearest], where=holes[self.nearest])
        return resized

    def _find_visibility(self, mask: np.ndarray | None) -> np.ndarray | None:
        """From 0 to 1 for each pixel, by its alpha and the mask. None if all pixels are equally visible."""
        visibility = None if mask is None else mask.astype(np.float32)
        layer = self._header.alpha
        if layer is None or layer.low == layer.high:
            return visibility
        alpha = np.where(self._holes(self._header.planes), 0, self._samples[..., -1])
        opacity = np.divide(alpha.clip(0, max(layer.high, 0)), layer.high or 1, dtype=np.float64)
        return opacity.astype(np.float32) * (1 if visibility is None else visibility)

    def _resized_excess(self, samples: np.ndarray, layer: Layer) -> np.ndarray:
        """What outliers have beyond the layer's range. It is shared out by area, which cannot ring."""
        values = samples.astype(np.float64)
        rows, columns = self._axes
        return downsample(values - values.clip(layer.low, layer.high), rows.coverage(), columns.coverage())

    def _holes(self, channel: int) -> np.ndarray:
        """Where a channel has a marker. The same value may be an ordinary sample of another band."""
        header = self._header
        samples = self._samples[..., channel]
        if not header.markers:
            return np.zeros(samples.shape, bool)
        layer = header.layers[channel]
        markers = header.marker_values
        fill_values = markers[(markers < layer.low) | (markers > layer.high)]
        return ~are_valid(samples, header.nodata) | np.isin(samples, fill_values)

    def _values_and_weight(self, channel: int) -> tuple[np.ndarray, np.ndarray | None]:
        """A channel from 0 to _WHITE, and how much each sample counts, if not all count the same."""
        header = self._header
        layer = header.layers[channel]
        samples = self._samples[..., channel]
        weight = self._visibility if channel < header.planes else None
        if header.classes:
            holes = self._holes(channel)
            samples = np.where(holes, layer.low, samples).clip(layer.low, layer.high)
            weight = (~holes).astype(np.float32) * (1 if weight is None else weight.clip(_INVISIBLE_WEIGHT))
        if (layer.low, layer.high) == (0, _WHITE):
            return samples.astype(np.float32), weight
        return (quantisation.fractions(samples, layer) * _WHITE).astype(np.float32), weight


def _resample_weighted(
    values: np.ndarray, weight: np.ndarray | None, down: csr_array, across: csr_array
) -> np.ndarray:
    """`values` resampled, as if premultiplied by `weight`.

    Where the filter's negative lobes cancel much of the weight, a softer filter without them takes over.
    """
    result = downsample(values, down, across)
    if weight is None:
        return result
    premultiplied = values * weight
    soft = abs(down), abs(across)
    soft_weight = downsample(weight, *soft)
    np.divide(downsample(premultiplied, *soft), soft_weight, out=result, where=soft_weight > 0)
    net_weight = downsample(weight, down, across)
    is_stable = net_weight > _LEAST_NET_WEIGHT * soft_weight
    np.divide(downsample(premultiplied, down, across), net_weight, out=result, where=is_stable)
    return result


def _inpainted(values: np.ndarray, weight: np.ndarray | None) -> np.ndarray:
    """`values`, with samples giving way to neighbours that count for more."""
    if weight is None:
        return values
    heaviest_nearby = scipy.ndimage.maximum_filter(weight, 3)
    relative = np.divide(weight, heaviest_nearby, out=np.zeros_like(weight), where=weight > _INVISIBLE_WEIGHT)
    return inpaint(values, relative)


def _on_fine_grid(values: np.ndarray, detail: np.ndarray | float, grid: FineGrid) -> np.ndarray:
    """What overshoots the range is moved within its pixel, not just cut off."""
    fine = grid.interpolate(values)
    fine += detail
    for _ in range(_CLAMPING_ROUNDS):
        if fine.min() >= 0 and fine.max() <= _WHITE:
            break
        fine.clip(0, _WHITE, out=fine)
        grid.back_project(fine, values)
    return fine


def _without_nodata(samples: np.ndarray, layer: Layer, nodata: float) -> np.ndarray:
    words = quantisation.as_words(samples)
    no_classes = or_no_rows(None, samples.shape[1], np.uint8)
    no_sides = np.empty(0, np.uint8)
    avoid_nodata(words, no_classes, quantisation.for_kernels(layer), nodata, no_sides)
    return quantisation.as_samples(words, layer.dtype)


def _to_samples(values: np.ndarray, layer: Layer) -> np.ndarray:
    def convert(strip: np.ndarray) -> np.ndarray:
        return _rounded(layer.low + strip.astype(np.float64) * ((layer.high - layer.low) / _WHITE), layer)

    return in_strips(convert, layer.dtype, values)


def _rounded(samples: np.ndarray, layer: Layer) -> np.ndarray:
    if layer.dtype != "float32":
        samples = np.rint(samples)
    return samples.clip(layer.low, layer.high)
