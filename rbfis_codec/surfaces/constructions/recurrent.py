"""Construction A: recurrent bivariate surfaces (Bouboulis, Dalla and Drakopoulos, 2006)."""

import warnings
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from rbfis_codec.errors import RbfisError, RbfisWarning
from rbfis_codec.surfaces import checks
from rbfis_codec.surfaces.analysis import growth
from rbfis_codec.surfaces.analysis.results import Continuity, Dimension, dimension_of_growth, torn
from rbfis_codec.surfaces.analysis.seams import Seams
from rbfis_codec.surfaces.checks import Floats, Ints
from rbfis_codec.surfaces.constructions.axis import Axis, unequal_squares
from rbfis_codec.surfaces.constructions.maps import Coefficients, map_coefficients
from rbfis_codec.surfaces.constructions.patches import rough_sources
from rbfis_codec.surfaces.constructions.scheme import Scheme

MAX_ENTRIES = 2**25  # Of the connection and stochastic matrices.
PROBES = np.arange(1, 16) / 16  # Where a seam that the exact test leaves open is measured.
MAX_PROBED_SEAMS = 4096


class RecurrentSurface(Scheme):
    """The scheme with a number for each cell's factor, and sources drawn from domains that tile the grid.

    Parameters
    ----------
    x, y
        Increasing positions of the N + 1 and M + 1 nodes.
    z
        The data, z[i][j] at (x[i], y[j]).
    factors
        One number, or N x M of them, each between -1 and 1.
    x_domains, y_domains
        The node indices, from 0 to N and from 0 to M, that cut the grid into K x L domains.
    connection
        The connection vector: the number of each cell's source, in the order of the cells. Both count
        from 1 with y running fastest: cell (i, j) is (i - 1) * M + j, domain (k, l) is (k - 1) * L + l.

    Examples
    --------
    >>> import numpy as np
    >>> from rbfis_codec import surfaces
    >>> z = np.zeros((5, 5))
    >>> z[1::2, 1::2] = [[1, 2], [-1, 3]]
    >>> maps = {"x_domains": [0, 2, 4], "y_domains": [0, 2, 4], "connection": [1, 2, 3, 4] * 4}
    >>> surface = surfaces.RecurrentSurface(range(5), range(5), z, factors=0.7, **maps)
    >>> round(surface.dimension().value, 3)
    2.485
    """

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        z: ArrayLike,
        *,
        factors: ArrayLike,
        x_domains: ArrayLike,
        y_domains: ArrayLike,
        connection: ArrayLike,
    ) -> None:
        nodes = checks.grid(x=x, y=y)
        cells = [len(along) - 1 for along in nodes]
        data = checks.table(z, "z", [len(along) for along in nodes], "node")
        self._factors = checks.table(factors, "factors", cells, "cell")
        checks.contracting(self._factors, checks.cell_name)
        self._flat_factors = self._factors.ravel()
        self._cuts = [cuts(x_domains, "x_domains", cells[0]), cuts(y_domains, "y_domains", cells[1])]
        self._domains = (len(self._cuts[0]) - 1, len(self._cuts[1]) - 1)
        self._count = self._domains[0] * self._domains[1]

        numbered = checks.indices(connection, "connection", 1, self._count)
        if numbered.shape not in [(self._factors.size,), self._factors.shape]:
            raise RbfisError(
                f"connection: expected {self._factors.size} domain numbers, one for each cell, "
                f"not {checks.by(numbered.shape)}"
            )
        self._source = numbered.ravel() - 1
        self._home = homes(self._cuts).ravel()
        self._places = np.array(np.unravel_index(self._source.reshape(cells), self._domains))
        sources = [np.array([cut[k], cut[k + 1]]) for cut, k in zip(self._cuts, self._places, strict=True)]
        super().__init__(Axis.all_of(nodes, sources, ["x_domains", "y_domains"]), data)

    def _factor(self, cell: Ints, t: Sequence[Floats]) -> Floats:
        return self._flat_factors.take(cell)

    def _factor_patches(self) -> Floats:
        return np.broadcast_to(self._flat_factors, self._h.shape)

    def coefficients(self) -> Coefficients:
        """The coefficients of the maps w, each as an N x M array."""
        return map_coefficients(self._axes, self._h - self._flat_factors * self._g, self._flat_factors)

    def connection_matrix(self) -> sparse.csr_array:
        """C: entry [n, m] is 1 if cell m lies inside the source of cell n. Cells count from 0 here."""
        entries = int(np.bincount(self._home)[self._source].sum())
        if entries > MAX_ENTRIES:
            raise RbfisError(
                f"the connection matrix has {entries:,} entries, past the limit of {MAX_ENTRIES:,}"
            )
        cell, ones = np.arange(len(self._home)), np.ones(len(self._home))
        shape = (len(cell), self._count)
        return (
            growth.weighted(cell, self._source, ones, shape)
            @ growth.weighted(cell, self._home, ones, shape).T
        )

    def stochastic_matrix(self) -> sparse.csr_array:
        """P: entry [n, m] is the chance that the map of cell m comes next for a point in cell n.

        The row of a cell whose domain is nobody's source is zero.
        """
        takers = np.bincount(self._source, minlength=self._count)[self._home]
        return sparse.csr_array(sparse.diags_array(1 / np.maximum(takers, 1)) @ self.connection_matrix().T)

    def growth_matrix(self) -> sparse.csr_array:
        """G: entry [d, e] is the sum of |s| over the cells in domain d whose source is e, both from 0."""
        return self._between_domains(np.abs(self._flat_factors))

    def _between_domains(self, weights: Floats) -> sparse.csr_array:
        return growth.weighted(self._home, self._source, weights, (self._count, self._count))

    def chaos_game(self, count: int, *, seed: int | None = None) -> Floats:
        """Return `count` rows (x, y, z) of a random orbit. It starts at a node, so all lie on the graph."""
        count = checks.whole(count, "count", 1, checks.MAX_SAMPLES)
        takers: list[list[int]] = [[] for _ in range(self._count)]
        for cell, source in enumerate(self._source.tolist()):
            takers[source].append(cell)
        if [] in takers:
            raise RbfisError(
                f"connection: domain {takers.index([]) + 1} is nobody's source, so the chaos game would stop "
                "there; use iterate or sample"
            )
        if gap := growth.unreached(self._between_domains(np.ones(len(self._home)))):
            warnings.warn(
                f"the connection matrix is reducible (domain {gap[0] + 1} never draws from domain "
                f"{gap[1] + 1}), so the chaos game covers only part of the surface",
                RbfisWarning,
                stacklevel=2,
            )
        maps, home = np.reshape(self.coefficients(), (9, -1)).T.tolist(), self._home.tolist()
        x, y, z, cell = float(self.nodes[0][0]), float(self.nodes[1][0]), float(self._data[0, 0]), 0
        orbit = np.empty((count, 3))
        for n, draw in enumerate(np.random.default_rng(seed).random(count)):
            choices = takers[home[cell]]
            cell = choices[int(draw * len(choices))]
            a, b, c, d, e, f, g, s, k = maps[cell]
            x, y, z = a * x + b, c * y + d, e * x + f * y + g * x * y + s * z + k
            orbit[n] = x, y, z
        return orbit

    def continuity(self) -> Continuity:
        return self._continuity

    @cached_property
    def _continuity(self) -> Continuity:
        both = [
            Seams(self.nodes[1], self._data, self._factors, self._cuts, self._places),
            Seams(self.nodes[0], self._data.T, self._factors.T, self._cuts[::-1], self._places[::-1].mT),
        ]
        if not any(seams.bent_data.any() for seams in both):
            return Continuity(True, "the data on each side of each domain are collinear (Proposition 1)")
        if all(seams.all_alike() for seams in both):
            return Continuity(
                True, "all factors are equal, and parallel sides share one profile (Corollary 1)"
            )
        cause = "the scaled profiles of their sources' sides differ (Proposition 2)"
        tears = [(tear, across) for across, seams in enumerate(both) if (tear := seams.tear())]
        if tears:
            tear, across = min(tears, key=lambda found: (found[0].level, -found[0].jump))
            return torn(tear.cell[:: -1 if across else 1], across, tear.jump, tear.level, cause)
        for across, seams in enumerate(both):
            if seams.undecided:
                cells = np.array(seams.undecided[:MAX_PROBED_SEAMS]).T[:: -1 if across else 1]
                jumps = self._measure(cells, across)
                if jumps.max() > 1000 * checks.noise(self._data):
                    return torn(cells[:, jumps.argmax()].tolist(), across, float(jumps.max()), None, cause)
        if any(seams.undecided for seams in both):
            return Continuity(
                None, "no gap was found, but the exact test needs domains that are divided alike"
            )
        return Continuity(True, "the scaled profiles of facing sides agree at every level (Proposition 2)")

    def _measure(self, cells: Ints, across: int) -> Floats:
        """The widest gap at the PROBES between each of the (2, n) `cells` and the next one."""
        heights = []
        for later in (0, 1):
            cell = np.ravel_multi_index(tuple(cells + later * (np.arange(2) == across)[:, None]), self._cells)
            cell, t = cell[:, None], [PROBES, PROBES]
            t[across] = np.array(1.0 - later)
            q = [axis.source_point(cell, fraction) for axis, fraction in zip(self._axes, t, strict=True)]
            heights.append(self._step(self._terms(cell, t), self._unroll(q)))
        return np.abs(heights[0] - heights[1]).max(axis=1)

    def dimension(self) -> Dimension:
        if fault := unequal_squares(self._axes) or self._unequal_domains():
            return Dimension._unknown(f"Theorem 1 needs equal cells and square domains, but {fault}")
        if not self.continuity().continuous:
            return Dimension._unknown(f"Theorem 1 needs a continuous surface, but {self.continuity().reason}")
        rough = np.zeros(self._count, dtype=bool)
        rough[self._source] = rough_sources(self._axes, self._data)
        radius = growth.live_radius(self.growth_matrix(), rough)
        value = dimension_of_growth(radius, int(self._axes[0].widths[0]), axes=2)
        reason = "Theorem 1 of Bouboulis, Dalla and Drakopoulos"
        if not (rough.all() and self._factors.all()) or growth.unreached(self.growth_matrix()):
            reason += ", applied to the live components"
        return Dimension._between(value, value, reason, radius)

    def _unequal_domains(self) -> str | None:
        """Domains that are nobody's source count too, which `unequal_squares` does not see."""
        for axis, cut in zip(self._axes, self._cuts, strict=True):
            widths = np.diff(cut)
            if widths.min() != widths.max():
                return f"domains span both {widths.min()} and {widths.max()} cells along {axis.name}"
        return None


def cuts(values: ArrayLike, name: str, cells: int) -> Ints:
    """Check the node indices that bound the domains along one axis."""
    found = checks.indices(values, name, 0, cells)
    checks.increasing(found, name, at_least=2)
    if found[0] != 0 or found[-1] != cells:
        raise RbfisError(f"{name}: must run from node 0 to node {cells}, not from {found[0]} to {found[-1]}")
    return found


def homes(bounds: Sequence[Ints]) -> Ints:
    """The number, from 0, of the domain that each cell lies in."""
    columns, rows = (np.repeat(np.arange(len(cut) - 1), np.diff(cut)) for cut in bounds)
    return columns[:, None] * (len(bounds[1]) - 1) + rows
