"""Sharing a size among the pages of a file, so that they all come out at about the same quality.

The pages are coded quickly at a few qualities, until two of them bracket the size. Each page then gets the
bytes that lie equally far between its own two sizes.
"""

from collections.abc import Callable
from typing import NamedTuple

from rbfis_codec.container import page_overhead
from rbfis_codec.errors import RbfisError
from rbfis_codec.options.encoding import Target

SMALLEST = Target(size=1)  # the refusal of this names the smallest size possible
_LOSSLESS = Target(max_error=0)
_LADDER = (SMALLEST, Target(quality=20), Target(quality=70), Target(quality=95), _LOSSLESS)
_FIRST_RUNG = 2


class _Rung(NamedTuple):
    target: Target
    sizes: list[int]  # of each page as a file of its own

    @property
    def costs(self) -> list[int]:
        return [_cost(number, size) for number, size in enumerate(self.sizes)]


class Budget:
    """`measure` gives the size of each page under a target. Pages are then to be coded in their order."""

    def __init__(self, limit: int, measure: Callable[[Target], list[int]]) -> None:
        self._fitting, too_large = _bracket(limit, measure)
        self._allowances = (
            None if too_large is None else _between(self._fitting.costs, too_large.costs, limit)
        )
        self._saved = 0  # what the pages so far have not used

    def target(self, number: int) -> Target:
        if self._allowances is None:
            return _LOSSLESS
        allowance = self._allowances[number] + self._saved
        size = allowance - page_overhead(allowance) if number else allowance
        return Target(size=max(size, self._fitting.sizes[number]))

    def safe_target(self, number: int) -> Target:
        """One that is known to fit, for the rare page whose search for a size finds nothing as small."""
        if self._fitting.target is SMALLEST:
            return Target(size=self._fitting.sizes[number])
        return self._fitting.target

    def spend(self, number: int, size: int) -> None:
        if self._allowances is not None:
            self._saved += self._allowances[number] - _cost(number, size)


def _cost(number: int, size: int) -> int:
    """The bytes that a page adds to the file."""
    return size + page_overhead(size) if number else size


def _bracket(limit: int, measure: Callable[[Target], list[int]]) -> tuple[_Rung, _Rung | None]:
    """The highest rung that fits, and the one above it if there is one."""
    fitting = too_large = None
    number = _FIRST_RUNG
    while 0 <= number < len(_LADDER) and not (fitting and too_large):
        rung = _Rung(_LADDER[number], measure(_LADDER[number]))
        if sum(rung.costs) <= limit:
            fitting = rung
            number += 1
        else:
            too_large = rung
            number -= 1
    if fitting is None:
        raise RbfisError(
            f"the {len(rung.sizes):,} pages do not fit in {limit} bytes: "
            f"the smallest possible is {sum(rung.costs)} bytes"
        )
    return fitting, too_large


def _between(lower: list[int], upper: list[int], limit: int) -> list[int]:
    spare = limit - sum(lower)
    steps = [max(high - low, 0) for low, high in zip(lower, upper, strict=True)]
    whole_step = sum(steps)
    return [low + spare * step // whole_step for low, step in zip(lower, steps, strict=True)]
