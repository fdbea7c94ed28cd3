"""A picture as the encoder takes it, analysed once however often it is then coded."""

import dataclasses
import enum
from collections.abc import Callable
from typing import Any

import numpy as np

from rbfis_codec.container import Bound, Header, Layer, Palette
from rbfis_codec.encoder.samples import layer_choice, pure_background
from rbfis_codec.encoder.samples.sample_classes import ORDINARY, SampleClassifier
from rbfis_codec.picture import Picture
from rbfis_codec.planes import colour_transform, quantisation
from rbfis_codec.planes.inpainting import inpaint
from rbfis_codec.planes.uncoded import none_if_empty, union

_UNLIKE_RANGES = 8  # if R, G and B span this many times the range of one of them, they are coded as bands
_MOST_INTERLEAVED = 4  # channels

Place = tuple[Any, Any]
"""Rows and columns: a window, or two arrays of indices."""


class Outliers(enum.Enum):
    """Which samples get a layer of their own."""

    NONE = enum.auto()
    BEYOND_GAPS = enum.auto()
    BEYOND_GAPS_AND_PEAKS = enum.auto()
    FOR_RANKS = enum.auto()  # the floats that a relative bound on ranks would serve badly


@dataclasses.dataclass(frozen=True, kw_only=True)
class Treatment:
    """The part of a plan that says how samples are classed and counted."""

    alpha_error: float
    skips_clear: bool  # pixels whose alpha is 0 are invisible
    skips_masked: bool  # and so are those that the mask calls invalid
    ycbcr: bool
    joins_rgb: bool  # R, G and B share a layer even if their ranges differ widely
    outliers: Outliers
    has_exact_outliers: bool  # in a file without a residual
    labels_pure_blocks: bool
    exact_values: tuple[float, ...]  # that are to be markers, wherever they occur
    bound: Bound | None  # that the file states
    grid_step: float  # if the samples have been rounded to an even grid


