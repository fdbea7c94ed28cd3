"""Writing a file or a folder so that it appears whole or not at all, and outlasts a power cut."""

import contextlib
import errno
import os
import re
import shutil
import stat
import sys
import time
from collections.abc import Hashable, Iterable, Iterator
from pathlib import Path

# Whoever holds such a file open would not see one that took its name.
_DESCRIPTOR = re.compile(r"/dev/std(out|err)|/(dev|proc/self)/fd/\d+")
_NEW_FILE = 0o666  # its permissions, before the umask
_REMOVALS, _PAUSE = 50, 0.05  # how often to try removing a folder, and the seconds in between
_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.EBADF)  # how file systems say that they sync no folder


def write_atomically(
    path: str | os.PathLike[str],
    data: bytes | Iterable[bytes],
    *,
    replace: bool = True,
    source: os.stat_result | None = None,
    keep_times: bool = False,
) -> None:
    """Write `data` to `path`. Whatever goes wrong, a file that was there stays as it was.

    When this returns, the content and the name are on the disk.
    A new file gets the usual permissions, a replaced one keeps its own, and a symbolic link is followed.
    `source` is the status of the file that this one is made from: whoever may not read that one gets no
    access to this one, and with `keep_times` this one takes its times.
    Devices, pipes and /dev/stdout are written to directly. A failure is an OSError that names `path`;
    without `replace`, an existing file is a FileExistsError.
    """
    blocks = [data] if isinstance(data, bytes) else data
    with _naming(path):
        _write(Path(path), blocks, replace, source, keep_times)


@contextlib.contextmanager
def folder_atomically(path: Path, *, replace: bool, source: os.stat_result) -> Iterator[Path]:
    """Give an empty draft, which becomes the folder `path` if the block succeeds, and is removed otherwise.

    Its files are for the block to sync. `replace`, `source` and failures are as for `write_atomically`.
    """
    target = Path(os.path.realpath(path))
    draft, old = _draft_beside(target), _draft_beside(target)
    try:
        with _naming(path):
            draft.mkdir()
            _restrict(draft, source)
        yield draft
        with _naming(path):
            for folder, subfolders, _ in os.walk(draft):
                if subfolders:
                    _sync_name(Path(folder, subfolders[0]))  # and with it the names beside it
            if os.path.lexists(target):
                if not replace:
                    raise _error(errno.EEXIST)
                target.rename(old)
            draft.rename(target)
            _sync_name(target)
    except OSError as error:
        if error.filename != os.fspath(draft):
            raise
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        if old.exists() and draft.exists():  # it ended between the two renames
            old.rename(target)
        _remove_folder(draft)
        _remove_folder(old)


def make_folder(folder: Path) -> None:
    """With any that are missing above it. Their names are on the disk when this returns."""
    missing = [path for path in (folder, *folder.parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    for path in missing:
        _sync_name(path)


def sync(descriptor: int) -> None:
    """Wait until what was written is on the disk."""
    if sys.platform == "darwin":  # where fsync leaves it in the drive's cache
        import fcntl

        with contextlib.suppress(OSError):  # not every file system has this
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def status_of(file: str | os.PathLike[str] | int) -> os.stat_result | None:
    """Of a regular file. The times and permissions of anything else, such as a pipe, mean nothing."""
    try:
        status = os.stat(file)  # noqa: PTH116  (a descriptor has no Path)
    except OSError:
        return None
    return status if stat.S_ISREG(status.st_mode) else None


def identity(file: str | os.PathLike[str] | int) -> Hashable:
    """What all names of a regular file have in common, links included; None for anything else."""
    status = status_of(file)
    if status is None:
        return None
    if status.st_ino:
        return status.st_dev, status.st_ino
    # Some network file systems number no file, which leaves only its name.
    return file if isinstance(file, int) else os.path.normcase(os.path.realpath(file))


def _write(
    path: Path, blocks: Iterable[bytes], replace: bool, source: os.stat_result | None, keep_times: bool
) -> None:
    try:
        old = path.stat()
    except FileNotFoundError:
        old = None
    if old and (not stat.S_ISREG(old.st_mode) or _DESCRIPTOR.fullmatch(str(path))):
        with path.open("ab") as stream:
            stream.writelines(blocks)
        return
    if old and not replace:
        raise _error(errno.EEXIST)
    if old and not os.access(path, os.W_OK):  # a rename would get around the write protection
        raise _error(errno.EACCES)

    target = path.resolve()
    draft = _draft_beside(target)
    try:
        mode = _NEW_FILE & ~_withheld(source, None)
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            if old:
                _inherit(draft, old)
            _restrict(draft, source)
            file.writelines(blocks)
            file.flush()
            sync(file.fileno())
        if source and keep_times:
            os.utime(draft, ns=(source.st_atime_ns, source.st_mtime_ns))
        if replace:
            draft.replace(target)
        else:
            _claim(draft, target)
    finally:
        draft.unlink(missing_ok=True)
    _sync_name(target)


@contextlib.contextmanager
def _naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """A failure names `path`, and not its draft."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None


def _draft_beside(target: Path) -> Path:
    return target.with_name(f".rbfis-{os.urandom(8).hex()}.tmp")


def _remove_folder(folder: Path) -> None:
    """Work that was abandoned may still be adding files to it."""
    for _ in range(_REMOVALS):
        shutil.rmtree(folder, ignore_errors=True)
        if not folder.exists():
            return
        time.sleep(_PAUSE)


def _sync_name(path: Path) -> None:
    """Otherwise a power cut could lose the new name, and yet keep a later removal of the original."""
    try:
        descriptor = os.open(path.parent, os.O_RDONLY)
    except PermissionError:
        # Windows opens no folder, and Unix none that we may only write to. The next best is to sync the file
        # under its new name, which on NTFS and ext4 commits the journal.
        try:
            descriptor = os.open(path, os.O_WRONLY)
        except (PermissionError, IsADirectoryError):
            return
    try:
        sync(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise
    finally:
        os.close(descriptor)


def _inherit(draft: Path, old: os.stat_result) -> None:
    """Give `draft` the old file's group, owner and permissions, as far as the system lets us."""
    for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):  # the first may work where the second fails
        with contextlib.suppress(OSError, AttributeError):
            os.chown(draft, owner, group)
    with contextlib.suppress(OSError):
        draft.chmod(old.st_mode & 0o777)


def _restrict(draft: Path, source: os.stat_result | None) -> None:
    status = draft.stat()
    if excess := status.st_mode & _withheld(source, status.st_gid):
        with contextlib.suppress(OSError):  # some file systems have no permissions
            draft.chmod(stat.S_IMODE(status.st_mode) & ~excess)


def _withheld(source: os.stat_result | None, group: int | None) -> int:
    """The permissions that a file of this group must lack, to be no more readable than `source`."""
    if source is None or source.st_mode & stat.S_IROTH:
        return 0
    if source.st_mode & stat.S_IRGRP and group in (None, source.st_gid):
        return stat.S_IRWXO
    return stat.S_IRWXG | stat.S_IRWXO


def _claim(draft: Path, target: Path) -> None:
    """Give `draft` the name `target`, unless someone else took that name meanwhile."""
    try:
        os.link(draft, target)
    except OSError:  # the name is taken, or the file system has no hard links
        target.touch(exist_ok=False)
        draft.replace(target)


def _error(code: int) -> OSError:
    return OSError(code, os.strerror(code))
