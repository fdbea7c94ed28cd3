import errno
import os
import stat
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from rbfis_codec.atomic import make_folder, write_atomically

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "old"
    path.write_bytes(b"old")
    return path


@pytest.mark.parametrize("replace", [True, False])
def test_a_new_file_has_the_usual_permissions(old, replace):
    new = old.with_name("n" * 255)
    write_atomically(new, b"new", replace=replace)
    assert (new.read_bytes(), new.stat().st_mode) == (b"new", old.stat().st_mode)
    assert set(old.parent.iterdir()) == {old, new}


def test_a_link_is_followed_and_permissions_are_kept(old):
    old.chmod(0o640)
    (link := old.with_name("link")).symlink_to("old")
    write_atomically(link, b"new")
    assert link.is_symlink()
    assert (old.read_bytes(), stat.S_IMODE(old.stat().st_mode)) == (b"new", 0o640)


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_failure_leaves_only_the_old_file(old, monkeypatch, failure):
    def fail(descriptor):
        raise failure

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(failure)):
        write_atomically(old, b"new")
    assert (list(old.parent.iterdir()), old.read_bytes()) == ([old], b"old")


def test_without_replace_even_a_late_rival_stays(old, monkeypatch):
    with pytest.raises(FileExistsError):
        write_atomically(old, b"new", replace=False)
    rival = old.with_name("rival")
    monkeypatch.setattr(os, "fsync", lambda descriptor: rival.write_bytes(b"rival"))
    with pytest.raises(FileExistsError):
        write_atomically(rival, b"new", replace=False)
    assert {path.read_bytes() for path in old.parent.iterdir()} == {b"old", b"rival"}


@pytest.mark.parametrize("replace", [True, False])
def test_the_content_is_synced_before_it_has_its_name_and_the_folder_after(tmp_path, monkeypatch, replace):
    new, synced = tmp_path / "new", []
    monkeypatch.setattr(os, "fsync", lambda file: synced.append((os.fstat(file).st_ino, new.exists())))
    write_atomically(new, b"new", replace=replace)
    assert synced == [(new.stat().st_ino, False), (tmp_path.stat().st_ino, True)]


def test_the_names_of_new_folders_are_synced(tmp_path, monkeypatch):
    synced = set()
    monkeypatch.setattr(os, "fsync", lambda file: synced.add(os.fstat(file).st_ino))
    make_folder(tmp_path / "a" / "b")
    assert synced == {tmp_path.stat().st_ino, (tmp_path / "a").stat().st_ino}


def test_a_folder_that_fails_to_sync_is_a_failure_unless_it_never_can(old, monkeypatch):
    def fail_for_folders(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", fail_for_folders)
    code = errno.EINVAL
    write_atomically(old, b"new")
    assert old.read_bytes() == b"new"
    code = errno.EIO
    with pytest.raises(OSError, match="Input/output"):
        write_atomically(old, b"newer")


def test_macos_is_asked_to_empty_the_drives_cache(old, monkeypatch):
    requests = []
    fcntl = SimpleNamespace(F_FULLFSYNC="full", fcntl=lambda descriptor, request: requests.append(request))
    monkeypatch.setitem(sys.modules, "fcntl", fcntl)
    monkeypatch.setattr(sys, "platform", "darwin")
    write_atomically(old, b"new")
    assert requests == ["full", "full"]


@pytest.mark.parametrize("name", ["missing/new", "old/new", "."])
def test_errors_name_the_target(old, name):
    with pytest.raises(OSError) as failure:
        write_atomically(old.parent / name, b"new")
    assert failure.value.filename == str(old.parent / name)


def test_a_pipe_is_written_to_and_stays_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with ThreadPoolExecutor() as pool:
        received = pool.submit(pipe.read_bytes)
        write_atomically(pipe, b"new", replace=False)
        assert received.result() == b"new"
    assert pipe.is_fifo()


def test_an_open_descriptor_receives_the_data(old):
    with old.open("a+b") as file:
        write_atomically(f"/dev/fd/{file.fileno()}", b"new", replace=False)
        file.seek(0)
        assert file.read() == b"oldnew"


@pytest.mark.skipif(not hasattr(os, "geteuid") or os.geteuid(), reason="only root can make another's file")
def test_another_owners_file_keeps_its_group(old, monkeypatch):
    def as_a_member(path, owner, group, chown=os.chown):
        if owner not in (-1, os.geteuid()):
            raise PermissionError
        chown(path, owner, group)

    os.chown(old, 4321, 8765)
    monkeypatch.setattr(os, "chown", as_a_member)
    write_atomically(old, b"new")
    assert old.stat().st_gid == 8765
