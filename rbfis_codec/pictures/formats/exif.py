"""EXIF in a TIFF file, where it is no block of its own but shares a directory with the file's layout."""

import io
import struct
from collections.abc import Collection
from typing import Any

from PIL import Image
from PIL.ExifTags import IFD, Base

from rbfis_codec.notices import notice
from rbfis_codec.pictures.exif_block import EXIF_PREFIX
from rbfis_codec.pictures.formats.directory import Structure, Tags, Value, block_of
from rbfis_codec.pictures.ledger import left_out

_DIRECTORIES = (IFD.Exif, IFD.GPSInfo)
DESCRIPTIVE: tuple[int, ...] = (
    *(Base.DocumentName, Base.ImageDescription, Base.Make, Base.Model, Base.Software, Base.DateTime),
    *(Base.Artist, Base.HostComputer, Base.Copyright, Base.Rating, Base.RatingPercent, Base.PageName),
    *(Base.XPTitle, Base.XPComment, Base.XPAuthor, Base.XPKeywords, Base.XPSubject),
    *_DIRECTORIES,
)
_OF_THE_OLD_FILE = {  # these say how its samples were stored
    *range(Base.NewSubfileType, Base.Thresholding),
    *(Base.Orientation, Base.SamplesPerPixel, Base.PlanarConfiguration),
    *(Base.XResolution, Base.YResolution, Base.ResolutionUnit),
    *range(Base.YCbCrCoefficients, Base.ReferenceBlackWhite + 1),
}
_LAYOUT_DESCRIPTIONS = (b'{"shape"', b"shape=", b"ImageJ=")  # untrue of any other file, as OME-XML is
_MOVABLE_NOTES = (b"Nikon\0\2", b"FUJIFILM", b"OLYMPUS\0", b"OM SYSTEM\0", b"Apple iOS\0", b"PENTAX \0")
_FIXED_NOTE = "the maker's note, which cannot be moved"
_DAMAGE = (ValueError, IndexError, TypeError, struct.error)


def of_entries(structure: Structure, entries: dict[int, bytes]) -> bytes | None:
    """An EXIF block of these entries of a TIFF file. Its writer's name alone is not worth one."""
    try:
        tags = _read(structure, entries)
    except _DAMAGE:
        left_out("the damaged EXIF tags")
        return None
    if not tags.keys() - {Base.Software}:
        return None
    if _remove_fixed_note(tags):
        left_out(_FIXED_NOTE)
    return block_of(tags)


def of_pillow(tags: Image.Exif) -> bytes | None:
    """An EXIF block of the tags of a TIFF file that Pillow has opened."""

    def spelled(directory: Any) -> dict[int, Any]:  # Pillow reads text as Latin-1, and writes only ASCII
        return {
            tag: it.encode("latin-1", "replace") if isinstance(it, str) and not it.isascii() else it
            for tag, it in directory
        }

    exif = Image.Exif()
    try:
        exif.update(
            spelled((tag, tags[tag]) for tag in DESCRIPTIVE if tags.get(tag) and tag not in _DIRECTORIES)
        )
        if is_about_layout(str(tags.get(Base.ImageDescription)).encode()):
            del exif[Base.ImageDescription]
        for pointer in _DIRECTORIES:
            if pointer in tags and (directory := spelled(tags.get_ifd(pointer).items())):
                if IFD.Interop in directory:
                    directory[IFD.Interop] = tags.get_ifd(IFD.Interop)
                if Base.MakerNote in directory and not _is_movable(directory[Base.MakerNote]):
                    del directory[Base.MakerNote]
                    left_out(_FIXED_NOTE)
                exif[pointer] = directory
        return exif.tobytes().removeprefix(EXIF_PREFIX) if set(exif) - {Base.Software} else None
    except Exception:
        left_out("the damaged EXIF tags")
        return None


def is_about_layout(description: bytes) -> bool:
    return description.startswith(_LAYOUT_DESCRIPTIONS) or description.rstrip().endswith(b"OME>")


def is_readable(exif: bytes) -> bool:
    """Whether Pillow can read the block."""
    try:
        Image.Exif().load(exif)
    except Exception:
        return False
    return True


def for_tiff(exif: bytes, taken: Collection[int]) -> Tags:
    """The tags of a block that can join a TIFF directory, which has the tags `taken` already."""
    try:
        block = Structure(io.BytesIO(exif))
        found = block.entries(block.first)
        tags = _read(block, {tag: found[tag] for tag in DESCRIPTIVE if tag in found and tag not in taken})
    except _DAMAGE:
        notice("left out of the TIFF file: EXIF, which is damaged")
        return {}
    if _remove_fixed_note(tags):
        notice(f"left out of the TIFF file: {_FIXED_NOTE}")
    if lost := sorted(found.keys() - tags.keys() - _OF_THE_OLD_FILE):
        notice(f"left out of the TIFF file: the EXIF tags {', '.join(map(str, lost[:12]))}")
    return tags


def _is_movable(note: object) -> bool:
    """Most makers' notes hold offsets into the block around them, so they are ruined by being moved."""
    return isinstance(note, bytes) and note.startswith(_MOVABLE_NOTES)


def _remove_fixed_note(tags: Tags) -> bool:
    """Says whether there was a maker's note that cannot be moved."""
    directory = tags.get(IFD.Exif)
    if not isinstance(directory, dict) or not isinstance(note := directory.get(Base.MakerNote), Value):
        return False
    if _is_movable(note.text):
        return False
    del directory[Base.MakerNote]
    return True


def _read(structure: Structure, entries: dict[int, bytes], pointers: tuple[int, ...] = _DIRECTORIES) -> Tags:
    tags: Tags = {}
    for tag, entry in entries.items():
        tags[tag] = value = structure.value(entry)
        if tag in pointers:
            inner = structure.entries(int(value.numbers[0]))
            tags[tag] = _read(structure, inner, (IFD.Interop,) if tag == IFD.Exif else ())
    return tags
