"""docs/format/context-model.md: the probability of each decision."""

from functools import cache

from .common import clamp, dot, table

PROBABILITY = {odds: round(32768 / (1 + 2 ** (-odds / 32))) for odds in range(-352, 353)}


def wrap(value):
    return (value + 2**31) % 2**32 - 2**31


@cache
def first_weights(method, version):
    return [[2048 * value for value in line] for line in table(f"fractal/{method}_weights.txt", version)]


class Model:
    def __init__(self, coder, method, version):
        self.coder, self.stage, self.symbol = coder, 952, ()
        self.hidden = table(f"fractal/{method}_hidden.txt", version) if version > 1 else None
        self.weight = [list(row) for row in first_weights(method, version)]

    def select(self, shared_contexts, hidden_contexts):
        self.stage, self.summed = 952, self.hidden and self.embedded(*shared_contexts, *hidden_contexts)
        self.shared_contexts = shared_contexts
        self.shared = [
            wrap(sum(each)) for each in zip(*(self.weight[r] for r in shared_contexts), strict=True)
        ]

    def embedded(self, *contexts):
        return [16 * sum(each) for each in zip(*(self.hidden[64 + row] for row in contexts), strict=True)]

    def decide(self, decision, c0=492, c1=493, c2=494):
        weight = self.weight
        odds = self.shared[decision] + weight[c0][decision] + weight[c1][decision] + weight[c2][decision]
        if self.hidden:
            own = self.embedded(c0, c1, c2, self.stage, *self.symbol, 576 + decision)
            hidden = [max((a + b + 2**15) % 2**16 - 2**15, 0) for a, b in zip(self.summed, own, strict=True)]
            odds += wrap(dot(hidden, self.hidden[decision]))
        probability = PROBABILITY[clamp(odds >> 11, -352, 352)]
        bit = self.coder.bit(probability)
        for row in (c0, c1, c2, *self.shared_contexts):
            weight[row][decision] = wrap(weight[row][decision] + ((32768 * bit - probability + 32) >> 6))
        return bit

    def number(self, first, max_width, *contexts):
        width = 0
        while width < max_width and self.decide(first + 2 * width, *contexts):
            width += 1
        if width == 0:
            return 0
        second = self.decide(first + 2 * width - 1, *contexts)
        return ((2 + second) << (width - 1)) + self.coder.raw(width - 1) - 1
