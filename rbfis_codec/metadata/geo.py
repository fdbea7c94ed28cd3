"""Where a raster lies on the Earth, as GeoTIFF's tags say it."""

import math
from typing import NamedTuple

from rbfis_codec.metadata.limits import MAX_ENTRIES

Pair = tuple[float, float]  # across, down

_MODEL_TYPE, _PROJECTED = 1024, 1
_RASTER_TYPE, _PIXEL_IS_POINT = 1025, 2
_CITATIONS = (1026, 3073, 2049)  # of the whole system, of the projected one and of the geographic one
_PROJECTED_CODE, _GEOGRAPHIC_CODE, _USER_DEFINED = 3072, 2048, 32767
_IN_KEY_TEXT = 34737
_RPC_OFFSETS, _RPC_SCALES = (3, 2), (8, 7)  # where the column's and the row's stand among the coefficients


class Geo(NamedTuple):
    """The tags as they are, so that no coordinate system is ever translated. An absent one is empty."""

    pixel_scale: tuple[float, ...] = ()  # ModelPixelScale: x, y, z
    tie_points: tuple[float, ...] = ()  # ModelTiepoint: column, row, 0, x, y, z for each
    matrix: tuple[float, ...] = ()  # ModelTransformation: 4 x 4, by rows
    keys: tuple[int, ...] = ()  # GeoKeyDirectory: a heading, then id, place, count and value for each key
    key_numbers: tuple[float, ...] = ()  # GeoDoubleParams
    key_text: bytes = b""  # GeoAsciiParams
    rpc: tuple[float, ...] = ()  # RPCCoefficient

    @property
    def is_well_formed(self) -> bool:
        """Whether each tag has a length and values that the rest of this class can rely on."""
        return (
            len(self.pixel_scale) in (0, 2, 3)
            and len(self.tie_points) % 6 == 0
            and len(self.matrix) in (0, 16)
            and len(self.rpc) in (0, 92)
            and max(map(len, (self.tie_points, self.keys, self.key_numbers))) <= MAX_ENTRIES
            and all(0 <= key < 65536 for key in self.keys)
            and all(map(math.isfinite, (*self.pixel_scale, *self.tie_points, *self.matrix)))
        )

    @property
    def pixel_is_point(self) -> bool:
        """Whether the tags count from the first pixel's centre, not from its corner."""
        return self._key(_RASTER_TYPE) == (0, 1, _PIXEL_IS_POINT)

    @property
    def transform(self) -> tuple[float, ...] | None:
        """a to f, with x = a column + b row + c and y = d column + e row + f, from the top left corner."""
        if self._is_grid:
            column, row, _, x, y, _ = self.tie_points[:6]
            a, b, d, e = self.pixel_scale[0], 0.0, 0.0, -abs(self.pixel_scale[1])  # the sign is GDAL's
            c, f = x - column * a, y - row * e
        elif self.matrix:
            a, b, _, c, d, e, _, f = self.matrix[:8]
        else:
            return None
        half = self.pixel_is_point / 2
        return a, b, c - half * (a + b), d, e, f - half * (d + e)

    @property
    def control_points(self) -> int:
        return 0 if self.transform else len(self.tie_points) // 6

    @property
    def system(self) -> str | None:
        """The coordinate system's EPSG code, or else "user-defined" and the name that the file gives it."""
        # The geographic code of a projection is only that of the system which it starts from.
        model = self._key(_MODEL_TYPE)
        is_projected = self._key(_PROJECTED_CODE) or (model and model[2] in (_PROJECTED, _USER_DEFINED))
        place, _, code = self._key(_PROJECTED_CODE if is_projected else _GEOGRAPHIC_CODE) or (0, 0, 0)
        if place == 0 and 0 < code < _USER_DEFINED:
            return f"EPSG:{code}"
        for place, count, start in filter(None, map(self._key, _CITATIONS)):
            if place == _IN_KEY_TEXT:
                name = self.key_text[start : start + count].partition(b"|")[0].decode(errors="replace")
                return f"user-defined ({name})"
        return "user-defined" if code or is_projected else None

    def moved(self, corner: Pair, step: Pair) -> "Geo":
        """For a grid whose top left corner is at `corner`, and whose pixels are `step` of these in size."""
        centre = (corner[0] + (step[0] - 1) / 2, corner[1] + (step[1] - 1) / 2)  # of its first pixel
        origin = centre if self.pixel_is_point else corner
        scale, points, matrix, rpc = map(list, (self.pixel_scale, self.tie_points, self.matrix, self.rpc))
        # Many readers take a grid's tie point for the corner's, so it keeps its pixel and changes its place.
        stays = self._is_grid and len(points) == 6 and scale[1] > 0
        for axis, direction in enumerate((1, -1)):
            if stays:
                points[3 + axis] += direction * scale[axis] * (origin[axis] + points[axis] * (step[axis] - 1))
            else:
                points[axis::6] = [(at - origin[axis]) / step[axis] for at in points[axis::6]]
            if scale:
                scale[axis] *= step[axis]
            for row in range(0, len(matrix), 4):
                matrix[row + 3] += matrix[row + axis] * origin[axis]
                matrix[row + axis] *= step[axis]
            if rpc:  # these always count from the first pixel's centre
                rpc[_RPC_OFFSETS[axis]] = (rpc[_RPC_OFFSETS[axis]] - centre[axis]) / step[axis]
                rpc[_RPC_SCALES[axis]] /= step[axis]
        return self._replace(
            pixel_scale=tuple(scale), tie_points=tuple(points), matrix=tuple(matrix), rpc=tuple(rpc)
        )

    @property
    def _is_grid(self) -> bool:
        return bool(self.pixel_scale and self.tie_points and all(self.pixel_scale[:2]))

    def _key(self, wanted: int) -> tuple[int, ...] | None:
        """A key's place, count and value."""
        starts = range(4, len(self.keys) - 3, 4)
        return next((self.keys[at + 1 : at + 4] for at in starts if self.keys[at] == wanted), None)
