"""docs/format/residual.md: from a stream and a base to levels."""

from collections import Counter, defaultdict

from .coder import Coder, Slot, number_slots
from .common import clamp, dot, raster
from .match_model import MatchModel

LMS, PYRAMID, MATCHING, INDEXED = range(4)
TAPS = [{-1: 1, 0: 6, 1: 1}, {0: 4, 1: 4}]
NEIGHBOURS = [(-1, 0), (0, -1), (-1, -1), (1, -1), (-2, 0), (0, -2), (1, -2), (-2, -1), (-1, -2), (2, -1)]


class Model:
    def __init__(self, version):
        self.weights = [0] * 17 if version == 1 else [20480, 16384, -24576, 8192] + [0] * 13
        self.numbers, self.runs = defaultdict(number_slots), defaultdict(Slot)
        self.binary = defaultdict(lambda: (Slot(), Slot()))


class Series:
    def __init__(self, version, counts):
        self.version, self.counts = version, counts
        self.model, self.half_model = Model(version), Model(version)
        self.gains, self.error_shifts, self.matches = number_slots(), number_slots(), defaultdict(Slot)
        self.errors, self.key, self.residuals = [Counter(), Counter()], Counter(), []

    def read(self, stream, size, top, bin, given, uncoded):
        zeros = dict.fromkeys(raster(*size), 0)
        if top == 0:
            return zeros
        coder, given = Coder(stream), given or zeros
        mode, base = (
            self.parameters_1(coder, given, top) if self.version == 1 else self.parameters_2(coder, given)
        )
        self.counts["residual mode", mode] += 1
        if mode == PYRAMID:
            base = self.half_size_channel(coder, size, top, bin, base, uncoded)
        channel = Channel(coder, self.model, base, self.errors, top, size, self.counts)
        channel.decode(bin, uncoded, mode, MatchModel(coder, self.matches, self.counts), self.key)
        level = channel.level
        self.errors = [channel.error, self.errors[0]]
        self.residuals = [{at: level[at] - given[at] for at in level}, *self.residuals[:2]]
        self.key = {at: (self.key[at] * 65599 + level[at]) % 2**32 for at in level}
        return level

    def parameters_1(self, coder, base, top):
        self.model = Model(1)
        if self.residuals and coder.raw(1):
            self.counts["residual", "follows"] += 1
            base = {at: clamp(base[at] + self.residuals[0][at], 0, top) for at in base}
        return LMS, base

    def parameters_2(self, coder, base):
        mode = coder.raw(2)
        gains = [clamp(coder.signed(self.gains), -4096, 4096) for _ in self.residuals]
        if any(gains):
            self.counts["residual gains", len(gains)] += 1
            gain_shift = coder.raw(5)
            base = {at: self.predicted_base(base, at, gains, gain_shift) for at in base}
        if self.residuals:
            error_shift = clamp(coder.signed(self.error_shifts), -24, 24)
            self.counts["residual", "error shift"] += error_shift != 0
            self.errors = [
                Counter({at: shifted_error(error, error_shift) for at, error in errors.items()})
                for errors in self.errors
            ]
        return mode, base

    def predicted_base(self, base, at, gains, gain_shift):
        total = dot(gains, [residual[at] for residual in self.residuals])
        half = 2**gain_shift >> 1
        return clamp(base[at] + ((total + half) >> gain_shift), -(2**34), 2**34)

    def half_size_channel(self, coder, size, top, bin, base, uncoded):
        w, h = ((side + 1) // 2 for side in size)
        small = {(i, j): base[2 * i, 2 * j] for i, j in raster(w, h)}
        channel = Channel(coder, self.half_model, small, [Counter(), Counter()], top, (w, h), self.counts)
        channel.decode(bin, {(i, j) for i, j in small if (2 * i, 2 * j) in uncoded}, LMS)

        def spline(x, y):
            total = 32
            for m, across in TAPS[x % 2].items():
                for n, down in TAPS[y % 2].items():
                    at = clamp(x // 2 + m, 0, w - 1), clamp(y // 2 + n, 0, h - 1)
                    total += across * down * (channel.level[at] - small[at])
            return total >> 6

        return {at: base[at] + spline(*at) for at in base}


def shifted_error(error, shift):
    return clamp(error << shift if shift >= 0 else error >> -shift, -(2**32), 2**32)


def size_in_row(bin, y):
    return 1 + 2 * (((bin - 256) * (y + 1) >> 9) - ((bin - 256) * y >> 9))


class Channel:
    def __init__(self, coder, model, base, errors, top, size, counts):
        self.coder, self.model, self.base, self.top, self.counts = coder, model, base, top, counts
        self.w, self.h = size
        self.error1, self.error2 = errors
        self.level, self.error = {}, Counter()
        self.updates = 0

    def decode(self, bin, uncoded, mode, match_model=None, key=None):
        copied, run = Counter(), 64 if mode >= MATCHING else 16
        for x, y in raster(self.w, self.h):
            i, size = x // run, size_in_row(bin, y)
            if mode != LMS and y > 0 and x % run == 0:
                context = 4 * copied[i - 1, y] + 2 * copied[i, y - 1] + copied[i + 1, y - 1]
                copied[i, y] = self.coder.flag(self.model.runs[context])
                self.counts["residual copy", mode] += copied[i, y]
            if copied[i, y]:
                self.level[x, y] = (
                    self.level[x, y - 1] if mode >= MATCHING else clamp(self.base[x, y], 0, self.top)
                )
                continue
            near, d, centre, inputs = self.gather(x, y, size)
            if (x, y) in uncoded:
                self.level[x, y] = clamp(self.base[x, y] + ((d[0] + d[3]) >> 1), 0, self.top)
                self.error[x, y] = (abs(self.error[x - 1, y]) + abs(self.error[x + 1, y - 1])) >> 1
            elif mode >= MATCHING:
                self.level[x, y] = match_model.match(key[x, y], near)
                if self.level[x, y] is None and mode == INDEXED:
                    self.level[x, y] = match_model.index(self.top)
                elif self.level[x, y] is None:
                    self.decode_sample(x, y, size, None, centre, inputs)
                match_model.update(self.level[x, y])
            else:
                self.decode_sample(x, y, size, near, centre, inputs)

    def decode_sample(self, x, y, size, near, centre, inputs):
        precise = ((self.base[x, y] + centre) << 16) + dot(self.model.weights, inputs)
        predicted = clamp((precise + 2**15) >> 16, 0, self.top)
        level = self.try_binary(near, size) if near else None
        if level is None:
            count = self.coder.signed(self.model.numbers[self.context(x, y, inputs, size)])
            if precise < (predicted << 16):
                count = -count
            level = clamp(predicted + count * size, 0, self.top)
            self.counts["residual", "read" if level == predicted + count * size else "clamped"] += 1
            if level != predicted:
                self.update(inputs, size, level < predicted)
        self.level[x, y] = level
        self.error[x, y] = level - predicted

    def gather(self, x, y, size):
        base = self.base
        near, d = [], []
        for dx, dy in NEIGHBOURS:
            u, v = clamp(x + dx, 0, self.w - 1), max(y + dy, 0)
            if v == y and u >= x:
                u, v = (x - 1, y) if x > 0 else (0, y - 1)
            near.append(clamp(base[0, 0], 0, self.top) if v < 0 else self.level[u, v])
            d.append(0 if v < 0 else self.level[u, v] - base[u, v])
        centre = (d[0] + d[1]) >> 1
        inputs = [value - centre for value in d] + [clamp(centre, -2 * size, 2 * size)]
        for u, v in (x - 1, y), (x, y - 1), (x + 1, y), (x, y + 1):
            inputs.append(base[clamp(u, 0, self.w - 1), clamp(v, 0, self.h - 1)] - base[x, y])
        return near, d, centre, [*inputs, self.error1[x, y], self.error2[x, y]]

    def try_binary(self, near, size):
        first = near[0]
        second = next((value for value in near[1:6] if value != first), first)
        if size != 1 or not set(near[1:6]) <= {first, second}:
            return None
        if abs(first - second) == 1 and self.top != 1:
            return None
        slots = self.model.binary[sum(1 << (n - 1) for n in range(1, 6) if near[n] != first)]
        if self.coder.flag(slots[0]):
            self.counts["residual", "first binary"] += 1
            return first
        if second != first and self.coder.flag(slots[1]):
            self.counts["residual", "second binary"] += 1
            return second
        return None

    def context(self, x, y, inputs, size):
        errors = [abs(self.error[x + dx, y + dy]) for dx, dy in NEIGHBOURS]
        activity = 16 * abs(self.error1[x, y]) + 12 * sum(errors[:2]) + 4 * sum(errors[2:])
        activity += 3 * sum(map(abs, inputs[:4])) + sum(map(abs, inputs[11:15]))
        a, octaves = activity // size + 4, 0
        while a >= 8:
            a >>= 1
            octaves += 1
        return min(2 * octaves + (a - 4) // 2, 63)

    def update(self, inputs, size, downwards):
        rate = 4 + sum(self.updates >= mark for mark in (64, 512, 4096))
        self.counts["residual rate", rate] += 1
        self.updates += 1
        gain = 2**40 // (4 * size + sum(map(abs, inputs)))
        if downwards:
            gain = -gain
        self.model.weights = [
            clamp(weight + ((gain * value + 2 ** (23 + rate)) >> (24 + rate)), -(2**19), 2**19)
            for weight, value in zip(self.model.weights, inputs, strict=True)
        ]
