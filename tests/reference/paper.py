"""docs/format/paper.md: from a payload to a plane's attractor."""

from collections import Counter
from dataclasses import dataclass

from .coder import Coder, Slot, number_slots
from .common import clamp, raster, require


@dataclass
class Section:
    x: int
    y: int
    size: int
    factor: int = 0
    X: int = 0
    Y: int = 0


def decode(payload, width, height, step, counts):
    require(len(payload) >= 3, "the payload has no header")
    delta, a, smallest = payload[:3]
    require(2 <= delta <= 128 and 2 <= a <= 16, "delta or a is out of range")
    require(any(delta == smallest << k for k in range(8)), "delta does not halve to smallest")
    reader = Reader(Coder(payload[3:]), width, height, step, a)
    reader.read_depths(delta, smallest)
    counts.update(("paper", section.size, section.factor != 0) for section in reader.sections)
    plane = dict.fromkeys(raster(width, height), 0)
    for _ in range(64):
        before, plane = plane, reader.one_pass(plane)
        if plane == before:
            break
    else:
        counts["paper", "unsettled"] += 1
    return plane


class Reader:
    def __init__(self, coder, width, height, step, a):
        self.coder, self.width, self.height, self.step, self.a = coder, width, height, step, a
        self.points = {}
        self.sections = []

    def inside(self, x, y):
        return min(x, self.width - 1), min(y, self.height - 1)

    def P(self, x, y):
        return self.points[self.inside(x, y)]

    def read_depths(self, delta, smallest):
        self.size, split = delta, None
        while True:
            self.point_slots = [number_slots() for _ in range(6)]
            columns = max(1, (self.width - 1 + self.size - 1) // self.size)
            rows = max(1, (self.height - 1 + self.size - 1) // self.size)
            cells = raster(columns, rows)
            if split is None:
                self.read_first_points(columns, rows)
            else:
                for column, row in split:
                    self.read_inner_points(column, row)
                cells = [(column, row) for column, row in cells if (column // 2, row // 2) in split]
            split = self.read_splits(cells) if self.size > smallest else {}
            self.read_sections([cell for cell in cells if cell not in split])
            if self.size == smallest:
                return
            self.size //= 2

    def point(self, x, y, guess, spread):
        if self.inside(x, y) not in self.points:
            q = max((3 * self.step) // (2 * (self.size + 1)), 16)
            context = sum(times * q <= 16 * spread for times in (1, 2, 4, 8, 16))
            index = self.coder.signed(self.point_slots[context])
            self.points[self.inside(x, y)] = clamp(guess + ((index * q + 8) >> 4))

    def middle(self, x, y, u, v):
        self.point(x, y, (u + v) >> 1, abs(u - v))

    def read_first_points(self, columns, rows):
        for column, row in raster(columns + 1, rows + 1):
            x, y = column * self.size, row * self.size
            known = [self.P(u, v) for u, v in ((x - self.size, y), (x, y - self.size)) if min(u, v) >= 0]
            known = known or [0]
            self.middle(x, y, known[0], known[-1])

    def read_inner_points(self, column, row):
        P = self.P
        x0, x1, x2 = ((2 * column + k) * self.size for k in range(3))
        y0, y1, y2 = ((2 * row + k) * self.size for k in range(3))
        self.middle(x1, y0, P(x0, y0), P(x2, y0))
        self.middle(x0, y1, P(x0, y0), P(x0, y2))
        self.middle(x2, y1, P(x2, y0), P(x2, y2))
        self.middle(x1, y2, P(x0, y2), P(x2, y2))
        top, left, right, bottom = P(x1, y0), P(x0, y1), P(x2, y1), P(x1, y2)
        self.point(x1, y1, (top + left + right + bottom) >> 2, max(abs(left - right), abs(top - bottom)))

    def read_splits(self, cells):
        """The split cells, as the keys of a dict because it keeps their raster order."""
        slots, split = [Slot() for _ in range(3)], {}
        for column, row in cells:
            if self.coder.flag(slots[((column - 1, row) in split) + ((column, row - 1) in split)]):
                split[column, row] = None
        return split

    def read_sections(self, cells):
        size, a, side = self.size, self.a, self.a * self.size
        pool_columns, pool_rows = (self.width - 1) // side, (self.height - 1) // side
        factor = Counter()
        if size > 1 and pool_columns > 0 and pool_rows > 0:
            slots = [number_slots() for _ in range(3)]
            for column, row in cells:
                n = (factor[column - 1, row] != 0) + (factor[column, row - 1] != 0)
                factor[column, row] = self.coder.signed_within(slots[n], -15, 15)
        slots = number_slots()
        for column, row in cells:
            section = Section(column * size, row * size, size, factor[column, row])
            if section.factor:
                section.X = side * self.read_place(slots, column // a, pool_columns)
                section.Y = side * self.read_place(slots, row // a, pool_rows)
            self.sections.append(section)

    def read_place(self, slots, own, count):
        return own + self.coder.signed_within(slots, -own, count - 1 - own)

    def one_pass(self, Z):
        T = {}
        for section in self.sections:
            self.apply_map(section, Z, T)
        return T

    def apply_map(self, section, Z, T):
        x, y, size = section.x, section.y, section.size

        def D(i, j):
            return section.factor and section.factor * Z[section.X + self.a * i, section.Y + self.a * j]

        r00, r10, r01, r11 = (16 * self.P(x + i, y + j) - D(i, j) for j in (0, size) for i in (0, size))
        for i, j in raster(min(size + 1, self.width - x), min(size + 1, self.height - y)):
            v = (r00 * (size - i) + r10 * i) * (size - j) + (r01 * (size - i) + r11 * i) * j
            v += size * size * D(i, j)
            T[x + i, y + j] = clamp((v + 8 * size * size) // (16 * size * size))
