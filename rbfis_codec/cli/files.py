"""Inputs and outputs, and the rules that keep an output from destroying anything."""

import contextlib
import errno
import functools
import io
import os
import sys
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from rbfis_codec.atomic import identity, make_folder, status_of, sync, write_atomically
from rbfis_codec.cli import terminal
from rbfis_codec.errors import RbfisError

if TYPE_CHECKING:
    from rbfis_codec.pictures import Picture

PIPE = "-"
_STDIN, _STDOUT = 0, 1


@dataclass(frozen=True)
class InputFile:
    """An input file, or standard input."""

    path: str
    below: Path = Path()  # the folders between it and the folder that the user named

    @property
    def name(self) -> str:
        return "standard input" if self.path == PIPE else self.path

    @property
    def identity(self) -> Hashable:
        return identity(_STDIN if self.path == PIPE else self.path)

    def starts_with(self, signature: bytes) -> bool:
        if self._is_stream:
            return self._streamed.startswith(signature)
        with Path(self.path).open("rb") as file:
            return file.read(len(signature)) == signature

    def read_bytes(self) -> bytes:
        return self._streamed if self._is_stream else Path(self.path).read_bytes()

    @property
    def size(self) -> int:
        return len(self._streamed) if self._is_stream else Path(self.path).stat().st_size

    @property
    def status(self) -> os.stat_result | None:
        return status_of(_STDIN if self.path == PIPE else self.path)

    @property
    def path_or_bytes(self) -> str | bytes:
        return self._streamed if self._is_stream else self.path

    def open(self) -> IO[bytes]:
        return io.BytesIO(self._streamed) if self._is_stream else Path(self.path).open("rb")

    def read_picture(self, max_pixels: int, **declared: Any) -> "Picture":
        from rbfis_codec.pictures import read_picture

        return read_picture(self.path_or_bytes, max_pixels=max_pixels, **declared)

    def read_first_page(self) -> bytes:
        """Of an .rfi file, for a command that takes no more."""
        from rbfis_codec.container import CodedPages

        with self.open() as file:
            return CodedPages(file).only_first()

    @property
    def _is_stream(self) -> bool:
        return self.path == PIPE or self.identity is None

    @functools.cached_property
    def _streamed(self) -> bytes:
        """The content of a pipe, which can be read only once."""
        if self.path != PIPE:
            return _read_special(self.path)
        if terminal.is_terminal(_STDIN):
            raise RbfisError("it is a terminal; name a file, or pipe one in")
        with open(_STDIN, "rb", closefd=False) as stream:
            return stream.read()


@dataclass(frozen=True)
class OutputFile:
    """An output file, or standard output."""

    path: str
    chosen: bool = True  # the user gave this very name, so it may replace a file

    @property
    def name(self) -> str:
        return "standard output" if self.path == PIPE else self.path

    @property
    def identity(self) -> Hashable:
        return identity(_STDOUT if self.path == PIPE else self.path)

    @property
    def is_stdout(self) -> bool:
        """Whether this is standard output by any name, such as /dev/stdout."""
        if self.path == PIPE:
            return True
        with contextlib.suppress(OSError):
            status = Path(self.path).stat()
            return status.st_ino != 0 and os.path.samestat(status, os.fstat(_STDOUT))
        return False

    def holds(self, blocks: Iterable[bytes]) -> bool:
        """Whether the file that is there has just this content."""
        with Path(self.path).open("rb") as file:
            return all(file.read(len(block)) == block for block in blocks) and not file.read(1)


class Writer:
    """Writes the outputs of one run: never over one of its inputs, or over one it has written already."""

    def __init__(self, sources: Sequence[InputFile], force: bool) -> None:
        self._force = force
        self._first_source = sources[0] if sources else None
        self._kept = {source.identity: "an input" for source in sources}

    def check(self, target: OutputFile) -> None:
        """Refuse `target` now, before any work is done for it."""
        path, file = Path(target.path), target.identity
        if file is not None and file in self._kept:
            raise RbfisError(f"{target.name} is {self._kept[file]}, and is not overwritten")
        if target.path == PIPE:
            if terminal.is_terminal(_STDOUT) and not self._force:
                raise RbfisError("standard output is a terminal; redirect it, or name a file with -o")
        elif path.is_dir():
            raise RbfisError(f"{target.name} is a folder")
        elif target.chosen:
            if not path.parent.is_dir():
                raise RbfisError(f"the folder {path.parent} does not exist")
        elif os.path.lexists(path) and not self._force:
            raise RbfisError(f"{target.name} exists already; --force replaces it")

    def has(self, target: OutputFile) -> bool:
        """Whether an earlier run may have written `target`."""
        status = None if target.is_stdout else status_of(target.path)
        return status is not None and status.st_size > 0 and target.identity not in self._kept

    def write(
        self,
        target: OutputFile,
        data: bytes | Iterable[bytes],
        source: InputFile | None = None,
        keep_times: bool = False,
    ) -> None:
        """The output is no more readable than its `source`, which by default is the first of the run."""
        self.check(target)
        if target.is_stdout:
            return _write_to_stdout([data] if isinstance(data, bytes) else data)
        if not target.chosen:
            make_folder(Path(target.path).parent)
        source = source or self._first_source
        write_atomically(
            target.path,
            data,
            replace=target.chosen or self._force,
            source=source.status if source else None,
            keep_times=keep_times,
        )
        self._kept[target.identity] = "the output of another input"


def _read_special(path: str) -> bytes:
    """Of what is no regular file. Windows has "permission denied" for a folder, and "invalid" for `*.gif`."""
    try:
        return Path(path).read_bytes()
    except OSError as error:
        if os.path.isdir(path):  # noqa: PTH112  (unlike Path's, it never raises)
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR), path) from None
        if error.errno == errno.EINVAL and not os.path.lexists(path):
            raise OSError(errno.ENOENT, os.strerror(errno.ENOENT), path) from None
        raise


def _write_to_stdout(blocks: Iterable[bytes]) -> None:
    with terminal.writing_to("standard output"):
        if sys.stdout is None:
            raise OSError(errno.EBADF, "it is closed")
        with open(_STDOUT, "wb", closefd=False) as stream:
            stream.writelines(blocks)
        if status_of(_STDOUT):  # it is redirected to a file
            sync(_STDOUT)
