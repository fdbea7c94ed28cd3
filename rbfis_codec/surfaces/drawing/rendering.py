"""A construction sampled on an even grid, and the files that hold the samples."""

import contextlib
import io
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import Metadata
from rbfis_codec.pictures import Picture, picture_bytes
from rbfis_codec.surfaces import checks
from rbfis_codec.surfaces.analysis.estimate import Estimate, estimate_quietly
from rbfis_codec.surfaces.checks import Floats
from rbfis_codec.surfaces.constructions import Construction
from rbfis_codec.surfaces.constructions.scheme import MAX_LEVEL

USUAL_SAMPLES = {1: 16385, 2: 400}  # The least along the longer axis, for a curve and for a surface.
ESTIMATE_LEVEL = 3  # From here on, all three window widths fit inside a cell.
MAX_TEXT_SAMPLES = 5_000_000  # In a mesh or a CSV file, which take up to 100 bytes for each.
WHITE = 65535
SUN = np.array([-0.5, -0.5, 0.5**0.5])  # Towards the top left, 45 degrees up.
HILLSHADE_SLOPE = 0.6


class Rendering(NamedTuple):
    """`heights` as [i, j], at the `coordinates` along each axis."""

    coordinates: list[Floats]
    heights: Floats
    metadata: Metadata = Metadata()

    @property
    def transform(self) -> tuple[float, ...] | None:
        return self.metadata.geo.transform if self.metadata.geo else None


def in_proportion(construction: Construction, longer: int) -> list[int]:
    """A grid of `longer` samples along the longer axis, whose steps are as nearly square as can be."""
    sides = [float(np.ptp(nodes)) for nodes in construction.nodes]
    return [max(round((longer - 1) * side / max(sides)) + 1, min(longer, 2)) for side in sides]


def shape_at(construction: Construction, level: int) -> tuple[int, ...]:
    """The number of samples along each axis at a level of the iteration."""
    if not construction.ratios:
        construction.iterate(level)  # Its refusal says which cells or domains differ.
    pairs = zip(construction.nodes, construction.ratios or (), strict=True)
    return tuple((len(nodes) - 1) * ratio**level + 1 for nodes, ratio in pairs)


def usual_shape(construction: Construction, least_level: int = 1) -> tuple[int, ...]:
    """The first level that shows the detail, or failing that a plain grid."""
    enough = USUAL_SAMPLES[len(construction.nodes)]
    if construction.ratios:
        shapes = [shape_at(construction, level) for level in range(1, MAX_LEVEL)]
        shapes = [shape for shape in shapes if math.prod(shape) <= checks.MAX_SAMPLES]
        if shapes:
            return next((shape for shape in shapes[least_level - 1 :] if max(shape) >= enough), shapes[-1])
    return tuple(
        max(2 ** math.ceil(math.log2(enough - 1)), 2 * len(nodes) - 2) + 1 for nodes in construction.nodes
    )


def render(construction: Construction, shape: Sequence[int], hidden: bool = False) -> Rendering:
    """Sample a construction. Of a hidden-variable surface, keep z, or t if `hidden`."""
    heights = construction.sample(shape)
    coordinates = [
        np.linspace(nodes[0], nodes[-1], n) for nodes, n in zip(construction.nodes, shape, strict=True)
    ]
    return Rendering(coordinates, heights[int(hidden)] if heights.ndim > len(shape) else heights)


def own_estimate(construction: Construction, at_hand: Rendering, hidden: bool) -> Estimate | None:
    """The detrended estimate with windows that fit the construction's cells.

    It does not depend on the size of any output, but uses the rendering `at_hand` if that is the same.
    """
    shape = usual_shape(construction, ESTIMATE_LEVEL)
    ratio = min(construction.ratios or [2])
    with contextlib.suppress(RbfisError):  # Too few or too many samples: then there is no estimate.
        heights = (at_hand if at_hand.heights.shape == shape else render(construction, shape, hidden)).heights
        return estimate_quietly(heights, ratio=ratio if ratio**ESTIMATE_LEVEL < min(shape) else 2, step=0)[0]
    return None


