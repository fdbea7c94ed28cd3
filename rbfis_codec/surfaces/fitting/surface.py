"""The bilinear surface that fits given heights best, by the collage theorem.

With the heights for f on the right of (*), the collage h + s * (f(q) - g(q)) is linear in the node factors.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from rbfis_codec.surfaces.checks import Floats, Ints
from rbfis_codec.surfaces.constructions.bilinear import BilinearSurface, near_sources
from rbfis_codec.surfaces.fitting import sources
from rbfis_codec.surfaces.fitting.grid import (
    MAX_FACTOR,
    Cuts,
    best_factors,
    cut,
    ends_of,
    factor_limit,
    least_energy,
)

MAX_SWEEPS = 500
SETTLED = 1e-9  # A sweep that moves no factor by more ends the solve.


class Collage(NamedTuple):
    """The source `chains` along x and y, the best `factors` for them, and the squared `error` left."""

    chains: list[Ints]
    factors: Floats
    error: float


def fit_surface(
    heights: ArrayLike,
    cell: int = 8,
    *,
    x: ArrayLike | None = None,
    y: ArrayLike | None = None,
    search: bool = True,
    max_factor: float = MAX_FACTOR,
) -> BilinearSurface:
    """Return the surface through every `cell`-th sample whose collage is closest to the heights.

    Parameters
    ----------
    heights
        Evenly spaced samples, [i, j] with i along x. `sample(heights.shape)` of the result matches them.
    cell
        The steps between nodes. The last cell of an axis takes what is left, and every axis gets two cells.
    x, y
        The positions of the first and the last sample. The default counts samples from 0.
    search
        Whether to choose the sources too. The default ones stay unless others fit better.
    max_factor
        The limit on |s|. A lower one tightens the collage bound.

    Returns
    -------
    BilinearSurface
        `fit_quality` tells how close it is.

    Examples
    --------
    >>> import numpy as np
    >>> from rbfis_codec import surfaces
    >>> heights = np.random.default_rng(0).random((33, 33))
    >>> surface = surfaces.fit_surface(heights, cell=8)
    >>> np.allclose(surface.sample(heights.shape)[::8, ::8], heights[::8, ::8])
    True
    """
    values, cuts = cut(heights, "heights", 2, cell)
    nodes = [cuts[0].positions(x, "x"), cuts[1].positions(y, "y")]
    limit = factor_limit(max_factor)
    residual = values - _along_both([each.chords(each.own_ends) for each in cuts], values)
    best = _collage(values, residual, cuts, [near_sources(2, each.cells + 1) for each in cuts], limit)
    for axis in (0, 1) if search else ():  # A second round would gain 1 %, in twice the time.
        chains = best.chains.copy()
        chains[axis] = _search(values, residual, cuts, chains, axis, limit)
        found = _collage(values, residual, cuts, chains, limit)
        if found.error < best.error - least_energy(values) * values.size:
            best = found
    return BilinearSurface(
        nodes[0],
        nodes[1],
        values[np.ix_(cuts[0].nodes, cuts[1].nodes)],
        factors=best.factors,
        x_sources=best.chains[0],
        y_sources=best.chains[1],
    )


def _along_both(maps: list[sparse.csr_array], values: Floats) -> Floats:
    return maps[0] @ (maps[1] @ values.T).T


def _search(
    values: Floats, residual: Floats, cuts: list[Cuts], chains: list[Ints], axis: int, limit: float
) -> Ints:
    if axis:
        values, residual = values.T, np.ascontiguousarray(residual.T)
    across, ends = cuts[1 - axis], ends_of(chains[1 - axis])
    pulled, chords = (
        np.ascontiguousarray(values @ each.T) for each in (across.pulls(ends), across.chords(ends))
    )
    return sources.best_chain(sources.gains(cuts[axis], residual, pulled, chords, across.cell, limit))


def _collage(values: Floats, residual: Floats, cuts: list[Cuts], chains: list[Ints], limit: float) -> Collage:
    pairs = [(each, ends_of(chain)) for each, chain in zip(cuts, chains, strict=True)]
    detail = _along_both([each.pulls(ends) for each, ends in pairs], values)
    detail -= _along_both([each.chords(ends) for each, ends in pairs], values)
    hats = [each.hats() for each in cuts]
    factors = _least_squares(hats, detail, residual, least_energy(values), limit)
    return Collage(chains, factors, float(((residual - _along_both(hats, factors) * detail) ** 2).sum()))


def _least_squares(
    hats: list[sparse.csr_array], detail: Floats, residual: Floats, floor: float, limit: float
) -> Floats:
    """The node factors within `limit` whose interpolant times `detail` is closest to `residual`.

    The normal equations tie each node to its eight neighbours only. So every other node of every other row
    can take its best allowed value at once, and such sweeps converge to the bounded minimum.
    """
    shape = [each.shape[1] for each in hats]
    products = _along_both([each.T for each in hats], detail * residual)
    overlaps = [
        sparse.vstack([each.multiply(each @ sparse.eye_array(count, k=-shift)).T for shift in (-1, 0, 1)])
        for each, count in zip(hats, shape, strict=True)
    ]
    # [a, b, i, j] ties node (i, j) to node (i + a - 1, j + b - 1).
    ties = _along_both(overlaps, detail**2).reshape(3, shape[0], 3, shape[1]).transpose(0, 2, 1, 3)
    energies = ties[1, 1] + floor
    ties[1, 1] = 0

    padded = np.zeros((shape[0] + 2, shape[1] + 2))
    factors = padded[1:-1, 1:-1]
    neighbours = np.lib.stride_tricks.sliding_window_view(padded, shape)
    quarters = [np.s_[..., i::2, j::2] for i, j in np.ndindex(2, 2)]
    own_ties = [np.ascontiguousarray(ties[quarter]) for quarter in quarters]
    for _ in range(MAX_SWEEPS):
        before = factors.copy()
        for quarter, weights in zip(quarters, own_ties, strict=True):
            explained = np.einsum("abij,abij->ij", weights, neighbours[quarter])
            factors[quarter] = best_factors(products[quarter] - explained, energies[quarter], limit)
        if np.abs(factors - before).max() < SETTLED:
            break
    return factors
