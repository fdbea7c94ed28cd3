"""A finished file that has not been written to its place yet."""

import io
import tempfile
from collections.abc import Callable, Iterable, Iterator
from typing import IO, NamedTuple

_BLOCK_BYTES = 1 << 20
_IN_MEMORY = 1 << 22  # bytes, beyond which a file of several pages waits on disk


class Output(NamedTuple):
    size: int
    blocks: Iterable[bytes]  # they can be gone through only once

    @classmethod
    def of(cls, data: bytes) -> "Output":
        return cls(len(data), [data])

    @classmethod
    def written_by(cls, write: Callable[[IO[bytes]], None]) -> "Output":
        file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115  (`_blocks` closes it)
        try:
            write(file)
        except BaseException:
            file.close()
            raise
        return cls(file.seek(0, io.SEEK_END), _blocks(file))


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while block := file.read(_BLOCK_BYTES):
            yield block
