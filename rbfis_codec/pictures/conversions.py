"""From the samples that files store to those of a picture, and from colour to grey."""

from dataclasses import replace
from typing import Any

import numpy as np

from rbfis_codec.errors import RbfisError, notice
from rbfis_codec.metadata import Metadata
from rbfis_codec.picture import Picture, in_any_channel, is_nodata
from rbfis_codec.strips import strips

_LUMA = np.array([19595, 38470, 7471]) / 65536  # BT.601, in the fixed point that JPEG and Pillow use


def to_grey(picture: Picture) -> Picture:
    """The luma of a colour picture, in the same sample type. Alpha stays, and so do holes."""
    samples, metadata, channels = picture.samples, picture.metadata, picture.channels
    colours = channels.total - channels.alpha
    if colours == 1:
        return picture
    if colours != 3 and not channels.rgb:
        raise RbfisError(f"only colour can be converted to grey, not {channels.name}")
    grey = np.empty((*samples.shape[:2], 1 + channels.alpha), samples.dtype)
    for rows in strips(samples):
        grey[rows, :, 0] = _luma(samples[rows, :, :3], metadata.nodata)
    grey[..., 1:] = samples[..., colours:]
    if metadata.icc_profile:
        notice("the ICC profile describes colour, and is left out of the grey picture")
    if colours > 3:
        notice("the bands after R, G and B are left out of the grey picture")
    if any(item.band is not None and item.role != "colorinterp" for item in metadata.items):
        notice("what is known of each band is left out of the grey picture")
    picture = picture.described(nodata=None).converted(
        grey if channels.alpha else grey[..., 0], "the conversion to grey"
    )
    return replace(picture, rgb=None, alpha=None).described(
        icc_profile=None,
        nodata=metadata.nodata,
        items=tuple(item for item in metadata.items if item.band is None),
        significant_bits=None,
    )


def _luma(colour: np.ndarray, nodata: float | None) -> np.ndarray:
    with np.errstate(invalid="ignore"):  # infinities of both signs
        exact = sum(colour[..., channel] * weight for channel, weight in enumerate(_LUMA))
    luma = np.asarray(exact if colour.dtype.kind == "f" else np.floor(exact + 0.5), colour.dtype)
    if nodata is not None:
        step_aside(luma, exact, nodata)
        luma[in_any_channel(is_nodata(colour, nodata))] = nodata
    return luma


def step_aside(rounded: np.ndarray, exact: Any, nodata: float) -> None:
    """Move what rounding has put on the no-data value to the next value, on the side that it came from."""
    if (hit := rounded == nodata).any():
        side = np.where(exact[hit] < nodata, -1, 1)
        if rounded.dtype.kind == "f":
            rounded[hit] = np.nextafter(rounded[hit], (side * np.inf).astype(rounded.dtype))
        else:
            rounded[hit] = nodata + side


def from_cmyk(picture: Picture, white: float) -> Picture:
    """RGB from four inks that run from 0 to `white`. Further channels stay."""
    inks = picture.samples
    colour = np.empty((*inks.shape[:2], inks.shape[2] - 1), inks.dtype)
    for rows in strips(inks):
        light = white - inks[rows, :, :4].astype(np.float64)
        mixed = light[..., :3] * light[..., 3:] / white
        colour[rows, :, :3] = mixed if inks.dtype.kind == "f" else np.rint(mixed)
    colour[..., 3:] = inks[..., 4:]
    dropped = ", and its ICC profile is left out" if picture.metadata.icc_profile else ""
    notice(f"CMYK is converted to RGB{dropped}")
    return replace(picture.converted(colour, "the conversion from CMYK"), rgb=True).described(
        icc_profile=None
    )


def from_premultiplied(picture: Picture, white: float, colours: int, alpha: int = -1) -> Picture:
    """Divide the first `colours` channels by the channel `alpha`, in place."""
    samples = picture.samples
    picture = picture.converted(samples, "the division by alpha")
    for rows in strips(samples):
        colour, cover = samples[rows, :, :colours], samples[rows, :, alpha, None] / np.float64(white)
        straight = colour / np.where(cover > 0, cover, 1)
        colour[...] = straight if samples.dtype.kind == "f" else np.rint(np.minimum(straight, white))
    notice("premultiplied colour is divided by its alpha")
    return picture


def from_palette(indices: np.ndarray, palette: np.ndarray, metadata: Metadata) -> Picture:
    """The colours of `indices`[height, width] in `palette`[entries, 3 or 4]. One past its end is black."""
    if (missing := int(indices.max()) + 1 - len(palette)) > 0:
        black = (0, 0, 0, np.iinfo(palette.dtype).max)[: palette.shape[1]]
        palette = np.vstack([palette, np.array([black] * missing, palette.dtype)])
    entries = tuple(map(tuple, palette.tolist()))
    return Picture(looked_up(palette, indices), replace(metadata, palette=entries), indices=indices)


def from_depth(samples: np.ndarray, bits: int, metadata: Metadata) -> Picture:
    """Unsigned samples of fewer than 8 bits are stretched to 8, and deeper ones get a maxval."""
    white = 2**bits - 1
    if samples.dtype.kind == "u" and bits < 8:
        return Picture(rescale(samples, white, 255), metadata)
    is_packed = samples.dtype.kind == "u" and 8 < bits < 16
    return Picture(samples, replace(metadata, maxval=white) if is_packed else metadata)


def rescale(samples: np.ndarray, white: int, new_white: int) -> np.ndarray:
    """Levels 0..`white` as levels 0..`new_white`, in uint8 if they fit. Higher ones count as white."""
    table = np.rint(np.arange(white + 1) * new_white / white)
    return looked_up(table.astype(np.uint8 if new_white <= 255 else np.uint16), samples)


def looked_up(table: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """`table[indices]`, without a 64-bit copy of them all. An index past the end takes the last entry."""
    values = np.empty(indices.shape + table.shape[1:], table.dtype)
    for rows in strips(indices):
        values[rows] = table.take(indices[rows], axis=0, mode="clip")
    return values
