"""Pillow's images, to and from pictures."""

import contextlib
import io
import os
import re
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from PIL import ExifTags, Image, UnidentifiedImageError

from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import ColourSpace, Metadata, Text, check_size
from rbfis_codec.metadata.colour import UNIT
from rbfis_codec.notices import notice
from rbfis_codec.picture import Picture, profile_space, valid_dpi
from rbfis_codec.pictures.conversions import from_cmyk, from_palette, is_bilevel
from rbfis_codec.pictures.exif_block import EXIF_PREFIX
from rbfis_codec.pictures.formats import exif as exif_tags
from rbfis_codec.pictures.formats.png_metadata import RAW_PROFILE, block_in
from rbfis_codec.pictures.ledger import left_out, only_first
from rbfis_codec.pictures.texts import from_comments
from rbfis_codec.strips import strips

# Not everything that Pillow opens: EPS would run Ghostscript, and FITS would be misread.
_READ = "JPEG GIF BMP PPM WEBP AVIF JPEG2000 QOI DDS SGI SUN PCX ICO XBM XPM DIB TGA"
_CONVERTED = {"1": "L", "La": "LA", "P": "RGB", "PA": "RGBA", "RGBa": "RGBA"}
_CONVERTED |= dict.fromkeys(("RGBX", "YCbCr", "HSV"), "RGB")
_WITH_ALPHA = {"L": "LA", "RGB": "RGBA"}
_KEY_TYPES: dict[str, Any] = {"P": Integral | bytes, "RGB": tuple | list}  # of a transparent colour, by mode
_KEY_TYPES |= dict.fromkeys(("1", "L", "I"), Integral)
_STALE_KEY = "the transparent colour, which does not fit the image's mode"
_DEEP_LAYOUT = re.compile(r"(L|LA|RGB[AXa]?|CMYK);16[BLN]")  # among a decoder's arguments
_OUR_DECODER = "RFI"  # whose arguments hold a whole page
_PREMULTIPLIED = ("La", "RGBa")
_COLOUR_CONVERSIONS = (*_PREMULTIPLIED, "YCbCr", "HSV")  # the modes whose samples do not come back
_UNSUPPORTED = {  # Pillow's words for sound files that it cannot read
    "unknown PCX mode": "PCX with this number of planes and bits",
    "cannot read this XPM file": "XPM with colours that go by name",
    "Unimplemented (pixel|DXGI) format": "this pixel format of DDS",
}
_RASTER_TAGS = {33922: "the georeferencing", 34264: "the georeferencing", 42113: "the no-data value"}

_limit: ContextVar[int | None] = ContextVar("limit", default=None)
# Pillow has no public way to change its limit for one thread. Should this private name go, that limit
# holds beside ours, and nothing else changes.
_pillow_check: Any = getattr(Image, "_decompression_bomb_check", None)


def _check_size(size: tuple[int, int], *arguments: Any, **options: Any) -> None:
    limit = _limit.get()
    if limit is None:
        _pillow_check(size, *arguments, **options)
    else:
        check_size(max(size[0], 1), max(size[1], 1), limit)


# Setting Image.MAX_IMAGE_PIXELS would lift the guard for every thread of the host program.
if _pillow_check is not None:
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
                raise RbfisError("the JPEG file is damaged or cut short") from None
            raise RbfisError("not a picture in a known format, or its header is damaged") from None
        except (OSError, ValueError, NotImplementedError) as error:
            for words, kind in _UNSUPPORTED.items():
                if re.match(words, str(error)):
                    raise RbfisError(f"{kind} is not supported; convert the picture to PNG") from None
            raise
        with image:
            check_size(*image.size, max_pixels)
            yield image


def from_foreign(image: Image.Image, max_pixels: int, info: dict[str, Any] | None) -> Picture:
    """The current frame of an image of which only what Pillow has kept of its file is known."""
    is_cut = image.mode[0] in "LRC" and _is_from_16_bits(image)
    if is_cut:
        notice("Pillow cuts these 16-bit samples to 8 bits")
    picture = from_image(image, max_pixels, info)
    for tag in _RASTER_TAGS.keys() & getattr(image, "tag_v2", {}).keys():
        left_out(f"{_RASTER_TAGS[tag]} (encode_file keeps it)")
    texts = [text for text in _png_texts(image) if not text.name.startswith(("XML:", RAW_PROFILE))]
    comment = image.info.get("comment")
    picture = picture.described(
        text=(*texts, *from_comments([comment] if isinstance(comment, bytes) else [])),
        colour_space=_colour_space(image.info),
    )
    return replace(picture, changes=(*picture.changes, "the cut to 8 bits")) if is_cut else picture


