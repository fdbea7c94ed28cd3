"""Detail finer than a pixel, from the maps of any method.

On a finer grid a map says the same as ever: the section's detail is s times its domain's. The maps are
iterated there. After each pass, back-projection makes the plane shrink to the scale-1 picture again, which
stands in for every q. A map also serves the pixels around its section that it fits best, so sections leave no
edges. A map's *ratio* is its domain's side over its section's.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy  # it loads `ndimage` on first use

from rbfis_codec.resizing.grids import FineGrid
from rbfis_codec.resizing.transfer import EDGE_MAP_RATIO, FIT_WINDOW, assign_pixels, transfer_detail

REACH = 8  # pixels beyond its section that a map may serve
_PASSES = 5
_MAPS_PER_TICK = 2048
_RATIO_RESOLUTION = 1 / 8

# Detail is what a Gaussian blur removes. These are its standard deviations, in pixels.
_FIT_BLUR = 3.0  # for judging how well a map fits
_TRANSFER_BLUR = 0.8  # for the detail that a map carries over

# A pixel follows its map by a weight from 0 to 1.
_BEST_WEIGHT = 0.7  # of a map that fits exactly and hardly shrinks
_RATIO_POWER = 4  # the weight falls with this power of the ratio: pictures resemble themselves at near scales
_HALVING_ERROR = 0.14  # of the detail's energy: the error at which the weight is halved
_NOISE_ENERGY = 4.0  # that counts as no detail, in squared 255ths of the range


class _Group(NamedTuple):
    """Maps of one ratio. Maps are numbered through the groups."""

    ratio: float
    first_number: int
    maps: np.ndarray


def mapped_detail(
    coarse: np.ndarray, maps: np.ndarray, grid: FineGrid, tick: Callable[[], None]
) -> np.ndarray:
    """What `maps` add to `grid.interpolate(coarse)`. Its mean over each pixel is zero.

    `coarse` is float32 from 0 to 255, and `maps` are MAP rows in its coordinates. `tick` may raise to stop.
    """
    fine = grid.interpolate(coarse)
    if len(maps) and min(coarse.shape) > 1:
        groups = _group_by_ratio(maps)
        best_maps, weights = _choose_maps(fine, groups, grid, tick)
        blur = _TRANSFER_BLUR * grid.oversampling
        for _ in range(_PASSES):
            tick()
            before = fine.copy()
            own_detail = _detail(fine, blur)
            for ratio, first_number, its_maps in groups:
                domain_detail = own_detail if ratio == 1 else _detail(before, blur * ratio)
                transfer_detail(its_maps, first_number, best_maps, weights, domain_detail, own_detail, fine)
            grid.back_project(fine, coarse)
    fine -= grid.interpolate(coarse)
    return fine


def _group_by_ratio(maps: np.ndarray) -> list[_Group]:
    ratios = maps["domain_size"] / maps["size"]
    is_edge_map = ratios < EDGE_MAP_RATIO
    maps = maps.copy()
    maps[is_edge_map] = _as_translations(maps[is_edge_map])
    ratios = np.where(is_edge_map, 1, np.round(ratios / _RATIO_RESOLUTION) * _RATIO_RESOLUTION)
    distinct = np.unique(ratios).tolist()
    return [_Group(ratio, int((ratios < ratio).sum()), maps[ratios == ratio]) for ratio in distinct]


def _as_translations(edge_maps: np.ndarray) -> np.ndarray:
    """Near its fixed point a map fits anything and says nothing, so each is taken as it is at its centre.

    The translation is cut to one pixel, so that all directions compete on equal terms.
    """
    overhang = (edge_maps["domain_size"] - edge_maps["size"]) / 2
    across = edge_maps["domain_x"] + overhang - edge_maps["x"]
    down = edge_maps["domain_y"] + overhang - edge_maps["y"]
    length = np.hypot(across, down).clip(1)
    translations = edge_maps.copy()
    translations["domain_x"] = edge_maps["x"] + across / length
    translations["domain_y"] = edge_maps["y"] + down / length
    translations["domain_size"] = edge_maps["size"]
    return translations


def _choose_maps(
    fine: np.ndarray, groups: list[_Group], grid: FineGrid, tick: Callable[[], None]
) -> tuple[np.ndarray, np.ndarray]:
    """For each pixel, the number of the map that fits it best (or -1), and the weight of that map."""
    blur = _FIT_BLUR * grid.oversampling
    own_detail = grid.means(_detail(fine, blur))
    best_errors = np.full(own_detail.shape, np.inf, np.float32)
    best_maps = np.full(own_detail.shape, -1, np.int32)
    weights = np.zeros_like(own_detail)
    scratch = np.empty((2, *own_detail.shape), np.float32)
    for ratio, first_number, maps in groups:
        domain_detail = _detail(fine, blur * ratio)
        for done in range(0, len(maps), _MAPS_PER_TICK):
            tick()
            batch = maps[done : done + _MAPS_PER_TICK]
            number = first_number + done
            assign_pixels(batch, number, REACH, domain_detail, own_detail, scratch, best_errors, best_maps)
        weights[best_maps >= first_number] = _BEST_WEIGHT / ratio**_RATIO_POWER

    energy = scipy.ndimage.convolve(own_detail**2, np.outer(FIT_WINDOW, FIT_WINDOW), mode="nearest")
    relative_errors = (best_errors + _NOISE_ENERGY / 10) / (2 * energy + _NOISE_ENERGY)
    return best_maps, weights / (1 + (relative_errors / _HALVING_ERROR) ** 2)


def _detail(plane: np.ndarray, blur: float) -> np.ndarray:
    blurred = scipy.ndimage.gaussian_filter(plane, blur, truncate=3)
    return np.subtract(plane, blurred, out=blurred)
