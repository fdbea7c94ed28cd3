"""The options of encoding and decoding, checked before any work starts."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbfis_codec.constants import METHODS
from rbfis_codec.container import Header, Window
from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import MAX_PIXELS

MIN_SCALE, MAX_SCALE = 0.125, 8

Region = tuple[int, int, int, int]
"""x, y, width and height."""

_TARGETS = ("quality", "bpp", "size", "psnr", "max_error", "rel_error")
_TUNINGS = ("psnr", "visual")
_PAPER_OPTIONS = ("delta", "psi", "smallest", "tolerance", "epsilon")


@dataclass(frozen=True, kw_only=True)
class _Options:
    threads: int | None = None
    max_pixels: int = MAX_PIXELS
    progress: Callable[[float], object] | None = None
    strict: bool = False

    def __post_init__(self) -> None:
        self._number("threads", int, 1)
        self._number("max_pixels", int, 1)
        self._switch("strict")
        if self.progress is not None and not callable(self.progress):
            raise RbfisError("progress must be a function")

    def _number(self, name: str, kind: type, least: float, most: float = math.inf) -> None:
        """Refuse a value out of range, and make any other a plain `kind`. None stands for the default."""
        value = getattr(self, name)
        if value is None:
            object.__setattr__(self, name, getattr(type(self), name))
            return
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if not (is_number and least <= value <= most and (kind is float or value % 1 == 0)):
            wanted = "a whole number" if kind is int else "a number"
            limits = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
            raise RbfisError(f"{name} must be {wanted} {limits}, not {_shown(value)}")
        object.__setattr__(self, name, kind(value))

    def _switch(self, name: str) -> None:
        value = getattr(self, name)
        if not isinstance(value, int | np.bool_):
            raise RbfisError(f"{name} must be True or False, not {_shown(value)}")


@dataclass(frozen=True, kw_only=True)
class EncodeOptions(_Options):
    quality: float | None = None
    bpp: float | None = None
    size: int | None = None
    psnr: float | None = None
    max_error: float | None = None
    rel_error: float | None = None
    stable: bool = False
    alpha_error: float = 0
    nodata: float | None = None  # checked against the samples' type, once that is known
    alpha: bool | None = None
    method: str = "fractal"
    effort: int = 4
    tune: str | None = None
    maps: bool = True
    grey: bool = False
    strip: bool = False
    delta: int | None = None
    psi: int | None = None
    smallest: int | None = None
    tolerance: float | None = None
    epsilon: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(targets := self._given(_TARGETS)) > 1:
            raise RbfisError(f"give at most one target, not {' and '.join(targets)}")
        self._choice("method", METHODS)
        if self.tune is not None:
            self._choice("tune", _TUNINGS)
        if self.method != "paper" and (misplaced := self._given(_PAPER_OPTIONS)):
            raise RbfisError(f"{misplaced[0]} belongs to method paper, not to {self.method}")
        self._number("quality", float, 0, 100)
        self._number("effort", int, 1, 9)
        for name in ("size", "delta", "psi", "smallest"):
            self._number(name, int, 1)
        for name in ("bpp", "psnr", "max_error", "rel_error", "alpha_error", "tolerance", "epsilon"):
            self._number(name, float, 0)
        for name in ("bpp", "psnr"):
            if getattr(self, name) in (0, math.inf):
                raise RbfisError(f"{name} must be above 0 and finite")
        for name in ("stable", "maps", "grey", "strip", *self._given(("alpha",))):
            self._switch(name)
        if self.rel_error is not None and self.rel_error >= 1:
            raise RbfisError(f"rel_error must be under 1, such as 0.01 for 1 %, not {self.rel_error:g}")
        if self.stable and self.max_error is None:
            raise RbfisError("stable needs max_error as the target")

    def _choice(self, name: str, choices: tuple[str, ...]) -> None:
        value = getattr(self, name)
        if not isinstance(value, str) or value not in choices:
            raise RbfisError(f"{name} must be one of {', '.join(choices)}, not {_shown(value)}")

    def _given(self, names: tuple[str, ...]) -> list[str]:
        return [name for name in names if getattr(self, name) is not None]


@dataclass(frozen=True, kw_only=True)
class DecodeOptions(_Options):
    page: int | None = None
    region: Region | None = None
    scale: float = 1
    width: int | None = None
    iterations: int | None = None
    start: Any = None
    smooth: bool = True
    depth: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._number("scale", float, MIN_SCALE, MAX_SCALE)
        self._number("width", int, 1)
        self._number("iterations", int, 0)
        self._switch("smooth")
        self._number("page", int, 0)
        if self.depth not in (None, 8):
            raise RbfisError(f"depth can only be 8, not {_shown(self.depth)}")
        if self.region is not None:
            object.__setattr__(self, "region", _checked_region(self.region))
        if self.width is not None and self.scale != 1:
            raise RbfisError("give either scale or width, not both")
        if self.start is not None and self.iterations is None:
            raise RbfisError("start has no effect without iterations")

    def output_type(self, header: Header) -> str:
        dtype = header.colour.dtype
        if self.depth and dtype not in ("uint8", "uint16"):
            raise RbfisError(f"{dtype} samples have no white, so they cannot be reduced to 8 bits")
        return "uint8" if self.depth else dtype

    def output_shape(self, header: Header) -> tuple[int, int]:
        """The height and width of the whole picture at the scale asked for."""
        scale = self.scale
        if self.width is not None:
            least, most = _scaled(header.width, MIN_SCALE), _scaled(header.width, MAX_SCALE)
            if not least <= self.width <= most:
                raise RbfisError(f"width must be from {least} to {most} for this picture, not {self.width}")
            scale = self.width / header.width
        return _scaled(header.height, scale), _scaled(header.width, scale)

    def output_window(self, header: Header) -> Window:
        """The pixels of that picture whose centres lie in the region."""
        x, y, width, height = self.region or (0, 0, header.width, header.height)
        if x + width > header.width or y + height > header.height:
            raise RbfisError(
                f"the region {x},{y},{width},{height} sticks out of the picture, "
                f"which is {header.width} x {header.height}"
            )
        rows, columns = self.output_shape(header)
        return _scaled_span(y, height, header.height, rows), _scaled_span(x, width, header.width, columns)


def check_page(page: Any) -> int | None:
    """A page's number, or None for no choice."""
    return DecodeOptions(page=page).page


def _checked_region(region: Any) -> Region:
    values = np.asarray(region, object).tolist()
    if not (isinstance(values, list) and len(values) == 4 and all(_is_whole(value) for value in values)):
        raise RbfisError("region must be four whole numbers: x and y of its corner, then its two sides")
    x, y, width, height = map(int, values)
    if min(x, y) < 0 or min(width, height) < 1:
        raise RbfisError(
            f"region must have a corner of at least 0 and sides of at least 1, not {x},{y},{width},{height}"
        )
    return x, y, width, height


def _is_whole(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and value % 1 == 0


def _scaled_span(start: int, length: int, old: int, new: int) -> slice:
    """Each end moves to the nearest edge of a new pixel. If they meet, the pixel under the middle is left."""
    first, last = ((2 * edge * new + old) // (2 * old) for edge in (start, start + length))
    middle = (2 * start + length) * new // (2 * old)
    return slice(first, last) if first < last else slice(middle, middle + 1)


def _scaled(side: int, scale: float) -> int:
    return max(1, math.floor(side * scale + 0.5))


def _shown(value: object) -> str:
    if isinstance(value, numbers.Real):
        return str(value)
    return repr(value) if isinstance(value, str) or value is None else type(value).__name__
