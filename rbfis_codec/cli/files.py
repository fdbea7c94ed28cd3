"""Inputs and outputs, and the rules that keep an output from destroying anything."""

import contextlib
import errno
import functools
import os
import stat
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from rbfis_codec.atomic import write_atomically
from rbfis_codec.errors import RbfisError

if TYPE_CHECKING:
    from rbfis_codec.pictures import Picture

PIPE = "-"
_STDIN, _STDOUT = 0, 1


@dataclass(frozen=True)
class Source:
    """An input file, or standard input."""

    path: str
    below: Path = Path()  # the folders between it and the folder that the user named

    @property
    def name(self) -> str:
        return "standard input" if self.path == PIPE else self.path

    @property
    def identity(self) -> tuple[int, int] | None:
        return _identity(_STDIN if self.path == PIPE else self.path)

    def starts_with(self, signature: bytes) -> bool:
        if self._is_stream:
            return self._streamed.startswith(signature)
        with Path(self.path).open("rb") as file:
            return file.read(len(signature)) == signature

    def read_bytes(self) -> bytes:
        return self._streamed if self._is_stream else Path(self.path).read_bytes()

    def read_picture(self, max_pixels: int) -> "Picture":
        from rbfis_codec.pictures import read_picture

        return read_picture(self._streamed if self._is_stream else self.path, max_pixels=max_pixels)

    @property
    def _is_stream(self) -> bool:
        return self.path == PIPE or self.identity is None

    @functools.cached_property
    def _streamed(self) -> bytes:
        """The content of a pipe, which can be read only once."""
        if self.path != PIPE:
            return Path(self.path).read_bytes()
        if os.isatty(_STDIN):
            raise RbfisError("it is a terminal; name a file, or pipe one in")
        with open(_STDIN, "rb", closefd=False) as stream:
            return stream.read()


@dataclass(frozen=True)
class Target:
    """An output file, or standard output."""

    path: str
    chosen: bool = True  # the user gave this very name, so it may replace a file

    @property
    def name(self) -> str:
        return "standard output" if self.path == PIPE else self.path

    @property
    def identity(self) -> tuple[int, int] | None:
        return _identity(_STDOUT if self.path == PIPE else self.path)

    @property
    def is_stdout(self) -> bool:
        """Whether this is standard output by any name, such as /dev/stdout."""
        with contextlib.suppress(OSError):
            return self.path == PIPE or os.path.samestat(Path(self.path).stat(), os.fstat(_STDOUT))
        return False


class Writer:
    """Writes the outputs of one run: never over one of its inputs, or over one it has written already."""

    def __init__(self, sources: Iterable[Source], force: bool) -> None:
        self._force = force
        self._kept = {source.identity: "an input" for source in sources}

    def check(self, target: Target) -> None:
        """Refuse `target` now, before any work is done for it."""
        path, identity = Path(target.path), target.identity
        if identity and identity in self._kept:
            raise RbfisError(f"{target.name} is {self._kept[identity]}, and is not overwritten")
        if target.path == PIPE:
            if os.isatty(_STDOUT) and not self._force:
                raise RbfisError("standard output is a terminal; redirect it, or name a file with -o")
        elif path.is_dir():
            raise RbfisError(f"{target.name} is a folder")
        elif target.chosen:
            if not path.parent.is_dir():
                raise RbfisError(f"the folder {path.parent} does not exist")
        elif os.path.lexists(path) and not self._force:
            raise RbfisError(f"{target.name} exists already; --force replaces it")

    def write(self, target: Target, data: bytes) -> None:
        self.check(target)
        if target.is_stdout:
            return _write_to_stdout(data)
        if not target.chosen:
            Path(target.path).parent.mkdir(parents=True, exist_ok=True)
        write_atomically(target.path, data, replace=target.chosen or self._force)
        self._kept[target.identity] = "the output of another input"


def _identity(file: str | int) -> tuple[int, int] | None:
    """What all names of a regular file have in common, links included; None for anything else."""
    try:
        status = os.stat(file)  # noqa: PTH116  (a descriptor has no Path)
    except OSError:
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def _write_to_stdout(data: bytes) -> None:
    try:
        if sys.stdout is None:
            raise OSError(errno.EBADF, "it is closed")
        with open(_STDOUT, "wb", closefd=False) as stream:
            stream.write(data)
    except OSError as error:
        raise OSError(error.errno, error.strerror, "standard output") from None
