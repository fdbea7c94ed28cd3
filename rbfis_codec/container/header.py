"""What a file says of its picture as a whole."""

import enum
import functools
import itertools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from bitstring import pack

from rbfis_codec.constants import MAX_TILE, METHODS, ROOT, VERSION
from rbfis_codec.container.bound import Bound
from rbfis_codec.container.fields import Cursor, damaged, varint
from rbfis_codec.container.layers import (
    SAMPLE_FIELDS,
    Layer,
    layer_bytes,
    read_layer,
    read_sample,
    sample_bytes,
    sample_size,
)
from rbfis_codec.container.palette import Palette, palette_bytes, read_palette
from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import MAX_CHANNELS, Channels, check_size

MAX_SIDE = (1 << 31) - 1
MAX_MARKERS = 254
MAX_STRENGTH = 31

_FLAGS = "u2, u2, bool, bool, bool, bool"  # method, sample type, colour, alpha, ranged, residual
_THIN_ALLOWANCE = 1 << 16  # pixels, so that no small picture counts as thin

Window = tuple[slice, slice]
"""Rows and columns of a picture."""


class Feature(enum.IntFlag):
    """What a header of version 2 may add. Each is set if the field of `Header` with its name is."""

    UNMAPPED = 1 << 0
    BANDS = 1 << 1
    PURE = 1 << 2
    MARKERS = 1 << 3
    NODATA = 1 << 4
    YCBCR = 1 << 5
    OUTLIERS = 1 << 7
    PALETTE = 1 << 8
    MASKED = 1 << 9
    SKIPS_CLEAR = 1 << 10
    SKIPS_MASKED = 1 << 11
    RGB_BANDS = 1 << 12


_FIELDS = {feature: str(feature.name).lower() for feature in Feature}
BESIDE_A_PALETTE = Feature.PALETTE | Feature.UNMAPPED | Feature.BANDS | Feature.RGB_BANDS | Feature.MASKED


@dataclass(frozen=True)
class Header:
    """The channels are, in order: `colours` that share the layer `colour`, the `bands`, and any alpha."""

    method: str
    width: int
    height: int
    colours: int  # 3 for R, G and B under the colour transform, else 1
    colour: Layer
    alpha: Layer | None = None
    lone_axis: bool = False  # the array was height x width x 1
    version: int = VERSION
    unmapped: bool = False  # there are no maps: the residual or the palette carries the picture
    bands: tuple[Layer, ...] = ()
    rgb_bands: bool = False  # the first three channels are R, G and B, though coded as bands
    pure: bool = False  # tiles list the cells that are wholly at either end of `colour`
    markers: tuple[bytes, ...] = ()  # samples that are stored by their place alone, as the file has them
    nodata: float | None = None
    ycbcr: bool = False  # the colour transform is BT.601's
    outliers: Layer | None = None
    palette: Palette | None = None
    masked: bool = False  # tiles have a validity mask
    skips_clear: bool = False  # the residual leaves out the pixels whose alpha is 0
    skips_masked: bool = False  # and those that the mask calls invalid
    bound: Bound | None = None  # the layers do not show a relative one, nor one that rounding has used

    @property
    def planes(self) -> int:
        """One for each channel but alpha."""
        return self.colours + len(self.bands)

    @property
    def channels(self) -> int:
        return self.planes + (self.alpha is not None)

    @property
    def meaning(self) -> Channels:
        return Channels.of(self.channels, self.colours == 3 or self.rgb_bands, self.alpha is not None)

    @functools.cached_property
    def layers(self) -> tuple[Layer, ...]:
        """Of each channel."""
        return (self.colour,) * self.colours + self.bands + ((self.alpha,) if self.alpha else ())

    @property
    def classes(self) -> int:
        """Of special samples: each marker is one, counted from 1, and the outliers the last."""
        return len(self.markers) + (self.outliers is not None)

    @property
    def marker_values(self) -> np.ndarray:
        return np.frombuffer(b"".join(self.markers), np.dtype(self.colour.dtype).newbyteorder(">"))

    @property
    def is_lossless(self) -> bool:
        layers = (*self.layers, self.outliers or self.colour)
        has_other_loss = self.skips_clear or self.skips_masked or self.bound is not None
        return all(layer.is_exact for layer in layers) and not has_other_loss

    @property
    def max_strength(self) -> int:
        """Of the post-filter, in sixteenths. The paper's method is not filtered."""
        return 0 if self.method == "paper" else MAX_STRENGTH

    @property
    def tile_count(self) -> int:
        return math.ceil(self.width / MAX_TILE) * math.ceil(self.height / MAX_TILE)

    def windows(self) -> list[Window]:
        """The tiles, in raster order."""
        return list(itertools.product(_split(self.height), _split(self.width)))

    def group(self, plane: int) -> slice:
        """The channels that a plane is made of."""
        return slice(0, self.colours) if plane < self.colours else slice(plane, plane + 1)

    def guide_count(self, plane: int) -> int:
        """How many of the first planes a plane's method is given: those of its colour that come before it."""
        return plane if plane < self.colours else 0

    def with_layers(self, layers: list[Layer], **more: Any) -> "Header":
        """With a new layer for the colours, then one for each band."""
        return replace(self, colour=layers[0], bands=tuple(layers[1:]), **more)


