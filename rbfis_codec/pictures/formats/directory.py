"""TIFF's directories, byte for byte. They make up EXIF as well as TIFF files.

tifffile and Pillow both interpret what they read: one trims text, and the other cannot write it back.
"""

import io
import struct
from typing import IO, NamedTuple

import numpy as np

from rbfis_codec.metadata import MAX_METADATA_BYTES

_LONG, _LONG8 = 4, 16
_RATIONALS = (5, 10)  # two numbers each
_NUMBERS = {
    1: "u1",
    2: "u1",
    3: "u2",
    4: "u4",
    5: "u4",
    6: "i1",
    7: "u1",
    8: "i2",
    9: "i4",
    10: "i4",
    11: "f4",
}
_NUMBERS |= {12: "f8", 13: "u4", 16: "u8", 17: "i8", 18: "u8", 129: "u1"}  # by field type
_BIG = 43  # BigTIFF's version
_MOST_ENTRIES = 1 << 16


class Value(NamedTuple):
    kind: int  # TIFF's field type
    numbers: np.ndarray  # in the byte order of their file

    @property
    def text(self) -> bytes:
        return self.numbers.tobytes().rstrip(b"\0")


Tags = dict[int, "Value | bytes | Tags"]
"""A directory. Each tag has a value, or an entry as it stands, or a directory that it points to."""


class Structure:
    """A TIFF file or an EXIF block. Damage raises ValueError or struct.error."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._room = file, 4 * MAX_METADATA_BYTES  # many entries may point to the same bytes
        head = self._read(0, 4)
        self._order = {b"II": "<", b"MM": ">"}.get(head[:2]) or "no byte order"
        is_big = struct.unpack(f"{self._order}2xH", head) == (_BIG,)
        self._count, self._offset = (struct.Struct(self._order + it) for it in ("QQ" if is_big else "HI"))
        self._entry = struct.Struct(self._order + ("HHQ8s" if is_big else "HHI4s"))
        self.first_link = self._offset.size  # where the header names the first directory
        self.first = self.target(self.first_link)

    def entries(self, offset: int) -> dict[int, bytes]:
        """The entries of the directory at `offset`, by tag. Of two with one tag, the first counts."""
        (count,) = self._count.unpack(self._read(offset, self._count.size))
        table = io.BytesIO(
            self._read(offset + self._count.size, min(count, _MOST_ENTRIES) * self._entry.size)
        )
        entries = list(iter(lambda: table.read(self._entry.size), b""))
        return {self._entry.unpack(entry)[0]: entry for entry in reversed(entries)}

    def link(self, offset: int) -> int:
        """Where the directory at `offset` says which one follows it."""
        (count,) = self._count.unpack(self._read(offset, self._count.size))
        return offset + self._count.size + count * self._entry.size

    def following(self, offset: int) -> int:
        """The offset of the directory after the one at `offset`, or 0."""
        return self.target(self.link(offset))

    def target(self, link: int) -> int:
        return self._offset.unpack(self._read(link, self._offset.size))[0]

    def value(self, entry: bytes) -> Value:
        _, kind, count, field = self._entry.unpack(entry)
        if kind not in _NUMBERS:
            raise ValueError(f"there is no field type {kind}")
        dtype = np.dtype(self._order + _NUMBERS[kind])
        length = count * dtype.itemsize * (1 + (kind in _RATIONALS))
        data = field[:length] if length <= len(field) else self._read(self._offset.unpack(field)[0], length)
        return Value(kind, np.frombuffer(data, dtype))

    def _read(self, offset: int, length: int) -> bytes:
        if length > self._room or offset + length > self._file.seek(0, io.SEEK_END):
            raise ValueError("a value lies past the end")
        self._room -= length
        self._file.seek(offset)
        return self._file.read(length)


def block_of(tags: Tags) -> bytes:
    """An EXIF block with these tags in its first directory."""
    file = io.BytesIO(b"II*\0\0\0\0\0")
    put_directory(file, Structure(file).first_link, tags)
    return file.getvalue()


def put_directory(file: IO[bytes], link: int, tags: Tags, following: int = 0) -> None:
    """Add a directory to a little-endian structure, and point the link at `link` to it."""
    file.seek(2)
    is_big = file.read(1)[0] == _BIG
    offset = _append(file, tags, is_big, following)
    file.seek(link)
    file.write(struct.pack("<Q" if is_big else "<I", offset))


def _append(file: IO[bytes], tags: Tags, is_big: bool, following: int = 0) -> int:
    """Add a directory after its values, and give its offset."""
    count, offset = (struct.Struct(it) for it in (("<Q", "<Q") if is_big else ("<H", "<I")))
    entries = []
    for tag, value in sorted(tags.items()):
        if isinstance(value, dict):
            pointer = np.array([_append(file, value, is_big)], offset.format)
            value = Value(_LONG8 if is_big else _LONG, pointer)
        if isinstance(value, Value):
            field = value.numbers.astype(value.numbers.dtype.newbyteorder("<")).tobytes()
            if len(field) > offset.size:
                field = offset.pack(_add_bytes(file, field))
            length = offset.pack(value.numbers.size // (1 + (value.kind in _RATIONALS)))
            value = struct.pack("<HH", tag, value.kind) + length + field.ljust(offset.size, b"\0")
        entries.append(value)
    return _add_bytes(file, b"".join([count.pack(len(entries)), *entries, offset.pack(following)]))


def _add_bytes(file: IO[bytes], data: bytes) -> int:
    """At the end, at an even offset, which is returned."""
    end = file.seek(0, io.SEEK_END)
    padding = bytes(end % 2)
    file.write(padding + data)
    return end + len(padding)
