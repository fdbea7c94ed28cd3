"""docs/format/container.md, "The residual layer": from base levels to levels."""

from collections import Counter

from .coder import Coder, Slot, number_slots
from .common import clamp, dot, raster

NEIGHBOURS = [(-1, 0), (0, -1), (-1, -1), (1, -1), (-2, 0), (0, -2), (1, -2), (-2, -1), (-1, -2), (2, -1)]


def decode(streams, bases, layer, size, counts):
    """The levels of the channels of one layer of a tile."""
    if layer.top == 0:
        return [dict.fromkeys(base, 0) for base in bases]
    levels = []
    miss1 = miss2 = Counter()
    for index, (stream, base) in enumerate(zip(streams, bases, strict=True)):
        coder = Coder(stream)
        if index > 0 and coder.plain(1):
            counts["residual", "follows"] += 1
            level1, base1 = levels[index - 1], bases[index - 1]
            base = {at: clamp(base[at] + level1[at] - base1[at], 0, layer.top) for at in base}
        channel = Channel(coder, base, miss1, miss2, layer.top, size, counts)
        for x, y in raster(*size):
            channel.decode_sample(x, y, size_in_row(layer.bin, y))
        levels.append(channel.level)
        miss1, miss2 = channel.miss, miss1
    return levels


def size_in_row(bin, y):
    return 1 + 2 * (((bin - 256) * (y + 1) >> 9) - ((bin - 256) * y >> 9))


class Channel:
    def __init__(self, coder, base, miss1, miss2, top, size, counts):
        self.coder, self.base, self.top, self.counts = coder, base, top, counts
        self.w, self.h = size
        self.miss1, self.miss2 = miss1, miss2
        self.level, self.miss = {}, Counter()
        self.weights, self.lessons = [0] * 17, 0
        self.numbers = [number_slots() for _ in range(64)]
        self.repeats = [(Slot(), Slot()) for _ in range(32)]

    def decode_sample(self, x, y, size):
        near, centre, inputs = self.gather(x, y, size)
        fine = ((self.base[x, y] + centre) << 16) + dot(self.weights, inputs)
        guess = clamp((fine + 2**15) >> 16, 0, self.top)
        level = self.try_repeat(near, size)
        if level is None:
            count = self.coder.signed(self.numbers[self.context(x, y, inputs, size)])
            if fine < guess << 16:
                count = -count
            level = clamp(guess + count * size, 0, self.top)
            self.counts["residual", "read" if level == guess + count * size else "clamped"] += 1
            if level != guess:
                self.learn(inputs, size, level < guess)
        self.level[x, y] = level
        self.miss[x, y] = level - guess

    def gather(self, x, y, size):
        base = self.base
        near, d = [], []
        for dx, dy in NEIGHBOURS:
            u, v = clamp(x + dx, 0, self.w - 1), max(y + dy, 0)
            if v == y and u >= x:
                u, v = (x - 1, y) if x > 0 else (0, y - 1)
            near.append(base[0, 0] if v < 0 else self.level[u, v])
            d.append(0 if v < 0 else self.level[u, v] - base[u, v])
        centre = (d[0] + d[1]) >> 1
        inputs = [value - centre for value in d] + [clamp(centre, -2 * size, 2 * size)]
        for u, v in (x - 1, y), (x, y - 1), (x + 1, y), (x, y + 1):
            inputs.append(base[clamp(u, 0, self.w - 1), clamp(v, 0, self.h - 1)] - base[x, y])
        return near, centre, [*inputs, self.miss1[x, y], self.miss2[x, y]]

    def try_repeat(self, near, size):
        first = near[0]
        second = next((value for value in near[1:6] if value != first), first)
        if size != 1 or not set(near[1:6]) <= {first, second}:
            return None
        if abs(first - second) == 1 and self.top != 1:
            return None
        slots = self.repeats[sum(1 << (n - 1) for n in range(1, 6) if near[n] != first)]
        if self.coder.flag(slots[0]):
            self.counts["residual", "first repeat"] += 1
            return first
        if second != first and self.coder.flag(slots[1]):
            self.counts["residual", "second repeat"] += 1
            return second
        return None

    def context(self, x, y, inputs, size):
        misses = [abs(self.miss[x + dx, y + dy]) for dx, dy in NEIGHBOURS]
        activity = 16 * abs(self.miss1[x, y]) + 12 * sum(misses[:2]) + 4 * sum(misses[2:])
        activity += 3 * sum(map(abs, inputs[:4])) + sum(map(abs, inputs[11:15]))
        a, octaves = activity // size + 4, 0
        while a >= 8:
            a >>= 1
            octaves += 1
        return min(2 * octaves + (a - 4) // 2, 63)

    def learn(self, inputs, size, downwards):
        rate = 4 + sum(self.lessons >= mark for mark in (64, 512, 4096))
        self.counts["residual rate", rate] += 1
        self.lessons += 1
        gain = 2**40 // (4 * size + sum(map(abs, inputs)))
        if downwards:
            gain = -gain
        self.weights = [
            clamp(weight + ((gain * value + 2 ** (23 + rate)) >> (24 + rate)), -(2**19), 2**19)
            for weight, value in zip(self.weights, inputs, strict=True)
        ]
