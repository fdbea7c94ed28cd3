"""The store that is written, and the rules that keep it from destroying anything."""

import asyncio
import errno
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

from zarr.storage import LocalStore

from rbfis_codec.atomic import write_atomically

if TYPE_CHECKING:
    from zarr.abc.buffer import Buffer

_NODE_FILES = ("zarr.json", ".zgroup", ".zarray")
_OTHER_FILES = (".zattrs", ".zmetadata", ".DS_Store")
_CHUNK_NAME = re.compile(r"c|(c\.)?\d+(\.\d+)*")  # of a chunk, or of a folder of them


class Draft(LocalStore):
    """A store that never makes its own folder, so that no task still running can bring back a removed one."""

    async def set(self, key: str, value: "Buffer") -> None:
        await asyncio.to_thread(self.set_sync, key, value)

    def set_sync(self, key: str, value: "Buffer") -> None:
        path = self.root / key
        try:
            for folder in reversed(Path(key).parents[:-1]):
                (self.root / folder).mkdir(exist_ok=True)
            write_atomically(path, value.to_bytes())
        except OSError as error:
            cause = error.strerror if self.root.exists() else "a worker cannot see this folder"
            raise OSError(error.errno, cause, os.fspath(self.root)) from None


def has_metadata(folder: Path) -> bool:
    return any((folder / name).is_file() for name in _NODE_FILES)


def check_target(target: Path, source: Path, replace: bool) -> None:
    """Refuse it by an OSError, which names it."""
    if cause := _objection(Path(os.path.realpath(target)), Path(os.path.realpath(source)), replace):
        raise OSError(errno.EINVAL, cause, os.fspath(target))


def _objection(target: Path, source: Path, replace: bool) -> str | None:
    if _is_within(source, target):
        return "it is or holds the input, and is not overwritten"
    if _is_within(target, source):
        return "it lies inside the input"
    if not target.parent.is_dir():
        return "the folder for it does not exist"
    if not os.path.lexists(target):
        return None
    if not has_metadata(target):
        return "it exists and is not a Zarr store, so it is never replaced"
    if foreign := _foreign_entry(target):
        return f"it holds {foreign.relative_to(target)}, which is no part of a store, so it is never replaced"
    return None if replace else "it exists already; --force replaces it"


def _is_within(path: Path, folder: Path) -> bool:
    """By identity, since names can differ in case alone."""
    return folder.exists() and any(it.exists() and it.samefile(folder) for it in (path, *path.parents))


def _foreign_entry(node: Path) -> Path | None:
    """Something in a group or an array that Zarr did not put there."""
    for entry in node.iterdir():
        if has_metadata(entry):
            if found := _foreign_entry(entry):
                return found
        elif entry.name not in (*_NODE_FILES, *_OTHER_FILES) and not _CHUNK_NAME.fullmatch(entry.name):
            return entry
    return None


def size_of(path: Path) -> int:
    """The bytes of a file, or of all files in a folder."""
    if path.is_file():
        return path.stat().st_size
    return sum(file.stat().st_size for file in path.rglob("*") if file.is_file())
