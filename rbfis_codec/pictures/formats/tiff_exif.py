"""EXIF in a TIFF file, where it is no block of its own but shares a directory with the file's layout."""

import io
from typing import Any

from PIL import Image
from PIL.ExifTags import IFD, Base

from rbfis_codec.pictures.guard import notice
from rbfis_codec.pictures.orientation import EXIF_PREFIX

_DESCRIPTIVE = (
    *(Base.DocumentName, Base.ImageDescription, Base.Make, Base.Model, Base.Software, Base.DateTime),
    *(Base.Artist, Base.HostComputer, Base.Copyright, Base.Rating),
    *(Base.XPTitle, Base.XPComment, Base.XPAuthor, Base.XPKeywords, Base.XPSubject),
)
_LAYOUT_DESCRIPTIONS = ('{"shape"', "shape=", "ImageJ=", "<?xml")  # untrue of any other file


def exif_of_page(file: Any, offset: int) -> bytes | None:
    """An EXIF block from the directory at `offset` of a TIFF file."""
    try:
        tags = Image.Exif()
        file.seek(0)
        head = file.read(4)
        tags.endian, tags.bigtiff = "<" if head.startswith(b"II") else ">", b"+" in head
        tags.load_from_fp(file, offset)
    except Exception:  # Pillow does not read a big-endian BigTIFF
        return None
    return exif_of_tags(tags)


def exif_of_tags(tags: Image.Exif) -> bytes | None:
    exif = Image.Exif()
    try:
        exif.update(_descriptive(tags))
        return exif.tobytes().removeprefix(EXIF_PREFIX) if set(exif) - {Base.Software} else None
    except Exception:
        notice("the EXIF tags are damaged, and are left out")
        return None


def is_readable(exif: bytes) -> bool:
    try:
        Image.Exif().load(exif)
    except Exception:
        return False
    return True


def with_exif(tiff: bytes, exif: bytes) -> bytes:
    """A file that ends in its strips, with a new directory that has the EXIF tags too."""
    tags, extra = Image.Exif(), Image.Exif()
    try:
        extra.load(exif)
        tags.load_from_fp(io.BytesIO(tiff))
        tags.update(_descriptive(extra))
        offsets = tags[Base.StripOffsets]
        offsets = offsets if isinstance(offsets, tuple) else (offsets,)
        # Pillow counts the strips' offsets from the end of the directory that it writes.
        tags[Base.StripOffsets] = tuple(offset - offsets[0] for offset in offsets)
        return b"".join([tags.tobytes().removeprefix(EXIF_PREFIX), memoryview(tiff)[offsets[0] :]])
    except Exception:
        notice("left out of the TIFF file: EXIF, which is damaged")
        return tiff


def _descriptive(tags: Image.Exif) -> dict[int, Any]:
    found: dict[int, Any] = {tag: tags[tag] for tag in _DESCRIPTIVE if tags.get(tag)}
    if str(found.get(Base.ImageDescription)).startswith(_LAYOUT_DESCRIPTIONS):
        del found[Base.ImageDescription]
    for pointer in (IFD.Exif, IFD.GPSInfo):
        if pointer in tags and (directory := dict(tags.get_ifd(pointer))):
            if IFD.Interop in directory:
                directory[IFD.Interop] = tags.get_ifd(IFD.Interop)
            found[pointer] = directory
    return found
