"""Reading a file page by page. Only TIFF has more than one."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from rbfis_codec.metadata import MAX_PIXELS, check_page_number
from rbfis_codec.picture import Picture
from rbfis_codec.pictures.allowance import MetadataAllowance
from rbfis_codec.pictures.ledger import accounted
from rbfis_codec.pictures.pages import Pages, check_total, naming_page
from rbfis_codec.pictures.read import finish, format_of, opened, read_file, reading
from rbfis_codec.pictures.samples import is_wide_integer, narrowed, valid_range, with_nodata
from rbfis_codec.pictures.sidecars import account_for_sidecars


@contextlib.contextmanager
def open_pages(
    source: str | os.PathLike[str] | bytes,
    *,
    page: int | None = None,
    max_pixels: int = MAX_PIXELS,
    nodata: float | None = None,
    alpha: bool | None = None,
) -> Iterator[Pages]:
    """Like `read_picture`, for all the pages of a file or for the one `page`. Each is read when asked for."""
    with opened(source) as (file, name):
        with reading(name, past_the_limit="raise the limit, take one page"):
            if format_of(file) == "tiff":
                stack = _Stack(file, name, page, max_pixels, nodata, alpha)
            else:
                stack = None
                check_page_number(page or 0, 1)
        if stack:
            yield Pages(stack.layouts, stack.read)
        else:
            yield Pages.of(read_file(file, name, max_pixels, nodata, alpha))


class _Stack:
    """The chosen pages of a TIFF file."""

    def __init__(
        self,
        file: BinaryIO,
        name: str | None,
        page: int | None,
        max_pixels: int,
        nodata: float | None,
        alpha: bool | None,
    ) -> None:
        from rbfis_codec.pictures.formats.tiff import TiffPages

        self._name = name
        self._max_pixels = max_pixels
        self._nodata = nodata
        self._alpha = alpha
        self._ranges: dict[str, tuple[float, float]] = {}  # by sample type
        self._tiff = TiffPages(file)
        self._allowance = MetadataAllowance(file.seek(0, os.SEEK_END))
        self._count = len(self._tiff.layouts)
        check_page_number(page or 0, self._count)
        self._numbers = range(self._count) if page is None else [page]
        self.layouts = [self._tiff.layouts[number] for number in self._numbers]
        check_total(self.layouts, max_pixels)

    def read(self, index: int) -> Picture:
        with reading(self._name):
            return accounted(lambda: self._finished(index))

    def _finished(self, index: int) -> Picture:
        if self._name and index == 0:
            account_for_sidecars(Path(self._name))
        picture = self._allowance.fitted(self._stored(self._numbers[index]), index)
        # Pages of 32 or 64 bits all get the same narrower type, or they would no longer be a stack.
        if len(self._numbers) > 1 and is_wide_integer(picture.samples.dtype):
            picture = narrowed(picture, self._range_of_all(picture.samples.dtype.name))
        return finish(picture, None, self._alpha)

    def _stored(self, number: int) -> Picture:
        with naming_page(number, self._count), reading():
            picture = self._tiff.read(number, self._max_pixels)
            return picture if self._nodata is None else with_nodata(picture, self._nodata)

    def _range_of_all(self, dtype: str) -> tuple[float, float]:
        if dtype not in self._ranges:
            alike = (number for number in self._numbers if self._tiff.layouts[number].dtype == dtype)
            ranges = [valid_range(it.samples, it.metadata.nodata) for it in map(self._stored, alike)]
            self._ranges[dtype] = min(low for low, _ in ranges), max(high for _, high in ranges)
        return self._ranges[dtype]
