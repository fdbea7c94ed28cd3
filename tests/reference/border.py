"""docs/format/fractal.md, "The border": the lines above and left of a node, and what they say."""


class Border:
    """`B[side][d][i]` for a node of log_size L, where each line is a dict from i, and its summary."""

    def __init__(self, L, sample):
        n = 2**L
        self.L, self.n = L, n
        self.B = [[{i: sample(side, d, i) for i in range(-2, 2 * n + 2)} for d in (0, 1)] for side in (0, 1)]
        values = self.values(0)
        self.mean = sum(values) >> (L + 2)
        self.mu = sum(abs(value - self.mean) for value in values) >> (L + 2)

    def values(self, f):
        """The 4n samples beside the node, transposed if f is 1."""
        return [self.B[side ^ f][d][i] for side in (0, 1) for d in (0, 1) for i in range(self.n)]

    def features(self, f):
        h = max(self.L - 2, 0)
        segments = [
            sum(self.B[side ^ f][d][i] for i in range(k << h, (k + 1) << h)) >> h
            for side in (0, 1)
            for d in (0, 1)
            for k in range(5)
        ]
        return [value - self.mean for value in (*segments, self.B[0][0][-1])]

    def gradients(self):
        """xx, xy and yy, and the sums of squares along and across each side."""
        xx = xy = yy = 0
        squares = [0] * 4
        for side, (a, b) in enumerate(self.B):
            for i in range(-1, self.n):
                along = a[i + 1] + b[i + 1] - a[i] - b[i]
                across = a[i] + a[i + 1] - b[i] - b[i + 1]
                gx, gy = (along, across) if side == 0 else (across, along)
                xx, xy, yy = xx + gx * gx, xy + gx * gy, yy + gy * gy
                squares[2 * side] += along * along
                squares[2 * side + 1] += across * across
        return xx, xy, yy, squares


class Node:
    """A square of the plane P, which holds just the samples that come before it."""

    def __init__(self, P, W, H, x, y, L):
        n = 2**L
        self.P, self.x, self.y, self.L, self.n = P, x, y, L, n
        self.reach = (
            min(2 * n if (x + n, y - 1) in P else n, W - x),
            min(2 * n if (x - 1, y + n) in P else n, H - y),
        )
        self.border = Border(L, self.border_sample)
        self.xx, self.xy, self.yy, self.squares = self.border.gradients()

    def border_sample(self, side, d, i, guide=None):
        P, x, y = guide or self.P, self.x, self.y
        if side == 0 and y > 0:
            return P[max(x + min(i, self.reach[0] - 1), 0), y - 1 - d]
        if side == 1 and x > 0:
            return P[x - 1 - d, max(y + min(i, self.reach[1] - 1), 0)]
        return P[x - 1, y] if x > 0 else P[x, y - 1] if y > 0 else 0
