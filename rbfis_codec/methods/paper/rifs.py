"""The recurrent iterated function system of one plane, and its attractor. Integer arithmetic only."""

from dataclasses import dataclass

import numpy as np

from rbfis_codec.constants import HIGHEST, LOWEST
from rbfis_codec.kernels import Array, entry, kernel
from rbfis_codec.methods.paper.geometry import Geometry
from rbfis_codec.methods.plane import MAP

FACTOR_ONE = 16  # a contractivity factor is stored as s * FACTOR_ONE
MAX_PASSES = 64

ABSENT, SECTION, SPLIT = range(3)  # an absent node lies inside a larger section
NODE = np.dtype(
    [
        ("kind", np.int16),
        ("factor", np.int16),
        ("domain_row", np.int16),  # with the column: this section's entry of the connection vector
        ("domain_column", np.int16),
    ]
)
NODES = Array(NODE, "rows", "columns")
PLANE = Array(np.int16, "height", "width")
PARENTS = Array(NODE, "parent rows", "parent columns")
NO_PARENTS = np.zeros((0, 0), NODE)


@dataclass(frozen=True)
class Depth:
    """The squares of one size in the quadtree."""

    size: int
    nodes: np.ndarray  # NODE[rows, columns]
    pool_shape: tuple[int, int]  # rows and columns of the domains that its sections choose from


class Rifs:
    """Interpolation points, and a map for each section. It starts empty, for a search or a reader to fill."""

    def __init__(self, shape: tuple[int, int], geometry: Geometry) -> None:
        self.geometry = geometry
        self.points = np.zeros(shape, np.int16)  # meaningful at the corners of sections: see `point_at`
        self.depths = [_empty_depth(shape, size, geometry.ratio) for size in geometry.sizes]

    def apply(self, plane: np.ndarray) -> np.ndarray:
        """All maps at once. On a shared edge the smaller section, or else the later one, has its way."""
        source = np.array(plane, np.int16, order="C")
        if source.shape != self.points.shape:
            raise ValueError(f"the maps are for a plane of {self.points.shape}, not {source.shape}")
        target = np.empty_like(source)
        for depth in self.depths:
            apply_depth(depth.nodes, depth.size, self.geometry.ratio, self.points, source, target)
        return target

    def attractor(self) -> np.ndarray:
        """Iterate from zero until nothing changes."""
        plane = np.zeros_like(self.points)
        for _ in range(MAX_PASSES):
            previous = plane
            plane = self.apply(previous)
            if np.array_equal(previous, plane):
                break
        return plane


def _empty_depth(shape: tuple[int, int], size: int, ratio: int) -> Depth:
    nodes = np.zeros([nodes_along(extent, size) for extent in shape], NODE)
    return Depth(size, nodes, pool_shape(shape, size, ratio))


@entry(int, int, decodes=True)
def nodes_along(extent: int, size: int) -> int:
    """Sections cover the plane, and may stick out of it."""
    return max(1, (extent + size - 2) // size)


@kernel
def pool_shape(shape: tuple[int, int], size: int, ratio: int) -> tuple[int, int]:
    """Domains lie wholly inside the plane. A section of side 1 is all corners, and has none."""
    rows, columns = (shape[0] - 1) // (ratio * size), (shape[1] - 1) // (ratio * size)
    return (rows, columns) if size > 1 and rows > 0 and columns > 0 else (0, 0)


@entry(PARENTS, NODES)
def inherit(parents: np.ndarray, nodes: np.ndarray) -> None:
    """Make sections of the quarters of the split nodes of the depth above, or of all nodes at the top."""
    for row in range(nodes.shape[0]):
        for column in range(nodes.shape[1]):
            if len(parents) == 0 or parents[row >> 1, column >> 1]["kind"] == SPLIT:
                nodes[row, column]["kind"] = SECTION


@entry(NODES, int, int, Array(MAP, "maps"), decodes=True)
def list_depth(nodes: np.ndarray, size: int, ratio: int, maps: np.ndarray) -> int:
    """Fill `maps`, which has room for every node, with a depth's sections. Returns their number."""
    count = 0
    for row in range(nodes.shape[0]):
        for column in range(nodes.shape[1]):
            node, listed = nodes[row, column], maps[count]
            if node["kind"] != SECTION:
                continue
            listed["x"], listed["y"], listed["size"] = column * size, row * size, size
            listed["s"] = node["factor"] / FACTOR_ONE
            count += 1
            if node["factor"]:
                # w takes a sample to a sample, and a sample lies half a pixel inside its pixel's corner.
                listed["domain_x"] = node["domain_column"] * ratio * size - (ratio - 1) / 2
                listed["domain_y"] = node["domain_row"] * ratio * size - (ratio - 1) / 2
            else:
                listed["domain_x"], listed["domain_y"] = (column - 0.5) * size, (row - 0.5) * size
            listed["domain_size"] = (ratio if node["factor"] else 2) * size
    return count


@kernel
def point_at(points: np.ndarray, x: int, y: int) -> int:
    """An interpolation point's value. One beyond the plane is the nearest one on its border."""
    return int(points[min(y, points.shape[0] - 1), min(x, points.shape[1] - 1)])


@entry(NODES, int, int, PLANE, PLANE, PLANE, decodes=True)
def apply_depth(
    nodes: np.ndarray, size: int, ratio: int, points: np.ndarray, source: np.ndarray, target: np.ndarray
) -> None:
    """Write into `target` the image under w of each section's domain in `source`."""
    area, side = size * size, ratio * size
    for row in range(nodes.shape[0]):
        for column in range(nodes.shape[1]):
            node = nodes[row, column]
            if node["kind"] != SECTION:
                continue
            x, y = column * size, row * size
            factor = np.int64(node["factor"])
            dx, dy = np.int64(node["domain_column"]) * side, np.int64(node["domain_row"]) * side

            # The corner conditions: w takes the domain's corners to the section's interpolation points
            # when e x + f y + g x y + k is the bilinear patch through these four values.
            r00 = FACTOR_ONE * point_at(points, x, y) - factor * point_at(source, dx, dy)
            r10 = FACTOR_ONE * point_at(points, x + size, y) - factor * point_at(source, dx + side, dy)
            r01 = FACTOR_ONE * point_at(points, x, y + size) - factor * point_at(source, dx, dy + side)
            r11 = FACTOR_ONE * point_at(points, x + size, y + size)
            r11 -= factor * point_at(source, dx + side, dy + side)

            for j in range(min(size + 1, target.shape[0] - y)):
                left, right = r00 * (size - j) + r01 * j, r10 * (size - j) + r11 * j
                for i in range(min(size + 1, target.shape[1] - x)):
                    z = left * (size - i) + right * i
                    if factor:
                        z += factor * area * np.int64(source[dy + ratio * j, dx + ratio * i])
                    z = (z + FACTOR_ONE * area // 2) // (FACTOR_ONE * area)
                    target[y + j, x + i] = min(max(z, LOWEST), HIGHEST)
