"""docs/format/grain.md."""

from functools import cache

from .coder import Coder, Slot, number_slots
from .common import clamp, raster, require
from .container import Fields

SHARE = [
    [380, 95, 24, 6, 1],
    [320, 160, 80, 40, 20],
    [217, 217, 163, 122, 92],
    [122, 244, 183, 137, 103],
]


def read_grain(header, optional):
    """The Grain of a file, or None."""
    bodies = optional.get("j", []) if header.version > 1 else []
    require(len(bodies) <= 1, "the grain is repeated")
    return Grain(header, bodies[0]) if bodies else None


class Grain:
    def __init__(self, header, body):
        fields = Fields(body)
        self.spacing, self.seed, self.gain = fields.unsigned(1), fields.unsigned(1), fields.varint(1, 65535)
        require(4 <= self.spacing <= 10, "the grain's spacing is out of range")
        require(header.dtype in ("uint8", "uint16") and header.planes in (1, 3), "no samples for grain")
        require(header.palette is None and header.nodata is None, "no features for grain")
        self.columns = ((header.width - 1) >> self.spacing) + 2
        self.rows = ((header.height - 1) >> self.spacing) + 2
        require(self.columns * self.rows <= 2**20, "the grid has too many points")
        self.points = self.read_points(Coder(fields.take(fields.left())))
        self.low = min(layer.low for layer in header.layers[: header.planes])
        self.high = max(layer.high for layer in header.layers[: header.planes])
        self.height = cache(self.height)

    def read_points(self, coder):
        """The amplitude and the roughness of those that have grain."""
        has_grain, amplitudes, roughnesses = [Slot() for _ in range(3)], number_slots(), number_slots()
        points, last = {}, (0, 0)
        for i, j in raster(self.columns, self.rows):
            neighbours = [points[at] for at in ((i - 1, j), (i, j - 1)) if at in points]
            n = len(neighbours)
            if coder.flag(has_grain[n]):
                predicted = [sum(values) // n for values in zip(*neighbours, strict=True)] if n else last
                amplitude = clamp(predicted[0] + coder.signed(amplitudes), 1, 20)
                roughness = clamp(predicted[1] + coder.signed(roughnesses), 0, 3)
                points[i, j] = last = amplitude, roughness
        return points

    def point_weight(self, o, i, j):
        point = self.points.get((clamp(i, 0, self.columns - 1), clamp(j, 0, self.rows - 1)))
        if point is None:
            return 0
        amplitude, roughness = point
        size = (48, 60, 76)[(amplitude - 1) % 3] << ((amplitude - 1) // 3)
        return (size * SHARE[roughness][o]) >> 8

    def weight(self, o, x, y):
        b = self.spacing + o - 1

        def between(p, q, t):
            return p + (((q - p) * (t % 2**b)) >> b)

        def along(j):
            return between(self.point_weight(o, x >> b, j), self.point_weight(o, (x >> b) + 1, j), x)

        return between(along(y >> b), along((y >> b) + 1), y)

    def noise(self, o, x, y):
        random = hashed(x ^ hashed(hashed(y) + 256 * o + self.seed))
        return (random >> 24) - ((random >> 16) & 255)

    def height(self, o, x, y):
        coarser = 0
        if o > 0:
            taps = [(9, near, near), (3, far, near), (3, near, far), (1, far, far)]
            coarser = (sum(k * self.height(o - 1, across(x), down(y)) for k, across, down in taps) + 8) >> 4
        return coarser + ((self.weight(o, x, y) * self.noise(o, x, y)) >> 8)

    def added_to(self, stored, x, y):
        """One sample of the pixel (x, y), as bytes."""
        sample = int.from_bytes(stored, "big")
        offset = (self.height(1, x, y) * self.gain + 8192) >> 14
        room = max(min(sample - self.low, self.high - sample), 0)
        return (sample + clamp(offset, -room, room)).to_bytes(len(stored), "big")


def hashed(v):
    for m in (0x85EBCA6B, 0xC2B2AE35):
        v = (v * m) % 2**32
        v ^= v >> 16
    return v


def near(t):
    return (t + 1) >> 1


def far(t):
    return (t >> 1) + 1 - (t & 1)
