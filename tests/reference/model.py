"""docs/format/fractal.md, "The model": the chance of each decision."""

from functools import cache

from .common import clamp, table

CHANCE = {odds: round(32768 / (1 + 2 ** (-odds / 32))) for odds in range(-352, 353)}


def wrap(value):
    return (value + 2**31) % 2**32 - 2**31


@cache
def first_weights(method):
    return [[2048 * value for value in line] for line in table(f"fractal/{method}_weights.txt")]


class Model:
    def __init__(self, coder, method):
        self.coder = coder
        self.weight = [list(row) for row in first_weights(method)]

    def select(self, shared_rows):
        self.shared_rows = shared_rows
        self.shared = [wrap(sum(each)) for each in zip(*(self.weight[r] for r in shared_rows), strict=True)]

    def decide(self, decision, r0=492, r1=493, r2=494):
        weight = self.weight
        odds = self.shared[decision] + weight[r0][decision] + weight[r1][decision] + weight[r2][decision]
        chance = CHANCE[clamp(odds >> 11, -352, 352)]
        bit = self.coder.bit(chance)
        for row in (r0, r1, r2, *self.shared_rows):
            weight[row][decision] = wrap(weight[row][decision] + ((32768 * bit - chance + 32) >> 6))
        return bit

    def number(self, first, widest, *rows):
        width = 0
        while width < widest and self.decide(first + 2 * width, *rows):
            width += 1
        if width == 0:
            return 0
        second = self.decide(first + 2 * width - 1, *rows)
        return ((2 + second) << (width - 1)) + self.coder.plain(width - 1) - 1
