"""A finished file that has not been written to its place yet."""

import contextlib
import io
import tempfile
from collections.abc import Callable, Iterable, Iterator
from typing import IO, Any, NamedTuple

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
        file = _WaitingFile(_IN_MEMORY)  # `_blocks` closes it
        try:
            write(file)
        except BaseException:
            with contextlib.suppress(OSError):  # closing tries the failed write again
                file.close()
            if file.failure:
                raise file.failure from None
            raise
        return cls(file.seek(0, io.SEEK_END), _blocks(file))


class _WaitingFile(tempfile.SpooledTemporaryFile[bytes]):
    """Remembers a failed write, which on its way up would be taken for a fault of the picture."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        try:
            count = super().write(data)
            self.flush()  # so that a failure shows here, and not at a later seek
        except OSError as error:
            cause = f"{error.strerror}; a large output waits in this temporary folder, which TMPDIR chooses"
            # Where no folder is usable, `tempdir` is None and the error lists those that were tried.
            self.failure = OSError(error.errno, cause, tempfile.tempdir)
            raise
        return count


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while block := file.read(_BLOCK_BYTES):
            yield block
