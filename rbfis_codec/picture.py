"""A picture in memory, with what is known of it."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rbfis_codec.arrays.holes import is_nodata
from rbfis_codec.metadata import Channels, Metadata, PixelSize


@dataclass(frozen=True, eq=False)
class Picture:
    """Upright samples, [height, width] or [height, width, channels], and what travels with them.

    Examples
    --------
    >>> import numpy as np
    >>> from rbfis_codec import pictures
    >>> picture = pictures.Picture(np.zeros((48, 64, 4), np.uint8)).described(dpi=(300, 300))
    >>> picture.channels.name, picture.metadata.dpi
    ('RGBA', (300, 300))
    """

    samples: np.ndarray
    metadata: Metadata = field(default_factory=Metadata)
    mask: np.ndarray | None = None  # bool[height, width], True where the pixel is valid
    indices: np.ndarray | None = None  # uint8 or uint16 [height, width], into `metadata.palette`
    rgb: bool | None = None  # as in `Channels`; None leaves it to their number
    alpha: bool | None = None
    rounding: float = 0.0  # the most that narrowing to float32 has moved a sample from the source's
    changes: tuple[str, ...] = ()  # how else these are not all of the source's samples, each in a few words
    unrounded: np.ndarray | None = None  # the source's samples, where `rounding` is not 0

    @property
    def channels(self) -> Channels:
        return Channels.of(count_channels(self.samples), self.rgb, self.alpha)

    def described(self, **facts: Any) -> "Picture":
        """With these fields of the metadata replaced."""
        return replace(self, metadata=replace(self.metadata, **facts))

    def converted(self, samples: np.ndarray, change: str) -> "Picture":
        """With other samples, which neither the indices nor the no-data value describe any more."""
        mask = self.mask
        if self.metadata.nodata is not None:
            present = in_any_channel(~is_nodata(self.samples, self.metadata.nodata))
            mask = present if mask is None else mask & present
        changes = (*self.changes, change)
        picture = replace(self, samples=samples, mask=mask, indices=None, changes=changes, unrounded=None)
        return picture.described(nodata=None, palette=None, nodata_index=None)


def in_any_channel(flags: np.ndarray) -> np.ndarray:
    """bool[height, width], from a flag for each sample."""
    return np.asarray(np.atleast_3d(flags).any(axis=2))


def count_channels(samples: np.ndarray) -> int:
    return 1 if samples.ndim == 2 else samples.shape[2]


def profile_space(profile: bytes | None) -> bytes:
    """The colour space that an ICC profile's header names, such as b"GRAY"."""
    return (profile or b"")[16:20]


def valid_dpi(horizontal: float, vertical: float) -> tuple[float, float] | None:
    """The resolution, unless it is one of the values that files use for "unknown"."""
    known = 0 < horizontal < 1e8 and 0 < vertical < 1e8
    return (float(horizontal), float(vertical)) if known else None


def valid_pixel_size(width: float, height: float, unit: str) -> PixelSize | None:
    """The pixel size, unless it is impossible or says only that pixels are square."""
    known = 0 < width < math.inf and 0 < height < math.inf and (unit or width != height)
    return PixelSize(float(width), float(height), unit) if known else None
