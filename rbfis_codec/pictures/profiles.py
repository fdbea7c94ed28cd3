"""ICC profiles: what one does to colours, and one for a colour space that a format cannot state otherwise."""

from collections.abc import Callable

import numpy as np

from rbfis_codec.metadata import Metadata
from rbfis_codec.metadata.colour import PRIMARIES, SRGB_CHROMATICITIES, SRGB_GAMMA, UNIT, ColourSpace
from rbfis_codec.picture import profile_space

Curve = Callable[[np.ndarray], np.ndarray]  # from samples to light, both 0 to 1

_CURVE_POINTS = 1024
_LINEAR_TRANSFER = 8
_SRGB_TRANSFER = 13
_NEARLY_LINEAR_GAMMA = 0.8 * UNIT
_DARK_GREY = 32
_DARK_GREY_IF_NEARLY_LINEAR = 77  # what sRGB makes of it under that gamma
_CREATED = slice(24, 36)  # in a profile's header
_PERCEPTUAL, _COLORIMETRIC = 0, 1  # rendering intents
_DEEP_WHITE = 65535
_SRGB_SLACK = 2  # levels of 255, by which the profiles that are called sRGB differ


def _power(exponent: float) -> Curve:
    return lambda samples: samples**exponent


def _srgb(samples: np.ndarray) -> np.ndarray:
    return np.where(samples <= 0.04045, samples / 12.92, ((samples + 0.055) / 1.055) ** 2.4)


def _video(samples: np.ndarray) -> np.ndarray:
    return np.where(samples < 0.081, samples / 4.5, ((samples + 0.099) / 1.099) ** (1 / 0.45))


# By H.273's numbers. PQ and HLG go beyond white, which a profile's curve cannot.
_CURVES = {4: _power(2.2), 5: _power(2.8), _LINEAR_TRANSFER: _power(1), _SRGB_TRANSFER: _srgb}
_CURVES |= dict.fromkeys((1, 6, 14, 15), _video)


def profile_of(space: ColourSpace, is_grey: bool) -> bytes | None:
    """A profile that says the same, if one can."""
    import imagecodecs

    if space.cicp:
        primaries, transfer, _, is_full_range = space.cicp
        corners, curve = PRIMARIES.get(primaries), _CURVES.get(transfer) if is_full_range else None
    else:
        corners = space.chromaticities or SRGB_CHROMATICITIES
        curve = _srgb if space.gamma in (None, SRGB_GAMMA) else _power(UNIT / (space.gamma or UNIT))
    if not (corners and curve):
        return None
    points = [value / UNIT for value in corners]
    try:
        profile = bytearray(
            imagecodecs.cms_profile(
                "gray" if is_grey else "rgb",
                whitepoint=[*points[:2], 1],
                primaries=points[2:],
                transferfunction=curve(np.linspace(0, 1, _CURVE_POINTS)).astype(np.float32),
            )
        )
    except imagecodecs.CmsError:  # the primaries span no colours
        return None
    profile[_CREATED] = np.array([2000, 1, 1, 0, 0, 0], ">u2").tobytes()  # so that the output is repeatable
    return bytes(profile)


def is_beyond_srgb(profile: bytes | None) -> bool:
    """Whether the samples would look different without this profile. One that cannot be read does nothing."""
    if profile is None or profile_space(profile) not in (b"RGB ", b"GRAY"):
        return False
    import imagecodecs

    levels = np.linspace(0, 255, 18).astype(np.uint8)
    if profile_space(profile) == b"GRAY":
        space, samples, expected = "gray", levels[np.newaxis], levels[np.newaxis, :, np.newaxis]
    else:
        cube = np.stack(np.meshgrid(levels, levels, levels), axis=-1).reshape(1, -1, 3)
        space, samples, expected = "rgb", cube, cube
    try:
        shown = _to_srgb(samples, profile, space, _COLORIMETRIC)
    except imagecodecs.CmsError:
        return False
    return bool(np.abs(shown.astype(int) - expected).max() > _SRGB_SLACK)


def is_linear_light(metadata: Metadata) -> bool:
    """Whether a picture says that its samples are proportional to light."""
    space = metadata.colour_space or ColourSpace()
    if space.cicp:
        return space.cicp[1] == _LINEAR_TRANSFER
    if metadata.icc_profile:
        return _has_linear_curves(metadata.icc_profile)
    return space.srgb_intent is None and (space.gamma or 0) > _NEARLY_LINEAR_GAMMA


def _has_linear_curves(profile: bytes) -> bool:
    if profile_space(profile) not in (b"RGB ", b"GRAY"):
        return False
    import imagecodecs

    space, shape = ("gray", (1, 1)) if profile_space(profile) == b"GRAY" else ("rgb", (1, 1, 3))
    try:
        shown = _to_srgb(np.full(shape, _DARK_GREY, np.uint8), profile, space, _COLORIMETRIC)
    except imagecodecs.CmsError:
        return False
    return bool(shown.mean() > _DARK_GREY_IF_NEARLY_LINEAR)


def describes_inks(profile: bytes) -> bool:
    """Whether `inks_to_srgb` can use it."""
    import imagecodecs

    try:
        inks_to_srgb(np.zeros((1, 1, 4)), profile)
    except imagecodecs.CmsError:
        return False
    return True


def inks_to_srgb(inks: np.ndarray, profile: bytes) -> np.ndarray:
    """Both run from 0 to 1."""
    deep = np.rint(np.nan_to_num(inks).clip(0, 1) * _DEEP_WHITE).astype(np.uint16)
    return _to_srgb(deep, profile, "cmyk", _PERCEPTUAL) / _DEEP_WHITE


def _to_srgb(samples: np.ndarray, profile: bytes, space: str, intent: int) -> np.ndarray:
    import imagecodecs

    srgb = imagecodecs.cms_profile("srgb")
    return imagecodecs.cms_transform(
        samples, profile, srgb, colorspace=space, planar=False, outcolorspace="rgb", intent=intent
    )
