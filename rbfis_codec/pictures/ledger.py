"""Accounting for everything in a file: what a reader does not keep, the user is told of.

A reader lists the parts that it finds in `Parts`, and takes out those that it understands. The rest is named
in one notice, so a kind of part that no reader has heard of cannot vanish.
"""

from collections.abc import Callable, Hashable, Iterable
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

from rbfis_codec.notices import notice
from rbfis_codec.picture import Picture

Kind = TypeVar("Kind", bound=Hashable)
Body = TypeVar("Body")

_MOST_NAMED = 12
_ZERO_RUN = 256  # bytes: at least this much of a lost sector lies within one strip or chunk


@dataclass
class _Ledger:
    inventories: list["Parts[Any, Any]"] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)


_ledger: ContextVar[_Ledger] = ContextVar("ledger")


class Parts(Generic[Kind, Body]):
    """The chunks, segments, boxes or tags of a file, by kind. `name` gives the words for one that is left."""

    def __init__(self, parts: Iterable[tuple[Kind, Body]], name: Callable[[Kind], str]) -> None:
        self._name = name
        self._left: dict[Kind, list[Body]] = {}
        for kind, body in parts:
            self._left.setdefault(kind, []).append(body)
        _ledger.get().inventories.append(self)

    def take(self, kind: Kind) -> Body | None:
        """The first part of this kind. Another one remains unless it is the same."""
        first, *others = self._left.pop(kind, None) or [None]  # type: ignore[list-item]
        if any(other != first for other in others):
            left_out(f"a repeat of {self._name(kind)}")
        return first

    def take_all(self, *kinds: Kind) -> list[Body]:
        return [body for kind in kinds for body in self._left.pop(kind, ())]

    def pass_over(self, *kinds: Kind) -> None:
        """These are the samples themselves, or say only how this file stores them."""
        self.take_all(*kinds)

    def remaining(self) -> list[str]:
        return [self._name(kind) for kind in self._left]


def accounted(read: Callable[[], Picture]) -> Picture:
    """The picture that `read` gives, after a notice of all that it has left out."""
    ledger = _Ledger()
    token = _ledger.set(ledger)
    try:
        picture = read()
    finally:
        _ledger.reset(token)
    remaining = (name for parts in ledger.inventories for name in parts.remaining())
    if names := list(dict.fromkeys([*ledger.left_out, *remaining])):
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        notice(f"left out: {', '.join(names[:_MOST_NAMED])}{more}")
    return replace(picture, changes=tuple(dict.fromkeys([*picture.changes, *ledger.changes])))


def left_out(what: str, *, samples: bool = False) -> None:
    """`samples` says that it holds some, so that no copy of the picture is an exact one of the file."""
    _ledger.get().left_out.append(what)
    if samples:
        _ledger.get().changes.append(what)


def damage(what: str) -> None:
    """The file can be read, but what it gives is not all that was once written to it."""
    notice(what)
    _ledger.get().changes.append("the damage to the input")


def account_for_zeros(compressed: bytes | memoryview) -> bool:
    """Give a notice of a long run of zeros in compressed samples, and say whether there is one.

    That is what a lost sector or an unfinished copy leaves. Most decoders make a picture of it without
    complaint, and only the crudest encoders write one, for a large flat area.
    """
    is_zeroed = bytes(_ZERO_RUN) in bytes(compressed)
    if is_zeroed:
        damage("the compressed samples have a long run of zero bytes, so the file is probably damaged")
    return is_zeroed


def only_first(count: int | None, unit: str) -> None:
    """Of `count` frames, pages or the like. None stands for several."""
    if count is None or count > 1:
        notice(f"only the first of {count or 'several'} {unit} is read")
        _ledger.get().changes.append(f"the other {unit}")


def trailer(rest: bytes | memoryview) -> None:
    """Account for what follows the end of a picture. Padding is nothing."""
    if bytes(rest).strip(b"\0\xff \t\r\n\x1a"):
        left_out(f"{len(rest):,} bytes after the picture's end")


def spelled(code: bytes) -> str:
    """A part's kind as text, whatever bytes it has."""
    return code.decode("ascii", "backslashreplace").strip()
