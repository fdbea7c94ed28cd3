"""Reading a picture by its content, whatever its name says."""

import contextlib
import importlib
import io
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, cast

from rbfis_codec.container import SIGNATURE
from rbfis_codec.errors import RbfisError, notice
from rbfis_codec.metadata import MAX_ENTRIES, MAX_METADATA_BYTES, MAX_PIXELS, Metadata
from rbfis_codec.picture import Picture, profile_space
from rbfis_codec.pictures.guard import guarded
from rbfis_codec.pictures.ledger import accounted, left_out
from rbfis_codec.pictures.orientation import upright
from rbfis_codec.pictures.samples import declare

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
    rb"\xff\x4f\xff\x51|\0\0\0\x0cjP  ": "jpeg2000",
    rb"\xff\x0a|\0\0\0\x0cJXL ": "jpegxl",
    rb"....ftyp.{0,24}avi[fs]": "avif",
    rb"....ftyp(hei|hev|mif1|msf1)": "heic",
}
_REFUSALS = {
    rb"\Z": "the file is empty",
    re.escape(SIGNATURE): "this is an .rfi file already; decode it first",
    rb"PK\x03\x04": "this is a zip or .npz archive, not a picture",
}
_HEAD_BYTES = 40
_SIDECARS = (
    "{name}.aux.xml",
    "{name}.msk",
    "{stem}.tfw",
    "{stem}.pgw",
    "{stem}.jgw",
    "{stem}.wld",
    "{stem}.RPB",
)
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
    with contextlib.ExitStack() as stack:
        if isinstance(source, bytes | bytearray | memoryview):
            name, file = None, cast(BinaryIO, io.BytesIO(source))
        else:
            name, file = os.fspath(source), stack.enter_context(Path(source).open("rb"))
            file = file if file.seekable() else io.BytesIO(file.read())
        with guarded("the file is damaged, cut short or of an unsupported kind", name):
            return accounted(lambda: _finish(_read(file, name, max_pixels), nodata, alpha))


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


def _read(file: BinaryIO, name: str | None, max_pixels: int) -> Picture:
    if name:
        _account_for_sidecars(Path(name))
    head = file.read(_HEAD_BYTES)
    file.seek(0)
    module = _look_up(_READERS, head)
    if not module and (reason := _look_up(_REFUSALS, head)):
        raise RbfisError(reason)
    return importlib.import_module(f"{__package__}.formats.{module or 'others'}").read(file, max_pixels)


def _account_for_sidecars(path: Path) -> None:
    """GDAL takes these for part of the picture."""
    for pattern in _SIDECARS:
        name = pattern.format(name=path.name, stem=path.stem)
        if name != path.name and os.path.lexists(path.with_name(name)):
            left_out(f"the file {name} beside it")


def _look_up(table: dict[bytes, str], head: bytes) -> str | None:
    return next((value for start, value in table.items() if re.match(start, head, re.DOTALL)), None)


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
