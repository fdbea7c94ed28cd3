"""The recurrent curve that fits a series best, by the collage theorem.

A curve is continuous whatever its cells draw from, so each takes its own best source and factor.
"""

import numpy as np
from numpy.typing import ArrayLike

from rbfis_codec.surfaces.constructions.curve import RecurrentCurve
from rbfis_codec.surfaces.fitting import sources
from rbfis_codec.surfaces.fitting.grid import MAX_FACTOR, best_factors, cut, factor_limit, least_energy


def fit_curve(
    series: ArrayLike,
    cell: int = 8,
    *,
    x: ArrayLike | None = None,
    search: bool = True,
    max_factor: float = MAX_FACTOR,
) -> RecurrentCurve:
    """Return the curve through every `cell`-th sample whose collage is closest to the evenly spaced `series`.

    The arguments are those of `fit_surface`. Without `search`, the domains are pairs of cells side by side,
    and each cell draws from the one that it lies in.

    Returns
    -------
    RecurrentCurve
        `sample(len(series))` of it matches the series.

    Examples
    --------
    >>> import numpy as np
    >>> from rbfis_codec import surfaces
    >>> walk = np.random.default_rng(0).normal(size=129).cumsum()
    >>> curve = surfaces.fit_curve(walk, cell=8)
    >>> np.allclose(curve.sample(129)[::8], walk[::8])
    True
    """
    values, (cuts,) = cut(series, "series", 1, cell)
    nodes, limit = cuts.positions(x, "x"), factor_limit(max_factor)
    residual = values - cuts.chords(cuts.own_ends) @ values
    if search:
        ends = sources.best_each(cuts, residual, values, limit)
    else:
        ends = np.minimum(np.arange(cuts.cells) // 2 * 2, cuts.cells - 2) + np.array([[0], [2]])
    detail = (cuts.pulls(ends) - cuts.chords(ends)) @ values
    products, energies = (np.add.reduceat(detail * each, cuts.nodes[:-1]) for each in (residual, detail))
    starts, connection = np.unique(ends.min(axis=0), return_inverse=True)
    return RecurrentCurve(
        nodes,
        values[cuts.nodes],
        factors=best_factors(products, energies + least_energy(values), limit).tolist(),
        domains=np.column_stack([starts, starts + 2]),
        connection=connection + 1,
        reverse=(ends[0] > ends[1]).tolist(),
    )
