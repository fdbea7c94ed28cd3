"""Reading a picture by its content, whatever its name says."""

import contextlib
import functools
import importlib
import io
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from rbfis_codec.errors import RbfisError, notice
from rbfis_codec.metadata import (
    MAX_ENTRIES,
    MAX_METADATA_BYTES,
    MAX_PIXELS,
    Metadata,
    TooManyPixels,
    check_page_number,
)
from rbfis_codec.picture import Picture, profile_space
from rbfis_codec.pictures.guard import guarded
from rbfis_codec.pictures.ledger import accounted, left_out
from rbfis_codec.pictures.orientation import upright
from rbfis_codec.pictures.pages import Pages, check_total, naming_page
from rbfis_codec.pictures.refusals import HEAD_BYTES, THROUGH_ZARR, refusal
from rbfis_codec.pictures.samples import declare, is_wide_integer, narrowed, valid_range, with_nodata
from rbfis_codec.pictures.sidecars import account_for_sidecars

if TYPE_CHECKING:
    from PIL import Image

# How a file starts, and the module of `formats` that reads it. Pillow tries whatever is not listed.
_READERS = {
    rb"\x89PNG": "png",
    rb"\xff\xd8\xff": "jpeg",
    rb"II[*+]\0|MM\0[*+]": "tiff",
    rb"P[1-7Ff]\s": "netpbm",
    rb"\x93NUMPY": "npy",
    rb"RIFF....WEBP": "webp",
    rb"GIF8[79]a": "gif",
    rb"8BPS": "psd",
    rb"\xff\x4f\xff\x51|\0\0\0\x0cjP  ": "jpeg2000",
    rb"\xff\x0a|\0\0\0\x0cJXL ": "jpegxl",
    rb"....ftyp.{0,24}avi[fs]": "avif",
    rb"....ftyp(hei|hev|mif1|msf1)": "heic",
}
_FAILURE = "the file is damaged, cut short or of an unsupported kind"
# In the order in which they go.
_BULKY = {"xmp": "XMP", "text": "text", "items": "GDAL's items", "iptc": "IPTC"}


def read_picture(
    source: str | os.PathLike[str] | bytes,
    *,
    max_pixels: int = MAX_PIXELS,
    nodata: float | None = None,
    alpha: bool | None = None,
) -> Picture:
    """The upright first picture of a file, given by its path or its bytes.

    `nodata` and `alpha` overrule the file, as in `declare`. Refusals and notices start with the path.
    A file that cannot be opened is an OSError.
    """
    with _opened(source) as (file, name):
        return _checked(lambda: _read(file, max_pixels), name, nodata, alpha)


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
    with _opened(source) as (file, name):
        with guarded(_FAILURE, name):
            is_tiff = _module_of(file) == "tiff"
            if not is_tiff:
                check_page_number(page or 0, 1)
        if is_tiff:
            yield _tiff_pages(file, name, page, max_pixels, nodata, alpha)
        else:
            yield Pages.of(_checked(lambda: _read(file, max_pixels), name, nodata, alpha))


def from_pil(
    image: "Image.Image",
    *,
    max_pixels: int = MAX_PIXELS,
    info: dict[str, Any] | None = None,
    nodata: float | None = None,
    alpha: bool | None = None,
) -> Picture:
    """The upright picture of a Pillow image's current frame. `info` overrules the image's own."""
    from rbfis_codec.pictures.formats import pillow

    with guarded("the Pillow image cannot be loaded"), pillow.size_limit(max_pixels):
        return accounted(lambda: _finish(pillow.from_foreign(image, max_pixels, info), nodata, alpha))


@contextlib.contextmanager
def _opened(source: str | os.PathLike[str] | bytes) -> Iterator[tuple[BinaryIO, str | None]]:
    """A file that can seek, and its name."""
    if isinstance(source, bytes | bytearray | memoryview):
        yield io.BytesIO(source), None
    else:
        with open_seekable(source) as file:
            yield file, os.fspath(source)