class Source:
    """Finds the uncoded samples, and the layers that count the rest.

    `header` is that of a file with maps and no residual. The methods named `..._header` give the others.
    """

    def __init__(self, picture: Picture, method: str, treatment: Treatment) -> None:
        self.picture = picture
        self._treatment = treatment
        self.samples = _in_coding_order(np.atleast_3d(picture.samples))
        channels = picture.channels
        planes = channels.total - channels.alpha
        nodata = picture.metadata.nodata

        clear = self._clear_pixels()
        masked = self._masked_pixels()
        self.invisible = union(clear, masked)

        gaps_only = treatment.outliers in (Outliers.BEYOND_GAPS, Outliers.FOR_RANKS)
        self._classifier = SampleClassifier(self.samples, nodata, gaps_only, treatment.grid_step)
        for value in treatment.exact_values:
            self._classifier.mark_value(value, slice(planes))
        self._groups = self._classify_and_group(planes)
        self._outliers = self._classifier.finish()
        self.classes = self._classifier.classes

        layers = [layer_choice.range_layer(self._coded_values(group)) for group in self._groups]
        alpha = self._alpha_layer() if channels.alpha else None
        colours = self._groups[0].stop
        self.pure_labels = None
        if treatment.labels_pure_blocks:
            self.pure_labels = pure_background.label_blocks(self.samples[..., :colours], layers[0])

        height, width = self.samples.shape[:2]
        lone_axis = picture.samples.shape[2:] == (1,)
        self.header = Header(method, width, height, colours, layers[0], alpha, lone_axis).with_layers(
            layers,
            rgb_bands=channels.rgb and colours == 1,
            ycbcr=treatment.ycbcr and colours == 3,
            pure=self.pure_labels is not None,
            markers=self._classifier.markers,
            nodata=nodata,
            outliers=self._outlier_layer(0 if treatment.has_exact_outliers else None),
            masked=picture.mask is not None,
            skips_clear=clear is not None and alpha is not None and alpha.is_exact,
            skips_masked=masked is not None,
            bound=treatment.bound,
        )
        self.layers = self.header.layers[:planes]
        self.is_flat = all(layer.low == layer.high for layer in layers)  # the header alone gives the colours
        self.peaks = [255 if layer.dtype == "uint8" else layer.high - layer.low for layer in self.layers]

    def bounded_header(self, max_error: Callable[[Layer], float]) -> Header:
        """The header whose residual leaves no sample of a layer off by more than `max_error(layer)`."""
        bounds = [max_error(self.layers[group.start]) for group in self._groups]
        layers = []
        for group, bound in zip(self._groups, bounds, strict=True):
            values = self._coded_values(group)
            plain = self.layers[group.start]
            layers.append(layer_choice.bounded_layer(values, bound, self._treatment.grid_step, plain))
        header = self.header.with_layers(layers, pure=False, outliers=self._outlier_layer(min(bounds)))
        return self._with_rounding_stated(header)

    def relative_header(self, rel_error: float) -> Header:
        """The header whose residual leaves no sample off by more than `rel_error` times its size."""
        layers = [layer_choice.relative_layer(self._coded_values(group), rel_error) for group in self._groups]
        outliers = None
        if self._outliers is not None:
            outlier_error = 0 if self._outliers_span_nodata() else rel_error
            outliers = layer_choice.relative_layer(self._outliers, outlier_error)
        bound = self.header.bound or Bound(rel_error, is_relative=True)
        return self.header.with_layers(layers, pure=False, outliers=outliers, bound=bound)

    def binned_header(self, bin_of: Callable[[Layer], int]) -> Header:
        """The header whose residual has these bins over the layers as they are."""
        layers = (self.header.colour, *self.header.bands)
        binned = [dataclasses.replace(layer, bin=bin_of(layer)) for layer in layers]
        return self._with_rounding_stated(self.header.with_layers(binned, pure=False))

    def palette_header(self, palette: Palette) -> Header:
        """The header of the file that has this palette in the place of planes."""
        usual = self.header
        entries = np.array([palette.entries], self.samples.dtype)
        layers = [layer_choice.bounded_layer(entries[..., group], 0) for group in self._groups]
        alpha = layer_choice.bounded_layer(entries[..., -1], 0) if usual.alpha else None
        bare = Header(
            usual.method, usual.width, usual.height, usual.colours, layers[0], alpha, usual.lone_axis
        )
        return bare.with_layers(
            layers,
            rgb_bands=usual.rgb_bands,
            masked=usual.masked,
            palette=palette,
            unmapped=True,
            bound=usual.bound,
        )

    def step_ratio(self, plane: int) -> float:
        """A plane's step over that of the first."""
        if plane < self.header.colours:
            return colour_transform.transform_of(self.header).step_ratios[plane]
        own = layer_choice.low_contrast_ratio(self.layers[plane])
        return own / layer_choice.low_contrast_ratio(self.layers[0])

    def uncoded(self, place: Place, channels: slice) -> np.ndarray | None:
        """The uncoded samples, as bool[rows, columns, channels], or None if there are none."""
        special = None if self.classes is None else self.classes[(*place, channels)] != ORDINARY
        invisible = None if self.invisible is None else self.invisible[place][..., None]
        uncoded = none_if_empty(union(special, invisible))
        if uncoded is None:
            return None
        return np.broadcast_to(uncoded, (*uncoded.shape[:2], channels.stop - channels.start))

    def uncoded_in_channel(self, place: Place, channel: int) -> np.ndarray | None:
        """Likewise, as bool[rows, columns]."""
        uncoded = self.uncoded(place, slice(channel, channel + 1))
        return None if uncoded is None else uncoded[..., 0]

    def plane(self, place: Place, header: Header, plane: int, inpainted: bool = True) -> np.ndarray:
        """Working samples. Unless they are `inpainted`, the uncoded ones mean nothing."""
        group = header.group(plane)
        layer = header.layers[plane]
        transform = colour_transform.transform_of(header)
        samples = self.samples[(*place, group)]
        uncoded = self.uncoded(place, group)
        if uncoded is not None:
            samples = np.where(uncoded, layer.low, samples)
        if uncoded is None or not inpainted:
            return colour_transform.to_plane(samples, layer, plane, transform)

        channels_differ = (uncoded != uncoded[..., :1]).any()
        if channels_differ:  # the colour transform would mix holes with valid samples
            channels = [inpaint(samples[..., n].astype(np.float64), ~uncoded[..., n]) for n in range(3)]
            return colour_transform.to_plane(np.dstack(channels), layer, plane, transform)
        return inpaint(colour_transform.to_plane(samples, layer, plane, transform), ~uncoded[..., 0])

    def _with_rounding_stated(self, header: Header) -> Header:
        """The layers count from the float32 samples, and the file's bound from the caller's."""
        if header.bound or not self.picture.rounding:
            return header
        error = quantisation.widest_error_bound(header) + self.picture.rounding
        return dataclasses.replace(header, bound=Bound(error, is_relative=False))

    def _clear_pixels(self) -> np.ndarray | None:
        """Those whose alpha is 0, unless the target counts their colour."""
        if not (self.picture.channels.alpha and self._treatment.skips_clear):
            return None
        return none_if_empty(self.samples[..., -1] == 0)

    def _masked_pixels(self) -> np.ndarray | None:
        """Those that the mask calls invalid, unless the target counts them."""
        if self.picture.mask is None or not self._treatment.skips_masked:
            return None
        return none_if_empty(~self.picture.mask)

    def _classify_and_group(self, planes: int) -> list[slice]:
        """Mark fill values and outliers, and return the groups of channels that share a layer."""
        singly = [slice(channel, channel + 1) for channel in range(planes)]
        rgb_together = [slice(0, 3), *singly[3:]] if self.picture.channels.rgb else singly
        if self.samples.dtype == np.uint8:  # 8 bits are made for the eye, so their whole range is ordinary
            return rgb_together

        ranges = [self._classifier.mark_fill_values(channel, self.invisible) for channel in range(planes)]
        lows, highs = np.array(ranges).T
        groups = rgb_together if self._treatment.joins_rgb or _are_alike(lows[:3], highs[:3]) else singly
        if self._treatment.outliers == Outliers.FOR_RANKS:
            self._classifier.mark_outliers_for_ranks(slice(planes))
        elif self._treatment.outliers != Outliers.NONE:
            for group in groups:
                self._classifier.mark_outliers(group, min(lows[group]), max(highs[group]), self.invisible)
        return groups

    def _coded_values(self, channels: slice) -> np.ndarray:
        """The samples that the layer of a group of channels has to cover."""
        return _selected(self.samples[..., channels], self._classifier.coded(channels, self.invisible))

    def _alpha_layer(self) -> Layer:
        last = slice(-1, None)
        values = _selected(self.samples[..., last], self._classifier.coded(last, invisible=None))
        return layer_choice.bounded_layer(values, self._treatment.alpha_error)

    def _outlier_layer(self, max_error: float | None) -> Layer | None:
        """Without a bound, floats are rounded."""
        values = self._outliers
        if values is None:
            return None
        if self._outliers_span_nodata():
            max_error = 0
        if max_error is None:
            return layer_choice.rounded_layer(values)
        return layer_choice.bounded_layer(values, max_error, self._treatment.grid_step)

    def _outliers_span_nodata(self) -> bool:
        """Then they have to be exact, since none may decode to it."""
        values = self._outliers
        nodata = self.picture.metadata.nodata
        return values is not None and nodata is not None and bool(values.min() < nodata < values.max())


def _in_coding_order(samples: np.ndarray) -> np.ndarray:
    """The same array, but a stack lies band by band in memory, since that is how it is read."""
    if samples.shape[2] <= _MOST_INTERLEAVED:
        return samples
    return np.moveaxis(np.ascontiguousarray(np.moveaxis(samples, -1, 0)), 0, -1)


def _are_alike(lows: np.ndarray, highs: np.ndarray) -> bool:
    """Whether channels with these ranges can share a layer."""
    widths = highs - lows
    joint_width = highs.max() - lows.min()
    return bool((joint_width <= _UNLIKE_RANGES * widths[widths > 0]).all())


def _selected(samples: np.ndarray, wanted: np.ndarray | None) -> np.ndarray:
    """In any shape. A layer needs at least one sample, so a zero stands in for none."""
    values = samples if wanted is None else samples[wanted]
    return values if values.size else np.zeros(1, samples.dtype)
