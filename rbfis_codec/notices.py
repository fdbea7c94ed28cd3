"""Notices that are told only once, or that end the work."""

import contextlib
from collections.abc import Iterator

from rbfis_codec.errors import RbfisError, held_notices, notice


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
