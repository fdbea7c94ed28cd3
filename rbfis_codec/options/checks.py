"""How an option declares its default and its range, and how a caller's keywords are checked against those."""

import dataclasses
import difflib
import functools
import inspect
import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self, TypeVar, cast

from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import MAX_PIXELS
from rbfis_codec.workers import Progress

Function = TypeVar("Function", bound=Callable[..., Any])

Check = Callable[[str, Any], Any]
"""Takes an option's name and a value. It gives the value in its plain type, or refuses it."""


class UnknownOption(RbfisError, TypeError):
    """A TypeError is what Python itself raises for an unknown keyword."""


def _unknown_option(name: str, known: Iterable[str]) -> UnknownOption:
    nearest = difflib.get_close_matches(name, list(known), n=1)
    hint = f"; did you mean {nearest[0]!r}?" if nearest else ""
    return UnknownOption(f"there is no option {name!r}{hint}")


def naming_the_nearest(public: Function) -> Function:
    """A decorator for a function that lists its keywords itself, so that it raises `UnknownOption` too."""
    known = inspect.signature(public).parameters

    @functools.wraps(public)
    def checking(*arguments: Any, **keywords: Any) -> Any:
        for name in keywords:
            if name not in known:
                raise _unknown_option(name, known)
        return public(*arguments, **keywords)

    return cast(Function, checking)


def option(default: Any, check: Check | None = None) -> Any:
    """A field of an `Options` class."""
    return dataclasses.field(default=default, metadata={"check": check})


def number(least: float, most: float = math.inf, kind: type = float) -> Check:
    def check(name: str, value: Any) -> float:
        is_of_its_kind = _is_whole(value) if kind is int else _is_number(value)
        if not (is_of_its_kind and least <= value <= most):
            wanted = "a whole number" if kind is int else "a number"
            limits = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
            raise RbfisError(f"{name} must be {wanted} {limits}, not {shown(value)}")
        return kind(value)

    return check


def whole_number(least: int, most: float = math.inf) -> Check:
    return number(least, most, int)


def positive(name: str, value: Any) -> float:
    if number(0)(name, value) in (0, math.inf):
        raise RbfisError(f"{name} must be above 0 and finite")
    return float(value)


def one_of(choices: tuple[str, ...]) -> Check:
    def check(name: str, value: Any) -> str:
        if not isinstance(value, str) or value not in choices:
            raise RbfisError(f"{name} must be one of {', '.join(choices)}, not {shown(value)}")
        return value

    return check


def switch(name: str, value: Any) -> bool:
    is_numpy_bool = getattr(value, "dtype", None) == "bool" and value.shape == ()
    if not (isinstance(value, int) or is_numpy_bool):
        raise RbfisError(f"{name} must be True or False, not {shown(value)}")
    return bool(value)


def function(name: str, value: Any) -> Any:
    if not callable(value):
        raise RbfisError(f"{name} must be a function")
    return value


def whole_numbers(value: Any, count: int) -> tuple[int, ...] | None:
    """None unless `value` is a sequence or an array of so many."""
    try:
        is_right = not isinstance(value, bytes | set | dict) and len(value) == count
        return tuple(map(int, value)) if is_right and all(map(_is_whole, value)) else None
    except TypeError:
        return None


def shown(value: object) -> str:
    """For a refusal, which must stay one short line."""
    if isinstance(value, numbers.Real):
        return str(value)
    return repr(value) if isinstance(value, str) or value is None else type(value).__name__


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _is_whole(value: Any) -> bool:
    return _is_number(value) and value % 1 == 0


@dataclasses.dataclass(frozen=True, kw_only=True)
class Options:
    """What encoding and decoding both take."""

    strict: bool = option(False, switch)
    threads: int | None = option(None, whole_number(1))
    max_pixels: int = option(MAX_PIXELS, whole_number(1))
    progress: Progress | None = option(None, function)

    @classmethod
    def names(cls) -> list[str]:
        return [field.name for field in dataclasses.fields(cls)]

    @classmethod
    def checked(cls, given: Mapping[str, Any], others: Iterable[str] = ()) -> Self:
        """From a caller's keywords, where None stands for the default. The caller also takes `others`."""
        checks = {field.name: field.metadata["check"] for field in dataclasses.fields(cls)}
        values = {}
        for name, value in given.items():
            if name not in checks:
                raise _unknown_option(name, [*checks, *others])
            if value is not None:
                values[name] = checks[name](name, value) if checks[name] else value
        options = cls(**values)
        options.check_together()
        return options

    def check_together(self) -> None:
        """Refuse options that contradict each other."""

    @classmethod
    def in_signature(cls, public: Function) -> Function:
        """A decorator: `help` and a notebook's completion list the options in the place of `**options`."""
        signature = inspect.signature(public)
        *named, _ = signature.parameters.values()
        options = inspect.signature(cls).parameters.values()
        public.__signature__ = signature.replace(parameters=[*named, *options])  # type: ignore[attr-defined]
        return public