def _is_from_16_bits(image: Image.Image) -> bool:
    """Loading makes Pillow forget how the file stored its samples, and `save` loads before it calls us."""
    if image.format == "TIFF":
        return bool(np.max(getattr(image, "tag_v2", {}).get(ExifTags.Base.BitsPerSample, 1)) > 8)
    tiles, name = getattr(image, "tile", []), getattr(image, "filename", "")
    if not tiles and image.format in ("PNG", "PPM", "SGI"):
        with contextlib.suppress(OSError, ValueError):  # the file may have changed since
            if Path(os.fsdecode(name)).is_file():
                with Image.open(name, formats=[image.format]) as again:
                    tiles = again.tile
    if not tiles:
        return False
    decoder, _, _, arguments = tiles[0]
    if decoder.startswith("ppm") and isinstance(arguments, tuple):
        return isinstance(arguments[-1], int) and arguments[-1] > 255  # its maxval
    return decoder == "SGI16" or (decoder != _OUR_DECODER and bool(_DEEP_LAYOUT.search(str(arguments))))


def _png_texts(image: Image.Image) -> list[Text]:
    if image.format != "PNG":
        return []
    # Once an animation is loaded, asking for its texts would read the frame again, and undo any edit.
    is_complete = _has_file(image) and not getattr(image, "is_animated", False)
    named = getattr(image, "text", {}) if is_complete else image.info
    return [Text(str(name), str(value)) for name, value in named.items() if isinstance(value, str)]


def from_animation(image: Image.Image, max_pixels: int) -> Picture:
    picture = from_image(image, max_pixels)
    account_for_frames(image)
    return picture


def account_for_frames(image: Image.Image) -> None:
    """If the current one is the first. Whoever has moved to another one knows of them."""
    if may_have_frames(image) and image.tell() == 0:
        only_first(count_frames(image), "frames")


def may_have_frames(image: Image.Image) -> bool:
    return _has_file(image) and image.format != "PSD"  # whose frames are the layers of the one picture


def count_frames(image: Image.Image) -> int | None:
    """None stands for several. To count a TIFF or a GIF file's, Pillow seeks, which undoes any edit."""
    if image.format == "TIFF":
        return None if getattr(image, "is_animated", False) else 1
    if image.format != "GIF":
        return getattr(image, "n_frames", 1)
    twin = object.__new__(type(image))  # `copy` would leave the file behind
    vars(twin).update(vars(image), info=dict(image.info))
    try:
        return getattr(twin, "n_frames", 1)
    except ValueError:  # the caller has closed the file
        return 1


def _has_file(image: Image.Image) -> bool:
    """An opened file keeps its class through `pickle` and `deepcopy`, but few of its attributes."""
    return hasattr(image, "fp")


def from_image(image: Image.Image, max_pixels: int, info: dict[str, Any] | None = None) -> Picture:
    check_size(*image.size, max_pixels)
    if image.mode == "LAB":
        raise RbfisError("the Lab colour space is not supported; convert the picture to RGB")
    image.load()
    metadata, mode = metadata_of(image, info), _CONVERTED.get(image.mode, image.mode)
    image = _without_stale_key(image)
    if image.crop((0, 0, 1, 1)).has_transparency_data:  # a pickled image may lack the palette that this needs
        mode = "RGBA" if (image.format, image.mode) == ("GIF", "L") else _WITH_ALPHA.get(mode, mode)
    if image.mode == "P":
        return from_palette(_samples(image, "P"), _palette(image, mode), metadata)
    if image.mode == "PA":
        left_out("the palette's indices", samples=True)
    samples = _samples(image, mode)
    if mode == "I" and samples.min() >= 0 and samples.max() <= 65535:  # how Pillow holds a 16-bit PGM
        samples = samples.astype(np.uint16)
    if samples.dtype == np.uint16 and "transparency" in image.info:
        samples = np.dstack([samples, (samples != image.info["transparency"]) * np.uint16(65535)])
    elif mode == "I" and "transparency" in image.info:
        left_out(_STALE_KEY)
    picture = Picture(samples, replace(metadata, maxval=1) if image.mode == "1" else metadata)
    if image.mode in _COLOUR_CONVERSIONS and not _is_as_stored(samples, image):
        notice(f"{image.mode} is converted to {mode}")
        return picture.converted(samples, f"the conversion from {image.mode}")
    return from_cmyk(picture, 255) if image.mode == "CMYK" else picture


