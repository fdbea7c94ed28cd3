"""The further pages of a file, as docs/format/pages.md lays them out.

Each page is handed over as a file of one page, so nothing else in the codec has to know of pages. Both
directions work on open files, and hold one page at a time.
"""

import io
import zlib
from collections.abc import Iterable, Iterator
from typing import IO, NamedTuple

from rbfis_codec.container import chunks
from rbfis_codec.container.chunks import CRC_BYTES, SIGNATURE
from rbfis_codec.container.fields import Cursor, damaged, varint
from rbfis_codec.container.header import read_header
from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import check_page_number
from rbfis_codec.notices import notice

_PAGE = b"f"
_FIRST_VERSION_WITH_PAGES = 2
_BLOCK_BYTES = 1 << 20


class _PageChunk(NamedTuple):
    """Where one lies in its file."""

    start: int
    body: int
    end: int


class CodedPages:
    """The pages of an `.rfi` file. `container.read` checks each one, as it does any file."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.size = file.seek(0, io.SEEK_END)
        try:
            self._chunks = _page_chunks(file)
        except RbfisError:
            chunks.read(self._read(0, self.size), None)  # it names the first cause, such as the checksum
            raise
        if self._chunks:
            self._verify()

    @classmethod
    def of(cls, data: bytes) -> "CodedPages":
        return cls(io.BytesIO(chunks.checked_bytes(data)))

    def __len__(self) -> int:
        return 1 + len(self._chunks)

    def __iter__(self) -> Iterator[bytes]:
        return map(self.page, range(len(self)))

    def page(self, number: int) -> bytes:
        """A file that holds only this page. They count from 0."""
        check_page_number(number, len(self))
        if number == 0:
            return self._first_page()
        chunk = self._chunks[number - 1]
        data = self._read(chunk.body, chunk.end)
        if len(CodedPages.of(data)) > 1:
            raise damaged("a page has pages of its own")
        return data

    def only_first(self) -> bytes:
        """The first page, for a reader that takes no more. A notice says if there are others."""
        if len(self) > 1:
            notice(f"only the first of {len(self):,} pages is read")
        return self.page(0)

    def _first_page(self) -> bytes:
        if not self._chunks:
            return self._read(0, self.size)
        starts = [0, *(chunk.end for chunk in self._chunks)]
        ends = [*(chunk.start for chunk in self._chunks), self.size - CRC_BYTES]
        data = b"".join(map(self._read, starts, ends))
        return data + zlib.crc32(data).to_bytes(CRC_BYTES)

    def _verify(self) -> None:
        end = self.size - CRC_BYTES
        checksum = 0
        for start in range(0, end, _BLOCK_BYTES):
            checksum = zlib.crc32(self._read(start, min(start + _BLOCK_BYTES, end)), checksum)
        chunks.check_checksum(checksum, self._read(end, self.size))

    def _read(self, start: int, end: int) -> bytes:
        self._file.seek(start)
        return self._file.read(end - start)


def write_pages(pages: Iterable[bytes], file: IO[bytes]) -> None:
    """Join files of one page each. One such file alone is written as it is."""
    checksum = 0
    for number, data in enumerate(pages):
        part = _PAGE + varint(len(data)) + data if number else data[:-CRC_BYTES]
        checksum = zlib.crc32(part, checksum)
        file.write(part)
    file.write(checksum.to_bytes(CRC_BYTES))


def page_overhead(size: int) -> int:
    """The bytes that its chunk adds to a further page of this size."""
    return len(_PAGE) + len(varint(size))


class _FileCursor(Cursor):
    """Reads the fields of an open file, up to its checksum."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.end = file.seek(0, io.SEEK_END) - CRC_BYTES
        self.position = 0

    def skip(self, count: int) -> None:
        if self.position + count > self.end:
            raise damaged("a field runs past the end")
        self.position += count

    def take(self, count: int) -> bytes:
        self._file.seek(self.position)
        self.skip(count)
        return self._file.read(count)


def _page_chunks(file: IO[bytes]) -> list[_PageChunk]:
    cursor = _FileCursor(file)
    if cursor.take(len(SIGNATURE)) != SIGNATURE:
        raise damaged("the signature is missing")
    if read_header(cursor).version < _FIRST_VERSION_WITH_PAGES:
        return []
    found = []
    while (start := cursor.position) < cursor.end:
        tag = cursor.take(1)
        length = cursor.varint("a chunk's length")
        body = cursor.position
        cursor.skip(length)
        if tag == _PAGE:
            found.append(_PageChunk(start, body, cursor.position))
    return found
