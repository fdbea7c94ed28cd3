"""Finding faint spots, such as a microscope's beads or dim stars, which a step that follows the range erases.

A spot is a peak or a pit in the middle of a small square, which stands far out of the noise on that square's
rim. Edges, lines and textures cross the rim too, and a hill has relief around it, not noise, so none of
those is a spot. The roots that have spots get a finer step, by adaptive quantisation.
"""

import functools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rbfis_codec.constants import ROOT, SPAN, STEP_OFFSETS_PER_OCTAVE
from rbfis_codec.container import Layer
from rbfis_codec.encoder.samples.adaptive_quantisation import HIGHEST_OFFSET, LOWEST_OFFSET

_SIDE = 16  # of a square
_MIDDLE = 8  # the side of its middle. Squares overlap, so that their middles cover the plane.
_MARGIN = (_SIDE - _MIDDLE) // 2
_CLEAR = 7  # standard deviations of the rim. Gaussian noise gets that far in about one sample of 3 * 10^8.
_LEAST_CHANGE = 0.85  # between neighbours, in those deviations. White noise has 1.4, and relief less.

# A spot of one sample takes some 60 bits, and is worth them if it is more than 2.3 steps high.
_HEIGHT_IN_STEPS = 3.3


def steps_for_spots(plane: np.ndarray, layer: Layer, step: float) -> tuple[float, np.ndarray | None]:
    """The step of a plane, in working samples, and any step offsets of its roots, that keep its spots.

    Roots without spots stay at `step`, unless that is further from the finest than the offsets reach.
    """
    if min(plane.shape) < _SIDE:
        return step, None
    one_level = 1 if layer.dtype == "float32" else max(SPAN / (layer.high - layer.low or 1), 1)
    heights = _least_by_root(_spot_heights(plane, least_noise=one_level))
    octaves = np.log2(np.minimum(heights / _HEIGHT_IN_STEPS / step, 1))
    offsets = np.floor(STEP_OFFSETS_PER_OCTAVE * octaves).astype(int)
    if not offsets.any():
        return step, None
    beyond_reach = min(offsets.min() - LOWEST_OFFSET, 0)
    plane_step = step * 2 ** (beyond_reach / STEP_OFFSETS_PER_OCTAVE)
    return plane_step, np.minimum(offsets - beyond_reach, HIGHEST_OFFSET)


def _least_by_root(by_square: np.ndarray) -> np.ndarray:
    """Over the squares that touch each root."""
    for _ in range(2):  # down, and then across
        padded = np.pad(by_square, [(1, 1), (0, 0)], mode="edge")
        with_neighbours = np.minimum.reduce([padded[:-2], padded[1:-1], padded[2:]])
        by_square = np.minimum.reduceat(with_neighbours, range(0, len(by_square), ROOT // _MIDDLE)).T
    return by_square


def _spot_heights(plane: np.ndarray, least_noise: float) -> np.ndarray:
    """For each square, the height of its spot, or infinity if it has none."""
    padding = [(_MARGIN, _MARGIN + -side % _MIDDLE) for side in plane.shape]
    padded = np.pad(plane.astype(np.float32), padding, mode="reflect")
    squares = sliding_window_view(padded, (_SIDE, _SIDE))[::_MIDDLE, ::_MIDDLE]
    on_rim, in_middle = _parts()
    rims = squares[..., on_rim]
    middles = squares[..., in_middle]

    # The background is the bilinear patch that fits the rim best.
    basis = _bilinear_basis()
    background = np.einsum("...s,cs->...c", rims, np.linalg.pinv(basis[on_rim]))
    rims -= np.einsum("...c,sc->...s", background, basis[on_rim])
    middles -= np.einsum("...c,sc->...s", background, basis[in_middle])
    heights = np.abs(middles).max(axis=-1)
    noise = rims.std(axis=-1)
    is_clear = heights > _CLEAR * np.maximum(noise, least_noise)
    changes = np.diff([rims[..., :_SIDE], rims[..., -_SIDE:]])  # along the top and the bottom
    is_noise = changes.std(axis=(0, -1)) >= _LEAST_CHANGE * noise
    return np.where(is_clear & is_noise, heights, np.inf)


@functools.cache
def _parts() -> tuple[np.ndarray, np.ndarray]:
    """Masks of a square's rim and of its middle."""
    on_rim = np.pad(np.zeros((_SIDE - 2, _SIDE - 2), bool), 1, constant_values=True)
    in_middle = np.pad(np.ones((_MIDDLE, _MIDDLE), bool), _MARGIN)
    return on_rim, in_middle


@functools.cache
def _bilinear_basis() -> np.ndarray:
    """float32[y, x, 4]: 1, u, v and uv."""
    v, u = np.meshgrid(*[np.linspace(-1, 1, _SIDE, dtype=np.float32)] * 2, indexing="ij")
    return np.stack([np.ones_like(u), u, v, u * v], axis=-1)
