"""A picture in memory, and the conversions that readers share."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from rbfis_codec.metadata import Metadata
from rbfis_codec.pictures.guard import notice

CHANNEL_NAMES = {1: "grey", 2: "grey+alpha", 3: "RGB", 4: "RGBA"}
_BAND_PIXELS = 1 << 18
_LUMA = np.array([19595, 38470, 7471]) / 65536  # BT.601, in the fixed point that JPEG and Pillow use


@dataclass(frozen=True, eq=False)
class Picture:
    """Upright samples, [height, width] or [height, width, channels], and what travels with them."""

    samples: np.ndarray
    metadata: Metadata = field(default_factory=Metadata)


def count_channels(samples: np.ndarray) -> int:
    return 1 if samples.ndim == 2 else samples.shape[2]


def profile_space(profile: bytes | None) -> bytes:
    """The colour space that an ICC profile's header names, such as b"GRAY"."""
    return (profile or b"")[16:20]


def bands(height: int, width: int) -> Iterator[slice]:
    """Runs of rows, short enough that a conversion's temporaries stay small."""
    rows = max(1, _BAND_PIXELS // width)
    return (slice(top, min(top + rows, height)) for top in range(0, height, rows))


def to_grey(picture: Picture) -> Picture:
    """The luma of a colour picture, in the same sample type. Alpha stays."""
    samples, metadata = picture.samples, picture.metadata
    channels = count_channels(samples)
    if channels < 3:
        return picture
    grey = np.empty((*samples.shape[:2], channels - 2), samples.dtype)
    for rows in bands(*samples.shape[:2]):
        luma = sum(samples[rows, :, channel] * weight for channel, weight in enumerate(_LUMA))
        grey[rows, :, 0] = luma if samples.dtype.kind == "f" else np.floor(luma + 0.5)
    grey[..., 1:] = samples[..., 3:]
    if metadata.icc_profile:
        notice("the ICC profile describes colour, and is left out of the grey picture")
    return Picture(grey[..., 0] if channels == 3 else grey, replace(metadata, icc_profile=None))


def from_cmyk(picture: Picture, white: float) -> Picture:
    """RGB from four inks that run from 0 to `white`. A fifth channel is alpha."""
    inks = picture.samples
    colour = np.empty((*inks.shape[:2], inks.shape[2] - 1), inks.dtype)
    for rows in bands(*inks.shape[:2]):
        light = white - inks[rows, :, :4].astype(np.float64)
        mixed = light[..., :3] * light[..., 3:] / white
        colour[rows, :, :3] = mixed if inks.dtype.kind == "f" else np.rint(mixed)
    colour[..., 3:] = inks[..., 4:]
    dropped = ", and its ICC profile is left out" if picture.metadata.icc_profile else ""
    notice(f"CMYK is converted to RGB{dropped}")
    return Picture(colour, replace(picture.metadata, icc_profile=None))


def rescale(samples: np.ndarray, white: int, new_white: int) -> np.ndarray:
    """Levels 0..`white` as uint8 levels 0..`new_white`."""
    table = np.rint(np.arange(white + 1) * new_white / white).astype(np.uint8)
    return table[samples]


def valid_dpi(horizontal: float, vertical: float) -> tuple[float, float] | None:
    """The resolution, unless it is one of the values that files use for "unknown"."""
    known = 0 < horizontal < 1e8 and 0 < vertical < 1e8
    return (float(horizontal), float(vertical)) if known else None