@contextlib.contextmanager
def open_seekable(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A pipe is read into memory."""
    with Path(path).open("rb") as file:
        yield file if file.seekable() else io.BytesIO(file.read())


def _module_of(file: BinaryIO) -> str:
    head = file.read(HEAD_BYTES)
    file.seek(0)
    for start, module in _READERS.items():
        if re.match(start, head, re.DOTALL):
            return module
    if reason := refusal(head):
        raise RbfisError(reason)
    return "others"


def _read(file: BinaryIO, max_pixels: int) -> Picture:
    return importlib.import_module(f"{__package__}.formats.{_module_of(file)}").read(file, max_pixels)


def _checked(
    read: Callable[[], Picture], name: str | None, nodata: float | None, alpha: bool | None
) -> Picture:
    """The picture that a format's reader gives, upright and with everything in its file accounted for."""

    def finished() -> Picture:
        if name:
            account_for_sidecars(Path(name))
        return _finish(read(), nodata, alpha)

    with guarded(_FAILURE, name), _advising("raise the limit"):
        return accounted(finished)


@contextlib.contextmanager
def _advising(first_way: str) -> Iterator[None]:
    try:
        yield
    except TooManyPixels as error:
        raise RbfisError(f"{error}; {first_way}, or {THROUGH_ZARR}") from None


def _tiff_pages(
    file: BinaryIO,
    name: str | None,
    page: int | None,
    max_pixels: int,
    nodata: float | None,
    alpha: bool | None,
) -> Pages:
    from rbfis_codec.pictures.formats.tiff import TiffPages

    with guarded(_FAILURE, name), _advising("raise the limit, take one page"):
        tiff = TiffPages(file)
        count = len(tiff.layouts)
        check_page_number(page or 0, count)
        numbers = range(count) if page is None else [page]
        layouts = [tiff.layouts[number] for number in numbers]
        check_total(layouts, max_pixels)

    def stored(number: int) -> Picture:
        with naming_page(number, count), guarded(_FAILURE), _advising("raise the limit"):
            picture = tiff.read(number, max_pixels)
            return picture if nodata is None else with_nodata(picture, nodata)

    @functools.cache
    def range_of_all(dtype: str) -> tuple[float, float]:
        alike = (stored(number) for number in numbers if tiff.layouts[number].dtype == dtype)
        lows, highs = zip(*(valid_range(it.samples, it.metadata.nodata) for it in alike), strict=True)
        return min(lows), max(highs)

    def of_one_type(number: int) -> Picture:
        """Pages of 32 or 64 bits all get the same narrower type, or they would no longer be a stack."""
        picture = stored(number)
        if len(numbers) > 1 and is_wide_integer(picture.samples.dtype):
            return narrowed(picture, range_of_all(picture.samples.dtype.name))
        return picture

    return Pages(layouts, lambda index: _checked(lambda: of_one_type(numbers[index]), name, None, alpha))


def _finish(stored: Picture, nodata: float | None, alpha: bool | None) -> Picture:
    picture = upright(stored)
    if profile_space(picture.metadata.icc_profile) == b"CMYK":
        notice("the ICC profile describes CMYK, and is left out")
        picture = picture.described(icc_profile=None)
    return declare(_within_limits(picture), nodata=nodata, alpha=alpha)


def _within_limits(picture: Picture) -> Picture:
    """Too much description does not cost the picture."""
    for field, name in _BULKY.items():
        value = getattr(picture.metadata, field)
        smaller = picture.described(**{field: getattr(Metadata, field)})
        is_bulk = picture.metadata.size > max(MAX_METADATA_BYTES, smaller.metadata.size)
        if is_bulk or (isinstance(value, tuple) and len(value) > MAX_ENTRIES):
            left_out(f"{name} past the metadata limit")
            picture = smaller
    return picture
