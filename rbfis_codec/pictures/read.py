"""Reading a picture by its content, whatever its name says."""

import importlib
import io
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from rbfis_codec.container import SIGNATURE
from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import MAX_PIXELS
from rbfis_codec.pictures.guard import guarded, notice
from rbfis_codec.pictures.orientation import upright
from rbfis_codec.pictures.picture import Picture, profile_space
from rbfis_codec.pictures.samples import check_samples

if TYPE_CHECKING:
    from PIL import Image

# How a file starts, and the module of `formats` that reads it. Pillow tries whatever is not listed.
_READERS = {
    rb"\x89PNG": "png",
    rb"II[*+]\0|MM\0[*+]": "tiff",
    rb"P[1-7Ff]\s": "netpbm",
    rb"\x93NUMPY": "npy",
    rb"\xff\x4f\xff\x51|\0\0\0\x0cjP  ": "jpeg2000",
    rb"....ftyp.{0,24}avi[fs]": "avif",
}
_REFUSALS = {
    rb"\Z": "the file is empty",
    rb"....ftyp(hei|hev|mif1)": "HEIF files cannot be read; convert this one to PNG or TIFF",
    rb"\xff\x0a|\0\0\0\x0cJXL ": "JPEG XL files cannot be read; convert this one to PNG or TIFF",
    re.escape(SIGNATURE): "this is an .rfi file already; decode it first",
    rb"PK\x03\x04": "this is a zip or .npz archive, not a picture",
}
_HEAD_BYTES = 40


def read_picture(source: str | os.PathLike[str] | bytes, *, max_pixels: int = MAX_PIXELS) -> Picture:
    """The upright first picture of a file, given by its path or its bytes.

    Refusals and notices start with the path. A file that cannot be opened is an OSError.
    """
    if isinstance(source, bytes | bytearray | memoryview):
        return _read(io.BytesIO(source), None, max_pixels)
    with Path(source).open("rb") as file:
        return _read(file if file.seekable() else io.BytesIO(file.read()), os.fspath(source), max_pixels)


def from_pil(
    image: "Image.Image", *, max_pixels: int = MAX_PIXELS, info: dict[str, Any] | None = None
) -> Picture:
    """The upright picture of a Pillow image's current frame. `info` overrules the image's own."""
    from rbfis_codec.pictures.formats import pillow

    with guarded("the Pillow image cannot be loaded"), pillow.size_limit(max_pixels):
        return _finish(pillow.from_image(image, max_pixels, info))


def _read(file: BinaryIO, name: str | None, max_pixels: int) -> Picture:
    with guarded("the file is damaged, cut short or of an unsupported kind", name):
        head = file.read(_HEAD_BYTES)
        file.seek(0)
        module = _look_up(_READERS, head)
        if not module and (reason := _look_up(_REFUSALS, head)):
            raise RbfisError(reason)
        reader = importlib.import_module(f"{__package__}.formats.{module or 'pillow'}")
        return _finish(reader.read(file, max_pixels))


def _look_up(table: dict[bytes, str], head: bytes) -> str | None:
    return next((value for start, value in table.items() if re.match(start, head, re.DOTALL)), None)


def _finish(stored: Picture) -> Picture:
    picture = upright(stored)
    metadata = picture.metadata
    if profile_space(metadata.icc_profile) == b"CMYK":
        notice("the ICC profile describes CMYK, and is left out")
        metadata = replace(metadata, icc_profile=None)
    return Picture(check_samples(picture.samples), metadata)
