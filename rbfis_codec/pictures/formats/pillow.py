"""Pillow's images, and the 8-bit formats that it reads and writes well."""

import contextlib
import io
import re
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any, BinaryIO

import numpy as np
from PIL import ExifTags, Image, UnidentifiedImageError

from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import Metadata, check_size
from rbfis_codec.pictures.formats.tiff_exif import exif_of_tags, is_readable
from rbfis_codec.pictures.guard import notice, notice_pages
from rbfis_codec.pictures.orientation import EXIF_PREFIX
from rbfis_codec.pictures.picture import Picture, bands, from_cmyk, profile_space, valid_dpi

# Not everything that Pillow opens: EPS would run Ghostscript, and FITS would be misread.
_READ = "JPEG GIF BMP PPM WEBP AVIF JPEG2000 QOI PSD DDS SGI SUN PCX ICO XBM XPM DIB TGA"
_OPTIONS: dict[str, dict[str, Any]] = {
    "JPEG": {"quality": 95, "subsampling": "4:4:4"},
    "WebP": {"lossless": True, "exact": True, "method": 2},
    "AVIF": {"quality": 90, "subsampling": "4:4:4"},
}
_CONVERTED = {"1": "L", "La": "LA", "P": "RGB", "PA": "RGBA", "RGBa": "RGBA"}
_CONVERTED |= dict.fromkeys(("RGBX", "YCbCr", "HSV"), "RGB")
_WITH_ALPHA = {"L": "LA", "RGB": "RGBA"}
_JPEG_EXIF_BYTES = 65533 - len(EXIF_PREFIX)

_limit: ContextVar[int | None] = ContextVar("limit", default=None)
_pillow_check = Image._decompression_bomb_check


def _check_size(size: tuple[int, int], **options: Any) -> None:
    limit = _limit.get()
    if limit is None:
        _pillow_check(size, **options)
    else:
        check_size(max(size[0], 1), max(size[1], 1), limit)


# Setting Image.MAX_IMAGE_PIXELS would lift the guard for every thread of the host program.
Image._decompression_bomb_check = _check_size


@contextlib.contextmanager
def size_limit(max_pixels: int) -> Iterator[None]:
    """Put our limit in the place of Pillow's own, for this thread."""
    token = _limit.set(max_pixels)
    try:
        yield
    finally:
        _limit.reset(token)


@contextlib.contextmanager
def opened(file: BinaryIO, max_pixels: int) -> Iterator[Image.Image]:
    """The file with its header read and its size checked."""
    with size_limit(max_pixels):
        try:
            image = Image.open(file, formats=_READ.split())
        except UnidentifiedImageError:
            file.seek(0)
            if file.read(3) == b"\xff\xd8\xff":
                raise RbfisError("the JPEG file is damaged, cut short, or deeper than 8 bits") from None
            raise RbfisError("not a picture in a known format, or its header is damaged") from None
        with image:
            yield image


def read(file: BinaryIO, max_pixels: int) -> Picture:
    with opened(file, max_pixels) as image:
        return from_image(image, max_pixels)


def from_image(image: Image.Image, max_pixels: int, info: dict[str, Any] | None = None) -> Picture:
    check_size(*image.size, max_pixels)
    if image.mode == "LAB":
        raise RbfisError("the Lab colour space is not supported; convert the picture to RGB")
    tiles = getattr(image, "tile", None)
    if tiles and image.mode[0] in "LRC" and re.search(r"(L|LA|RGB[AXa]?|CMYK);16[BLN]|SGI16", str(tiles[0])):
        notice("Pillow cuts these 16-bit samples to 8 bits")
    image.load()
    picture = Picture(_samples(image), metadata_of(image, info))
    if image.tell() == 0 and image.format != "PSD":  # whose frames are the layers of the one picture
        notice_pages(getattr(image, "n_frames", 1), "frames")
    return from_cmyk(picture, 255) if image.mode == "CMYK" else picture


def _samples(image: Image.Image) -> np.ndarray:
    mode = _CONVERTED.get(image.mode, image.mode)
    if image.has_transparency_data:
        mode = "RGBA" if image.format == "GIF" else _WITH_ALPHA.get(mode, mode)
    samples = None
    for rows in bands(image.height, image.width):  # np.asarray of the whole would hold two more copies
        band = image.crop((0, rows.start, image.width, rows.stop))
        part = np.asarray(band if band.mode == mode else band.convert(mode))
        if samples is None:
            samples = np.empty((image.height, *part.shape[1:]), part.dtype.newbyteorder("="))
        samples[rows] = part
    assert samples is not None
    if mode == "I" and samples.min() >= 0 and samples.max() <= 65535:  # how Pillow holds a 16-bit PGM
        samples = samples.astype(np.uint16)
    if samples.dtype == np.uint16 and "transparency" in image.info:
        return np.dstack([samples, (samples != image.info["transparency"]) * np.uint16(65535)])
    return samples


def metadata_of(image: Image.Image, overruling: dict[str, Any] | None = None) -> Metadata:
    info = image.info | {"dpi": _stated_dpi(image)} | (overruling or {})
    profile, exif, dpi = info.get("icc_profile"), info.get("exif"), info["dpi"]
    if isinstance(exif, Image.Exif):
        exif = exif.tobytes() if exif else None
    if "exif" not in info and image.format == "TIFF":
        exif = exif_of_tags(image.getexif())
    return Metadata(
        icc_profile=bytes(profile) if profile else None,
        exif=bytes(exif) if exif else None,
        dpi=None if dpi is None else valid_dpi(*np.broadcast_to(np.array(dpi, float), 2)),
    )


def _stated_dpi(image: Image.Image) -> Any:
    """Where a JPEG or TIFF file states no resolution, Pillow makes one up."""
    if "dpi" not in image.info:
        return None
    jpeg_without = image.format in ("JPEG", "MPO") and image.info.get("jfif_unit") not in (1, 2)
    if (jpeg_without or image.format == "TIFF") and ExifTags.Base.XResolution not in image.getexif():
        return None
    return image.info["dpi"]


def write(picture: Picture, name: str) -> bytes:
    profile, exif, dpi = picture.metadata.icc_profile, picture.metadata.exif, picture.metadata.dpi
    image = Image.fromarray(picture.samples)
    becomes_colour = (name, image.mode) in (("WebP", "L"), ("WebP", "LA"), ("AVIF", "LA"))
    if profile_space(profile) == b"GRAY" and becomes_colour:
        notice(f"left out of the {name} file, which is RGB: the grey ICC profile")
        profile = None
    if exif and name == "JPEG" and len(exif) > _JPEG_EXIF_BYTES:
        notice("left out of the JPEG file: EXIF of more than 64 kB")
        exif = None
    if exif and name == "AVIF" and not is_readable(exif):  # Pillow looks in it for the orientation
        notice("left out of the AVIF file: EXIF, which is damaged")
        exif = None
    given = {"icc_profile": profile, "exif": exif and EXIF_PREFIX + exif, "dpi": dpi}
    file = io.BytesIO()
    image.save(file, name, **_OPTIONS.get(name, {}), **{key: value for key, value in given.items() if value})
    return file.getvalue()
