"""What the package raises and warns with."""

import warnings
from contextvars import ContextVar


class RbfisError(ValueError):
    """A refusal. The message is one line that names the cause."""


class RbfisWarning(UserWarning):
    """A notice that the work went on, but something was converted or left out."""


held_notices: ContextVar[list[str] | None] = ContextVar("held_notices", default=None)
"""While this is set, notices are collected in it, to be told once the work has succeeded."""


def notice(text: str) -> None:
    """Tell the user that something was converted or left out."""
    held = held_notices.get()
    if held is None:
        warnings.warn(text, RbfisWarning, stacklevel=3)
    else:
        held.append(text)
