"""docs/format/reconstruction.md: from a section's map and terms to its samples."""

from collections import Counter
from functools import cache
from math import cos, pi, sin, sqrt

from .common import clamp, dot, raster, table


def patch(L, mapping, amounts, version):
    """q0 to q3. `amounts` are those of `fractal`'s terms in order, and none for `hybrid`."""
    numbers = table("fractal/term_patches.txt", version)[35 * (L - 1) + mapping.variant]
    q = []
    for c in range(4):
        line = (44 if version == 1 else 48) * (L - 1) + 4 * mapping.predictor + c
        weights = table("fractal/patch_weights.txt", version)[line]
        qc = clamp(4 * dot(weights, mapping.mismatch) + (16 * mapping.base if c == 0 else 0), -(2**28), 2**28)
        q.append(clamp(qc + (dot(numbers[c::4], amounts) >> 12), -(2**28), 2**28))
    return q


@cache
def basis(uses_dst, n, k):
    if uses_dst:
        exact = [sqrt(4 / (2 * n + 1)) * sin(pi * (2 * k + 1) * (i + 1) / (2 * n + 1)) for i in range(n)]
    else:
        exact = [sqrt((1 if k == 0 else 2) / n) * cos(pi * k * (2 * i + 1) / (2 * n)) for i in range(n)]
    return [round(2**14 * value) for value in exact]


def inverse_transform(n, uses_dst, amounts):
    """`detail` for a dict from (u, v) to amounts. The sum is exact, so it may go over u first."""
    lines = {v: [0] * n for _, v in amounts}
    for (u, v), amount in amounts.items():
        lines[v] = [total + amount * w for total, w in zip(lines[v], basis(uses_dst, n, u), strict=True)]
    detail = {}
    for i, j in raster(n, n):
        total = sum(line[i] * basis(uses_dst, n, v)[j] for v, line in lines.items())
        detail[i, j] = clamp((2**31 + total) >> 32, -(2**16), 2**16)
    return detail


def paint(node, mapping, method, version, uses_dst, amounts):
    """The section's samples, by their place in the plane."""
    n, L = node.n, node.L
    if method == "fractal":
        (q0, q1, q2, q3), detail = patch(L, mapping, list(amounts.values()), version), Counter()
    else:
        (q0, q1, q2, q3), detail = patch(L, mapping, [], version), inverse_transform(n, uses_dst, amounts)
    samples, painted = {}, {}
    for i, j in raster(n, n):
        middle = q0 + ((q2 * (2 * j - n + 1)) >> L)
        half = (q1 + ((q3 * (2 * j - n + 1)) >> L)) >> L
        total = mapping.s * (mapping.from_domain(i, j, painted) >> 6) + middle + half * (2 * i - n + 1) + 2048
        sample = clamp((total >> 12) + detail[i, j])
        painted[i, j] = sample - detail[i, j]
        samples[(node.x + i, node.y + j) if mapping.f == 0 else (node.x + j, node.y + i)] = sample
    return samples
