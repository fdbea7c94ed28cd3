"""The options of `decode`, whose docstring says what they mean."""

from dataclasses import dataclass
from typing import Any, TypedDict

from rbfis_codec.errors import RbfisError
from rbfis_codec.options.checks import Options, number, option, shown, switch, whole_number, whole_numbers
from rbfis_codec.workers import Progress

MIN_SCALE, MAX_SCALE = 0.125, 8

Region = tuple[int, int, int, int]
"""x, y, width and height."""

_page_number = whole_number(0)


def check_page(page: Any) -> int | None:
    """A page's number, or None for no choice."""
    return None if page is None else _page_number("page", page)


def _region(name: str, value: Any) -> Region:
    numbers = whole_numbers(value, 4)
    if numbers is None:
        raise RbfisError(f"{name} must be four whole numbers: x and y of its corner, then its two sides")
    x, y, width, height = numbers
    if min(x, y) < 0 or min(width, height) < 1:
        raise RbfisError(
            f"{name} must have a corner of at least 0 and sides of at least 1, not {x},{y},{width},{height}"
        )
    return x, y, width, height


def _depth(name: str, value: Any) -> int:
    if value != 8:
        raise RbfisError(f"{name} can only be 8, not {shown(value)}")
    return 8


@dataclass(frozen=True, kw_only=True)
class DecodeOptions(Options):
    page: int | None = option(None, _page_number)
    region: Region | None = option(None, _region)
    scale: float = option(1, number(MIN_SCALE, MAX_SCALE))
    width: int | None = option(None, whole_number(1))
    iterations: int | None = option(None, whole_number(0))
    start: Any = option(None)  # checked against the picture's size, once that is known
    smooth: bool = option(True, switch)
    depth: int | None = option(None, _depth)

    def check_together(self) -> None:
        if self.width is not None and self.scale != 1:
            raise RbfisError("give either scale or width, not both")
        if self.start is not None and self.iterations is None:
            raise RbfisError("start has no effect without iterations")


class DecodeKeywords(TypedDict, total=False):
    """The fields of `DecodeOptions`, in the form from which an editor completes a call."""

    strict: bool
    threads: int | None
    max_pixels: int
    progress: Progress | None
    page: int | None
    region: Region | None
    scale: float
    width: int | None
    iterations: int | None
    start: Any
    smooth: bool
    depth: int | None
