"""docs/format/reconstruction.md: the domains of a section's own size, in a guide or as a repeat."""

from collections import defaultdict

from .border import Border
from .coder import Slot
from .common import clamp, dot, raster


class Trees:
    """The trees of one payload, by name."""

    def __init__(self, coder):
        self.coder, self.slots = coder, defaultdict(Slot)

    def read(self, name, width):
        node = 1
        for _ in range(width):
            node = 2 * node + self.coder.flag(self.slots[name, node])
        return node - 2**width


class Guided:
    f, predictor, variant = 0, 11, 0

    def __init__(self, node, guide, factor_offset, step):
        n, L, own = node.n, node.L, node.border
        self.node, self.guide = node, guide
        other = Border(L, lambda side, d, i: node.border_sample(side, d, i, guide))
        o, p = ([value - border.mean for value in border.values(0)] for border in (own, other))
        variance = dot(p, p) + 1 + ((step * step << (L + 2)) >> 16)
        deviation = sum(abs((self.from_domain(i, j, None) >> 10) - other.mean) for i, j in raster(n, n))
        factor_step = clamp((step << (L + 4)) // (deviation + 1), 3, 48)
        self.s = s = clamp(
            (256 * dot(o, p) + (variance >> 1)) // variance + factor_offset * factor_step, -255, 255
        )
        pairs = zip(own.features(0), other.features(0), strict=True)
        self.mismatch = [ours - ((s * theirs) >> 8) for ours, theirs in pairs]
        self.base = 256 * own.mean - s * other.mean

    def from_domain(self, i, j, painted):
        return self.guide.get((self.node.x + i, self.node.y + j), 0) << 10


def is_usable(node, dx, dy):
    return all((node.x + dx + i, node.y + dy + j) in node.P for i, j in raster(node.n, node.n))


class Repeat:
    f = predictor = variant = 0
    mismatch = (0,) * 21

    def __init__(self, node, dx, dy):
        self.node, self.dx, self.dy = node, dx, dy
        self.s = 255 if is_usable(node, dx, dy) else 0
        self.base = (256 - self.s) * node.border.mean

    def from_domain(self, i, j, painted):
        return self.s and self.node.P[self.node.x + self.dx + i, self.node.y + self.dy + j] << 10


def candidate_offsets(node, offsets):
    """`offsets` holds one for each sample decoded so far."""
    n, candidates = node.n, []
    for u, v in ((-2, 0), (0, -2), (-2, n - 2), (n - 2, -2), (n, -2), (-2, n), (-2, -2)):
        offset = offsets.get((node.x + u, node.y + v))
        if offset and offset not in candidates and is_usable(node, *offset):
            candidates.append(offset)
    return candidates


def read_offset(trees, candidates):
    place = trees.read(("candidate", len(candidates)), 3) if candidates else 0
    if 1 <= place <= len(candidates):
        return candidates[place - 1]
    dy = 64 - trees.read("dy", 11)
    width = min(trees.read(("dx_width", dy >= 0), 4), 11)
    size = width and 2 ** (width - 1) + trees.coder.raw(width - 1)
    return -size if size and trees.read(("dx_sign", dy >= 0), 1) else size, dy
