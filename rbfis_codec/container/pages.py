"""The further pages of a file, as docs/format/pages.md lays them out.

Each page is handed over as a file of one page, so nothing else in the codec has to know of pages. Both
directions work on open files, and hold at most one page at a time.
"""

import io
import zlib
from collections.abc import Iterable, Iterator
from typing import IO, NamedTuple

from rbfis_codec.container import chunks
from rbfis_codec.container.chunks import CRC_BYTES, Coded
from rbfis_codec.container.fields import Cursor, chunk_size, damaged, varint
from rbfis_codec.container.header import read_header
from rbfis_codec.container.spans import Span
from rbfis_codec.metadata import check_page_number
from rbfis_codec.notices import notice

_PAGE = b"f"
_FIRST_VERSION_WITH_PAGES = 2


class _PageChunk(NamedTuple):
    """Where one lies in its file."""

    start: int
    body: int
    end: int


class CodedPages:
    """The pages of an `.rfi` file. `container.read` checks each one, as it does any file."""

    def __init__(self, file: IO[bytes] | Span) -> None:
        self._file = file if isinstance(file, Span) else Span.of(file)
        self.size = len(self._file)
        self._chunks = _page_chunks(self._file)

    @classmethod
    def of(cls, data: Coded) -> "CodedPages":
        return cls(data if isinstance(data, Span) else io.BytesIO(chunks.checked_bytes(data)))

    def __len__(self) -> int:
        return 1 + len(self._chunks)

    def __iter__(self) -> Iterator[bytes]:
        return map(self.page, range(len(self)))

    def page(self, number: int) -> bytes:
        """A file that holds only this page. They count from 0."""
        if number or not self._chunks:
            return bytes(self.span(number))
        starts = [0, *(chunk.end for chunk in self._chunks)]
        ends = [*(chunk.start for chunk in self._chunks), self.size - CRC_BYTES]
        data = b"".join(bytes(self._file[start:end]) for start, end in zip(starts, ends, strict=True))
        return data + zlib.crc32(data).to_bytes(CRC_BYTES)

    def only_first(self) -> bytes:
        """The first page, for a reader that takes no more. A notice says if there are others."""
        if len(self) > 1:
            notice(f"only the first of {len(self):,} pages is read")
        return self.page(0)

    def span(self, number: int) -> Span:
        """A file whose first page is this one, left where it lies."""
        check_page_number(number, len(self))
        if number == 0:
            return self._file
        chunk = self._chunks[number - 1]
        page = self._file[chunk.body : chunk.end]
        if _page_chunks(page):
            raise damaged("a page has pages of its own")
        return page

    def page_size(self, number: int) -> int:
        """The length of what `page` gives."""
        if number == 0:
            return self.size - sum(chunk.end - chunk.start for chunk in self._chunks)
        chunk = self._chunks[number - 1]
        return chunk.end - chunk.body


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
    return chunk_size(size) - size


def _page_chunks(file: Span) -> list[_PageChunk]:
    cursor = Cursor(chunks.verified(file))
    if read_header(cursor).version < _FIRST_VERSION_WITH_PAGES:
        return []

    def position() -> int:
        return len(file) - CRC_BYTES - len(cursor.rest)

    found = []
    while cursor.rest:
        start = position()
        tag, body = cursor.chunk()
        if tag == _PAGE:
            found.append(_PageChunk(start, position() - len(body), position()))
    return found
