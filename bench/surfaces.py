"""The figures of the surfaces' manual: how well a terrain is fitted and refined, and how long calls take."""

import functools
import warnings
from collections.abc import Callable, Iterator

import numpy as np
from scipy.interpolate import RectBivariateSpline

from bench.markdown import table
from bench.raster_data import terrain
from bench.speed import cpu_seconds
from bench.suite import Suite
from rbfis_codec import RbfisWarning, surfaces

_CELL = 8
_WHOLE_CELLS = np.s_[:401, :337]
_SIDE = 2049
_SERIES = 1_000_001


def fits_and_times(suite: Suite) -> Iterator[str]:
    heights = terrain().T[_WHOLE_CELLS].astype(float)
    yield "## Surfaces"
    yield table([f"terrain, cell {_CELL}", "RMS error (m)", "largest", "bound"], _error_rows(heights))
    rows = ([name, f"{cpu_seconds(call, suite.repeats):.2f}"] for name, call in _timed_calls().items())
    yield table(["call", "processor seconds"], rows)


def _error_rows(heights: np.ndarray) -> Iterator[list[str]]:
    def errors(copy: np.ndarray) -> list[str]:
        return [f"{np.sqrt(np.mean((copy - heights) ** 2)):.1f}", f"{np.abs(copy - heights).max():.0f}"]

    yield ["bilinear interpolation", *errors(_spline(heights, _CELL, degree=1)), ""]
    yield ["bicubic spline", *errors(_spline(heights, _CELL, degree=3)), ""]
    yield ["bilinear interpolation, cell 6", *errors(_spline(heights, 6, degree=1)), ""]

    fits = {
        "`rbfis fit --no-search`": surfaces.fit_surface(heights, _CELL, search=False),
        "`rbfis fit`": surfaces.fit_surface(heights, _CELL),
        "`rbfis fit --max-factor 0.5`": surfaces.fit_surface(heights, _CELL, max_factor=0.5),
    }
    for name, fitted in fits.items():
        bound = surfaces.fit_quality(fitted, heights).collage_bound
        yield [name, *errors(fitted.sample(heights.shape)), f"{bound:,.0f}"]

    for dimension in (None, 2.1):
        with warnings.catch_warnings(action="ignore", category=RbfisWarning):  # it has no single dimension
            refined = surfaces.refine_surface(heights[::_CELL, ::_CELL], dimension)
        yield [f"refined, `dimension={dimension}`", *errors(refined.sample(heights.shape)), ""]


def _spline(heights: np.ndarray, cell: int, degree: int) -> np.ndarray:
    """Through every `cell`-th sample and the last."""
    x, y = (np.arange(side) for side in heights.shape)
    x_nodes, y_nodes = (np.union1d(along[::cell], along[-1:]) for along in (x, y))
    nodes = heights[np.ix_(x_nodes, y_nodes)]
    return RectBivariateSpline(x_nodes, y_nodes, nodes, kx=degree, ky=degree)(x, y)


def _timed_calls() -> dict[str, Callable[[], object]]:
    calls: dict[str, Callable[[], object]] = {}
    for name in ("bilinear", "from-curves", "recurrent", "hidden"):
        calls[f'`example("{name}").sample({_SIDE})`'] = functools.partial(_sample, name, _SIDE)
    calls[f'`example("recurrent").sample({_SIDE - 1})`'] = functools.partial(_sample, "recurrent", _SIDE - 1)

    heights = _sample("recurrent", _SIDE)
    fitted = surfaces.fit_surface(heights, search=False)
    walk = np.random.default_rng(0).normal(size=_SERIES).cumsum()
    return calls | {
        f"`fit_surface` of {_SIDE} x {_SIDE} samples": lambda: surfaces.fit_surface(heights),
        "the same without the search": lambda: surfaces.fit_surface(heights, search=False),
        "`fit_quality` of that fit": lambda: surfaces.fit_quality(fitted, heights),
        "`fit_curve` of a million samples": lambda: surfaces.fit_curve(walk),
    }


def _sample(example: str, side: int) -> np.ndarray:
    return surfaces.example(example).sample(side)
