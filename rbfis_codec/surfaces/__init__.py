"""Fractal interpolation curves and surfaces, and their box-counting dimension.

    from rbfis_codec import surfaces

    surface = surfaces.example("recurrent")
    heights = surface.iterate(4)
    surface.dimension().value, surfaces.estimate_dimension(heights, ratio=3).dimension

The constructions are one equation with different factors; `scheme` states it.
"""

from rbfis_codec.surfaces.bilinear import BilinearSurface
from rbfis_codec.surfaces.curve import RecurrentCurve
from rbfis_codec.surfaces.estimate import Estimate, estimate_dimension
from rbfis_codec.surfaces.from_curves import SurfaceFromCurves
from rbfis_codec.surfaces.hidden import HiddenVariableSurface
from rbfis_codec.surfaces.recurrent import RecurrentSurface
from rbfis_codec.surfaces.results import Continuity, Dimension
from rbfis_codec.surfaces.spec import example, load_spec

__all__ = [
    "BilinearSurface",
    "Continuity",
    "Dimension",
    "Estimate",
    "HiddenVariableSurface",
    "RecurrentCurve",
    "RecurrentSurface",
    "SurfaceFromCurves",
    "estimate_dimension",
    "example",
    "load_spec",
]
