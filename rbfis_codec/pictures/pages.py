"""The pages of a file: what is known of each beforehand, and a way to get one at a time."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rbfis_codec.constants import ROOT
from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import TooManyPixels, counted_pixels
from rbfis_codec.picture import Picture

_SMALL_PAGES = 16  # are allowed under any limit that their pixels meet


class Layout(NamedTuple):
    """Of one page's samples."""

    width: int
    height: int
    channels: int
    dtype: str

    @classmethod
    def of(cls, picture: Picture) -> "Layout":
        height, width = picture.samples.shape[:2]
        return cls(width, height, picture.channels.total, picture.samples.dtype.name)

    @property
    def pixels(self) -> int:
        return self.width * self.height

    @property
    def nbytes(self) -> int:
        return self.pixels * self.channels * np.dtype(self.dtype).itemsize


class Pages(NamedTuple):
    layouts: Sequence[Layout]
    read: Callable[[int], Picture]  # given a page's number, from 0

    @classmethod
    def of(cls, picture: Picture) -> "Pages":
        return cls([Layout.of(picture)], lambda _: picture)


def check_total(layouts: Sequence[Layout], max_pixels: int) -> None:
    """Refuse pages that are past the limit together. A single picture has its own checks."""
    if len(layouts) == 1:
        return
    total = sum(counted_pixels(page.width, page.height, page.channels) for page in layouts)
    past_the_limit = f"past the limit of {max_pixels:,} pixels"
    if total > max_pixels:
        raise TooManyPixels(f"{len(layouts):,} pages of {total:,} pixels in all are {past_the_limit}")

    # However small or thin a page is, it takes the time of whole roots.
    padded = sum(counted_pixels(_padded(page.width), _padded(page.height), page.channels) for page in layouts)
    if padded > 2 * max_pixels + _SMALL_PAGES * ROOT * ROOT:
        raise TooManyPixels(
            f"{len(layouts):,} pages take as long as {padded:,} pixels, which is {past_the_limit}"
        )


def _padded(side: int) -> int:
    return math.ceil(side / ROOT) * ROOT


@contextlib.contextmanager
def naming_page(number: int, count: int) -> Iterator[None]:
    """Start a refusal with the page that it concerns, if there are several."""
    try:
        yield
    except RbfisError as error:
        if count == 1:
            raise
        raise RbfisError(f"page {number}: {error}") from None
