"""How fast oscillation grows from level to level: spectral radii of sparse non-negative matrices.

Rows and columns are domains, or blocks of them. Entry [d, e] is the weight with which d draws from e.
Such a matrix has the non-zero eigenvalues of the papers' matrix over cells, and stays small even when one
domain holds every cell.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from rbfis_codec.errors import RbfisError
from rbfis_codec.surfaces.checks import Flags, Floats, Ints

POWER_STEPS = 500
INVERSE_STEPS = 2000
PRECISION = 1e-12


def weighted(rows: Ints, columns: Ints, weights: Floats, shape: tuple[int, int]) -> sparse.csr_array:
    """A sparse matrix in which repeated positions add up and zeros are no entries."""
    matrix = sparse.csr_array((weights, (rows, columns)), shape=shape)
    matrix.sum_duplicates()  # SciPy 1.13.0 does not, and then never finishes finding components
    matrix.eliminate_zeros()
    return matrix


def reaching(matrix: sparse.csr_array, targets: Flags) -> Flags:
    """Which rows are targets, or have a path of entries to one."""
    if targets.all() or not targets.any():
        return targets
    graph = sparse.csr_array(matrix.T)  # older SciPy's Dijkstra takes 32-bit indices only
    graph.indices, graph.indptr = graph.indices.astype(np.int32), graph.indptr.astype(np.int32)
    distance = csgraph.dijkstra(graph, indices=np.flatnonzero(targets), unweighted=True, min_only=True)
    return np.isfinite(distance)


def unreached(matrix: sparse.csr_array) -> tuple[int, int] | None:
    """Two rows such that no path leads from the first to the second. None if the matrix is irreducible."""
    start = np.arange(matrix.shape[0]) == 0
    if not (found := reaching(matrix, start)).all():
        return int(found.argmin()), 0
    if not (found := reaching(matrix.T, start)).all():
        return 0, int(found.argmin())
    return None


def live_radius(matrix: sparse.csr_array, rough: Flags) -> float:
    """The largest spectral radius of a strongly connected component that reaches a `rough` row.

    A diagonal similarity keeps the radius, which lies between a component's least and greatest row sum,
    so the matrix is rescaled until those meet. Shifted power steps do that cheaply, periodic matrices
    included. Where they are slow, on long chains, Noda's inverse iteration takes over.
    """
    _, component = csgraph.connected_components(matrix, connection="strong")
    entries = matrix.tocoo()
    kept = (component[entries.row] == component[entries.col]) & reaching(matrix, rough)[entries.row]
    if not kept.any():
        return 0.0
    members, renumbered = np.unique([entries.row[kept], entries.col[kept]], return_inverse=True)
    rows, columns = renumbered.reshape(2, -1)
    weights, component, size = entries.data[kept], component[members], len(members)

    for step in range(POWER_STEPS + INVERSE_STEPS):
        sums = np.bincount(rows, weights, size)
        upper = float(sums.max())
        if sums[component == component[sums.argmax()]].min() >= upper * (1 - PRECISION):
            return upper
        if step < POWER_STEPS:
            scale = sums + upper / 2
        else:
            matrix = weighted(rows, columns, weights / upper, (size, size))
            shifted = (1 + PRECISION / 10) * sparse.eye_array(size) - matrix
            scale = linalg.splu(shifted.tocsc()).solve(np.ones(size))
            if scale.max() * PRECISION > 1:  # Singular to working precision: `upper` is an eigenvalue.
                return upper
        weights = weights * (scale[columns] / scale[rows])
    raise RbfisError("the spectral radius of the growth matrix did not settle")
