"""Construction C: hidden-variable vector-valued surfaces (Bouboulis and Dalla, 2005)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from rbfis_codec.errors import RbfisError
from rbfis_codec.surfaces import checks
from rbfis_codec.surfaces.analysis.contraction import Contraction, prove_contraction
from rbfis_codec.surfaces.analysis.results import Continuity, Dimension, torn
from rbfis_codec.surfaces.analysis.seams import Tear
from rbfis_codec.surfaces.checks import Floats, Ints
from rbfis_codec.surfaces.constructions.axis import Axis
from rbfis_codec.surfaces.constructions.maps import Coefficients, map_coefficients
from rbfis_codec.surfaces.constructions.scheme import Scheme


class HiddenVariableSurface(Scheme):
    """The scheme for pairs (z, t), with a 2 x 2 matrix for each cell's factor and the whole grid as source.

    `iterate`, `sample` and `evaluate` return the visible z and the hidden t along a first axis of length 2.

    Parameters
    ----------
    x, y
        Increasing positions of the N + 1 and M + 1 nodes.
    z, t
        The data, z[i][j] and t[i][j] at (x[i], y[j]).
    factors
        One matrix [[s, s'], [u, u']] that acts on the column (z, t), or N x M of them: (N, M, 2, 2).

    Examples
    --------
    >>> import numpy as np
    >>> from rbfis_codec import surfaces
    >>> z, t = np.pad([[1.0]], 1), np.pad([[-2.0]], 1)
    >>> surface = surfaces.HiddenVariableSurface(range(3), range(3), z, t, factors=[[0.4, 0.3], [0, 0.5]])
    >>> surface.sample(33).shape
    (2, 33, 33)
    """

    def __init__(self, x: ArrayLike, y: ArrayLike, z: ArrayLike, t: ArrayLike, *, factors: ArrayLike) -> None:
        nodes = checks.grid(x=x, y=y)
        shape = [len(along) for along in nodes]
        data = np.array([checks.table(z, "z", shape, "node"), checks.table(t, "t", shape, "node")])
        matrices, expected = checks.numbers(factors, "factors"), (shape[0] - 1, shape[1] - 1, 2, 2)
        if matrices.shape not in [(2, 2), expected]:
            raise RbfisError(
                f"factors: expected 2 x 2 values, or {checks.by(expected)}, not {checks.by(matrices.shape)}"
            )
        self._matrices = np.broadcast_to(matrices, expected)
        self._contraction = prove_contraction(self._matrices)
        self._s = np.ascontiguousarray(self._matrices.reshape(-1, 2, 2).transpose(1, 2, 0))
        sources = [np.array([0, count - 1]).reshape(2, 1, 1) for count in shape]
        super().__init__(Axis.all_of(nodes, sources, ["x", "y"]), data)

    def _factor(self, cell: Ints, t: Sequence[Floats]) -> Floats:
        return self._s.take(cell, axis=-1)

    def _times(self, factor: Floats, values: Floats) -> Floats:
        return np.einsum("ij...,j...->i...", factor, values)

    def contraction(self) -> Contraction:
        """The proof that the system contracts. Without one, the constructor refuses the factors."""
        return self._contraction

    def coefficients(self) -> Coefficients:
        """The coefficients of the maps w."""
        return map_coefficients(self._axes, self._h - np.einsum("ijn,uvjn->uvin", self._s, self._g), self._s)

    def dimension(self) -> Dimension:
        return Dimension._unknown("no theorem gives the dimension of a hidden-variable surface")

    def continuity(self) -> Continuity:
        noise = np.array([checks.noise(values) for values in self._data])
        bends = self._bends()
        off = np.abs(bends) > noise[:, None, None]
        if not off.any():
            return Continuity(True, "z and t are linear along all four sides (Proposition 2)")
        bends = bends * off
        found = [_tear(bends, self._matrices), _tear(bends.mT, self._matrices.swapaxes(0, 1))]
        tears = [(tear, across) for across, tear in enumerate(found) if tear]
        if not tears:
            return Continuity(True, "the scaled profiles of opposite sides agree at every level")
        tear, across = min(tears, key=lambda each: (each[0].level, -each[0].jump))
        variable, *node = checks.first(np.abs(bends) == np.abs(bends).max())
        cause = (
            f"{'zt'[variable]} at {checks.node_name(node)} is {abs(bends[variable, *node]):.4g} off the line "
            "between the ends of its side (Proposition 2)"
        )
        return torn(tear.cell[:: -1 if across else 1], across, tear.jump, tear.level, cause)

    def _bends(self) -> Floats:
        """The data on the four sides less their chords, and zero inside."""
        u, v = ((along - along[0]) / (along[-1] - along[0]) for along in self.nodes)
        patch = np.einsum("ai,bj,abc->cij", [1 - u, u], [1 - v, v], self._g[..., 0])
        bends = self._data - patch
        bends[:, 1:-1, 1:-1] = 0
        return bends


def _tear(bends: Floats, matrices: Floats) -> Tear | None:
    """The first gap across x, by the test of `seams` on the four profiles (right z, t, left z, t).

    A claim is a row of four weights under which the profiles must add up to zero.
    """
    profiles = np.concatenate([bends[:, -1], bends[:, 0]])
    deeper = np.zeros((matrices.shape[1], 4, 4))
    deeper[:, :2, :2], deeper[:, 2:, 2:] = matrices[-1], matrices[0]
    claims = np.concatenate([matrices[:-1], -matrices[1:]], axis=-1).reshape(-1, 4)
    cells = np.arange(len(claims)) // 2
    basis, level = np.zeros((0, 4)), 1
    while len(claims):
        jumps = np.zeros(len(claims))
        for at_node in profiles.T:
            gaps = np.abs(claims @ at_node)
            real = gaps > checks.RELATIVE_TOLERANCE * (np.abs(claims) @ np.abs(profiles).max(axis=1))
            jumps = np.maximum(jumps, gaps * real)
        if jumps.any():
            return Tear(divmod(int(cells[jumps.argmax()]), matrices.shape[1]), level, float(jumps.max()))
        new = []
        while len(basis) < 4:
            rest = claims - claims @ basis.T @ basis
            lengths = np.linalg.norm(rest, axis=1)
            lengths *= lengths > checks.RELATIVE_TOLERANCE * np.linalg.norm(claims, axis=1)
            if not lengths.any():
                break
            new.append(int(lengths.argmax()))
            basis = np.vstack([basis, rest[new[-1]] / lengths[new[-1]]])
        claims, cells = (claims[new] @ deeper).reshape(-1, 4), np.tile(cells[new], len(deeper))
        level += 1
    return None
