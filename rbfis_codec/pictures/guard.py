"""Turning what the picture libraries raise, log and warn into one refusal or a few notices.

Only the thread inside `guarded` is affected: the host program's own use of the libraries stays as it was.
"""

import contextlib
import logging
import warnings
from collections.abc import Iterator
from contextvars import ContextVar

from rbfis_codec.errors import RbfisError
from rbfis_codec.notices import held_notices, notice
from rbfis_codec.text import plain

_is_guarded = ContextVar("is_guarded", default=False)


@contextlib.contextmanager
def guarded(failure: str, name: str | None = None) -> Iterator[None]:
    """Silence the libraries, and report their errors as `failure`. Every message starts with `name`."""
    if not warnings.filters or warnings.filters[0][2] is not _Chatter:
        warnings.simplefilter("ignore", _Chatter)
    prefix = f"{name}: " if name else ""
    token = _is_guarded.set(True)
    try:
        with held_notices() as held:
            yield
    except RbfisError as error:
        raise RbfisError(plain(f"{prefix}{error}")) from None
    except MemoryError:
        raise RbfisError(plain(f"{prefix}there is not enough memory for this picture")) from None
    except Exception as error:  # the libraries raise every kind of exception on bad input
        detail = str(error)[:120] or type(error).__name__
        raise RbfisError(plain(f"{prefix}{failure} ({detail})")) from error
    finally:
        _is_guarded.reset(token)
    for text in held:
        notice(plain(prefix + text))


def _unguarded(record: object = None) -> bool:
    return not _is_guarded.get()


class _WhileGuarded(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return not _unguarded()


class _Chatter(Warning, metaclass=_WhileGuarded):
    """Matches every warning of a guarded thread. `warnings.catch_warnings` would act on all threads."""


for _library in ("imagecodecs", "tifffile"):
    logging.getLogger(_library).addFilter(_unguarded)
