"""From the samples that files store to those of a picture, and from colour to grey."""

from dataclasses import replace

import numpy as np

from rbfis_codec.arrays.holes import is_nodata, step_aside
from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import Metadata
from rbfis_codec.notices import notice
from rbfis_codec.picture import Picture, in_any_channel
from rbfis_codec.pictures import profiles
from rbfis_codec.strips import strips

_LUMA = np.array([19595, 38470, 7471]) / 65536  # BT.601, in the fixed point that JPEG and Pillow use


def to_grey(picture: Picture) -> Picture:
    """The luma of a colour picture, in the same sample type. Alpha stays, and so do holes.

    Returns
    -------
    Picture
        One that is grey already has the same samples.

    Examples
    --------
    >>> import numpy as np
    >>> from rbfis_codec import pictures
    >>> red = pictures.Picture(np.array([[[255, 0, 0]]], np.uint8))
    >>> pictures.to_grey(red).samples.tolist()
    [[76]]
    """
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


def from_cmyk(picture: Picture, white: float) -> Picture:
    """sRGB from four inks that run from 0 to `white`, through their profile if any. Further channels stay."""
    inks, profile = picture.samples, picture.metadata.icc_profile
    is_profiled = profile is not None and profiles.describes_inks(profile)
    colour = np.empty((*inks.shape[:2], inks.shape[2] - 1), inks.dtype)
    for rows in strips(inks):
        if profile and is_profiled:
            mixed = white * profiles.inks_to_srgb(inks[rows, :, :4] / np.float64(white), profile)
        else:
            light = white - inks[rows, :, :4].astype(np.float64)
            mixed = light[..., :3] * light[..., 3:] / white
        colour[rows, :, :3] = mixed if inks.dtype.kind == "f" else np.rint(mixed)
    colour[..., 3:] = inks[..., 4:]
    if is_profiled:
        notice("CMYK is converted to sRGB through its ICC profile")
    elif profile:
        notice("CMYK is converted to RGB without its ICC profile, which is damaged or not one of inks")
    else:
        notice("CMYK is converted to RGB")
    converted = picture.converted(colour, "the conversion from CMYK")
    return replace(converted, rgb=True).described(icc_profile=None)


def from_premultiplied(picture: Picture, white: float, colours: int, alpha: int = -1) -> Picture:
    """Divide the first `colours` channels by the channel `alpha`, in place."""
    samples = picture.samples

    def divided(rows: slice) -> np.ndarray:
        cover = samples[rows, :, alpha, None] / np.float64(white)
        straight = samples[rows, :, :colours] / np.where(cover > 0, cover, 1)
        return straight if samples.dtype.kind == "f" else np.rint(np.minimum(straight, white))

    if all(
        np.array_equal(divided(rows), samples[rows, :, :colours], equal_nan=True) for rows in strips(samples)
    ):
        return picture
    picture = picture.converted(samples, "the division by alpha")
    for rows in strips(samples):
        samples[rows, :, :colours] = divided(rows)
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
        return Picture(rescale(samples, white, 255), replace(metadata, maxval=1) if bits == 1 else metadata)
    is_packed = samples.dtype.kind == "u" and 8 < bits < 16
    return Picture(samples, replace(metadata, maxval=white) if is_packed else metadata)


def is_bilevel(picture: Picture) -> bool:
    """Whether the source had one bit a pixel, and the samples are still only black and white."""
    samples, metadata = picture.samples, picture.metadata
    if metadata.maxval != 1 or metadata.nodata is not None:
        return False
    if picture.channels.total != 1 or samples.dtype != np.uint8:
        return False
    return all(((samples[rows] == 0) | (samples[rows] == 255)).all() for rows in strips(samples))


def white_of(picture: Picture) -> int:
    """The value of white, and of an opaque alpha."""
    dtype = picture.samples.dtype
    maxval = picture.metadata.maxval
    if dtype.kind not in "iu":
        return 1
    return maxval if dtype == np.uint16 and maxval and maxval > 255 else int(np.iinfo(dtype).max)


def to_8_bits(picture: Picture) -> Picture:
    """uint16 samples, scaled so that their white becomes 255. Holes become a validity mask."""
    samples, metadata = picture.samples, picture.metadata
    white = white_of(picture)
    items = tuple(item for item in metadata.items if item.role not in ("scale", "offset", "unittype"))
    if items != metadata.items:
        notice("left out: the scale, offset and unit of the bands, which do not fit 8 bits")
    background = metadata.background and tuple(
        rescale(np.array([metadata.background]), white, 255)[0].tolist()
    )
    return picture.converted(rescale(samples, white, 255), "the reduction to 8 bits").described(
        maxval=None,
        significant_bits=None,
        background=background,
        items=tuple(item for item in items if not item.is_statistic),
    )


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
