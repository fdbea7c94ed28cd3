"""What the theory says about a curve or surface."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from rbfis_codec.surfaces.checks import RELATIVE_TOLERANCE


@dataclass(frozen=True)
class Continuity:
    """Whether the graph is continuous, and why.

    `continuous` is None if that could be neither proved nor disproved. For a tear, `cells` are two
    neighbours that part (counted from 1), `jump` is a gap found between them, and `level` is the first
    level of the iteration that shows it, if that is known.

    Examples
    --------
    >>> from rbfis_codec import surfaces
    >>> surfaces.example("recurrent").continuity().continuous
    True
    """

    continuous: bool | None
    reason: str
    cells: tuple[tuple[int, ...], tuple[int, ...]] | None = None
    jump: float | None = None
    level: int | None = None


@dataclass(frozen=True)
class Dimension:
    """The box-counting dimension of a graph, as far as a theorem gives it.

    `value` is None unless the two `bounds` meet, and `bounds` is None if no theorem applies. `reason`
    names the theorem, or the hypothesis that fails and where. `growth` is the spectral radius lambda
    behind `value`.

    Examples
    --------
    >>> from rbfis_codec import surfaces
    >>> found = surfaces.example("hidden").dimension()
    >>> found.value, found.reason
    (None, 'no theorem gives the dimension of a hidden-variable surface')
    """

    value: float | None
    bounds: tuple[float, float] | None
    reason: str
    growth: float | None = None

    @classmethod
    def _unknown(cls, reason: str) -> Self:
        return cls(None, None, reason)

    @classmethod
    def _between(cls, lower: float, upper: float, reason: str, growth: float | None = None) -> Self:
        if upper - lower <= RELATIVE_TOLERANCE:
            return cls(upper, (upper, upper), reason, growth)
        return cls(None, (lower, upper), reason)


def dimension_of_growth(growth: float, ratio: int, axes: int) -> float:
    """The dimension of a graph whose total oscillation grows by `growth` as windows shrink by `ratio`."""
    return max(float(axes), 1 + math.log(max(growth, 1.0)) / math.log(ratio))


def torn(cell: Sequence[int], across: int, jump: float, level: int | None, cause: str) -> Continuity:
    """The verdict for a gap between `cell` (indices from 0) and the next one along axis `across`."""
    one = tuple(k + 1 for k in cell)
    other = tuple(k + (axis == across) for axis, k in enumerate(one))
    when = f" at level {level}" if level else ""
    return Continuity(
        False, f"cells {one} and {other} part by {jump:.4g}{when}: {cause}", (one, other), jump, level
    )