def height_map_bytes(rendering: Rendering, suffix: str) -> bytes:
    """A 16-bit PNG from the least to the greatest height, or the heights themselves. Rows run along y."""
    rows = np.ascontiguousarray(rendering.heights.T)
    file = io.BytesIO()
    if suffix == ".npy":
        np.save(file, rows)
    elif suffix == ".csv":
        table = rows if rows.ndim == 2 else np.column_stack([rendering.coordinates[0], rows])
        np.savetxt(
            file, table, fmt="%.15g", delimiter=",", header="" if rows.ndim == 2 else "x,y", comments=""
        )
    elif suffix == ".png":
        span = np.ptp(rows)
        levels = (rows - rows.min()) * (WHITE / span if span > checks.noise(rows) else 0)
        return picture_bytes(Picture(np.rint(levels).astype(np.uint16), _placing(rendering)), suffix)
    else:
        return picture_bytes(Picture(rows.astype(np.float32), rendering.metadata), suffix)
    return file.getvalue()


def _placing(rendering: Rendering) -> Metadata:
    """For samples that are not the heights: where they lie, without what the heights mean."""
    return replace(rendering.metadata, items=())


def hillshade_bytes(rendering: Rendering, suffix: str) -> bytes:
    """The surface from above in 8-bit grey, lit from the top left. Rows run along y.

    Heights and positions need not share a unit, so the heights are scaled to a root mean square slope of
    HILLSHADE_SLOPE.
    """
    heights, steps = rendering.heights, [along[1] - along[0] for along in rendering.coordinates]
    if rendering.transform:
        a, b, _, d, e, _ = rendering.transform
        steps = [math.hypot(a, d), math.hypot(b, e)]
    slopes = np.array(np.gradient(heights, *steps))
    is_level = np.ptp(heights) <= checks.noise(heights)
    across, down = slopes * (0 if is_level else HILLSHADE_SLOPE / np.sqrt(2 * np.mean(slopes**2)))
    light = (SUN[2] - SUN[0] * across - SUN[1] * down) / np.sqrt(1 + across**2 + down**2)
    grey = np.rint(255 * light.clip(0, 1)).astype(np.uint8)
    return picture_bytes(Picture(np.ascontiguousarray(grey.T), _placing(rendering)), suffix)


def mesh_bytes(rendering: Rendering, north_up: bool, on_ground: bool) -> bytes:
    """A Wavefront OBJ file with z up: two triangles for each step of the grid, or a curve's segments.

    `on_ground` puts it in the coordinates of the georeferencing, if there is any.
    """
    heights, x = rendering.heights, rendering.coordinates[0]
    number = np.arange(1, heights.size + 1).reshape(heights.shape)
    if heights.ndim == 1:
        vertices = _lines("v %.12g %.12g 0\n", np.column_stack([x, heights]))
        return vertices + _lines("l %d %d\n", np.column_stack([number[:-1], number[1:]]))
    if on_ground and rendering.transform:
        matrix = np.reshape(rendering.transform, (2, 3))
        ground = np.moveaxis(np.indices(heights.shape) + 0.5, 0, -1) @ matrix[:, :2].T + matrix[:, 2]
        points = np.dstack([ground, heights])[:, :: -1 if np.linalg.det(matrix[:, :2]) < 0 else 1]
    else:
        heights = heights[:, ::-1] if north_up else heights
        points = np.stack([*np.meshgrid(*rendering.coordinates, indexing="ij"), heights], axis=-1)
    a, b, c, d = number[:-1, :-1], number[1:, :-1], number[1:, 1:], number[:-1, 1:]
    faces = np.stack([a, b, c, a, c, d], axis=-1)
    vertices = _lines("v %.12g %.12g %.12g\n", points.reshape(-1, 3))
    return vertices + _lines("f %d %d %d\n", faces.reshape(-1, 3))


def _lines(pattern: str, rows: np.ndarray) -> bytes:
    """One line for each row. Formatting many rows at once is several times quicker than `np.savetxt`."""
    parts = np.array_split(rows, len(rows) // 2**14 + 1)
    return b"".join((pattern * len(part) % tuple(part.ravel().tolist())).encode() for part in parts)
