"""The options of `decode`, whose docstring says what they mean."""

import contextlib
from dataclasses import dataclass
from typing import Any, TypedDict

from rbfis_codec.errors import RbfisError
from rbfis_codec.options.checks import Options, number, option, shown, switch, whole_number, whole_numbers
from rbfis_codec.workers import Progress

MAX_SCALE = 8

Region = tuple[int, int, int, int]
"""x, y, width and height."""

Colour = tuple[int, int, int]
"""R, G and B, from 0 to 255."""

_page_number = whole_number(0)


def check_page(page: Any) -> int | None:
    """A page's number, or None for no choice."""
    return None if page is None else _page_number("page", page)


def check_quality(quality: Any) -> int | None:
    """That of a JPEG or AVIF file, or None for the format's default."""
    return None if quality is None else whole_number(0, 100)("quality", quality)


def _scale(name: str, value: Any) -> float:
    with contextlib.suppress(RbfisError):
        if number(0, MAX_SCALE)(name, value) > 0:
            return float(value)
    raise RbfisError(f"{name} must be a number above 0 and at most {MAX_SCALE}, not {shown(value)}")


def _colour(name: str, value: Any) -> tuple[int, ...]:
    levels = whole_numbers(_levels_in_text(value) if isinstance(value, str) else value, 3)
    if levels is None or min(levels) < 0 or max(levels) > 255:
        given = f", not {shown(value)}" if isinstance(value, str) else ""
        raise RbfisError(f"{name} must be an opaque colour such as white, #ff8000 or 255,128,0{given}")
    return levels


def _levels_in_text(text: str) -> tuple[int, ...]:
    """Numbers between commas, or a colour of CSS."""
    from PIL import ImageColor

    with contextlib.suppress(ValueError):
        return tuple(map(int, text.split(",")))
    with contextlib.suppress(ValueError):
        levels = ImageColor.getrgb(text)
        return levels[:3] if levels[3:] == (255,) else levels
    return ()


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
    scale: float = option(1, _scale)
    width: int | None = option(None, whole_number(1))
    iterations: int | None = option(None, whole_number(0))
    start: Any = option(None)  # checked against the picture's size, once that is known
    smooth: bool = option(True, switch)
    grain: bool = option(True, switch)
    depth: int | None = option(None, _depth)
    background: Any = option(None, _colour)  # a text or three numbers, and a `Colour` once it is checked
    preview: bool = option(True, switch)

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
    grain: bool
    depth: int | None
    background: Any
    preview: bool
