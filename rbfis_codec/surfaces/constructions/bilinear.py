"""Construction D: bilinear recurrent surfaces, reconstructed from the prose of Liang and Ruan (2019)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from rbfis_codec.errors import RbfisError
from rbfis_codec.surfaces import checks
from rbfis_codec.surfaces.analysis import growth
from rbfis_codec.surfaces.analysis.results import Continuity, Dimension, dimension_of_growth
from rbfis_codec.surfaces.checks import Floats, Ints
from rbfis_codec.surfaces.constructions.axis import Axis, unequal_squares
from rbfis_codec.surfaces.constructions.patches import blend, corners, rough_sources
from rbfis_codec.surfaces.constructions.scheme import Scheme


class Partition(NamedTuple):
    """The block of each cell (N x M, from 0), and G: entry [r, t] is the sum that block r draws from t."""

    blocks: Ints
    growth_matrix: sparse.csr_array


class BilinearSurface(Scheme):
    """The scheme with a bilinear patch for each cell's factor. It is continuous for any data and factors.

    Parameters
    ----------
    x, y
        Increasing positions of the N + 1 and M + 1 nodes.
    z
        The data, z[i][j] at (x[i], y[j]).
    factors
        One number, or one for each node, each between -1 and 1.
    x_sources, y_sources
        For each node along the axis, the index of the node that is mapped onto it. A falling pair
        reverses the orientation. One number K stands for a list whose domains are K cells wide and lie
        near their cells, which suits a terrain.

    Examples
    --------
    >>> import numpy as np
    >>> from rbfis_codec import surfaces
    >>> z = np.random.default_rng(0).random((5, 5))
    >>> sources = {"x_sources": [0, 2, 4, 2, 0], "y_sources": [2, 4, 2, 0, 2]}
    >>> surface = surfaces.BilinearSurface(range(5), range(5), z, factors=0.8, **sources)
    >>> round(surface.dimension().value, 3)
    2.678
    """

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        z: ArrayLike,
        *,
        factors: ArrayLike,
        x_sources: ArrayLike = 2,
        y_sources: ArrayLike = 2,
    ) -> None:
        nodes = checks.grid(x=x, y=y)
        shape = [len(along) for along in nodes]
        data = checks.table(z, "z", shape, "node")
        node_factors = checks.table(factors, "factors", shape, "node")
        checks.contracting(node_factors, checks.node_name)
        columns, rows = _ends(x_sources, "x_sources", shape[0]), _ends(y_sources, "y_sources", shape[1])
        super().__init__(
            Axis.all_of(nodes, [columns[:, :, None], rows[:, None]], ["x_sources", "y_sources"]), data
        )
        self._s = corners(node_factors, self._cell_ends)
        self._node_factors, self._chains = node_factors, [np.append(e[0], e[1, -1]) for e in (columns, rows)]

    @property
    def factors(self) -> Floats:
        """The factor at each node, [i, j]."""
        return self._node_factors

    @property
    def x_sources(self) -> Ints:
        """For each node along x, the node that is mapped onto it."""
        return self._chains[0].copy()

    @property
    def y_sources(self) -> Ints:
        """For each node along y, the node that is mapped onto it."""
        return self._chains[1].copy()

    def _factor(self, cell: Ints, t: Sequence[Floats]) -> Floats:
        return blend(self._s, cell, t)

    def _factor_patches(self) -> Floats:
        return self._s

    def continuity(self) -> Continuity:
        return Continuity(
            True, "neighbouring cells draw their common edge from one line, with the same factors"
        )

    def dimension(self) -> Dimension:
        try:
            blocks, matrix = self.partition()
        except RbfisError as failure:
            return Dimension._unknown(str(failure))
        rough = np.zeros(matrix.shape[0], dtype=bool)
        in_source = tuple(axis.source.min(axis=0) for axis in self._axes)
        rough[blocks[in_source][rough_sources(self._axes, self._data)]] = True
        radius = growth.live_radius(matrix, rough)
        value = dimension_of_growth(radius, int(self._axes[0].widths[0]), axes=2)
        return Dimension._between(value, value, "Theorem 4.10 of Liang and Ruan, as reconstructed", radius)

    def partition(self) -> Partition:
        """Find a compatible partition with uniform sums, or raise RbfisError with the hypothesis that fails.

        The search starts with all source domains in one block, and splits a block whenever its domains
        are drawn on differently. Any partition that meets the hypotheses refines each one on the way, and
        equal sums stay equal when blocks merge. So if the corners of a domain disagree, none meets them.
        """
        self._check_grid_and_signs()
        home, source = self._domain_numbers()
        unused = int(source.max()) + 1  # Cells in no source domain stand together as one more domain.
        at_corners = self._factors_by_source_corner()
        block = (np.arange(unused + 1) == unused).astype(np.int64)
        while True:
            pairs, pair = np.unique(block[home] * unused + source, return_inverse=True)
            taker, domain = np.divmod(pairs, unused)
            sums = np.array([np.bincount(pair, weights) for weights in at_corners], dtype=np.float64)
            uneven = np.ptp(sums, axis=0) > checks.RELATIVE_TOLERANCE * sums.max()
            if uneven.any():
                raise self._uneven_sums(int((pair == uneven.argmax()).argmax()), sums[:, uneven.argmax()])
            finer = _split(block, domain, taker, sums[0])
            if finer.max() == block.max():
                break
            block = finer

        # Number the blocks in the order of their first cells. Each domain of a block has the same sums.
        present, firsts = np.unique(block[home], return_index=True)
        number = np.zeros(block.max() + 1, dtype=np.int64)
        number[present[np.argsort(firsts)]] = np.arange(len(present))
        weights = sums[0] / np.bincount(block)[block[domain]]
        matrix = growth.weighted(number[taker], number[block[domain]], weights, (len(present), len(present)))
        return Partition(number[block[home]].reshape(self._cells), matrix)

    def _check_grid_and_signs(self) -> None:
        # Steps of +-K keep all ends a multiple of K apart, so such domains never overlap in part.
        if fault := unequal_squares(self._axes):
            raise RbfisError(f"Theorem 4.10 needs equal cells and square domains, but {fault}")
        if self._cells[0] != self._cells[1]:
            raise RbfisError(
                f"Theorem 4.10 needs a square grid, but there are {checks.by(self._cells)} cells"
            )
        mixed = ((self._s.min(axis=(0, 1)) < 0) & (self._s.max(axis=(0, 1)) > 0)).reshape(self._cells)
        if mixed.any():
            name = checks.cell_name(checks.first(mixed))
            raise RbfisError(f"Theorem 4.10 needs steady factors, but those of {name} differ in sign")

    def _domain_numbers(self) -> tuple[Ints, Ints]:
        """For each cell, the source domain it lies in (one past the last if none), and its own source."""
        width = self._axes[0].widths[0]
        lows = [axis.source.min(axis=0) for axis in self._axes]
        counts = [int(np.ptp(low) // width) + 1 for low in lows]
        source = np.ravel_multi_index([(low - low.min()) // width for low in lows], counts)
        i, j = ((axis.position - low.min()) // width for axis, low in zip(self._axes, lows, strict=True))
        inside = (i >= 0) & (i < counts[0]) & (j >= 0) & (j < counts[1])
        return np.where(inside, i * counts[1] + j, counts[0] * counts[1]), source

    def _factors_by_source_corner(self) -> Floats:
        """(4, cells): |s| at the node onto which each corner of the cell's source is mapped."""
        values = np.abs(self._s)
        for k, axis in enumerate(self._axes):
            values = np.where(axis.source[0] > axis.source[1], np.flip(values, k), values)
        return values.reshape(4, -1)

    def _uneven_sums(self, cell: int, sums: Floats) -> RbfisError:
        low, high = zip(*(sorted(axis.source[:, cell]) for axis in self._axes), strict=True)
        return RbfisError(
            f"Theorem 4.10 needs uniform sums, but the corners of the domain from {checks.node_name(low)} to "
            f"{checks.node_name(high)} add up to {', '.join(f'{total:.10g}' for total in sums)} in the block "
            f"of {checks.cell_name(divmod(cell, self._cells[1]))}"
        )


