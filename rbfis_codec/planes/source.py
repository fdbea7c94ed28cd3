"""A picture as the encoder takes it, looked at once however often it is then coded."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rbfis_codec.container import Header, Layer, Palette
from rbfis_codec.picture import Picture
from rbfis_codec.planes import colour_transform, pure, quantisation
from rbfis_codec.planes.exceptions import Exceptions
from rbfis_codec.planes.fill import filled, union

_UNLIKE = 8  # if R, G and B span this many times the range of one of them, they are coded as bands

Place = tuple[Any, Any]
"""Rows and columns: a window, or two arrays of indices."""


class Demands(NamedTuple):
    """What the target asks of the samples."""

    alpha_error: float = 0
    by_psnr: bool = False  # colour under an alpha of 0 counts, RGB has one peak, and outliers are exact
    by_bound: bool = False  # every sample counts, and a wide range does no harm
    frugal: bool = False  # there are no bytes to spare for outliers and pure backgrounds
    visual: bool = False  # errors count as the eye sees them


class Source:
    """Sets apart the samples that are no part of the picture, and finds the layers that count the rest."""

    def __init__(self, picture: Picture, method: str, demands: Demands) -> None:
        self.picture, self.demands = picture, demands
        self.samples, channels = np.atleast_3d(picture.samples), picture.channels
        planes, nodata = channels.total - channels.alpha, picture.metadata.nodata
        by_eye = not (demands.by_psnr or demands.by_bound)
        clear = self.samples[..., -1] == 0 if channels.alpha and by_eye else None
        masked = ~picture.mask if picture.mask is not None and not demands.by_bound else None
        clear, masked = (it if it is not None and it.any() else None for it in (clear, masked))
        self.ignored = union(clear, masked)

        self._exceptions = exceptions = Exceptions(self.samples, nodata, gaps_only=demands.by_bound)
        self._groups = self._set_outliers_apart(planes, channels.rgb)
        self._outliers, self.classes = exceptions.finish(), exceptions.classes
        layers = [quantisation.fit_layer(self._counted(group, self.ignored)) for group in self._groups]
        alpha = None
        if channels.alpha:
            alpha = quantisation.bounded_layer(self._counted(slice(planes, None), None), demands.alpha_error)
        colours = self._groups[0].stop
        self.pure_cells = None if demands.frugal else pure.find_cells(self.samples[..., :colours], layers[0])

        height, width = self.samples.shape[:2]
        header = Header(method, width, height, colours, layers[0], alpha, picture.samples.shape[2:] == (1,))
        self.header = header.with_layers(
            layers,
            rgb_bands=channels.rgb and colours == 1,
            ycbcr=demands.visual and colours == 3,
            pure=self.pure_cells is not None,
            markers=exceptions.markers,
            nodata=nodata,
            outliers=self._outlier_layer(0 if demands.by_psnr else None, nodata),
            masked=picture.mask is not None,
            skips_clear=clear is not None and alpha is not None and alpha.is_exact,
            skips_masked=masked is not None,
        )
        self.layers = self.header.layers[:planes]
        self.is_flat = all(it.low == it.high for it in layers)  # then the header alone gives the colours back
        self.peaks = [255 if it.dtype == "uint8" else it.high - it.low for it in self.layers]

    def bounded(self, max_error: Callable[[Layer], float]) -> Header:
        """The header whose residual leaves no sample of a layer off by more than `max_error(layer)`."""
        bounds = [max_error(self.layers[group.start]) for group in self._groups]
        values = (self._counted(group, self.ignored) for group in self._groups)
        layers = list(map(quantisation.bounded_layer, values, bounds))
        outliers = self._outlier_layer(min(bounds), self.header.nodata)
        return self.header.with_layers(layers, pure=False, outliers=outliers)

    def binned(self, bin: Callable[[Layer], int]) -> Header:
        """The header whose residual has these bins over the layers as they are."""
        layers = [dataclasses.replace(it, bin=bin(it)) for it in (self.header.colour, *self.header.bands)]
        return self.header.with_layers(layers, pure=False)

    def indexed(self, palette: Palette) -> Header:
        """The header of the file that has this palette in the place of planes."""
        table, plain = np.array([palette.entries], self.samples.dtype), self.header
        layers = [quantisation.bounded_layer(table[..., group], 0) for group in self._groups]
        alpha = plain.alpha and quantisation.bounded_layer(table[..., -1], 0)
        header = Header(
            plain.method, plain.width, plain.height, plain.colours, layers[0], alpha, plain.lone_axis
        )
        return header.with_layers(
            layers, rgb_bands=plain.rgb_bands, masked=plain.masked, palette=palette, unmapped=True
        )

    def step_ratio(self, plane: int) -> float:
        """A plane's step over that of the first."""
        if plane < self.header.colours:
            return colour_transform.transform_of(self.header).step_ratios[plane]
        return quantisation.faintness(self.layers[plane]) / quantisation.faintness(self.layers[0])

    def absent(self, place: Place, channels: slice) -> np.ndarray | None:
        """bool[rows, columns, channels]: the samples that count for nothing. None if there are none."""
        apart = None if self.classes is None else self.classes[(*place, channels)] > 0
        ignored = None if self.ignored is None else self.ignored[place][..., None]
        absent = union(apart, ignored)
        if absent is None or not absent.any():
            return None
        return np.broadcast_to(absent, (*absent.shape[:2], channels.stop - channels.start))

    def plane(self, place: Place, header: Header, plane: int, fill: bool = True) -> np.ndarray:
        """Working samples, which go on smoothly under the absent ones if they are to be `fill`ed."""
        group, layer = header.group(plane), header.layers[plane]
        transform = colour_transform.transform_of(header)
        samples, absent = self.samples[(*place, group)], self.absent(place, group)
        if absent is None:
            return colour_transform.to_plane(samples, layer, plane, transform)
        samples = np.where(absent, layer.low, samples)
        if fill and (absent != absent[..., :1]).any():  # the planes would mix holes with valid samples
            channels = [filled(samples[..., n].astype(np.float64), ~absent[..., n]) for n in range(3)]
            return colour_transform.to_plane(np.dstack(channels), layer, plane, transform)
        working = colour_transform.to_plane(samples, layer, plane, transform)
        return filled(working, ~absent[..., 0]) if fill else working

    def _set_outliers_apart(self, planes: int, is_rgb: bool) -> list[slice]:
        """Returns the groups of channels that share a layer."""
        groups = [slice(channel, channel + 1) for channel in range(planes)]
        together = [slice(0, 3), *groups[3:]] if is_rgb else groups
        if self.samples.dtype == np.uint8:  # 8 bits are made for the eye
            return together
        ends = np.array([self._exceptions.mark_fills(channel, self.ignored) for channel in range(planes)])
        spans, joint = ends[:3, 1] - ends[:3, 0], ends[:3, 1].max() - ends[:3, 0].min()
        if self.demands.by_psnr or (joint <= _UNLIKE * spans[spans > 0]).all():
            groups = together
        for group in [] if self.demands.frugal else groups:
            self._exceptions.mark_outliers(group, ends[group, 0].min(), ends[group, 1].max(), self.ignored)
        return groups

    def _counted(self, channels: slice, ignored: np.ndarray | None) -> np.ndarray:
        """The samples that a layer has to cover, in any shape, and at least one."""
        samples, counted = self.samples[..., channels], self._exceptions.counted(channels, ignored)
        values = samples if counted is None else samples[counted]
        return values if values.size else np.zeros(1, samples.dtype)

    def _outlier_layer(self, max_error: float | None, nodata: float | None) -> Layer | None:
        """Without a bound, floats are rounded."""
        if (values := self._outliers) is None:
            return None
        if nodata is not None and values.min() < nodata < values.max():  # none may decode to it
            max_error = 0
        if max_error is None:
            return quantisation.rounded_layer(values)
        return quantisation.bounded_layer(values, max_error)
