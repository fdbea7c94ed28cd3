"""docs/format/reconstruction.md: the domain of a section, nearby or along an edge."""

from .border import Border
from .common import clamp, dot, raster

RISES = [0, 8, 18, 30, 43, 57, 72, 88, 104, 121, 139, 157, 176, 195, 215, 235, 256]
SHIFT = [-rise for rise in reversed(RISES[1:])] + RISES
EDGE_FACTOR = {1: 224, 2: 248, 3: 252, 4: 254, 5: 255}


def cubic(t):
    w = 256 - t
    first = (-t * w * w + 2**14) >> 15
    third = (t * (65536 + 1024 * t - 3 * t * t) + 2**14) >> 15
    fourth = (-t * t * w + 2**14) >> 15
    return first, 1024 - first - third - fourth, third, fourth


CUBIC = [cubic(t) for t in range(256)]


def f_and_slope(direction):
    return (0, direction) if direction <= 32 else (1, 64 - direction)


def predicted_direction(node, stride):
    def change(direction):
        f, slope = f_and_slope(direction)
        dx, dy = (SHIFT[slope], -256) if f == 0 else (-256, SHIFT[slope])
        r = dx * dx + dy * dy
        return dot([(v << 16) // r for v in (dx * dx, 2 * dx * dy, dy * dy)], (node.xx, node.xy, node.yy))

    return min(range(0, 64, stride), key=change)


def window_of(node, f):
    n = node.n
    X, Y = (node.x, node.y) if f == 0 else (node.y, node.x)

    def source(a, b):
        a, b = max(min(a, X + node.reach[f] - 1), 0), max(min(b, Y - 1), 0)
        return node.P[(a, b) if f == 0 else (b, a)]

    def taps(sixteenths):
        return range((sixteenths >> 4) - 1, (sixteenths >> 4) + 3)

    def resample(sixteenths, values):
        return (512 + dot(CUBIC[16 * (sixteenths & 15)], values)) >> 10

    window = {}
    bs = [16 * Y - 8 - 9 * (2 * n + 8) + 9 * r for r in range(2 * n + 8)]
    lines = {line for b in bs for line in taps(b)}
    for c in range(6 * n + 5):
        a = 16 * X + 8 * n - 8 - 9 * (3 * n + 4) + 9 * c
        across = {line: resample(a, [source(tap, line) for tap in taps(a)]) for line in lines}
        for r, b in enumerate(bs):
            window[c, r] = resample(b, [across[line] for line in taps(b)])
    return window


class Domain:
    """The domain at column c and row r of a window."""

    def __init__(self, window, n, f, c, r):
        self.window, self.n, self.f, self.c, self.r = window, n, f, c, r

    def D(self, i, j):
        return self.window[self.c + 4 + 2 * i, self.r + 4 + 2 * j]

    def border_sample(self, side, d, i):
        i = min(i, self.n - 1)
        return self.D(i, -1 - d) if side == 0 else self.D(-1 - d, i)

    def cost(self, o):
        n = self.n
        p = [self.border_sample(side, d, i) >> 4 for side in (0, 1) for d in (0, 1) for i in range(n)]
        own = 4 * n * dot(o, o) - sum(o) ** 2
        variance = 4 * n * dot(p, p) - sum(p) ** 2
        covariance = 4 * n * dot(o, p) - sum(o) * sum(p)
        return own + min(variance - 2 * covariance, (9 * variance - 24 * covariance) >> 4)


class Plain:
    """Each kind of map has `f`, a factor `s`, `from_domain`, and its row of the table in "The patch"."""

    f = s = predictor = variant = 0

    def __init__(self, node):
        self.mismatch = node.border.features(0)
        self.base = 256 * node.border.mean

    def from_domain(self, i, j, painted):
        return 0


class Nearby:
    predictor = variant = 1

    def __init__(self, node, rank):
        pool = []
        for f, start in enumerate((node.y, node.x)):
            if start > 0:
                window = window_of(node, f)
                o = [value >> 4 for value in node.border.values(f)]
                for c, r in raster(4 * node.n + 3, 6):
                    domain = Domain(window, node.n, f, c, r)
                    pool.append((domain.cost(o), f, r, c, domain))
        self.domain = sorted(pool)[rank][-1]
        own, other = node.border, Border(node.L, self.domain.border_sample)
        self.f = self.domain.f
        self.s = s = clamp(((own.mu + 1) << 8) // (other.mu + 1), 1, 248)
        pairs = zip(own.features(self.f), other.features(0), strict=True)
        self.mismatch = [ours - ((s * theirs) >> 8) for ours, theirs in pairs]
        self.base = 256 * own.mean - s * other.mean

    def from_domain(self, i, j, painted):
        return self.domain.D(i, j) << 10


class Edge:
    def __init__(self, node, direction):
        self.node = node
        self.f, slope = f_and_slope(direction)
        self.shift = SHIFT[slope]
        self.s = EDGE_FACTOR[node.L]
        self.mismatch = node.border.features(self.f)
        self.base = (256 - self.s) * node.border.mean
        self.predictor, self.variant = 2 + (slope + 2) // 4, 2 + slope

    def Z(self, i, j, painted):
        B, f = self.node.border.B, self.f
        if j < 0:
            return B[f][-1 - j][i]
        if i < 0:
            return B[1 - f][-1 - i][j]
        if i < self.node.n:
            return painted[i, j]
        run = max(self.shift, 0) * (j + 1)
        a, b = B[f][0][i + (run >> 8)], B[f][0][i + (run >> 8) + 1]
        return a + (((b - a) * (run & 255)) >> 8)

    def from_domain(self, i, j, painted):
        """`painted` holds the section's rows so far, less their detail."""
        n, L = self.node.n, self.node.L
        height = (32 * (n - 1 - j)) >> L

        def blend(i):
            near, far = self.Z(i, j - 1, painted), self.Z(i, j - 2, painted)
            return near + (((far - near) * height + 128) >> 8)

        offset = self.shift + ((32 * (2 * i - n + 1)) >> (L + 1))
        return dot(CUBIC[offset & 255], [blend(i + clamp((offset >> 8) - 1 + k, -2, 2)) for k in range(4)])
