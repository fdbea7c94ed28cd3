"""How far a curve or surface is from the samples that it was fitted to."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rbfis_codec.errors import RbfisError
from rbfis_codec.surfaces import checks
from rbfis_codec.surfaces.checks import Floats
from rbfis_codec.surfaces.constructions.bilinear import BilinearSurface
from rbfis_codec.surfaces.constructions.curve import RecurrentCurve
from rbfis_codec.surfaces.fitting.grid import reading


@dataclass(frozen=True)
class FitQuality:
    """Root mean square and greatest errors, in the units of the samples.

    `rms` and `max` are those of the graph itself, `collage_rms` and `collage_max` those of one pass of its
    maps over the samples, and `linear_rms` that of plain (bi)linear interpolation between the same nodes.
    `collage_bound` is what the collage theorem allows for `max`, given the largest |s|, `contraction`.

    Examples
    --------
    >>> import numpy as np
    >>> from rbfis_codec import surfaces
    >>> walk = np.random.default_rng(0).normal(size=129).cumsum()
    >>> quality = surfaces.fit_quality(surfaces.fit_curve(walk), walk)
    >>> quality.max <= quality.collage_bound
    True
    """

    rms: float
    max: float
    linear_rms: float
    collage_rms: float
    collage_max: float
    contraction: float
    collage_bound: float


def fit_quality(fitted: BilinearSurface | RecurrentCurve, samples: ArrayLike) -> FitQuality:
    """Compare a graph with evenly spaced `samples` that reach from its first node to its last.

    Returns
    -------
    FitQuality
        The errors of the graph, of its collage, and of plain interpolation.

    Examples
    --------
    >>> import numpy as np
    >>> from rbfis_codec import surfaces
    >>> walk = np.random.default_rng(0).normal(size=129).cumsum()
    >>> quality = surfaces.fit_quality(surfaces.fit_curve(walk), walk)
    >>> quality.rms < quality.linear_rms
    True
    """
    values = checks.numbers(samples, "samples")
    if values.ndim != len(fitted.nodes):
        raise RbfisError(f"samples: expected {len(fitted.nodes)} axes, not {values.ndim}")
    graph = fitted.sample(values.shape)
    collage, gains = fitted._collage(values)
    contraction, collage_max = _greatest(gains), _greatest(collage - values)
    # Where a source falls between samples, the graph itself misses its collage, which widens the bound.
    slack = _greatest(fitted._collage(graph)[0] - graph)
    linear = fitted.data
    for nodes, count in zip(fitted.nodes, values.shape, strict=True):
        places = np.interp(np.linspace(nodes[0], nodes[-1], count), nodes, np.arange(len(nodes)))
        linear = (reading(places, len(nodes)) @ linear).T
    return FitQuality(
        rms=_rms(graph - values),
        max=_greatest(graph - values),
        linear_rms=_rms(linear - values),
        collage_rms=_rms(collage - values),
        collage_max=collage_max,
        contraction=contraction,
        collage_bound=(collage_max + slack) / (1 - contraction),
    )


def _rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def _greatest(values: Floats) -> float:
    return float(np.abs(values).max())
