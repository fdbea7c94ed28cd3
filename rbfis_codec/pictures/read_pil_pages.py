"""The frames of Pillow images, as the pages of one file."""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image
from PIL.ExifTags import Base

from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import TooManyPixels
from rbfis_codec.notices import notice
from rbfis_codec.picture import Picture
from rbfis_codec.pictures.allowance import MetadataAllowance
from rbfis_codec.pictures.formats import pillow
from rbfis_codec.pictures.ledger import accounted
from rbfis_codec.pictures.pages import Layout, Pages, check_total
from rbfis_codec.pictures.read import finish
from rbfis_codec.pictures.read_pil import loading, read_frame
from rbfis_codec.pictures.samples import narrowed, valid_range

_MPO_PICTURES = 0xB002  # the tag of their list
_REDUCED = 1  # a flag in TIFF's NewSubfileType


def pages_of(
    images: Iterable[Image.Image],
    *,
    max_pixels: int,
    info: dict[str, Any],
    nodata: float | None,
    alpha: bool | None,
) -> Pages:
    """Every frame of each image. All are read at once: `images` may be a generator, and seeking is slow."""
    reader = _Reader(max_pixels, info, nodata)
    for image in images:
        if not isinstance(image, Image.Image):
            raise RbfisError(f"append_images must hold Pillow images, not {type(image).__name__}")
        try:
            with loading(max_pixels):
                reader.add_frames(image)
        except RbfisError as error:
            if not reader.pictures:
                raise
            raise RbfisError(f"page {len(reader.pictures)}: {error}") from None
    check_total([Layout.of(picture) for picture in reader.pictures], max_pixels)
    if reader.is_timed and len(reader.pictures) > 1:
        notice("left out: the timing of the animation")

    allowance = MetadataAllowance()

    def finished(number: int, picture: Picture) -> Picture:
        return accounted(lambda: finish(allowance.fitted(picture, number), None, alpha))

    pictures = [finished(number, picture) for number, picture in enumerate(reader.of_one_type())]
    return Pages([Layout.of(picture) for picture in pictures], pictures.__getitem__)


class _Reader:
    def __init__(self, max_pixels: int, info: dict[str, Any], nodata: float | None) -> None:
        self._max_pixels = max_pixels
        self._info = info
        self._nodata = nodata
        self._pixels = 0
        self._integers: list[int] = []  # the numbers of the pages of mode I
        self.pictures: list[Picture] = []
        self.is_timed = False

    def add_frames(self, image: Image.Image) -> None:
        # The current frame may have been edited, which seeking undoes, so it is read first.
        current = self._read(image)
        if not pillow.may_have_frames(image) or pillow.count_frames(image) == 1:
            self._add(*current)
            return
        position = image.tell()
        pixels_before = 0  # of the latest frame that became a page
        with _returning(image):
            count = getattr(image, "n_frames", 1)
            if position > 0:  # Pillow can rewind an APNG file only from its last frame
                image.seek(count - 1)
            for number in range(count):
                image.seek(number)
                if number > 0 and _is_preview(image, pixels_before):
                    notice("left out: the frames that are previews")
                else:
                    self._add(*(current if number == position else self._read(image)))
                    pixels_before = image.width * image.height

    def of_one_type(self) -> list[Picture]:
        """The pages. Those of mode I all get the same narrower type, or they would no longer be a stack."""
        stack = [self.pictures[number] for number in self._integers]
        if all(picture.samples.dtype == np.uint16 for picture in stack):
            return self.pictures
        lows, highs = zip(*(valid_range(it.samples, it.metadata.nodata) for it in stack), strict=True)
        pictures = list(self.pictures)
        for number, picture in zip(self._integers, stack, strict=True):
            wide = replace(picture, samples=picture.samples.astype(np.int32, copy=False))
            pictures[number] = narrowed(wide, (min(lows), max(highs)))
        return pictures

    def _read(self, image: Image.Image) -> tuple[Picture, str]:
        picture = accounted(lambda: read_frame(image, self._max_pixels, self._info, self._nodata))
        self.is_timed = self.is_timed or bool(image.info.get("duration"))
        return picture, image.mode

    def _add(self, picture: Picture, mode: str) -> None:
        if mode == "I":
            self._integers.append(len(self.pictures))
        self._pixels += Layout.of(picture).pixels
        if self._pixels > self._max_pixels:  # before the rest fill the memory
            raise TooManyPixels(f"the pages so far are past the limit of {self._max_pixels:,} pixels")
        self.pictures.append(picture)


@contextlib.contextmanager
def _returning(image: Image.Image) -> Iterator[None]:
    """To the current frame, and to whatever has been painted on it."""
    position, edited = image.tell(), image.copy()
    try:
        yield
    finally:
        image.seek(position)
        image.load()
        if (image.mode, image.size) == (edited.mode, edited.size):
            image.paste(edited)


def _is_preview(frame: Image.Image, pixels_before: int) -> bool:
    """Pillow counts these among the frames. They would show the picture as it was before any edit."""
    if frame.format == "MPO":
        entry = getattr(frame, "mpinfo", {})[_MPO_PICTURES][frame.tell()]
        return "Thumbnail" in entry["Attribute"]["MPType"]
    is_reduced = getattr(frame, "tag_v2", {}).get(Base.NewSubfileType, 0) & _REDUCED
    return bool(is_reduced) and frame.width * frame.height < pixels_before
