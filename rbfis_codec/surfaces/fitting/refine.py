"""A surface through coarse heights, with made-up texture of a given dimension between them.

With the default sources neighbouring cells draw from one domain, so equal factors repeat its pattern in
squares, like a quilt. Random signs and wider, wandering sources break that up. No theorem covers factors that
change sign within a cell, so their size is found by measuring the result.
"""

import functools
import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rbfis_codec.errors import RbfisError, RbfisWarning
from rbfis_codec.surfaces import checks
from rbfis_codec.surfaces.analysis.estimate import estimate_quietly
from rbfis_codec.surfaces.checks import Floats, Ints
from rbfis_codec.surfaces.constructions.bilinear import BilinearSurface
from rbfis_codec.surfaces.fitting.grid import MAX_FACTOR

WIDTH = 4  # Of the sources. At 2 the quilt still shows, and random signs cannot pass a dimension of 2.4.
STRAY = 5  # The sources turn back once they are from 1 to this many nodes past their cells.
TRIAL_NODES = 65  # Along each axis of the part that is measured.
TRIAL_STEPS = 16  # Across one of its cells.
TOLERANCE = 0.05  # A dimension that is missed by more gets a notice.


class Refinement(NamedTuple):
    """The `surface`, the dimension that was its `target`, and the `estimate` that it reached."""

    surface: BilinearSurface
    target: float
    estimate: float


def refine_surface(
    heights: ArrayLike,
    dimension: float | None = None,
    *,
    seed: int = 0,
    x: ArrayLike | None = None,
    y: ArrayLike | None = None,
) -> BilinearSurface:
    """Return a surface through the coarse `heights`, [i, j], with random texture between them.

    `dimension` is from 2 to 3, and by default the one that the heights show. `x` and `y` are the positions
    of the nodes, by default 0, 1, 2, ... The texture is made up: it adds no accuracy.

    Returns
    -------
    BilinearSurface
        Its `sample` gives a finer grid.

    Examples
    --------
    >>> import numpy as np
    >>> from rbfis_codec import surfaces
    >>> coarse = np.random.default_rng(0).random((9, 9))
    >>> fine = surfaces.refine_surface(coarse, dimension=2.3).sample(33)
    >>> np.allclose(fine[::4, ::4], coarse)
    True
    """
    return refine(heights, dimension, seed, x, y).surface


def refine(
    heights: ArrayLike,
    dimension: float | None,
    seed: int,
    x: ArrayLike | None,
    y: ArrayLike | None,
    flip: bool = True,
) -> Refinement:
    """`refine_surface`, with what it aimed at and reached. Without `flip`, all factors are positive."""
    from scipy.optimize import brentq

    data = checks.numbers(heights, "heights")
    if data.ndim != 2 or min(data.shape) < 3:
        raise RbfisError(f"heights: expected at least 3 x 3 values, not {checks.by(data.shape)}")
    target = _shown_dimension(data) if dimension is None else checks.number(dimension, "dimension", 2, 3)
    part = _roughest_part(data)

    @functools.cache
    def measured(strength: float) -> float:
        trial = _surface(part, strength, seed, flip, None, None)
        samples = trial.sample([(count - 1) * TRIAL_STEPS + 1 for count in part.shape])
        return estimate_quietly(samples, step=0)[0].unclamped or 0.0

    weakest, strongest = 0.05, 2.0
    if not target or not measured(strongest):
        strength = 0.0
    elif measured(weakest) < target < measured(strongest):
        strength = brentq(lambda each: measured(each) - target, weakest, strongest, xtol=1e-3)
    else:
        strength = weakest if target <= measured(weakest) else strongest
    target, reached = np.clip([target, measured(strength)], 2, 3).tolist()
    if abs(reached - target) > TOLERANCE:
        message = f"dimension: the nearest that these heights allow is {reached:.2f}, not {target:.2f}"
        warnings.warn(message, RbfisWarning, stacklevel=3)
    return Refinement(_surface(data, strength, seed, flip, x, y), target, reached)


def random_signs(shape: tuple[int, ...], seed: int, negative: float = 0.5) -> Floats:
    """1 or -1 for each node. The chance of -1 is `negative`."""
    draws = np.random.default_rng(checks.whole(seed, "seed", 0, 2**63 - 1)).random(shape)
    return np.where(draws < negative, -1.0, 1.0)


def _surface(
    data: Floats, strength: float, seed: int, flip: bool, x: ArrayLike | None, y: ArrayLike | None
) -> BilinearSurface:
    """Up to a `strength` of 1 the factors grow. From there to 2, ever fewer are negative."""
    negative = min(1 - strength / 2, 0.5) if flip else 0
    factors = MAX_FACTOR * min(strength, 1) * random_signs(data.shape, seed, negative)
    width, random = WIDTH if min(data.shape) > WIDTH else 2, np.random.default_rng([seed, 1])
    x_sources, y_sources = (_wandering(width, count, random) for count in data.shape)
    x, y = (np.arange(n) if given is None else given for given, n in zip((x, y), data.shape, strict=True))
    return BilinearSurface(x, y, data, factors=factors, x_sources=x_sources, y_sources=y_sources)


def _wandering(width: int, nodes: int, random: np.random.Generator) -> Ints:
    """Sources that run back and forth past their cells. Only at a turn do two neighbours share one."""
    chain, step = [0, width], width
    for node, stray in enumerate(random.integers(1, STRAY + 1, nodes - 2), 2):
        has_run = len(chain) > 2 and chain[-1] != chain[-3]
        if not 0 <= chain[-1] + step < nodes or (has_run and (chain[-1] - node) * np.sign(step) >= stray):
            step = -step
        chain.append(chain[-1] + step)
    return np.array(chain)


def _shown_dimension(data: Floats) -> float:
    """Unclamped, so that heights smoother than a dimension of 2 stay so. 0 if they have no detail."""
    if min(data.shape) < 5:
        raise RbfisError(
            f"dimension: {checks.by(data.shape)} heights are too few to show one; give it, or give factors"
        )
    return estimate_quietly(data, scales=3 if min(data.shape) > 8 else 2)[0].unclamped or 0.0


def _roughest_part(data: Floats) -> Floats:
    """The tile of TRIAL_NODES that bends most, since a sea would show no texture at all."""
    starts = [np.minimum(np.arange(0, n, TRIAL_NODES), max(n - TRIAL_NODES, 0)) for n in data.shape]
    parts = (data[i : i + TRIAL_NODES, j : j + TRIAL_NODES] for i in starts[0] for j in starts[1])
    return max(parts, key=lambda part: sum(np.abs(np.diff(part, 2, axis)).sum() for axis in (0, 1)))
