"""Which file formats can hold a picture, and writing it in one of them."""

import importlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from typing import IO

import numpy as np
from numpy.typing import DTypeLike

from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import MAX_CHANNELS, Channels, Metadata
from rbfis_codec.notices import notice
from rbfis_codec.picture import Picture
from rbfis_codec.pictures.flattening import without_opaque_alpha
from rbfis_codec.pictures.guard import guarded
from rbfis_codec.pictures.pages import Layout
from rbfis_codec.pictures.profiles import profile_of
from rbfis_codec.pictures.samples import SAMPLE_TYPES

_UNSIGNED = ("uint8", "uint16")
_ANY_NUMBER = tuple(range(1, MAX_CHANNELS + 1))
_FIELD_NAMES = {  # of Metadata; a field that is not listed goes by its own name
    "icc_profile": "the ICC profile",
    "exif": "EXIF",
    "maxval": "the maxval of {} (samples keep their values)",
    "nodata": "the no-data value {:.9g} (samples keep it)",
    "palette": "the palette and its indices",
    "nodata_index": "the no-data index",
    "geo": "the georeferencing",
    "items": "GDAL's band and domain items",
    "colour_space": "the colour space",
    "pixel_size": "the pixel size",
    "xmp": "XMP",
    "iptc": "IPTC",
    "significant_bits": "the number of significant bits",
    "background": "the background colour",
    "modified": "the time of the last change",
}
_ONLY_IN_TIFF = {"nodata", "nodata_index", "geo", "items"}
_PHOTO = "icc_profile exif xmp"
_PAGE = f"{_PHOTO} dpi iptc text"
_PNG = f"{_PAGE} colour_space pixel_size palette maxval significant_bits background modified"
_TIFF = f"{_PAGE} colour_space pixel_size palette {' '.join(_ONLY_IN_TIFF)}"


class UnfitFormat(RbfisError):
    """A refusal of the format that was asked for, and not of the picture."""


@dataclass(frozen=True)
class _Format:
    name: str
    module: str  # of `formats`; it has write(picture, name)
    suffixes: str
    types: tuple[str, ...] = ("uint8",)
    channels: tuple[int, ...] = (1, 2, 3, 4)
    fields: str = ""  # of Metadata, which the module writes, or else accounts for
    max_side: int = 2**31 - 1
    has_quality: bool = False  # its `write` also takes one


_FORMATS = (
    _Format("PNG", "png", ".png", _UNSIGNED, fields=_PNG, max_side=1_000_000),
    _Format("TIFF", "tiff", ".tif .tiff", SAMPLE_TYPES, _ANY_NUMBER, _TIFF),
    _Format("NPY", "npy", ".npy", SAMPLE_TYPES, _ANY_NUMBER),
    _Format("PBM", "netpbm", ".pbm", channels=(1,), fields="text"),
    _Format("PGM", "netpbm", ".pgm", _UNSIGNED, (1,), "maxval text"),
    _Format("PPM", "netpbm", ".ppm .pnm", _UNSIGNED, (1, 3), "maxval text"),
    _Format("PAM", "netpbm", ".pam", _UNSIGNED, fields="maxval text"),
    _Format("PFM", "netpbm", ".pfm", ("float32",), (1, 3)),
    _Format("JP2", "jpeg2000", ".jp2", _UNSIGNED, fields="maxval"),
    _Format("J2K", "jpeg2000", ".j2k", _UNSIGNED, fields="maxval"),
    _Format("JPEG", "jpeg", ".jpg .jpeg", channels=(1, 3), fields=_PAGE, max_side=65500, has_quality=True),
    _Format("WebP", "webp", ".webp", fields=_PHOTO, max_side=16383),
    _Format("AVIF", "avif", ".avif", fields=f"{_PHOTO} colour_space", max_side=16384, has_quality=True),
    _Format("BMP", "pillow", ".bmp", channels=(1, 3), fields="dpi"),
    _Format("GIF", "pillow", ".gif", channels=(1,), max_side=65535),
    _Format("TGA", "pillow", ".tga", max_side=65535),
)
_BY_SUFFIX = {suffix: format for format in _FORMATS for suffix in format.suffixes.split()}


def default_suffix(dtype: DTypeLike, channels: int | Channels) -> str:
    """The suffix of the most widely read format that holds such samples exactly, and as what they are.

    Returns
    -------
    str
        With its dot.

    Examples
    --------
    >>> from rbfis_codec import pictures
    >>> pictures.default_suffix("uint8", 3), pictures.default_suffix("float32", 1)
    ('.png', '.tif')
    """
    channels = channels if isinstance(channels, Channels) else Channels.of(int(channels))
    return ".png" if np.dtype(dtype).name in _UNSIGNED and channels.are_usual else ".tif"


def check_format(suffix: str, dtype: DTypeLike, channels: Channels) -> None:
    """Refuse a suffix whose format cannot hold such samples, even if any alpha turns out to be opaque."""
    format = _BY_SUFFIX.get(suffix.lower())
    if format is None:
        problem = f"{suffix!r} files cannot be written" if suffix else "the output's name has no suffix"
        raise UnfitFormat(f"{problem}; use one of {' '.join(_BY_SUFFIX)}")
    holds_channels = channels.total in format.channels or channels.total - channels.alpha in format.channels
    if np.dtype(dtype).name not in format.types or not holds_channels:
        is_too_deep = np.dtype(dtype) == np.uint16 and "uint8" in format.types and holds_channels
        raise _unfit(format, dtype, channels, ", or reduce them with --depth 8" if is_too_deep else "")


