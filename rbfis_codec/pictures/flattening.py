"""A picture without its alpha: laid over a background, or as it is if it is opaque."""

from dataclasses import replace

import numpy as np

from rbfis_codec.arrays.holes import are_valid
from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import Channels
from rbfis_codec.notices import notice
from rbfis_codec.options.decoding import Colour
from rbfis_codec.picture import Picture
from rbfis_codec.pictures.conversions import white_of
from rbfis_codec.strips import strips


def flattened_channels(dtype: str, channels: Channels, background: Colour) -> Channels:
    """What `flattened` gives. Grey becomes RGB over a background that is not grey."""
    if not channels.alpha:
        return channels
    if dtype == "int16" or not channels.are_usual:
        raise RbfisError(f"{dtype} {channels.name} samples have no colours to mix with a background")
    return Channels.of(3 if channels.rgb or len(set(background)) > 1 else 1)


def flattened(picture: Picture, background: Colour) -> Picture:
    """The samples are mixed as they are stored, as a browser mixes them. A visible hole stays one."""
    if not picture.channels.alpha:
        return picture
    samples = picture.samples
    count = flattened_channels(samples.dtype.name, picture.channels, background).total
    white = white_of(picture)
    behind = np.array(background[:count]) * white / 255
    result = np.empty((*samples.shape[:2], count), samples.dtype)
    for rows in strips(samples):
        colour = samples[rows, :, :-1]
        cover = np.nan_to_num(samples[rows, :, -1:] / np.float64(white)).clip(0, 1)
        is_valid = are_valid(colour, picture.metadata.nodata)
        mixed = np.where(is_valid, colour, 0) * cover + behind * (1 - cover)
        if samples.dtype.kind != "f":
            mixed = np.rint(mixed)
        result[rows] = np.where(is_valid | (cover == 0), mixed, colour)

    flat = _without_alpha(picture, result).described(significant_bits=None)
    if count < picture.channels.total:
        return flat
    if picture.metadata.icc_profile:
        notice("left out: the ICC profile, which describes grey, since the background has a colour")
    items = tuple(item for item in flat.metadata.items if item.band is None)
    return replace(flat, rgb=True).described(icc_profile=None, items=items)


def without_opaque_alpha(picture: Picture) -> Picture:
    """The picture itself, unless it has an alpha that is opaque everywhere."""
    if picture.channels.alpha and picture.samples[..., -1].min() >= white_of(picture):
        return _without_alpha(picture, picture.samples[..., :-1])
    return picture


def _without_alpha(picture: Picture, colours: np.ndarray) -> Picture:
    channels = picture.channels
    items = tuple(
        item for item in picture.metadata.items if item.band != channels.total - 1 and not item.is_statistic
    )
    bits = picture.metadata.significant_bits
    samples = colours[..., 0] if colours.shape[2] == 1 else colours
    bare = replace(picture, samples=samples, indices=None, rgb=channels.rgb, alpha=False)
    return bare.described(items=items, significant_bits=bits and bits[:-1], palette=None, nodata_index=None)
