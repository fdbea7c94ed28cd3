"""Telling the user what was converted or left out: at once, after the work, or as a refusal."""

import contextlib
import warnings
from collections.abc import Iterator
from contextvars import ContextVar

from rbfis_codec.errors import RbfisError, RbfisWarning

held_notices: ContextVar[list[str] | None] = ContextVar("held_notices", default=None)
"""While this is set, notices are collected in it, to be told once the work has succeeded."""


def notice(text: str) -> None:
    """Tell the user that something was converted or left out."""
    held = held_notices.get()
    if held is None:
        warnings.warn(text, RbfisWarning, stacklevel=3)
    else:
        held.append(text)


@contextlib.contextmanager
def dropped_notices() -> Iterator[None]:
    """For work whose result is not the user's file, so that what it leaves out is not lost."""
    token = held_notices.set([])
    try:
        yield
    finally:
        held_notices.reset(token)


@contextlib.contextmanager
def gathered_notices(strict: bool = False) -> Iterator[None]:
    """Hold back the notices of some work until it has succeeded. If `strict`, they are then a refusal.

    Each is told once, however many pages gave it.
    """
    held: list[str] = []
    token = held_notices.set(held)
    try:
        yield
    finally:
        held_notices.reset(token)
    distinct = list(dict.fromkeys(held))
    if strict and distinct:
        raise RbfisError(f"{'; '.join(distinct)} (refused as strict)")
    for text in distinct:
        notice(text)