def _split(side: int) -> list[slice]:
    parts, units = math.ceil(side / MAX_TILE), math.ceil(side / ROOT)
    edges = [min(side, part * units // parts * ROOT) for part in range(parts + 1)]
    return [slice(*pair) for pair in itertools.pairwise(edges)]


def check_work(width: int, height: int, max_pixels: int, channels: int) -> None:
    """`check_size`, for a picture that is to be coded: a thin one takes the time of whole roots."""
    check_size(width, height, max_pixels, channels)
    across, down = (-(-side // ROOT) * ROOT for side in (width, height))
    try:
        check_size(across, down, 2 * max_pixels + _THIN_ALLOWANCE * channels, channels)
    except RbfisError:
        raise RbfisError(
            f"{width} x {height} takes as long as {across} x {down}, "
            f"which is past the limit of {max_pixels:,} pixels"
        ) from None


def header_bytes(header: Header) -> bytes:
    colour, alpha, dtype = header.colour, header.alpha, header.colour.dtype
    kinds = METHODS.index(header.method), list(SAMPLE_FIELDS).index(dtype)
    flags = pack(_FLAGS, *kinds, header.colours == 3, alpha is not None, colour.ranged, colour.bin > 0)
    data = bytes([header.version]) + flags.to_bytes() + varint(header.width) + varint(header.height)
    if header.version > 1:
        data += varint(sum(feature for feature, name in _FIELDS.items() if _is_set(getattr(header, name))))
    data += layer_bytes(colour, colour.ranged) + (layer_bytes(alpha) if alpha else b"")
    if header.bands:
        data += varint(len(header.bands)) + b"".join(map(layer_bytes, header.bands))
    if header.markers:
        data += varint(len(header.markers)) + b"".join(header.markers)
    if header.nodata is not None:
        data += sample_bytes(header.nodata, dtype)
    if header.outliers:
        data += layer_bytes(header.outliers)
    return data + palette_bytes(header.palette, dtype) if header.palette else data


def _is_set(field: object) -> bool:
    return field is not None and field is not False and field != ()  # a no-data value of 0 is set


def read_header(cursor: Cursor) -> Header:
    (version,) = cursor.take(1)
    method, kind, is_colour, has_alpha, ranged, has_residual = cursor.unpack(_FLAGS, 1)
    dtype, colours = list(SAMPLE_FIELDS)[kind], 3 if is_colour else 1
    if method >= len(METHODS):
        raise damaged("the method is unknown")
    if not ranged and dtype != "uint8":
        raise damaged("the range of the samples is missing")
    width, height = cursor.varint("the width", 1, MAX_SIDE), cursor.varint("the height", 1, MAX_SIDE)
    features = _checked_features(cursor.varint("the features") if version > 1 else 0, has_residual)
    colour = read_layer(cursor, dtype, has_residual, ranged)
    alpha = read_layer(cursor, dtype) if has_alpha else None

    fields: dict[str, Any] = {name: True for feature, name in _FIELDS.items() if feature in features}
    channels = colours + has_alpha
    if Feature.BANDS in features:
        count = cursor.varint("the number of bands", 1, MAX_CHANNELS - channels)
        fields["bands"] = tuple(read_layer(cursor, dtype, has_residual) for _ in range(count))
        channels += count
    if Feature.MARKERS in features:
        count = cursor.varint("the number of markers", 1, MAX_MARKERS)
        fields["markers"] = tuple(cursor.take(sample_size(dtype)) for _ in range(count))
    if Feature.NODATA in features:
        fields["nodata"] = float(read_sample(cursor, dtype))
    if Feature.OUTLIERS in features:
        fields["outliers"] = read_layer(cursor, dtype)
    if Feature.PALETTE in features:
        fields["palette"] = read_palette(cursor, dtype, channels)
    return Header(METHODS[method], width, height, colours, colour, alpha, version=version, **fields)


def _checked_features(bits: int, has_residual: bool) -> Feature:
    if bits & ~sum(Feature):
        raise damaged("a feature is unknown")
    features = Feature(bits)
    odd_palette = Feature.PALETTE in features and (
        Feature.UNMAPPED not in features or features & ~BESIDE_A_PALETTE
    )
    if odd_palette or (Feature.PURE if has_residual else Feature.UNMAPPED) in features:
        raise damaged("its features contradict each other")
    return features