def _without_stale_key(image: Image.Image) -> Image.Image:
    """Some of Pillow's conversions hand on a transparent colour that only the former mode could have."""
    kinds = _KEY_TYPES.get(image.mode.partition(";")[0], ())
    key = image.info.get("transparency")
    if "transparency" not in image.info or isinstance(key, kinds):
        return image
    if key is not None and image.mode[-1] not in "Aa":
        left_out(_STALE_KEY)
    image = image.copy()
    del image.info["transparency"]
    return image


def _is_as_stored(samples: np.ndarray, image: Image.Image) -> bool:
    """Whether the division by alpha has changed nothing."""
    return image.mode in _PREMULTIPLIED and np.array_equal(samples, _samples(image, image.mode))


def _samples(image: Image.Image, mode: str) -> np.ndarray:
    def part(top: int, bottom: int) -> np.ndarray:
        strip = image.crop((0, top, image.width, min(bottom, image.height)))
        return np.asarray(strip if strip.mode == mode else strip.convert(mode))

    first = part(0, 1)
    samples = np.empty((image.height, *first.shape[1:]), first.dtype.newbyteorder("="))
    for rows in strips(samples):  # np.asarray of the whole would hold two more copies
        samples[rows] = part(rows.start, rows.stop)
    return samples


def _palette(image: Image.Image, mode: str) -> np.ndarray:
    """Each index as Pillow converts it, wherever the file has kept its transparency."""
    every = image.crop((0, 0, 1, 1)).resize((256, 1), Image.Resampling.NEAREST)
    every.putdata(range(256))
    used = max(len(image.getpalette() or ()) // 3, np.max(image.getextrema()) + 1)
    return np.asarray(every.convert(mode))[0, :used]


def _colour_space(info: dict[Any, Any]) -> ColourSpace | None:
    """Of a PNG file."""
    if "srgb" in info:
        return ColourSpace(srgb_intent=info["srgb"])
    corners = tuple(round(value * UNIT) for value in info.get("chromaticity", ()))
    gamma = round(info.get("gamma", 0) * UNIT)
    return ColourSpace(gamma=gamma or None, chromaticities=corners if len(corners) == 8 else None).or_none()


def metadata_of(image: Image.Image, overruling: dict[str, Any] | None = None) -> Metadata:
    info = _raw_profiles(image) | image.info | {"dpi": _stated_dpi(image)} | (overruling or {})
    profile, exif, xmp, dpi = info.get("icc_profile"), info.get("exif"), info.get("xmp"), info["dpi"]
    if isinstance(exif, Image.Exif):
        exif = exif.tobytes() if exif else None
    if "exif" not in info and image.format == "TIFF":
        exif = exif_tags.of_pillow(image.getexif())
    return Metadata(
        icc_profile=bytes(profile) if profile else None,
        exif=bytes(exif) if exif else None,
        xmp=xmp.encode() if isinstance(xmp, str) else xmp if isinstance(xmp, bytes) else None,
        dpi=None if dpi is None else valid_dpi(*np.broadcast_to(np.array(dpi, float), 2)),
    )


def _raw_profiles(image: Image.Image) -> dict[Any, Any]:
    """The EXIF and XMP that ImageMagick has put into a PNG file's texts."""
    texts = {key: image.info.get(RAW_PROFILE + key) for key in ("exif", "xmp")}
    return {
        key: block_in(Text(RAW_PROFILE + key, text)) for key, text in texts.items() if isinstance(text, str)
    }


def _stated_dpi(image: Image.Image) -> Any:
    """Where a JPEG or TIFF file states no resolution, Pillow makes one up."""
    if "dpi" not in image.info:
        return None
    jpeg_without = image.format in ("JPEG", "MPO") and image.info.get("jfif_unit") not in (1, 2)
    if (jpeg_without or image.format == "TIFF") and ExifTags.Base.XResolution not in image.getexif():
        return None
    return image.info["dpi"]


def for_rgb(picture: Picture, name: str) -> Picture:
    """For a format that turns this picture's grey into RGB."""
    if profile_space(picture.metadata.icc_profile) != b"GRAY" or picture.channels.total > 2:
        return picture
    notice(f"left out of the {name} file, which is RGB: the grey ICC profile")
    return picture.described(icc_profile=None)


def write(picture: Picture, name: str, **options: Any) -> bytes:
    metadata, file = picture.metadata, io.BytesIO()
    exif = metadata.exif and EXIF_PREFIX + metadata.exif
    given = {"icc_profile": metadata.icc_profile, "exif": exif, "xmp": metadata.xmp, "dpi": metadata.dpi}
    samples = picture.samples != 0 if name == "BMP" and is_bilevel(picture) else picture.samples
    Image.fromarray(samples).save(file, name, **options, **{key: it for key, it in given.items() if it})
    return file.getvalue()
