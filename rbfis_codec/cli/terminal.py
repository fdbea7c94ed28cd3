"""Lines and the progress bar. Results go to standard output and everything else to standard error."""

import contextlib
import errno
import io
import json
import logging
import os
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

import click

from rbfis_codec.errors import RbfisError, RbfisWarning
from rbfis_codec.notices import FAILURES, cause_of
from rbfis_codec.text import plain

PATIENCE = 0.7  # seconds of work before a bar appears
_STDOUT, _STDERR = 1, 2
_REASONS = "rbfis_codec.encoder"  # the log of the encoder's choices

_subject: ContextVar[str] = ContextVar("subject", default="")
_screen = threading.RLock()
_bar: Any = None  # the rich.progress.Progress on the screen, if any


def show(line: str, *, err: bool = False) -> None:
    """Print one line as plain text, above the bar."""
    with _screen:
        if _bar:
            _bar.stop()
        _print(plain(line), err)
        if _bar:
            _bar.start()


def show_json(value: Any, indent: int | None = 2) -> None:
    """Print strict JSON, which has null where a number is not finite."""
    loose = json.dumps(value)
    _print(json.dumps(json.loads(loose, parse_constant=lambda _: None), indent=indent))


def _print(text: str, err: bool = False) -> None:
    with writing_to("standard error" if err else "standard output"):
        click.echo(text, err=err)


@contextlib.contextmanager
def writing_to(stream: str) -> Iterator[None]:
    """Name one of the standard streams in a failure."""
    try:
        yield
    except OSError as error:
        # Windows reports a pipe that has lost its reader as an invalid argument.
        if os.name == "nt" and error.errno == errno.EINVAL:
            _discard(_STDERR if stream == "standard error" else _STDOUT)  # or the flush at exit fails too
            raise OSError(errno.EPIPE, error.strerror, stream) from None
        raise OSError(error.errno, error.strerror, stream) from None


def _discard(descriptor: int) -> None:
    """Send whatever is written to it nowhere."""
    nowhere = os.open(os.devnull, os.O_WRONLY)
    if nowhere != descriptor:
        os.dup2(nowhere, descriptor)
        os.close(nowhere)


def is_terminal(descriptor: int) -> bool:
    """On Windows `isatty` holds for any device, even NUL, so there we ask whether it is a console."""
    if not os.isatty(descriptor):
        return False
    if sys.platform == "win32":
        import ctypes
        import msvcrt
        from ctypes import wintypes

        handle = wintypes.HANDLE(msvcrt.get_osfhandle(descriptor))
        return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(wintypes.DWORD())))
    return True


def say(message: str) -> None:
    """Print a refusal or a notice."""
    show(f"rbfis: {message}", err=True)


def cause(error: BaseException, name: str = "") -> str:
    """Why `error` happened, after the name of the file that it concerns."""
    if isinstance(error, OSError) and error.filename:
        name = str(error.filename)
    return _named(cause_of(error), name)


def _named(message: str, name: str) -> str:
    return f"{name}: {message}" if name and not plain(message).startswith(plain(f"{name}:")) else message


@contextlib.contextmanager
def concerning(name: str) -> Iterator[None]:
    """Put `name` before the notices and the refusal that arise in this thread."""
    token = _subject.set(name)
    try:
        yield
    except BrokenPipeError:  # the reader has left, which ends the whole command
        raise
    except FAILURES as error:
        raise RbfisError(cause(error, name)) from error
    finally:
        _subject.reset(token)


def take_over_messages() -> None:
    """From now on, warnings and the package's log appear as single lines."""
    if sys.stderr is None:  # it is closed, and the next file to be opened would get what libraries print
        _discard(_STDERR)
        sys.stderr = open(_STDERR, "w", errors="replace", closefd=False)  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    warnings.simplefilter("always", RbfisWarning)
    warnings.simplefilter("ignore", DeprecationWarning)  # one library's word to another
    warnings.showwarning = _show_warning
    log = logging.getLogger("rbfis_codec")
    log.setLevel(logging.INFO)
    log.handlers = [_Notices()]
    logging.getLogger(_REASONS).setLevel(logging.WARNING)


def show_reasons() -> None:
    """From now on, the encoder says which choices it makes for each file, and why."""
    logging.getLogger(_REASONS).setLevel(logging.INFO)


def _show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    say(_named(str(message), _subject.get()))


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        subject = _subject.get() if record.name == _REASONS else ""
        say(_named(record.getMessage(), subject))


class Bar(contextlib.AbstractContextManager["Bar"]):
    """A progress bar that appears only on a terminal and for long work, and leaves no trace."""

    def __init__(self, title: str, *, hidden: bool = False) -> None:
        self._title = title
        self._hidden = hidden or not sys.stderr.isatty()
        self._due = time.monotonic() + PATIENCE

    def draw(self, fraction: float) -> None:
        """Show that `fraction` of the work is done."""
        global _bar
        if self._hidden or time.monotonic() < self._due:
            return
        with _screen:
            if _bar is None:
                _bar = _new_bar(self._title)
                _bar.start()
            _bar.update(_bar.task_ids[0], completed=fraction, refresh=True)

    def __exit__(self, *error: object) -> None:
        global _bar
        with _screen:
            if _bar:
                _bar.stop()
            _bar = None


def _new_bar(title: str) -> Any:
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=console,
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
        disable=not console.is_interactive,
    )
    bar.add_task(plain(title), total=1)
    return bar
