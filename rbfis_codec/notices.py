"""Telling the user what was converted or left out (at once, later, or as a refusal), or why work failed."""

import contextlib
import inspect
import warnings
from collections.abc import Iterator
from contextvars import ContextVar

from rbfis_codec.errors import RbfisError, RbfisWarning

FAILURES = (RbfisError, OSError, MemoryError)  # what bad input or a full machine causes; the rest are bugs
_INNER_PACKAGES = (__package__, "contextlib")  # held notices are told as a context manager exits

_held: ContextVar[list[str] | None] = ContextVar("held_notices", default=None)


def notice(text: str) -> None:
    """Tell the user that something was converted or left out."""
    held = _held.get()
    if held is None:
        warnings.warn(text, RbfisWarning, stacklevel=_callers_level())
    else:
        held.append(text)


def _callers_level() -> int:
    """The `stacklevel` at which `notice` names the user's own line, however deep the work lies."""
    level = 0
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _INNER_PACKAGES:
        frame = frame.f_back
        level += 1
    return level


@contextlib.contextmanager
def held_notices() -> Iterator[list[str]]:
    """Collect the notices of some work in a list, and tell none of them."""
    held: list[str] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


@contextlib.contextmanager
def dropped_notices() -> Iterator[None]:
    """For a trial or a preview: what it leaves out is still in the user's file, so it needs no notice."""
    with held_notices():
        yield


@contextlib.contextmanager
def gathered_notices(strict: bool = False) -> Iterator[None]:
    """Hold back the notices of some work until it has succeeded. If `strict`, they are then a refusal.

    Each is told once, however many pages gave it.
    """
    with held_notices() as held:
        yield
    distinct = list(dict.fromkeys(held))
    if strict and distinct:
        raise RbfisError(f"{'; '.join(distinct)} (refused as strict)")
    for text in distinct:
        notice(text)


def cause_of(error: BaseException) -> str:
    """The words for a failure. Those of an OSError leave out its number and its file."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    return "not enough memory" if isinstance(error, MemoryError) else str(error)