def check_takes_quality(suffix: str, quality: int | None) -> None:
    format = _BY_SUFFIX.get(suffix.lower())
    if quality is not None and format and not format.has_quality:
        raise UnfitFormat(f"{format.name} is written without loss, so it takes no quality; use .jpg or .avif")


def _unfit(format: _Format, dtype: DTypeLike, channels: Channels, advice: str) -> UnfitFormat:
    kind = f"{np.dtype(dtype).name} {channels.name}"
    better = default_suffix(dtype, channels)
    return UnfitFormat(f"{format.name} cannot hold {kind} samples; use {better}{advice}")


def holds_pages(suffix: str) -> bool:
    return _BY_SUFFIX.get(suffix.lower()) is _BY_SUFFIX[".tif"]


def picture_bytes(picture: Picture, suffix: str, quality: int | None = None) -> bytes:
    """The picture as a file of the format that `suffix` names, such as ".png".

    Returns
    -------
    bytes
        The whole file. Whatever the format has no place for gets a notice.

    Examples
    --------
    >>> import numpy as np
    >>> from rbfis_codec import pictures
    >>> picture = pictures.Picture(np.zeros((2, 2), np.uint8))
    >>> pictures.picture_bytes(picture, ".png")[1:4]
    b'PNG'
    """
    check_format(suffix, picture.samples.dtype, picture.channels)
    check_takes_quality(suffix, quality)
    format = _BY_SUFFIX[suffix.lower()]
    if picture.channels.total not in format.channels:
        picture = without_opaque_alpha(picture)
    if picture.channels.total not in format.channels:
        raise _unfit(format, picture.samples.dtype, picture.channels, ", or flatten with --background white")
    if max(picture.samples.shape[:2]) > format.max_side:
        raise UnfitFormat(f"{format.name} cannot hold more than {format.max_side:,} pixels a side; use .tif")
    with guarded(f"the picture cannot be written as {format.name}"):
        writer = importlib.import_module(f"{__package__}.formats.{format.module}")
        options = {} if quality is None else {"quality": quality}
        return writer.write(_prepared(picture, format), format.name, **options)


def write_tiff_pages(pictures: Iterable[Picture], layouts: Sequence[Layout], file: IO[bytes]) -> None:
    """Write pictures of these layouts to an empty file, holding one at a time."""
    from rbfis_codec.pictures.formats.tiff import PageWriter

    failure = "the pages cannot be written as TIFF"
    writer = PageWriter(file, layouts)
    for picture in pictures:
        with guarded(failure):
            writer.add(_prepared(picture, _BY_SUFFIX[".tif"]))
    with guarded(failure):
        writer.finish()


def _prepared(picture: Picture, format: _Format) -> Picture:
    samples = picture.samples
    if picture.channels.total == 1 and format.name != "NPY":
        samples = samples.reshape(samples.shape[:2])
    held = _held(_with_profile(_essential(picture), format), format)
    return replace(held, samples=np.ascontiguousarray(samples))


def _essential(picture: Picture) -> Picture:
    """Without the metadata that no longer applies."""
    if picture.indices is None or not picture.metadata.palette:
        return replace(picture, indices=None).described(palette=None, nodata_index=None)
    return picture


def _with_profile(picture: Picture, format: _Format) -> Picture:
    """With the colour space as an ICC profile, where the format has no other way to state it."""
    space = picture.metadata.colour_space
    if space is None or format.name == "PNG" or (format.name == "AVIF" and space.cicp):
        return picture
    if space.is_srgb:
        return picture.described(colour_space=None)
    if format.name == "TIFF" and not (space.cicp or space.gamma):
        return picture
    if "icc_profile" in format.fields and not picture.metadata.icc_profile:
        profile = profile_of(space, is_grey=picture.channels.total < 3 and format.name != "WebP")
        if profile:
            notice(f"the colour space is written as an ICC profile, since {format.name} has no field for it")
            return picture.described(icc_profile=profile, colour_space=None)
    notice(f"left out of the {format.name} file: the colour space, so the colours will look wrong; use .png")
    return picture.described(colour_space=None)


def _held(picture: Picture, format: _Format) -> Picture:
    """With only what the format holds, after a notice of the rest."""
    metadata, channels = picture.metadata, picture.channels
    unheld = {it.name: it.default for it in fields(Metadata) if it.name not in format.fields.split()}
    values = {field: getattr(metadata, field) for field in unheld}
    lost = {
        field: _FIELD_NAMES.get(field, field).format(value)
        for field, value in values.items()
        if value != unheld[field] and not _goes_without_saying(field, value)
    }
    is_raster = bool(_ONLY_IN_TIFF & lost.keys())
    if format.name != "TIFF" and picture.mask is not None:
        lost["mask"], is_raster = "the validity mask", True
    if format.name not in ("TIFF", "NPY") and not channels.are_usual:
        lost["channels"] = f"that the channels are {channels.name}, not {Channels.of(channels.total).name}"
        is_raster = True
    if lost:
        hint = "; use .tif" if is_raster else ""
        notice(f"left out of the {format.name} file: {', '.join(lost.values())}{hint}")
    if metadata.maxval == 1:  # a format that has no maxval may still have samples of one bit
        unheld.pop("maxval", None)
    return picture.described(**unheld)


def _goes_without_saying(field: str, value: float) -> bool:
    if field == "maxval":
        return value <= 255  # such samples were stretched, and look right anywhere
    return field == "nodata" and math.isnan(value)
