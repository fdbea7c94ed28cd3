"""Construction B, continued: surfaces made from curves and Lipschitz weights (Yun, O and Choi, 2013)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rbfis_codec.errors import RbfisError
from rbfis_codec.surfaces import checks
from rbfis_codec.surfaces.analysis.results import Continuity, Dimension
from rbfis_codec.surfaces.checks import Floats
from rbfis_codec.surfaces.constructions.curve import RecurrentCurve
from rbfis_codec.surfaces.constructions.scheme import MAX_LEVEL, sample_shape
from rbfis_codec.surfaces.formulas import intervals
from rbfis_codec.surfaces.formulas.functions import Function, FunctionLike
from rbfis_codec.surfaces.formulas.intervals import Range

MAX_CURVES = 32  # Along one axis.
PIECES = 256  # A weight is bounded on this many pieces of each axis.


class Term(NamedTuple):
    name: str
    axis: int
    weight: Function
    curve: RecurrentCurve


class SurfaceFromCurves:
    """F(x, y) = sum of u(x, y) * f(x) + sum of v(x, y) * g(y).

    `x_curves` holds the pairs (u, f) and `y_curves` the pairs (v, g), at least one in all. A weight is a
    number, a formula in x and y, or a callable that takes two arrays. The curves along one axis share their
    first and last node. An axis without curves has the other's nodes, stretched to `span` if that gives two
    ends. The methods are those of the other constructions.

    Examples
    --------
    >>> from rbfis_codec import surfaces
    >>> curve = surfaces.example("curve")
    >>> surface = surfaces.SurfaceFromCurves(x_curves=[("1 - y", curve)], y_curves=[(0.5, curve)])
    >>> surface.sample(33).shape
    (33, 33)
    """

    def __init__(
        self,
        x_curves: Sequence[tuple[FunctionLike, RecurrentCurve]] = (),
        y_curves: Sequence[tuple[FunctionLike, RecurrentCurve]] = (),
        *,
        span: ArrayLike | None = None,
    ) -> None:
        self._terms: list[Term] = []
        nodes = {}
        for axis, (key, pairs) in enumerate([("x_curves", x_curves), ("y_curves", y_curves)]):
            if len(pairs) > MAX_CURVES:
                raise RbfisError(f"{key}: expected up to {MAX_CURVES} curves, not {len(pairs)}")
            for number, pair in enumerate(pairs, 1):
                name = f"{key} {number}"
                if not (
                    isinstance(pair, Sequence) and len(pair) == 2 and isinstance(pair[1], RecurrentCurve)
                ):
                    raise RbfisError(f"{name}: expected a pair of a weight and a RecurrentCurve")
                ends, shared = (each[1].nodes[0][[0, -1]].tolist() for each in (pair, pairs[0]))
                if ends != shared:
                    raise RbfisError(f"{name}: x: spans {ends}, but the first curve spans {shared}")
                self._terms.append(
                    Term(name, axis, Function(pair[0], ["x", "y"], f"{name}: weight"), pair[1])
                )
            if len(pairs):
                nodes[axis] = np.unique(np.concatenate([curve.nodes[0] for _, curve in pairs]))
        self._curved_axes = len(nodes)
        self._nodes = _both_axes(nodes, span)
        for term in self._terms:
            if np.isnan(self._enclose(term, lipschitz=False)[0]).any():
                raise RbfisError(f"{term.name}: weight: may be undefined or unbounded on the rectangle")

    @property
    def nodes(self) -> tuple[Floats, ...]:
        """The positions of the curves' nodes along each axis."""
        return self._nodes

    @property
    def ratios(self) -> tuple[int, ...] | None:
        """The width of every domain in cells, for each axis. None unless its curves share an even grid."""
        grids = {(term.axis, term.curve.ratios, len(term.curve.nodes[0])) for term in self._terms}
        ratios = [found[0] for _, found, _ in sorted(grids, key=lambda grid: grid[0]) if found]
        return (ratios[0], ratios[-1]) if len(ratios) == len(grids) == self._curved_axes else None

    def iterate(self, level: int) -> Floats:
        """Return the exact values on the grid that the curves have at `level`."""
        if not self.ratios:
            raise RbfisError(
                "level: needs equal cells and domains in all curves of an axis; give a size instead"
            )
        level = checks.whole(level, "level", 0, MAX_LEVEL)
        cells = {term.axis: len(term.curve.nodes[0]) - 1 for term in self._terms}
        shape = [
            cells.get(axis, len(self.nodes[axis]) - 1) * ratio**level + 1
            for axis, ratio in enumerate(self.ratios)
        ]
        checks.within_sample_limit(shape, "level")
        return self.sample(shape)

    def sample(self, size: int | Sequence[int]) -> Floats:
        """Return the values at `size` evenly spaced points along each axis, both ends included."""
        shape = sample_shape(size, 2)
        grid = np.ix_(
            *(np.linspace(along[0], along[-1], n) for along, n in zip(self.nodes, shape, strict=True))
        )
        values = np.zeros(shape)
        for term in self._terms:
            values += term.weight(*grid) * term.curve.sample(shape[term.axis]).reshape(grid[term.axis].shape)
        return values

    def evaluate(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Return the values at any points. The coordinates broadcast."""
        points = checks.inside(x, self.nodes[0], "x"), checks.inside(y, self.nodes[1], "y")
        values = np.zeros(checks.common_shape(points))
        for term in self._terms:
            values += term.weight(*points) * term.curve.evaluate(points[term.axis])
        return values

    def _enclose(self, term: Term, *, lipschitz: bool) -> Range:
        x, y = (np.linspace(along[0], along[-1], PIECES + 1) for along in self.nodes)
        return term.weight.enclose((x[:-1, None], x[1:, None]), (y[:-1], y[1:]), lipschitz=lipschitz)

    def continuity(self) -> Continuity:
        """Say why the surface is continuous."""
        return Continuity(True, "it is a sum of products of continuous curves and weights")

    def dimension(self) -> Dimension:
        """Give 1 + the largest dimension of a curve: an upper bound, and the value where that is safe."""
        lower, upper, doubts = 2.0, 2.0, []
        for term in self._terms:
            found = term.curve.dimension()
            if found.bounds is None:
                return Dimension._unknown(f"{term.name}: {found.reason}")
            weights = self._enclose(term, lipschitz=True)
            if np.isnan(weights[0]).any():
                return Dimension._unknown(
                    f"{term.name}: Theorem 4 needs Lipschitz weights, but its slope may be unbounded"
                )
            upper = max(upper, 1 + found.bounds[1])
            nonzero = intervals.absolute(weights)[0] > 0
            if len(self._terms) > self._curved_axes:
                doubts.append("several curves along one axis may cancel")
            elif nonzero.all() or (nonzero.any() and term.curve._rough_throughout):
                lower = max(lower, 1 + found.bounds[0])
                if found.value is None:
                    doubts.append(f"the dimension of {term.name} is known only within bounds")
            else:
                doubts.append(f"the weight of {term.name} may vanish where the curve is rough")
        reason = "Theorem 4 of Yun, O and Choi"
        if upper - lower > checks.RELATIVE_TOLERANCE:
            reason += f", which gives bounds because {doubts[0]}"
        return Dimension._between(lower, upper, reason)


def _both_axes(nodes: dict[int, Floats], span: ArrayLike | None) -> tuple[Floats, ...]:
    """The nodes along x and y, from those of the axes that have curves."""
    if not nodes:
        raise RbfisError("x_curves, y_curves: expected at least one curve")
    other = next(iter(nodes.values()))
    if span is not None:
        ends = checks.numbers(span, "span")
        if len(nodes) == 2 or ends.shape != (2,):
            raise RbfisError("span: expected the two ends of an axis that has no curves")
        checks.increasing(ends, "span", at_least=2)
        other = np.interp(other, other[[0, -1]], ends)
    return nodes.get(0, other), nodes.get(1, other)
