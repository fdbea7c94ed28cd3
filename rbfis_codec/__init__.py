"""A fractal image codec built on recurrent bivariate fractal interpolation surfaces."""

from rbfis_codec.errors import RbfisError, RbfisWarning

__all__ = ["RbfisError", "RbfisWarning"]
