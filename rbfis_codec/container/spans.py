"""Parts of an open file, which are read only when their bytes are asked for."""

import io
import threading
import zlib
from typing import IO

from rbfis_codec.errors import RbfisError

BLOCK_BYTES = 1 << 16


class _Blocks:
    """Reads whole blocks, and refuses one that differs from when it was first read.

    So once a file's checksum has been verified, whatever is read later is what the checksum covered.
    """

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.size = file.seek(0, io.SEEK_END)
        self._checksums: dict[int, int] = {}  # by the start of a block
        self._known_crcs: dict[range, int] = {}
        self._latest = -1, b""  # a block's start and its bytes, since fields are read a byte at a time
        self._lock = threading.Lock()  # threads share the file's position

    def read(self, start: int, stop: int) -> bytes:
        firsts = range(start - start % BLOCK_BYTES, stop, BLOCK_BYTES)
        with self._lock:
            return b"".join(self._block(first)[max(start - first, 0) : stop - first] for first in firsts)

    def crc32(self, places: range) -> int:
        if places not in self._known_crcs:
            checksum = 0
            for start in places[::BLOCK_BYTES]:
                checksum = zlib.crc32(self.read(start, min(start + BLOCK_BYTES, places.stop)), checksum)
            self._known_crcs[places] = checksum
        return self._known_crcs[places]

    def _block(self, start: int) -> bytes:
        if self._latest[0] != start:
            length = min(BLOCK_BYTES, self.size - start)
            self._file.seek(start)
            block = self._file.read(length)
            checksum = zlib.crc32(block)
            if len(block) < length or self._checksums.setdefault(start, checksum) != checksum:
                raise RbfisError("the file was changed or cut short while it was being read")
            self._latest = start, block
        return self._latest[1]


class Span:
    """Like a `memoryview`, it has a length, slices and `bytes`. Its file must stay open."""

    def __init__(self, blocks: _Blocks, places: range) -> None:
        self._blocks = blocks
        self._places = places

    @classmethod
    def of(cls, file: IO[bytes]) -> "Span":
        """All of a file that can seek."""
        blocks = _Blocks(file)
        return cls(blocks, range(blocks.size))

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, part: slice) -> "Span":
        return Span(self._blocks, self._places[part])

    def __bytes__(self) -> bytes:
        return self._blocks.read(self._places.start, self._places.stop) if self._places else b""

    def crc32(self) -> int:
        """Worked out block by block, and only once for each part of a file."""
        return self._blocks.crc32(self._places)
