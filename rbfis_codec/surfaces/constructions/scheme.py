"""The scheme that all constructions share.

Nodes cut an interval or a rectangle into cells. Each cell is the image of a larger source domain under an
affine map T, and the interpolant is the one bounded f that satisfies, on every cell,

    f(p) = h(p) + s(p) * (f(q) - g(q)),    q = T^-1(p)                                (*)

where h is (bi)linear through the data at the cell's corners, and g through those at the domain's corners.
A construction chooses the sources and the factor s.

A point is held as its cell's number (from 0, y running fastest) and its fraction t of the way across the
cell on each axis. q lies the same fraction across the source, so h and g are both blends in t.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rbfis_codec.errors import RbfisError
from rbfis_codec.surfaces import checks
from rbfis_codec.surfaces.analysis.results import Continuity, Dimension
from rbfis_codec.surfaces.checks import Floats, Ints
from rbfis_codec.surfaces.constructions.axis import Axis
from rbfis_codec.surfaces.constructions.patches import blend, corners

MAX_LEVEL = 24
MANTISSA_BITS = 53
MAX_DEPTH = 4096  # Unrollings of (*) for one point.
MAX_WORK = 2**31  # Unrollings of (*) for one call: a few minutes.
KERNEL_WORK = 2**24  # From here on a kernel unrolls it. That rounds otherwise, so this must not move.
NEGLIGIBLE = 1e-12  # A product of factors this small ends the unrolling.
CHUNK = 4096  # Points handled at once, few enough to stay in the cache.


class Terms(NamedTuple):
    """h(p), s(p) and g(q) at some points."""

    h: Floats
    s: Floats
    g: Floats


class Scheme(ABC):
    """A solution of (*). Arrays of values have x along their first axis and y along their second."""

    _linear = True  # Whether (*) is affine in f(q).

    def __init__(self, axes: Sequence[Axis], data: Floats) -> None:
        self._axes = tuple(axes)
        self._data = data
        self._cells = tuple(axis.cells for axis in axes)
        # The bits of a position that a step of T^-1 uses up in each cell, on the axis that loses fewest.
        self._bits = np.log2([axis.stretch for axis in axes]).min(axis=0)
        self._cell_ends = [np.array([axis.position, axis.position + 1]) for axis in axes]
        self._h = corners(data, self._cell_ends)
        self._g = corners(data, [axis.source for axis in axes])

    @abstractmethod
    def _factor(self, cell: Ints, t: Sequence[Floats]) -> Floats:
        """s(p)."""

    @abstractmethod
    def continuity(self) -> Continuity:
        """Say whether the graph is continuous, and if not, where it tears."""

    @abstractmethod
    def dimension(self) -> Dimension:
        """Give the box-counting dimension of the graph, or the hypothesis that fails."""

    def _factor_patches(self) -> Floats | None:
        """The `corners` of s, if it is a number or a bilinear patch on every cell of a surface."""
        return None

    def _terms(self, cell: Ints, t: Sequence[Floats]) -> Terms:
        return Terms(blend(self._h, cell, t), self._factor(cell, t), blend(self._g, cell, t))

    def _times(self, factor: Floats, values: Floats) -> Floats:
        return factor * values

    def _step(self, terms: Terms, at_source: Floats) -> Floats:
        """(*) itself: f(p) from f(q)."""
        return terms.h + self._times(terms.s, at_source - terms.g)

    def _gain(self, terms: Terms) -> Floats:
        """The factor by which `_step` passes on an error in f(q)."""
        return terms.s

    @property
    def nodes(self) -> tuple[Floats, ...]:
        """The positions of the nodes along each axis."""
        return tuple(axis.nodes for axis in self._axes)

    @property
    def data(self) -> Floats:
        """The values at the nodes."""
        return self._data

    @property
    def ratios(self) -> tuple[int, ...] | None:
        """The width of every domain in cells, for each axis. None if cells or domains differ in size."""
        if any(axis.irregularity() for axis in self._axes):
            return None
        return tuple(int(axis.widths[0]) for axis in self._axes)

    def iterate(self, level: int) -> Floats:
        """Return the exact values after `level` passes of the deterministic iteration.

        Level 0 is the data. An axis of N cells with domains a cells wide gets N * a**level + 1 evenly
        spaced samples. This needs equal cells and equal domains; `sample` takes any grid.
        """
        for axis in self._axes:
            if fault := axis.irregularity():
                raise RbfisError(f"level: needs equal cells and domains, but {fault}; give a size instead")
        level = checks.whole(level, "level", 0, MAX_LEVEL)
        checks.within_sample_limit([axis.samples(level) for axis in self._axes], "level")
        values = self._data.copy()
        for done in range(level):
            values = self._refine(values, done)
        return values

    def _refine(self, values: Floats, level: int) -> Floats:
        """One pass of (*), computed as a block for each cell: (column, sample, row, sample)."""
        count = len(self._axes)
        cell = np.arange(math.prod(self._cells)).reshape([n for cells in self._cells for n in (cells, 1)])
        t, q = [], []
        for k, axis in enumerate(self._axes):
            before = int(axis.widths[0]) ** level
            after = int(axis.widths[0]) * before
            offset = np.arange(after + 1).reshape([-1 if n == 2 * k + 1 else 1 for n in range(2 * count)])
            start, end = axis.source[:, cell]
            t.append(offset / after)
            q.append(start * before + np.sign(end - start) * offset)
        blocks = self._step(self._terms(cell, t), values[..., *q])

        # Neighbours both computed their common edge. The later cell's copy is kept, as in `Axis.locate`.
        lengths = [cells * fraction.size for cells, fraction in zip(self._cells, t, strict=True)]
        values = blocks.reshape(*values.shape[:-count], *lengths)
        for k, fraction in enumerate(t):
            values = np.delete(values, slice(fraction.size - 1, -1, fraction.size), axis=k - count)
        return values

    def sample(self, size: int | Sequence[int]) -> Floats:
        """Return the values at `size` evenly spaced points along each axis, both ends included."""
        shape = sample_shape(size, len(self._axes))
        if self.ratios:
            for level in range(MAX_LEVEL + 1):
                if shape == tuple(axis.samples(level) for axis in self._axes):
                    return self.iterate(level)
        pairs = list(zip(self._axes, shape, strict=True))
        if self._linear and all(axis.closes(count - 1) for axis, count in pairs):
            return self._solve(shape)
        return self._unroll(
            np.ix_(*(np.linspace(axis.frame[0], axis.frame[-1], count) for axis, count in pairs))
        )

    def _solve(self, shape: tuple[int, ...]) -> Floats:
        """Solve (*) on a grid that T^-1 maps into itself.

        There f = offset + factor * f[source]. Substituting that equation into itself doubles the number of
        unrollings with each pass, and no position is ever rounded.
        """
        total, parts = math.prod(shape), []
        for begin in range(0, total, 4 * CHUNK):
            index = np.unravel_index(np.arange(begin, min(begin + 4 * CHUNK, total)), shape)
            grid = list(zip(self._axes, index, shape, strict=True))
            positions, t = zip(*(axis.locate_sample(k, count - 1) for axis, k, count in grid), strict=True)
            cell = np.ravel_multi_index(positions, self._cells)
            q = [axis.source_sample(cell, k, count - 1) for axis, k, count in grid]
            terms = self._terms(cell, t)
            parts.append((self._step(terms, np.zeros(1)), terms.s, np.ravel_multi_index(q, shape)))
        offset, factor, source = (np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))
        parts.clear()
        while max(factor.max(), -factor.min()) > NEGLIGIBLE:
            offset += self._times(factor, offset.take(source, axis=-1))
            factor = self._times(factor, factor.take(source, axis=-1))
            source = source.take(source)
        return offset.reshape(*offset.shape[:-1], *shape)

    def _collage(self, samples: Floats) -> tuple[Floats, Floats]:
        """The right side of (*) at evenly spaced `samples`, with their interpolant for f, and its gains."""
        from scipy.ndimage import map_coordinates

        axes = list(zip(self._axes, samples.shape, strict=True))
        located = [
            axis.locate(axis.to_frame(np.linspace(axis.nodes[0], axis.nodes[-1], n))) for axis, n in axes
        ]
        image, gains = np.empty(samples.shape), np.empty(samples.shape)
        rows = max(16 * CHUNK * len(samples) // samples.size, 1)
        for begin in range(0, len(samples), rows):
            run = slice(begin, begin + rows)
            positions, t = (np.ix_(first[run], *rest) for first, *rest in zip(*located, strict=True))
            cell = np.asarray(np.ravel_multi_index(positions, self._cells), np.int64)
            q = [
                (axis.source_point(cell, fraction) - axis.frame[0]) * ((n - 1) / np.ptp(axis.frame))
                for (axis, n), fraction in zip(axes, t, strict=True)
            ]
            terms = self._terms(cell, t)
            image[run] = self._step(terms, map_coordinates(samples, q, order=1, mode="nearest"))
            gains[run] = self._gain(terms)
        return image, gains

    def evaluate(self, *position: ArrayLike) -> Floats:
        """Return the values at any points: `evaluate(x)` for a curve, `evaluate(x, y)` for a surface.

        The coordinates broadcast. T^-1 magnifies their rounding, which shows on a very rough graph: the
        result is then the value at a point within rounding of the one asked for.
        """
        if len(position) != len(self._axes):
            raise RbfisError(f"position: expected {len(self._axes)} coordinates, not {len(position)}")
        return self._unroll([axis.to_frame(along) for axis, along in zip(self._axes, position, strict=True)])

    def _unroll(self, points: Sequence[Floats]) -> Floats:
        """Evaluate at points given in the axes' frames, a chunk at a time."""
        shape = checks.common_shape(points)
        total = math.prod(shape)
        points = [np.broadcast_to(along, shape) for along in points]
        values = np.empty((*self._data.shape[: -len(self._axes)], total))
        unroll: Callable[[Sequence[Floats]], Floats] = self._fold
        if total > CHUNK:
            steps = len(self._chain([along.flat[:: total // CHUNK] for along in points]))
            if steps * total > MAX_WORK:
                raise RbfisError(
                    f"size: {total:,} points times {steps} steps are past the limit of {MAX_WORK:,}"
                )
            if steps * total > KERNEL_WORK and (factors := self._factor_patches()) is not None:
                from rbfis_codec.surfaces.constructions.unrolling import Unroller

                depth = min(math.ceil(MANTISSA_BITS / self._bits.min()), 2 * (steps + MANTISSA_BITS))
                unroll = Unroller(self._axes, [self._h, self._g, factors], depth, NEGLIGIBLE)
        for begin in range(0, total, CHUNK):
            values[..., begin : begin + CHUNK] = unroll(
                [along.flat[begin : begin + CHUNK] for along in points]
            )
        return values.reshape((*values.shape[:-1], *shape))

    def _fold(self, points: Sequence[Floats]) -> Floats:
        """Take h for f at the far end of the chain, and apply (*) all the way back."""
        chain = self._chain(points)
        found = chain.pop().h
        while chain:
            found = self._step(chain.pop(), found)
        return found

    def _chain(self, points: Sequence[Floats]) -> list[Terms]:
        """Follow p, T^-1(p), ... until the factors, or the digits of p, are used up."""
        chain: list[Terms] = []
        weight, used = None, np.zeros(len(points[0]))
        while len(chain) < MAX_DEPTH:
            positions, t = zip(*map(Axis.locate, self._axes, points), strict=True)
            cell = np.ravel_multi_index(positions, self._cells)
            chain.append(self._terms(cell, t))
            gain = self._gain(chain[-1])
            weight = gain if weight is None else self._times(weight, gain)
            if np.abs(weight[..., used < MANTISSA_BITS]).max(initial=0) < NEGLIGIBLE:
                return chain
            used += self._bits.take(cell)
            points = [axis.source_point(cell, fraction) for axis, fraction in zip(self._axes, t, strict=True)]
        raise RbfisError(
            f"factors: not settled after {MAX_DEPTH} steps, as a factor near 1 has a source barely larger "
            "than its cell"
        )


def sample_shape(size: int | Sequence[int], axes: int) -> tuple[int, ...]:
    """Return the number of samples along each axis, from one number for all or one for each."""
    sizes = list(size) if isinstance(size, Sequence) else [size] * axes
    if len(sizes) != axes:
        raise RbfisError(f"size: expected one number{' or two' if axes == 2 else ''}, not {len(sizes)}")
    shape = tuple(checks.whole(count, "size", 2, checks.MAX_SAMPLES) for count in sizes)
    checks.within_sample_limit(shape, "size")
    return shape
