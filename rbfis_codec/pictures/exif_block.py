"""Changes to an EXIF block, made in place: writing it anew would break the offsets in a maker's note."""

import contextlib
import re
import struct
from fractions import Fraction

from rbfis_codec.pictures.xmp_packet import BASE64_PICTURE

EXIF_PREFIX = b"Exif\0\0"
ORIENTATION_TAG = 274

_EXIF_DIRECTORY, _INTEROPERABILITY_DIRECTORY = 34665, 40965
_SIZES = ((256, 257), (40962, 40963), (4097, 4098))  # width and height, in the first directory and in those
_RESOLUTIONS = ((282, 283), (41486, 41487))  # across and down, on paper and on the sensor
_SUBJECT = (37396, 41492)  # its area and its location, in pixels
_THUMBNAILS = ((513, 514), (273, 279))  # the start and the length of a JPEG one, and of a plain one
# A scan counts by itself too: some makers spoil a preview's first bytes, and one may hold a thumbnail.
_JPEG = rb"(?:\xff\xd8\xff[\xc4\xdb\xe0-\xef\xfe]|\xff\xda\0(?:\x08\x01|\x0c\x03)).*?(?:\xff\xd9|\Z)"
_PNG = rb"\x89PNG\r\n.*?(?:IEND....|\Z)"
_PREVIEW = re.compile(b"|".join([_JPEG, _PNG, BASE64_PICTURE.pattern]), re.DOTALL)
_MOST_THUMBNAILS = 16
_PHOTOSHOP_LAYERS = 37724  # among the tags that Pillow gives as the EXIF of a TIFF file
_HEADER_BYTES = 8
_ENTRY_BYTES = 12
_PADDING_BYTES = 3  # too few to be a value of their own
_LONG, _RATIONAL = 4, 5  # field types
_INTEGER_FORMATS = {1: "B", 3: "H", 4: "I", 8: "h", 9: "i", 13: "I"}  # by field type
_LARGEST_TERM = 2**32 - 1  # of a fraction


def without_prefix(exif: bytes) -> bytes:
    """Some programs write it twice."""
    while exif.startswith(EXIF_PREFIX):
        exif = exif.removeprefix(EXIF_PREFIX)
    return exif