def _split(block: Ints, domain: Ints, taker: Ints, sums: Floats) -> Ints:
    """Part the domains of a block that differ in which blocks draw on them, or by what sums."""
    order = np.lexsort((sums, taker))
    changes = (np.diff(taker[order]) != 0) | (np.diff(sums[order]) > checks.RELATIVE_TOLERANCE * sums.max())
    kind = np.concatenate([[0], np.cumsum(changes)])
    # A sum of random 64-bit tags tells sets of kinds apart.
    tags = np.random.default_rng(0).integers(2**64, size=kind[-1] + 1 + len(block), dtype=np.uint64)
    signature = tags[kind[-1] + 1 + block]
    np.add.at(signature, domain[order], tags[kind])
    return np.unique(signature, return_inverse=True)[1]


def near_sources(width: int, nodes: int) -> Ints:
    """For each node, the one that is mapped onto it, for sources `width` wide and near their cells."""
    near = [0]
    for node in range(1, nodes):
        back = near[-1] + width >= nodes or near[-1] >= max(node + 1, width)
        near.append(near[-1] - width if back else near[-1] + width)
    return np.array(near)


def _ends(sources: ArrayLike, name: str, nodes: int) -> Ints:
    """(2, cells): the ends of each column's or row's source."""
    found = checks.indices(sources, name, 0, nodes - 1)
    if found.ndim == 0:
        found = near_sources(checks.whole(int(found), name, 2, nodes - 1), nodes)
    if found.shape != (nodes,):
        raise RbfisError(
            f"{name}: expected {nodes} node indices, one for each node, not {checks.by(found.shape)}"
        )
    return np.array([found[:-1], found[1:]])
