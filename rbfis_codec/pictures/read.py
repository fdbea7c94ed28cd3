"""Reading a picture by its content, whatever its name says."""

import contextlib
import importlib
import io
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import MAX_PIXELS, TooManyPixels
from rbfis_codec.notices import notice
from rbfis_codec.picture import Picture, profile_space
from rbfis_codec.pictures.allowance import MetadataAllowance
from rbfis_codec.pictures.guard import guarded
from rbfis_codec.pictures.ledger import accounted
from rbfis_codec.pictures.orientation import upright
from rbfis_codec.pictures.refusals import HEAD_BYTES, THROUGH_ZARR, refusal
from rbfis_codec.pictures.samples import declare
from rbfis_codec.pictures.sidecars import account_for_sidecars

if TYPE_CHECKING:
    from PIL import Image

TIFF_START = rb"II[*+]\0|MM\0[*+]"

# How a file starts, and the module of `formats` that reads it. Pillow tries whatever is not listed.
_READERS = {
    rb"\x89PNG": "png",
    rb"\xff\xd8\xff": "jpeg",
    TIFF_START: "tiff",
    rb"P[1-7Ff]\s": "netpbm",
    rb"\x93NUMPY": "npy",
    rb"RIFF....WEBP": "webp",
    rb"GIF8[79]a": "gif",
    rb"8BPS": "psd",
    rb"BM.{12}[\x0c-\x7c]\0\0\0": "bmp",
    rb"\xff\x4f\xff\x51|\0\0\0\x0cjP  ": "jpeg2000",
    rb"\xff\x0a|\0\0\0\x0cJXL ": "jpegxl",
    rb"....ftyp.{0,24}avi[fs]": "avif",
    rb"....ftyp(hei|hev|mif1|msf1)": "heic",
}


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

    Returns
    -------
    Picture
        With the file's metadata.

    Examples
    --------
    >>> from rbfis_codec import pictures
    >>> pictures.read_picture(b"P2 3 1 255  0 128 255 ").samples.tolist()  # a PGM file
    [[0, 128, 255]]
    """
    with opened(source) as (file, name):
        return read_file(file, name, max_pixels, nodata, alpha)


def from_pil(
    image: "Image.Image",
    *,
    max_pixels: int = MAX_PIXELS,
    info: dict[str, Any] | None = None,
    nodata: float | None = None,
    alpha: bool | None = None,
) -> Picture:
    """The upright picture of a Pillow image's current frame. `info` overrules the image's own.

    Returns
    -------
    Picture
        With the metadata that the image carries.

    Examples
    --------
    >>> from PIL import Image
    >>> from rbfis_codec import pictures
    >>> pictures.from_pil(Image.new("RGB", (64, 48))).samples.shape
    (48, 64, 3)
    """
    from rbfis_codec.pictures import read_pil
    from rbfis_codec.pictures.formats import pillow

    def read() -> Picture:
        picture = read_pil.read_frame(image, max_pixels, info or {}, nodata)
        pillow.account_for_frames(image)
        return finish(picture, None, alpha)

    with read_pil.loading(max_pixels):
        return accounted(read)


@contextlib.contextmanager
def opened(source: str | os.PathLike[str] | bytes) -> Iterator[tuple[BinaryIO, str | None]]:
    """A file that can seek, and its name. A pipe is read into memory."""
    if isinstance(source, bytes | bytearray | memoryview):
        yield io.BytesIO(source), None
    else:
        with Path(source).open("rb") as file:
            yield file if file.seekable() else io.BytesIO(file.read()), os.fspath(source)


def format_of(file: BinaryIO) -> str:
    """The module of `formats` that reads it."""
    head = file.read(HEAD_BYTES)
    file.seek(0)
    for start, module in _READERS.items():
        if re.match(start, head, re.DOTALL):
            return module
    if reason := refusal(head):
        raise RbfisError(reason)
    return "others"


def read_file(
    file: BinaryIO, name: str | None, max_pixels: int, nodata: float | None, alpha: bool | None
) -> Picture:
    def stored() -> Picture:
        if name:
            account_for_sidecars(Path(name))
        return importlib.import_module(f"{__package__}.formats.{format_of(file)}").read(file, max_pixels)

    with reading(name):
        return accounted(lambda: finish(stored(), nodata, alpha))


@contextlib.contextmanager
def reading(name: str | None = None, past_the_limit: str = "raise the limit") -> Iterator[None]:
    """Guard the reading of a file, and say what to do if it is too large."""
    with guarded("the file is damaged, cut short or of an unsupported kind", name):
        try:
            yield
        except TooManyPixels as error:
            raise RbfisError(f"{error}; {past_the_limit}, or {THROUGH_ZARR}") from None


def finish(stored: Picture, nodata: float | None, alpha: bool | None) -> Picture:
    """What a format's reader gives, made upright and of a type that the codec takes."""
    picture = upright(stored)
    if profile_space(picture.metadata.icc_profile) == b"CMYK":
        notice("the ICC profile describes CMYK, and is left out")
        picture = picture.described(icc_profile=None)
    return declare(MetadataAllowance().fitted(picture), nodata=nodata, alpha=alpha)