class ExifBlock:
    """What damage has made unreadable stays as it is."""

    def __init__(self, exif: bytes) -> None:
        self._data = bytearray(exif)
        self._order = "<" if exif.startswith(b"II") else ">"
        self._first = self._number("I", 4)
        self._erased_from = len(exif)  # up to the end

    def __bytes__(self) -> bytes:
        return bytes(self._data)

    @property
    def orientation(self) -> int | None:
        """1 to 8, or None if the block has none."""
        entry = self._entries(self._first).get(ORIENTATION_TAG)
        stated = None if entry is None else self._integer(entry)
        return stated if stated is None or 1 <= stated <= 8 else 1

    def set_upright(self) -> None:
        if self.orientation not in (None, 1):
            entry = self._entries(self._first)[ORIENTATION_TAG]
            self._put(_INTEGER_FORMATS[self._number("H", entry + 2)], entry + 8, 1)

    @property
    def sizes(self) -> list[tuple[int, int]]:
        """Each width and height that it states for the picture."""
        entries = self._all_entries()
        stated = (
            (self._integer(entries[across]), self._integer(entries[down]))
            for across, down in _SIZES
            if across in entries and down in entries
        )
        return [(width, height) for width, height in stated if width and height]

    def set_size(self, width: int, height: int) -> None:
        entries = self._all_entries()
        for tags in _SIZES:
            for tag, side in zip(tags, (width, height), strict=True):
                if tag in entries and self._integer(entries[tag]) != side:
                    self._put("HII", entries[tag] + 2, _LONG, 1, side)

    def scale_resolution(self, across: float, down: float) -> None:
        entries = self._all_entries()
        for tags in _RESOLUTIONS:
            # Both are read before either is written, since two entries may point to one value.
            scaled = [
                (self._number("I", entries[tag] + 8), self._fraction(entries[tag]) * Fraction(factor))
                for tag, factor in zip(tags, (across, down), strict=True)
                if tag in entries and factor != 1
            ]
            for place, value in scaled:
                if 0 < value < _LARGEST_TERM:
                    nearest = value.limit_denominator(int(_LARGEST_TERM / max(float(value), 1)))
                    self._put("II", place, *nearest.as_integer_ratio())

    def transpose_resolution(self) -> None:
        entries = self._all_entries()
        for across, down in _RESOLUTIONS:
            if across in entries and down in entries:
                first, second = (
                    slice(entries[tag] + 2, entries[tag] + _ENTRY_BYTES) for tag in (across, down)
                )
                self._data[first], self._data[second] = self._data[second], self._data[first]

    def remove_subject_area(self) -> bool:
        """Says whether there was one."""
        directory = self._exif_directory()
        found = sorted(entry for tag, entry in self._entries(directory).items() if tag in _SUBJECT)
        for entry in reversed(found):
            end = self._link(directory) + 4
            following = self._data[entry + _ENTRY_BYTES : end]
            self._data[entry:end] = following + bytes(_ENTRY_BYTES)
            self._put("H", directory, self._number("H", directory) - 1)
        return bool(found)

    def erase_thumbnail(self) -> None:
        """That of each directory after the first."""
        link = self._link(self._first)
        directory = self._number("I", link)
        if not self._entries(directory):
            return
        for _ in range(_MOST_THUMBNAILS):
            self._erase_picture(self._entries(directory))
            directory = directory and self._number("I", self._link(directory))
        self._put("I", link, 0)

    def erase_previews(self) -> None:
        """The pictures that are anywhere else in the block, such as in a maker's note."""
        if layers := self._entries(self._first).get(_PHOTOSHOP_LAYERS):
            length, start = self._number("I", layers + 4), self._number("I", layers + 8)
            self._erase(start, start + length)
        self._data = bytearray(_PREVIEW.sub(lambda stream: bytes(len(stream[0])), self._data))

    def cut_erased_end(self) -> None:
        """A thumbnail usually comes last. Nothing points to its zeros, which would take room in the file."""
        del self._data[self._erased_from :]

    def _erase_picture(self, entries: dict[int, int]) -> None:
        for start_tag, length_tag in _THUMBNAILS:
            if start_tag in entries and length_tag in entries:
                starts, lengths = self._integers(entries[start_tag]), self._integers(entries[length_tag])
                ends = (start + length for start, length in zip(starts, lengths, strict=False))
                start, end = min(starts, default=0), max(ends, default=0)
                self._erase(start, end)
                if _HEADER_BYTES <= start < self._erased_from <= end + _PADDING_BYTES:
                    self._erased_from = start

    def _erase(self, start: int, end: int) -> None:
        if _HEADER_BYTES <= start < end:
            self._data[start:end] = bytes(len(self._data[start:end]))

    def _exif_directory(self) -> int:
        return self._inner_directory(self._first, _EXIF_DIRECTORY)

    def _inner_directory(self, outer: int, tag: int) -> int:
        pointer = self._entries(outer).get(tag)
        return 0 if pointer is None else self._integer(pointer) or 0

    def _all_entries(self) -> dict[int, int]:
        exif = self._exif_directory()
        interoperability = self._inner_directory(exif, _INTEROPERABILITY_DIRECTORY)
        return self._entries(interoperability) | self._entries(exif) | self._entries(self._first)

    def _entries(self, directory: int) -> dict[int, int]:
        """Where each entry of a directory starts, by tag. Of two with one tag, the first counts."""
        if directory <= 0:
            return {}
        end = min(self._link(directory), len(self._data) - _ENTRY_BYTES + 1)
        return {
            self._number("H", entry): entry for entry in reversed(range(directory + 2, end, _ENTRY_BYTES))
        }

    def _link(self, directory: int) -> int:
        """Where a directory's entries end, and the offset of the next one stands."""
        return directory + 2 + self._number("H", directory) * _ENTRY_BYTES

    def _integer(self, entry: int) -> int | None:
        return next(iter(self._integers(entry)), None)

    def _integers(self, entry: int) -> tuple[int, ...]:
        code = _INTEGER_FORMATS.get(self._number("H", entry + 2))
        if code is None:
            return ()
        layout = f"{self._order}{self._number('I', entry + 4)}{code}"
        place = entry + 8 if struct.calcsize(layout) <= 4 else self._number("I", entry + 8)
        with contextlib.suppress(struct.error):
            return struct.unpack_from(layout, self._data, place)
        return ()

    def _fraction(self, entry: int) -> Fraction:
        """0 if it is none."""
        place = self._number("I", entry + 8)
        numerator, denominator = self._number("I", place), self._number("I", place + 4)
        is_fraction = self._number("H", entry + 2) == _RATIONAL and denominator
        return Fraction(numerator, denominator) if is_fraction else Fraction(0)

    def _number(self, code: str, place: int) -> int:
        """0 past the end."""
        with contextlib.suppress(struct.error):
            return struct.unpack_from(self._order + code, self._data, place)[0]
        return 0

    def _put(self, codes: str, place: int, *values: int) -> None:
        struct.pack_into(self._order + codes, self._data, place, *values)
