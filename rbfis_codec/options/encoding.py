"""The options of `encode`, whose docstring says what they mean."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, TypedDict, get_args

from rbfis_codec.errors import RbfisError
from rbfis_codec.options.checks import (
    Options,
    number,
    one_of,
    option,
    positive,
    switch,
    whole_number,
    whole_numbers,
)
from rbfis_codec.workers import Progress

Method = Literal["fractal", "hybrid", "paper"]
Tune = Literal["psnr", "visual"]

DEFAULT_QUALITY = 75
DEFAULT_PREVIEW_SIDE = 512
LOWEST_QUALITY, HIGHEST_QUALITY = 0, 100
LOWEST_EFFORT, HIGHEST_EFFORT = 1, 9

_TARGETS = ("quality", "bpp", "size", "psnr", "max_error", "rel_error")
_PAPER_OPTIONS = ("delta", "psi", "smallest", "tolerance", "epsilon")
_BOUNDLESS_SIZE = 2**60  # bytes. It keeps a huge bpp from overflowing.


class Target(NamedTuple):
    """Exactly one of the numbers."""

    quality: float | None = None
    bpp: float | None = None
    size: int | None = None
    psnr: float | None = None
    max_error: float | None = None
    rel_error: float | None = None
    stable: bool = False

    @property
    def is_a_quality(self) -> bool:
        return self.quality is not None

    @property
    def is_a_bound(self) -> bool:
        return self.max_error is not None or self.rel_error is not None

    def size_limit(self, pixels: int) -> int | None:
        """The most bytes that the file may have, if the target is a size."""
        if self.bpp is None:
            return self.size
        return math.floor(min(self.bpp * pixels / 8, _BOUNDLESS_SIZE))


def _share(name: str, value: Any) -> float:
    if number(0)(name, value) >= 1:
        raise RbfisError(f"{name} must be under 1, such as 0.01 for 1 %, not {value:g}")
    return float(value)


def _box(name: str, value: Any) -> tuple[int, ...]:
    sides = whole_numbers(value, 2)
    if sides is None or min(sides) < 1:
        raise RbfisError(f"{name} must be a width and a height, in whole numbers of at least 1")
    return sides


def _side_or_switch(name: str, value: Any) -> int:
    """True stands for the default side."""
    if isinstance(value, bool) or getattr(value, "dtype", None) == "bool":
        return DEFAULT_PREVIEW_SIDE if switch(name, value) else False
    return int(whole_number(1)(name, value))


@dataclass(frozen=True, kw_only=True)
class EncodeOptions(Options):
    quality: float | None = option(None, number(LOWEST_QUALITY, HIGHEST_QUALITY))
    bpp: float | None = option(None, positive)
    size: int | None = option(None, whole_number(1))
    psnr: float | None = option(None, positive)
    max_error: float | None = option(None, number(0))
    rel_error: float | None = option(None, _share)
    lossless: bool = option(False, switch)
    stable: bool = option(False, switch)
    alpha_error: float = option(0, number(0))
    keep_invisible: bool = option(False, switch)
    nodata: float | None = option(None)  # checked against the samples' type, once that is known
    alpha: bool | None = option(None, switch)
    method: Method = option("fractal", one_of(get_args(Method)))
    effort: int = option(4, whole_number(LOWEST_EFFORT, HIGHEST_EFFORT))
    tune: Tune | None = option(None, one_of(get_args(Tune)))
    maps: bool = option(True, switch)
    fit: tuple[int, int] | None = option(None, _box)
    preview: int | None = option(None, _side_or_switch)  # False for none
    grain: bool = option(False, switch)
    grey: bool = option(False, switch)
    strip: bool = option(False, switch)
    delta: int | None = option(None, whole_number(1))
    psi: int | None = option(None, whole_number(1))
    smallest: int | None = option(None, whole_number(1))
    tolerance: float | None = option(None, number(0))
    epsilon: float | None = option(None, number(0))

    def check_together(self) -> None:
        targets = self._given(_TARGETS)
        if self.lossless and self.max_error != 0:
            targets.append("lossless")
        if self.lossless and self.alpha_error:
            raise RbfisError("lossless allows no alpha_error")
        if len(targets) > 1:
            raise RbfisError(f"give at most one target, not {' and '.join(targets)}")
        if self.method != "paper" and (misplaced := self._given(_PAPER_OPTIONS)):
            raise RbfisError(f"{misplaced[0]} belongs to method paper, not to {self.method}")
        if self.fit and self.target.is_a_bound:
            raise RbfisError(f"fit changes every sample, so it cannot go with {targets[0]}")
        if self.grain and (self.target.is_a_bound or self.psnr is not None):
            raise RbfisError(f"grain adds error, so it cannot go with {targets[0]}")
        if self.stable and self.target.max_error is None:
            raise RbfisError("stable needs max_error as the target")

    @property
    def target(self) -> Target:
        if self.lossless:
            return Target(max_error=0, stable=self.stable)
        given = {name: getattr(self, name) for name in self._given(_TARGETS)}
        return Target(**given, stable=self.stable) if given else Target(quality=DEFAULT_QUALITY)

    def with_target(self, target: Target) -> "EncodeOptions":
        return replace(self, lossless=False, **target._asdict())

    def _given(self, names: tuple[str, ...]) -> list[str]:
        return [name for name in names if getattr(self, name) is not None]


class EncodeKeywords(TypedDict, total=False):
    """The fields of `EncodeOptions`, in the form from which an editor completes a call."""

    strict: bool
    threads: int | None
    max_pixels: int
    progress: Progress | None
    quality: float | None
    bpp: float | None
    size: int | None
    psnr: float | None
    max_error: float | None
    rel_error: float | None
    lossless: bool
    stable: bool
    alpha_error: float
    keep_invisible: bool
    nodata: float | None
    alpha: bool | None
    method: Method
    effort: int
    tune: Tune | None
    maps: bool
    fit: tuple[int, int] | None
    preview: int | None
    grain: bool
    grey: bool
    strip: bool
    delta: int | None
    psi: int | None
    smallest: int | None
    tolerance: float | None
    epsilon: float | None
